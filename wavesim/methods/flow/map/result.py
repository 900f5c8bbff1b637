"""The result of the flow on the flat map."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from wavesim.flow.kinds import KINDS
from wavesim.methods.flow import tables
from wavesim.methods.flow.map.clusters import (
    Overlap,
    against_chance,
    cluster,
    counts_by_cell,
    overlap_of,
    smoothed,
)
from wavesim.methods.flow.map.episodes import episode_table, transition_table
from wavesim.methods.flow.map.modes import Modes, flow_modes
from wavesim.methods.flow.map.motion import Motion, summarise_motion
from wavesim.methods.flow.map.motion_classes import classify_motion
from wavesim.methods.flow.map.regime import Regime, classify_regime
from wavesim.methods.flow.map.time_course import counts_over_time, interval_table
from wavesim.methods.flow.properties import (
    Places,
    Property1,
    Property2,
    check_property1,
    check_property2,
)
from wavesim.methods.flow.result import FlowResult, Tables
from wavesim.methods.flow.segments import Findings
from wavesim.signals.scalp_map import MASK, SIZE, cell_of


class MapResult(FlowResult):
    """Patterns, verdicts and statistics of one band and feature."""

    _findings: Findings
    _ENDS = ("x", "y")

    @cached_property
    def property1(self) -> Property1:
        """Do sources and sinks alternate in fixed places?"""
        line = sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(SIZE, SIZE))
        places = Places(cell_of, sparse.kron(line, line, "csr"))
        return check_property1(self._findings, places, partial(against_chance, self._findings))

    @cached_property
    def property2(self) -> Property2:
        """Is the number of nodes less the number of saddles constant?"""
        return check_property2(self._findings)

    @cached_property
    def regime(self) -> Regime:
        """Standing, out-of-phase standing or modulated, with the global field power."""
        return classify_regime((s.regime for s in self._findings.segments), self._column("gfp"))

    @cached_property
    def motion(self) -> Motion:
        """The flow's overall direction, rotation and speed on the scalp."""
        return summarise_motion(self._column("velocity"))

    @cached_property
    def motion_class(self) -> str:
        """How the potential moves, in the classes of bioRxiv 242412, such as ``FO`` or ``RR``."""
        pairs = self._findings.sample.real
        return classify_motion(self._findings.scanner.scalp, pairs[:, 0], pairs[:, 1])

    @cached_property
    def episodes(self) -> pd.DataFrame:
        """A row for each episode of a plane wave or of synchrony."""
        return episode_table(self._findings)

    @cached_property
    def transitions(self) -> pd.DataFrame:
        """How often each kind follows each other, against chance."""
        return transition_table(self._findings)

    @cached_property
    def counts_over_time(self) -> pd.DataFrame:
        """Tracked patterns per frame, by trial group, scalp zone, kind and time."""
        return counts_over_time(self._findings)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """Mean counts and the increase statistic S_p in each named interval."""
        return interval_table(self.counts_over_time, self.settings.intervals_s)

    @cached_property
    def modes(self) -> Modes:
        """The flow's leading singular modes."""
        return flow_modes(self._findings)

    @property
    def density(self) -> dict[str, np.ndarray]:
        """For each kind, ``(y, x)``: tracked patterns per cell and judged frame."""
        frames = max(self._findings.judged_frames, 1)
        return {
            kind: smoothed(n) / frames for kind, n in zip(KINDS, self._cell_counts, strict=True)
        }

    @property
    def clusters(self) -> dict[str, np.ndarray]:
        """For each kind, ``(y, x)``: where its density is over two standard deviations high."""
        return {kind: cluster(n) for kind, n in zip(KINDS, self._cell_counts, strict=True)}

    @cached_property
    def overlap(self) -> Overlap:
        """The overlap of the clusters. Much of it is chance: see ``property1.clusters``."""
        return overlap_of(self._cell_counts)

    @cached_property
    def _cell_counts(self) -> np.ndarray:
        first, *rest = self._findings.segments
        return sum((counts_by_cell(s.tracked) for s in rest), counts_by_cell(first.tracked))

    def _where(self, points: np.ndarray) -> dict[str, Any]:
        return tables.on_the_map(self._findings.scanner.scalp, points)

    def _frame_tables(self) -> Iterator[pd.DataFrame]:
        return tables.frame_tables(self._findings)

    def _figures(self) -> dict[str, Any]:
        parts = {name: asdict(getattr(self, name)) for name in ("regime", "motion", "overlap")}
        return super()._figures() | parts | {"motion_class": self.motion_class}

    def _headlines(self) -> dict[str, str]:
        regime = self.regime.name.replace("_", " ")
        return super()._headlines() | {"Regime": regime, "Motion": self.motion.description}

    def _tables(self) -> Tables:
        whole = ("episodes", "transitions", "counts_over_time", "intervals")
        return self._pattern_tables() | {name: [getattr(self, name)] for name in whole}

    def _arrays(self) -> dict[str, Any]:
        scalp = self._findings.scanner.scalp
        return {
            "mask": MASK.astype(np.uint8),
            "head_positions_mm": 1000 * scalp.places,
            "channels": np.array(scalp.names),
            "channel_cells": scalp.electrodes,
            "kinds": np.array(KINDS),
            "density": np.array(list(self.density.values())),
            "clusters": np.array(list(self.clusters.values()), np.uint8),
            "modes": self.modes.fields,
            "mode_shares": self.modes.shares,
        }
