"""The patterns on a mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wavesim.flow.surface.hodge import Decomposer
from wavesim.methods.flow.patterns import FrameIndex, Patterns
from wavesim.methods.flow.surface.scanner import SurfaceScanner
from wavesim.methods.flow.surface.spikes import FlowFields, SpikeCourse
from wavesim.signals.meshes import Space


@dataclass(frozen=True, eq=False)
class SurfacePatterns(Patterns):
    """With what it takes to compute any frame again."""

    scanner: SurfaceScanner
    #: For each segment, if spikes were asked for. Only the first keeps its fields.
    spikes: list[SpikeCourse]

    @property
    def space(self) -> Space:
        """The mesh that they are on."""
        return self.scanner.space

    @cached_property
    def decomposer(self) -> Decomposer:
        """Of that mesh."""
        return Decomposer(self.space.surface)

    def activity(self, at: FrameIndex) -> np.ndarray:
        """The feature at the vertices, half-way between the frame's samples."""
        middle = self._samples(at).mean(axis=0, keepdims=True)
        return self.scanner.at_vertices(middle)[0]

    def flow(self, at: FrameIndex) -> np.ndarray:
        """``(face, 3)`` in m/s."""
        (flow,) = self.scanner.solver.solve(self.scanner.at_vertices(self._samples(at)))
        rate = self.sampling_hz if self.segments[at.segment].valid[at.frame] else 0
        return rate * self.scanner.tangents.vectors(flow)

    def fields(self, at: FrameIndex) -> FlowFields:
        """That `flow`, with its potentials."""
        return FlowFields.of(self.flow(at), self.decomposer)

    def _samples(self, at: FrameIndex) -> np.ndarray:
        return self.values(at.segment, range(at.frame, at.frame + 1))
