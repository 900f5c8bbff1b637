"""A spike's source and sink, by the rule of Slater et al."""

from dataclasses import dataclass

import numpy as np

from wavesim.flow.surface.hodge import Decomposer
from wavesim.flow.surface.optical_flow import SurfaceSolver


@dataclass(frozen=True, eq=False)
class Moment:
    """The source or the sink."""

    frame: int
    vertex: int
    #: ``u`` and ``a`` at the vertices and ``flow`` in the faces, per frame; empty if not kept.
    fields: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Found:
    """The course of one spike."""

    #: The sample at which the global field power peaks.
    peak: int
    power: np.ndarray
    #: Of each frame, within the region.
    energy: np.ndarray
    #: ``source`` and ``sink``, as far as the signal reaches before and after the peak.
    moments: dict[str, Moment]


def find_spike(
    solver: SurfaceSolver,
    decomposer: Decomposer,
    values: np.ndarray,
    power: np.ndarray,
    region: np.ndarray,
    threads: int,
) -> Found:
    """From ``(t, vertex)``, the global field power, and whether each vertex is in the region.

    The source is U's minimum at the peak of the displacement energy before the power's peak, and
    the sink is U's maximum at the one after. The flow is that of the activity's size, and all
    frames share one scale. With a scale for each pair, the energy would peak in the faintest frame.
    """
    surface, sizes, peak = solver.tangents.surface, np.abs(values), int(power.argmax())
    areas, scale = surface.areas * region[surface.faces].mean(axis=1), solver.steepest(sizes)
    energy = np.concatenate(
        [np.abs(part) ** 2 @ areas for part in solver.flows(sizes, threads, scale)]
    )
    moments = {}
    for name, frames, sign in (("source", range(peak), -1), ("sink", range(peak, len(energy)), 1)):
        if frames and energy[frames].any():
            frame = frames[energy[frames].argmax()]
            flow = solver.tangents.vectors(solver.solve(sizes[frame : frame + 2], scale)[0])
            parts = decomposer(flow)
            vertex = int(np.where(region, sign * parts.u, -np.inf).argmax())
            moments[name] = Moment(frame, vertex, {"u": parts.u, "a": parts.a, "flow": flow})
    return Found(peak, power, energy, moments)
