"""What the results of all methods share, and those of the flow."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wavesim.flow.kinds import KINDS
from wavesim.methods.flow import tables
from wavesim.methods.flow.features import STATES
from wavesim.methods.flow.properties import Property1, Property2
from wavesim.methods.flow.segments import Patterns
from wavesim.methods.flow.settings import AnalysisSettings, Selection
from wavesim.signals.stretches import Signals

Tables = dict[str, Iterable[pd.DataFrame]]


class Result(ABC):
    """The part that starts with an underscore serves the report and the output folder."""

    def __init__(self, settings: Selection, signals: Signals, notes: tuple[str, ...]) -> None:
        #: Every setting, with the defaults filled in.
        self.settings = settings
        #: The channels that were analysed; none for activity on the cortex.
        self.channels = signals.names if len(signals.positions) else ()
        #: ``average`` if the analyzer took the average reference, and else ``kept``.
        self.reference = "average" if signals.average else "kept"
        #: What was left out or assumed, in sentences.
        self.notes = notes
        self._signals = signals

    def __repr__(self) -> str:
        return f"<{type(self).__name__} | {self.settings.label}>"

    def summary(self) -> dict[str, Any]:
        """The verdicts and headline figures as plain data, as in ``summary.json``."""
        settings = self.settings.model_dump(mode="json")
        return {
            **{
                key: settings[key]
                for key in ("method", "band", "feature", "space")
                if key in settings
            },
            **self._figures(),
            "trials": len({stretch.trial for stretch in self._signals.stretches}),
            "sampling_hz": self._signals.sampling_hz,
            "channels": list(self.channels),
            "reference": self.reference,
            "notes": list(self.notes),
            "settings": settings,
        }

    @abstractmethod
    def _figures(self) -> dict[str, Any]:
        """Its own part of the summary."""

    @abstractmethod
    def _headlines(self) -> dict[str, str]:
        """The findings in a few lines of words."""

    @abstractmethod
    def _tables(self) -> Tables:
        """By the name of their file."""

    @abstractmethod
    def _arrays(self) -> dict[str, Any]:
        """For ``maps.h5``."""


class FlowResult(Result):
    """Patterns and verdicts. Each table is built when first read, to save memory."""

    settings: AnalysisSettings
    #: The columns of `patterns` that `tracks` has at each birth and death.
    _ENDS: tuple[str, ...]

    def __init__(self, findings: Patterns) -> None:
        super().__init__(findings.prepared.settings, findings.prepared.signals, findings.notes)
        self._findings = findings

    @property
    @abstractmethod
    def property1(self) -> Property1:
        """Do sources and sinks alternate in fixed places?"""

    @property
    @abstractmethod
    def property2(self) -> Property2:
        """Is the number of nodes less the number of saddles constant?"""

    @property
    def counts(self) -> dict[str, int]:
        """The number of detections of each kind."""
        return {kind: int(n) for kind, n in zip(KINDS, self.kinds["detections"], strict=True)}

    @cached_property
    def kinds(self) -> pd.DataFrame:
        """Share and duration of each kind."""
        return tables.kind_table(self._findings)

    @cached_property
    def patterns(self) -> pd.DataFrame:
        """A row for each detection."""
        return pd.concat(self._pattern_tables()["patterns"], ignore_index=True)

    @cached_property
    def tracks(self) -> pd.DataFrame:
        """A row for each tracked pattern. Its path is the rows of `patterns` with its number."""
        return pd.concat(self._pattern_tables()["tracks"], ignore_index=True)

    @cached_property
    def frames(self) -> pd.DataFrame:
        """A row for each pair of samples: γ, speed and more."""
        return pd.concat(self._frame_tables(), ignore_index=True)

    @abstractmethod
    def _where(self, points: np.ndarray) -> dict[str, Any]:
        """The columns that place points."""

    @abstractmethod
    def _frame_tables(self) -> Iterator[pd.DataFrame]:
        """`frames`, a segment at a time."""

    def _pattern_tables(self) -> Tables:
        return {
            "patterns": tables.pattern_tables(self._findings, self._where),
            "tracks": tables.track_tables(self._findings, self._where, self._ENDS),
            "frames": self._frame_tables(),
        }

    def _figures(self) -> dict[str, Any]:
        states = np.bincount(self._column("state"), minlength=len(STATES)).tolist()
        return {
            "counts": self.counts,
            "property1": asdict(self.property1),
            "property2": asdict(self.property2),
            "kinds": plain(self.kinds).to_dict("index"),
            "frames": dict(zip(STATES, states, strict=True)),
        }

    def _headlines(self) -> dict[str, str]:
        return {
            "Property 1": f"{self.property1.verdict}: {self.property1.reason}",
            "Property 2": f"{self.property2.verdict}: {self.property2.reason}",
            "Patterns": ", ".join(
                f"{count:,} {kind.replace('_', ' ')}" for kind, count in self.counts.items()
            ),
        }

    def _column(self, name: str) -> np.ndarray:
        return np.concatenate([segment.frames[name] for segment in self._findings.segments])


def plain(table: pd.DataFrame) -> pd.DataFrame:
    """With None for what is missing, as JSON needs."""
    return table.astype(object).where(table.notna(), None)
