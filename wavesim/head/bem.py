"""Scalp potentials of dipoles in three shells, by boundary elements."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from wavesim import progress
from wavesim.geometry.checks import TOUCHING
from wavesim.geometry.surface import Surface
from wavesim.head.anatomy import resampled
from wavesim.head.cache import Inputs, cached_rows, digest
from wavesim.head.free_space import free_potentials, in_parts, unit_potentials
from wavesim.head.refused_sources import OUTSIDE, RefusedSources
from wavesim.head.scalp_weights import scalp_weights

if TYPE_CHECKING:
    from wavesim.head.collocation import Collocation

_SUBDIVISIONS = {320: 2, 1280: 3, 5120: 4}
#: The equations that were used last, under the digests of their shells and their conductivities.
_latest: dict[tuple[str, str], "Collocation"] = {}
_latest_lock = threading.Lock()


def coarse_enough(shells: Sequence[Surface], faces: int | None, most: int) -> Sequence[Surface]:
    """Resampled to so many faces, or else if they have over ``most``: cost grows as their cube."""
    counts = {len(shell.faces) for shell in shells}
    suits = counts == {faces} if faces else max(counts) <= most
    return shells if suits else resampled(shells, _SUBDIVISIONS[faces or most])


@dataclass(frozen=True, eq=False)
class BoundaryElements:
    """Shells and conductivities run from the inside out."""

    shells: Sequence[Surface]
    conductivities: np.ndarray

    def refuses(self, sources: np.ndarray) -> RefusedSources:
        return RefusedSources(self.shells[0].depths(sources) < TOUCHING, OUTSIDE)

    def gain(self, sources: np.ndarray, points: np.ndarray) -> np.ndarray:
        inputs = ("collocation", *self._meshes, self.conductivities, sources)
        return cached_rows("gain", inputs, points, partial(self._gain, sources)).astype(float)

    def potentials(
        self, sources: Sequence[np.ndarray], moments: Sequence[np.ndarray], points: np.ndarray
    ) -> list[np.ndarray]:
        """``(point, k)`` for each array of sources and its ``(source, 3, k)`` moments."""

        def compute(places: np.ndarray) -> np.ndarray:
            equations = self._equations()
            sheets = zip(sources, moments, strict=True)
            loads = np.hstack(
                [free_potentials(equations.shells.vertices, *sheet) for sheet in sheets]
            )
            return scalp_weights(self.shells[-1], places) @ equations.on_the_scalp(loads)

        inputs = (*self._meshes, self.conductivities, *sources, *moments)
        volts = cached_rows("potentials", inputs, points, compute)
        return np.split(volts, np.cumsum([each.shape[2] for each in moments])[:-1], axis=1)

    def interior_transfer(self, points: np.ndarray) -> np.ndarray:
        """As `Collocation.interior_transfer`."""

        def compute(places: np.ndarray) -> np.ndarray:
            return self._equations().interior_transfer(places)

        return cached_rows("interior", (*self._meshes, self.conductivities), points, compute)

    @property
    def _meshes(self) -> Inputs:
        return [array for shell in self.shells for array in (shell.vertices, shell.faces)]

    def _equations(self) -> "Collocation":
        from wavesim.head.collocation import Collocation, Shells

        key = digest(self._meshes), digest([self.conductivities])
        with _latest_lock:
            if key not in _latest:
                same = [each.shells for (shape, _), each in _latest.items() if shape == key[0]]
                _latest.clear()
                shells = same[0] if same else Shells(self.shells)
                _latest[key] = Collocation(shells, self.conductivities)
            return _latest[key]

    def _gain(self, sources: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Solved for each dipole, or by reciprocity for each point."""
        equations = self._equations()
        vertices = equations.shells.vertices
        weights = scalp_weights(self.shells[-1], points)
        if 3 * len(sources) <= len(points) / 4:  # That way is in double precision, and dearer.
            volts = weights @ equations.on_the_scalp(unit_potentials(vertices, sources))
            return volts.reshape(len(points), -1, 3).astype(np.float32)
        transfer = equations.transfer(weights.toarray())
        gain = np.empty((len(points), len(sources), 3), np.float32)
        with progress.step("Computing the gain matrix", len(sources)) as advance:
            for part in in_parts(len(sources)):
                volts = transfer @ unit_potentials(vertices, sources[part])
                gain[:, part] = volts.reshape(len(points), -1, 3)
                advance(len(sources[part]))
        return gain
