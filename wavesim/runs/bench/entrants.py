"""Who takes part: built-in methods, users' functions, and answers that were made elsewhere."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import mne
import pandas as pd

from wavesim.digests import file_digest
from wavesim.errors import InputError, listed, suggestion
from wavesim.formats.user_tables import TableRow
from wavesim.methods.table import detector_named, detectors, is_detector
from wavesim.runs.analyzing import analyze
from wavesim.runs.batches.fingerprints import plugin_versions
from wavesim.runs.batches.function_versions import imported_version
from wavesim.runs.bench.cheats import CHEATS, CLASSIFIER
from wavesim.runs.bench.recordings import BenchRecording
from wavesim.runs.bench.suite import BAND_HZ
from wavesim.runs.scoring import FIT, named_method
from wavesim.signals.settings import SignalSettings
from wavesim.validation.answers import answer_rows, answer_table, checked_rows
from wavesim.validation.detectors import answer_of

Function: TypeAlias = Callable[[mne.EpochsArray], object]
#: What the two nulls of a published method have in common, on one recording.
Shared: TypeAlias = dict[SignalSettings, object]

OURS = ("lag", "optical_flow", FIT)
PUBLISHED = ("alamia_fft", "zhang_plane", "schwenk_plane", "muller_source", "alexander_bases")
BUILT_IN = (
    *OURS,
    *PUBLISHED,
    "alamia_fft+2019",
    *(f"{name}+calibrated" for name in PUBLISHED),
    "phase_plane",
    "midline_fft",
)


@dataclass(frozen=True, eq=False)
class Entrant:
    """A row of the leaderboard. It travels to the workers."""

    name: str
    #: ``wavesim``, ``published``, ``other``, ``yours`` or ``cheat``.
    group: str
    #: If this changes, its stored marks no longer count.
    fingerprint: str = "built in"
    #: A user's function, or its ``module:function``.
    function: Function | str | None = None
    #: Or the answers of a file, by recording.
    answers: Mapping[str, pd.DataFrame] | None = field(default=None, repr=False)

    def takes(self, recording: BenchRecording) -> bool:
        """The fit is slow, and is spared the recordings of tasks that it has no answer to."""
        return self.name != FIT or recording.tells_of_the_cortex

    def answer(self, recording: BenchRecording, shared: Shared) -> pd.DataFrame:
        """Checked."""
        return answer_table(self._rows(recording, shared), len(recording.data), with_scores=True)

    def _rows(self, recording: BenchRecording, shared: Shared) -> object:
        if self.group == "cheat":
            return CHEATS[self.name](recording)
        if self.answers is not None:
            rows = self.answers.get(recording.name)
            return [] if rows is None else rows.assign(trial=rows["trial"].replace(-1, "all"))
        if self.function is not None:
            function = self.function
            found = named_method(function) if isinstance(function, str) else function
            assert callable(found)
            return found(recording.epochs)
        if self.name == FIT:
            return analyze(recording.epochs, BAND_HZ, method="wave_fit").answer()
        return answer_of(recording.epochs, self.name, {"band": BAND_HZ}, True, shared)


def entrants_of(
    methods: Sequence[str | Function], results: Sequence[Path], names: Sequence[str], trials: int
) -> list[Entrant]:
    """All built-in methods, unless some are named; the user's own; and the cheats."""
    named = [each for each in methods if isinstance(each, str) and ":" not in each]
    built_in = [_built_in(name) for name in dict.fromkeys(named or BUILT_IN)]
    own = [_function(each) for each in dict.fromkeys(methods) if each not in named]
    own += [_answers_in(path, names, trials) for path in dict.fromkeys(results)]
    taken = [*BUILT_IN, *CHEATS, CLASSIFIER]
    for entrant in own:
        if entrant.name in taken:
            raise InputError(f"two methods are called '{entrant.name}'. Rename yours.")
        taken.append(entrant.name)
    return built_in + own + [Entrant(name, "cheat") for name in CHEATS]


def _built_in(name: str) -> Entrant:
    if name != FIT and not is_detector(name):
        hint = suggestion(name, [*BUILT_IN, *detectors()], 20)
        raise InputError(f"unknown method '{name}'. {hint} Your own is module:function.")
    own = name if name == FIT else detector_named(name)[0].name
    group = "wavesim" if own in OURS else "published" if own in PUBLISHED else "other"
    return Entrant(name, group, plugin_versions([own]).get(own, Entrant.fingerprint))


def _function(given: str | Function) -> Entrant:
    """A ``module:function`` is known by its code. A function object is run anew each time."""
    function = named_method(given) if isinstance(given, str) else given
    if not callable(function):
        raise InputError(f"'{given}' is no function. A file of answers goes with --results.")
    name = given if isinstance(given, str) else getattr(given, "__name__", repr(given))
    fingerprint = imported_version(function) if isinstance(given, str) else ""
    return Entrant(name, "yours", fingerprint, given)


def _answers_in(path: Path, names: Sequence[str], trials: int) -> Entrant:
    table = answer_rows(path, labels=("recording",))
    by_recording: dict[str, list[TableRow]] = {}
    for row in table.rows:
        typed = row.cells["recording"]
        name = typed.lower().removesuffix(".mat")
        if name not in names:
            cause = f"this suite has no recording '{typed}', only {listed(sorted(names), 2)}."
            raise InputError(f"{cause} Give the options that the export had.", where=row.where)
        by_recording.setdefault(name, []).append(row)
    answers = {name: checked_rows(table, rows, trials, True) for name, rows in by_recording.items()}
    return Entrant(path.name, "yours", file_digest(path), answers=answers)
