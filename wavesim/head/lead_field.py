"""Gains that were computed before, for fixed sources and electrodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from wavesim.head.refused_sources import RefusedSources

#: How far a dipole may be from the source that stands in for it, in metres.
FARTHEST = 0.015


@dataclass(frozen=True, eq=False)
class LeadField:
    """A dipole takes the gain of the nearest source."""

    names: tuple[str, ...]
    electrodes: np.ndarray
    sources: np.ndarray
    #: ``(electrode, source, 3)`` in V per A·m.
    values: np.ndarray

    def refuses(self, sources: np.ndarray) -> RefusedSources:
        distances, _ = self._tree.query(sources)
        where = f"over {1000 * FARTHEST:g} mm from every source of the forward solution"
        return RefusedSources(distances > FARTHEST, where)

    def gain(self, sources: np.ndarray, points: np.ndarray) -> np.ndarray:
        """``(point, source, 3)``. NaN at a point that is not one of the electrodes."""
        distances, nearest_electrodes = KDTree(self.electrodes).query(points)
        _, nearest_sources = self._tree.query(sources)
        gain = self.values[:, nearest_sources][nearest_electrodes]
        gain[distances > 1e-6] = np.nan
        return gain

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.sources)
