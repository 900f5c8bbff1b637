"""The result of the flow on a mesh."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from wavesim.flow.surface.hodge import Decomposer, Hodge
from wavesim.methods.flow.features import JUDGED, STATES
from wavesim.methods.flow.properties import (
    Places,
    Property1,
    Property2,
    check_property1,
    check_property2,
)
from wavesim.methods.flow.result import FlowResult, Tables, plain
from wavesim.methods.flow.surface.pipeline import SurfaceFindings
from wavesim.methods.flow.tables import moments, named

_POSITION = ("x_mm", "y_mm", "z_mm")
_PARTS = ("left", "right", "scalp")


class SurfaceResult(FlowResult):
    """Positions are in the head's MRI frame on the cortex, and in MNE's head frame on the scalp."""

    _findings: SurfaceFindings
    _ENDS = _POSITION

    @property
    def vertices_mm(self) -> np.ndarray:
        """Of the mesh."""
        return 1000 * self._findings.scanner.space.surface.vertices

    @property
    def faces(self) -> np.ndarray:
        """Of the mesh."""
        return self._findings.scanner.space.surface.faces

    @cached_property
    def property1(self) -> Property1:
        """Do sources and sinks alternate in fixed places?"""
        corners = self._findings.scanner.tangents.by_corner(np.array(1.0))
        around = sparse.csr_array(corners.T @ corners).sign()
        return check_property1(self._findings, Places(itemgetter("vertex"), around))

    @cached_property
    def property2(self) -> Property2:
        """Is γ constant? On a closed surface it must be."""
        found, surface = check_property2(self._findings), self._findings.scanner.space.surface
        if len(surface.rim) or found.verdict == "undetermined":
            return replace(found, winding_agreement=None)
        euler = int(np.count_nonzero(surface.vertex_areas)) - len(surface.faces) // 2
        gamma = self._column("gamma")[self._column("state") == JUDGED]
        reason = (
            f"On this closed surface any flow has γ = {euler}, its Euler characteristic, as "
            f"{np.mean(gamma == euler):.1%} of the frames do. That is a theorem: it checks the "
            "detector and is no evidence about the brain."
        )
        return replace(found, reason=reason, winding_agreement=float(np.mean(gamma == euler)))

    @property
    def speed_m_s(self) -> float | None:
        """The median over frames of the mean over the surface."""
        speeds = self._column("speed")
        return float(np.median(speeds[speeds > 0])) if speeds.any() else None

    @cached_property
    def spikes(self) -> pd.DataFrame:
        """A row for each trial's spike's source and sink, if ``spike`` was set."""
        rows, space = [], self._findings.scanner.space
        for segment, spike in zip(self._findings.segments, self._findings.spikes, strict=False):
            for kind, at in spike.moments.items():
                times = segment.time(np.array([at.frame, spike.peak - 0.5]))
                where = (
                    space.sides[at.vertex],
                    space.numbers[at.vertex],
                    *self.vertices_mm[at.vertex],
                )
                rows.append((segment.trial, kind, *times, *where))
        return pd.DataFrame(
            rows, columns=["trial", "kind", "time_s", "peak_s", "part", "vertex", *_POSITION]
        )

    def flow(self, time_s: float | None = None, trial: int | None = None) -> np.ndarray:
        """``(face, 3)`` in m/s, in the frame at that time."""
        (index, frame), scanner = self._findings.locate(trial, time_s), self._findings.scanner
        values = scanner.features(self._findings.values(index, range(frame, frame + 1)))
        rate = scanner.rate * self._findings.segments[index].judged[frame]
        return rate * scanner.tangents.vectors(scanner.solver.solve(values)[0])

    def hodge(self, time_s: float | None = None, trial: int | None = None) -> Hodge:
        """The decomposition of that `flow`, with lengths in metres."""
        return self._decomposer(self.flow(time_s, trial))

    @cached_property
    def _decomposer(self) -> Decomposer:
        return Decomposer(self._findings.scanner.space.surface)

    def _where(self, points: np.ndarray) -> dict[str, Any]:
        space = self._findings.scanner.space
        return {
            "part": pd.Categorical(space.sides[points["vertex"]], _PARTS),
            "vertex": space.numbers[points["vertex"]],
            **dict(zip(_POSITION, (1000 * points["position"].T).astype(np.float32), strict=True)),
        }

    def _frame_tables(self) -> Iterator[pd.DataFrame]:
        for segment in self._findings.segments:
            frames, blank = segment.frames, np.where(segment.judged, 0, np.nan)
            yield pd.DataFrame(
                {
                    **moments(segment, np.arange(len(frames))),
                    "state": named(frames["state"], STATES),
                    "gamma": pd.arrays.IntegerArray(frames["gamma"].copy(), ~segment.judged),
                    "speed_m_s": frames["speed"] + blank,
                    "energy_m4_s2": frames["energy"] + blank,
                }
            )

    def _figures(self) -> dict[str, Any]:
        return super()._figures() | {
            "speed_m_s": self.speed_m_s,
            "spikes": plain(self.spikes[:2]).to_dict("records"),
        }

    def _headlines(self) -> dict[str, str]:
        lines = super()._headlines()
        if self.speed_m_s:
            lines["Speed"] = f"About {self.speed_m_s:.3g} m/s along the surface."
            if self.settings.space == "estimate":
                lines["Speed"] += " In an estimate the folds set this: fixed sources get one too."
        for row in self.spikes.query("trial == trial.min()").itertuples():
            place = f"[{row.x_mm:.0f}, {row.y_mm:.0f}, {row.z_mm:.0f}] mm"
            lines[f"Spike {row.kind}"] = f"At {place} and {row.time_s:.3f} s, in trial {row.trial}."
        return lines

    def _tables(self) -> Tables:
        found = {f"surface_{name}": parts for name, parts in self._pattern_tables().items()}
        return found | ({"spikes": [self.spikes]} if self.settings.spike else {})

    def _arrays(self) -> dict[str, Any]:
        space, rate = self._findings.scanner.space, self._findings.sampling_hz
        arrays = {
            "positions_mm": self.vertices_mm,
            "faces": self.faces,
            "parts": space.sides,
            "vertices": space.numbers,
        }
        for spike in self._findings.spikes[:1]:
            arrays["spike_energy"] = rate**2 * spike.energy
            for kind, at in spike.moments.items():
                arrays |= {f"spike_{kind}_{name}": rate * x for name, x in at.fields.items()}
        return arrays
