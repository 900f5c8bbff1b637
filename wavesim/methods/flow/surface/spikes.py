"""A spike's source and sink, by the rule of Slater et al."""

from dataclasses import dataclass, replace

import numpy as np

from wavesim.flow.surface.hodge import Decomposer
from wavesim.flow.surface.optical_flow import SurfaceSolver


@dataclass(frozen=True, eq=False)
class FlowFields:
    """A flow in the faces, and its potentials U and A at the vertices."""

    u: np.ndarray
    a: np.ndarray
    flow: np.ndarray

    @classmethod
    def of(cls, flow: np.ndarray, decomposer: Decomposer) -> "FlowFields":
        """From ``(face, 3)``."""
        parts = decomposer(flow)
        return cls(parts.u, parts.a, flow)

    def per_second(self, sampling_hz: float) -> "FlowFields":
        """Of fields that are per frame."""
        return FlowFields(sampling_hz * self.u, sampling_hz * self.a, sampling_hz * self.flow)


@dataclass(frozen=True, eq=False)
class Extremum:
    """Of U: a spike's source or its sink."""

    frame: int
    vertex: int
    #: Per frame. None if they were not kept.
    fields: FlowFields | None


@dataclass(frozen=True, eq=False)
class SpikeCourse:
    """One spike over time."""

    #: The sample at which the global field power peaks.
    peak: int
    power: np.ndarray
    #: Of each frame, within the region.
    energy: np.ndarray
    #: ``source`` and ``sink``, as far as the signal reaches before and after the peak.
    extrema: dict[str, Extremum]

    def without_fields(self) -> "SpikeCourse":
        """Far smaller."""
        return replace(self, extrema={k: replace(e, fields=None) for k, e in self.extrema.items()})


def find_spike(
    solver: SurfaceSolver,
    decomposer: Decomposer,
    values: np.ndarray,
    power: np.ndarray,
    region: np.ndarray,
    threads: int,
) -> SpikeCourse:
    """From ``(t, vertex)``, the global field power, and whether each vertex is in the region.

    The source is U's minimum at the peak of the displacement energy before the power's peak, and
    the sink is U's maximum at the one after. The flow is that of the activity's size, and all
    frames share one scale. With a scale for each pair, the energy would peak in the faintest frame.
    """
    surface = solver.tangents.surface
    sizes = np.abs(values)
    peak = int(power.argmax())
    areas = surface.areas * region[surface.faces].mean(axis=1)
    scale = solver.steepest(sizes)
    flows = solver.flows(sizes, threads, scale)
    energy = np.concatenate([np.abs(batch) ** 2 @ areas for batch in flows])
    extrema = {}
    for name, frames, sign in (("source", range(peak), -1), ("sink", range(peak, len(energy)), 1)):
        if frames and energy[frames].any():
            frame = frames[energy[frames].argmax()]
            (flow,) = solver.solve(sizes[frame : frame + 2], scale)
            fields = FlowFields.of(solver.tangents.vectors(flow), decomposer)
            vertex = int(np.where(region, sign * fields.u, -np.inf).argmax())
            extrema[name] = Extremum(frame, vertex, fields)
    return SpikeCourse(peak, power, energy, extrema)
