"""Which comparisons a study's design allows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import pandas as pd

from wavesim.methods.profile import WAVE_NUMBERS
from wavesim.runs.study.chosen_contrasts import Pairs
from wavesim.runs.study.permutations import FEWEST
from wavesim.runs.study.samples import DIRECTION, Samples


@dataclass(frozen=True, eq=False)
class Contrast:
    """The second sample less the first. Each is ``(participant, cell)``."""

    analysis: int
    #: ``zero``, ``condition``, ``interval``, ``group`` or ``interaction``.
    kind: str
    #: The samples' names, and what both are restricted to. A test against zero has no first.
    first: str
    second: str
    within: str
    before: pd.DataFrame | None
    after: pd.DataFrame
    are_paired: bool = True

    @property
    def title(self) -> str:
        """Such as ``task − rest, in patients``."""
        own = f"{self.second} − {self.first}" if self.first else self.second
        return own + (f", in {self.within}" if self.within else "")

    @property
    def participants(self) -> int:
        """In both samples."""
        if self.before is None or self.are_paired:
            return len(self.after)
        return len(self.before) + len(self.after)

    @property
    def is_testable(self) -> bool:
        """Whether it has enough participants."""
        return all(len(each) >= FEWEST for each in (self.before, self.after) if each is not None)

    def of_only(self, participants: Sequence[str]) -> "Contrast":
        """In a smaller study."""
        before, after = self.before, self.after
        before = None if before is None else before[before.index.isin(participants)]
        return replace(self, before=before, after=after[after.index.isin(participants)])


def contrasts_of(
    samples: Samples, analyses: int, intervals: Sequence[str], chosen: Pairs | None = None
) -> list[Contrast]:
    """List the chosen pairs, and all pairs of the other kinds, even those too small to test."""
    designs = (_Design(samples, index, intervals, chosen or {}) for index in range(analyses))
    return [contrast for design in designs for contrast in design.contrasts()]


class _Design:
    def __init__(
        self, samples: Samples, analysis: int, intervals: Sequence[str], chosen: Pairs
    ) -> None:
        self._samples = samples
        self._analysis = analysis
        self._intervals = intervals
        self._conditions = samples.conditions(analysis)
        self._groups = list(dict.fromkeys(filter(None, samples.groups.values())))
        names = {"condition": self._conditions, "interval": intervals, "group": self._groups}
        self._pairs = {
            kind: chosen.get(kind) or list(combinations(own, 2)) for kind, own in names.items()
        }

    def contrasts(self) -> Iterator[Contrast]:
        yield from self._against_zero()
        for interval in ("", *self._intervals):
            yield from self._between_conditions(interval)
            yield from self._between_groups(interval)
        for condition, (one, other) in product(self._conditions, self._pairs["interval"]):
            pair = _paired(self._matrix(condition, one), self._matrix(condition, other))
            yield Contrast(self._analysis, "interval", one, other, self._named(condition), *pair)

    def _against_zero(self) -> Iterator[Contrast]:
        """Does one direction prevail? Only measures with a sign can tell."""
        groups = self._groups if len(self._groups) > 1 else [""]
        for condition, group in product(self._conditions, groups):
            matrix = self._of_group(self._matrix(condition), group)
            if len(matrix):
                is_signed = matrix.columns.get_level_values(0).isin([DIRECTION, *WAVE_NUMBERS])
                signed = matrix.loc[:, is_signed]
                yield Contrast(self._analysis, "zero", "", condition, group, None, signed)

    def _between_conditions(self, interval: str) -> Iterator[Contrast]:
        for one, other in self._pairs["condition"]:
            first, second = self._matrix(one, interval), self._matrix(other, interval)
            labels = (self._analysis, "condition", one, other, interval)
            if first.empty or second.empty:  # One was not measured, in this interval or at all.
                yield Contrast(*labels, *_paired(first, second))
                continue
            if first.index.intersection(second.index).empty:
                before, after = first.align(second, "inner", axis=1)
                yield Contrast(*labels, before, after, are_paired=False)
                continue
            before, after = _paired(first, second)
            yield Contrast(*labels, before, after)
            within = ", ".join(filter(None, (f"{other} − {one}", interval)))
            yield from self._of_groups("interaction", within, after - before)

    def _between_groups(self, interval: str) -> Iterator[Contrast]:
        for condition in self._conditions:
            within = ", ".join(filter(None, (self._named(condition), interval)))
            yield from self._of_groups("group", within, self._matrix(condition, interval))

    def _of_groups(self, kind: str, within: str, matrix: pd.DataFrame) -> Iterator[Contrast]:
        for one, other in self._pairs["group"]:
            pair = self._of_group(matrix, one), self._of_group(matrix, other)
            yield Contrast(self._analysis, kind, one, other, within, *pair, are_paired=False)

    def _matrix(self, condition: str, interval: str = "") -> pd.DataFrame:
        return self._samples.matrix(self._analysis, condition, interval)

    def _of_group(self, matrix: pd.DataFrame, group: str) -> pd.DataFrame:
        return matrix[matrix.index.map(self._samples.groups) == group] if group else matrix

    def _named(self, condition: str) -> str:
        return condition if len(self._conditions) > 1 else ""


def _paired(first: pd.DataFrame, second: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """With only the values that a participant has in both."""
    if first.empty or second.empty:
        return pd.DataFrame(), pd.DataFrame()
    first, second = first.align(second, "inner")
    return first.where(second.notna()), second.where(first.notna())
