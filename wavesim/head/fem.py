"""Potentials in a volume conductor, ∇·(σ∇v) = −source, by linear finite elements."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from wavesim import progress
from wavesim.errors import InputError
from wavesim.geometry.surface import Surface
from wavesim.geometry.volume import Volume
from wavesim.head.cache import cached_array
from wavesim.head.model import Head
from wavesim.memory import require_memory

#: SimNIBS's tags.
_SKULL_AND_SCALP = (4, 5, 7, 8)
_ELEMENTS_AT_ONCE = 500_000


def tdcs_fields(
    volume: Volume, conductivities: np.ndarray, electrodes: np.ndarray, diameter: float
) -> np.ndarray:
    """Volts at each node, ``(node, electrode − 1)``.

    Column ``i`` is for 1 A that enters at electrode ``i`` and leaves at the last one. Together the
    columns span all currents that sum to zero. Their common gauge is that the potential averages
    to zero over the scalp's area. ``conductivities`` is indexed by tissue.
    """

    def compute() -> np.ndarray:
        scalp, nodes = volume.boundary
        loads = np.zeros((len(volume.nodes), len(electrodes)))
        loads[nodes] = np.column_stack([disc_load(scalp, e, diameter) for e in electrodes])
        pairs = loads.T[:-1] - loads.T[-1]
        fields = np.column_stack(list(_solve(volume, conductivities, pairs, len(pairs))))
        return fields - np.average(fields[nodes], 0, scalp.vertex_areas)

    inputs = (volume.nodes, volume.tetrahedra, volume.tissues, conductivities, electrodes, diameter)
    return cached_array("tdcs", inputs, compute)


def disc_load(scalp: Surface, centre: np.ndarray, diameter: float) -> np.ndarray:
    """Each vertex's share of a current that is uniform over a disc on the scalp.

    The disc is the scalp within half a diameter of the centre. It is integrated on faces much
    smaller than itself, so it keeps its size and place on any mesh. A diameter of 0 is the
    nearest vertex.
    """
    load = np.zeros(len(scalp.vertices))
    if diameter == 0:
        load[scalp.nearest_vertex(centre)] = 1
        return load
    radius = max(diameter / 2, 1e-6)
    part, basis = scalp, sparse.eye_array(len(load)).tocsr()
    while True:
        offsets = np.linalg.norm(part.corners.mean(axis=1) - centre, axis=1)
        sizes = part.edge_lengths.max(axis=1)
        near = offsets <= radius + sizes
        if sizes[near].max() < radius / 16:
            break
        part, used = part.part(near)
        part, weights = part.subdivided()
        basis = weights @ basis[used]
    areas = np.repeat(part.areas * (offsets <= radius), 3)
    load = basis.T @ np.bincount(part.faces.ravel(), areas)
    return load / load.sum()


@dataclass(frozen=True, eq=False)
class FiniteElements:
    """Dipole potentials. A dipole loads the corners of its tetrahedron by their gradients."""

    head: Head

    def refuses(self, sources: np.ndarray) -> tuple[np.ndarray, str]:
        volume = self.head.volume()
        elements, outer = volume.locate(sources), (1, 2) if self.head.shells else _SKULL_AND_SCALP
        refused = (elements < 0) | np.isin(volume.tissues[elements], outer)
        return refused, "outside the inner skull of the mesh"

    def gain(self, sources: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self._coupling(self._loads(sources), points).reshape(len(points), -1, 3)

    def potentials(
        self, sheets: list[tuple[np.ndarray, np.ndarray]], points: np.ndarray
    ) -> list[np.ndarray]:
        """``(point, k)`` for each pair of sources and ``(source, 3, k)`` moments."""
        loads = [self._loads(s) @ sparse.csr_array(m.reshape(3 * len(s), -1)) for s, m in sheets]
        volts = self._coupling(sparse.hstack(loads, "csc"), points)
        return np.split(volts, np.cumsum([load.shape[1] for load in loads])[:-1], axis=1)

    def _loads(self, sources: np.ndarray) -> sparse.csc_array:
        """``(node, source × 3)``."""
        volume = self.head.volume()
        elements = volume.locate(sources)
        corners = np.repeat(volume.tetrahedra[elements], 3, axis=0).ravel()
        entries = (
            volume.hat_gradients(elements).mT.ravel(),
            corners,
            np.r_[: len(corners) + 1 : 4],
        )
        return sparse.csc_array(entries, shape=(len(volume.nodes), 3 * len(sources)))

    def _coupling(self, loads: sparse.csc_array, points: np.ndarray) -> np.ndarray:
        """Volts above the scalp's mean, ``(point, load)``. By reciprocity, from either side."""
        volume, sigmas = self.head.volume(), self.head.conductivities

        def compute() -> np.ndarray:
            scalp, nodes = volume.boundary
            sampling, mean = scalp.interpolation(points), scalp.vertex_areas / scalp.areas.sum()
            if loads.shape[1] <= len(points):
                columns = (loads[:, [i]].toarray().ravel() for i in range(loads.shape[1]))
                fields = (field[nodes] for field in _solve(volume, sigmas, columns, loads.shape[1]))
                return np.column_stack([sampling @ field - mean @ field for field in fields])
            leads = (
                np.bincount(nodes, sampling[[i]].toarray().ravel() - mean, len(volume.nodes))
                for i in range(len(points))
            )
            return np.array([loads.T @ v for v in _solve(volume, sigmas, leads, len(points))])

        inputs = (volume.nodes, volume.tetrahedra, volume.tissues, sigmas, points)
        return cached_array("fem", (*inputs, loads.data, loads.indices, loads.indptr), compute)


def _solve(
    volume: Volume, conductivities: np.ndarray, loads: Iterable[np.ndarray], count: int
) -> Iterator[np.ndarray]:
    import pyamg

    require_memory(300 * len(volume.tetrahedra), "solving the head (FEM)")
    with progress.step("Solving the fields (FEM)", count + 1) as advance:
        stiffness = _stiffness(volume, conductivities)
        # Tie one node to ground. No current flows there, because each load sums to zero.
        stiffness[0, 0] *= 2
        strength = ("classical", {"theta": 0.25, "norm": "min"})
        solver = pyamg.ruge_stuben_solver(stiffness, strength=strength)
        advance(1)
        for load in loads:
            field, size = np.zeros(len(load)), np.abs(load).max()
            if size:
                field, failed = solver.solve(
                    load / size, tol=1e-10, maxiter=1000, accel="cg", return_info=True
                )
                if failed:
                    raise InputError(
                        "the finite elements do not converge. Check the mesh's quality."
                    )
            yield size * field
            advance(1)


def _stiffness(volume: Volume, conductivities: np.ndarray) -> sparse.csr_matrix:
    import skfem
    from skfem.helpers import dot, grad

    form = skfem.BilinearForm(lambda u, v, w: w.sigma * dot(grad(u), grad(v)))
    size = (len(volume.nodes),) * 2
    nodes, stiffness = np.ascontiguousarray(volume.nodes.T), sparse.csr_matrix(size)
    for start in range(0, len(volume.tetrahedra), _ELEMENTS_AT_ONCE):
        part = slice(start, start + _ELEMENTS_AT_ONCE)
        mesh = skfem.MeshTet(nodes, np.ascontiguousarray(volume.tetrahedra[part].T), validate=False)
        basis = skfem.Basis(mesh, skfem.ElementTetP1(), intorder=1, disable_doflocs=True)
        block = form.assemble(basis, sigma=conductivities[volume.tissues[part]][:, None])
        block.resize(size)
        stiffness += block
    return stiffness
