"""Potentials in a volume conductor, ∇·(σ∇v) = −source, by linear finite elements."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from wavesim import progress
from wavesim.errors import InputError
from wavesim.geometry.surface import Surface
from wavesim.geometry.volume import Volume
from wavesim.head.cache import cached_array, cached_rows
from wavesim.head.model import Head
from wavesim.head.refused_sources import RefusedSources
from wavesim.memory import require_memory

#: The skull and the scalp, in a volume that was filled between shells.
_OUTER_LAYERS = [1, 2]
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
        scalp = volume.boundary.surface
        nodes = volume.boundary.nodes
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
    part = scalp
    basis = sparse.eye_array(len(load)).tocsr()
    while True:
        offsets = np.linalg.norm(part.corners.mean(axis=1) - centre, axis=1)
        sizes = part.edge_lengths.max(axis=1)
        near = offsets <= radius + sizes
        if sizes[near].max() < radius / 16:
            break
        cropped = part.part(near)
        finer = cropped.surface.subdivided()
        part = finer.surface
        basis = finer.interpolation @ basis[cropped.parent_vertices]
    covered_areas = np.where(offsets <= radius, part.areas, 0)
    load = basis.T @ np.bincount(part.faces.ravel(), np.repeat(covered_areas, 3))
    return load / load.sum()


@dataclass(frozen=True, eq=False)
class FiniteElements:
    """Dipole potentials. A dipole loads the corners of its tetrahedron by their gradients."""

    head: Head

    def refuses(self, sources: np.ndarray) -> RefusedSources:
        volume = self.head.volume()
        elements = volume.locate(sources)
        outer_tissues = self.head.tissues.skull_and_scalp if self.head.tissues else _OUTER_LAYERS
        refused = (elements < 0) | np.isin(volume.tissues[elements], outer_tissues)
        return RefusedSources(refused, "outside the inner skull of the mesh")

    def gain(self, sources: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self._coupling(self._loads(sources), points).reshape(len(points), -1, 3)

    def potentials(
        self, sources: Sequence[np.ndarray], moments: Sequence[np.ndarray], points: np.ndarray
    ) -> list[np.ndarray]:
        """``(point, k)`` for each array of sources and its ``(source, 3, k)`` moments."""
        loads = []
        for places, their_moments in zip(sources, moments, strict=True):
            strengths = sparse.csr_array(their_moments.reshape(3 * len(places), -1))
            loads.append(self._loads(places) @ strengths)
        volts = self._coupling(sparse.hstack(loads, "csc"), points)
        ends = np.cumsum([load.shape[1] for load in loads])
        return np.split(volts, ends[:-1], axis=1)

    def _loads(self, sources: np.ndarray) -> sparse.csc_array:
        """``(node, source × 3)``."""
        volume = self.head.volume()
        elements = volume.locate(sources)
        corners = np.repeat(volume.tetrahedra[elements], 3, axis=0).ravel()
        gradients = volume.hat_gradients(elements).mT.ravel()
        column_starts = np.arange(0, len(corners) + 1, 4)
        entries = (gradients, corners, column_starts)
        return sparse.csc_array(entries, shape=(len(volume.nodes), 3 * len(sources)))

    def _coupling(self, loads: sparse.csc_array, points: np.ndarray) -> np.ndarray:
        """Volts above the scalp's mean, ``(point, load)``. By reciprocity, from either side."""
        volume = self.head.volume()
        sigmas = self.head.known_conductivities()

        def compute(places: np.ndarray) -> np.ndarray:
            scalp = volume.boundary.surface
            nodes = volume.boundary.nodes
            sampling = scalp.interpolation(places)
            mean = scalp.vertex_areas / scalp.areas.sum()
            load_count = loads.shape[1]
            if load_count <= len(places):
                columns = (loads[:, [i]].toarray().ravel() for i in range(load_count))
                fields = (field[nodes] for field in _solve(volume, sigmas, columns, load_count))
                return np.column_stack([sampling @ field - mean @ field for field in fields])
            leads = (
                np.bincount(nodes, sampling[[i]].toarray().ravel() - mean, len(volume.nodes))
                for i in range(len(places))
            )
            lead_fields = _solve(volume, sigmas, leads, len(places))
            return np.array([loads.T @ field for field in lead_fields])

        inputs = (volume.nodes, volume.tetrahedra, volume.tissues, sigmas)
        load_arrays = (loads.data, loads.indices, loads.indptr)
        return cached_rows("fem", (*inputs, *load_arrays), points, compute)


def _solve(
    volume: Volume, conductivities: np.ndarray, loads: Iterable[np.ndarray], count: int
) -> Iterator[np.ndarray]:
    from wavesim.head.multigrid import Multigrid

    require_memory(300 * len(volume.tetrahedra), "solving the head (FEM)")
    with progress.step("Solving the fields (FEM)", count + 1) as advance:
        stiffness = sparse.csr_array(_stiffness(volume, conductivities))
        # Tie one node to ground. No current flows there, because each load sums to zero.
        stiffness[0, 0] *= 2
        cycle = LinearOperator(stiffness.shape, Multigrid(stiffness).cycle, dtype=float)
        advance(1)
        for load in loads:
            size = np.abs(load).max() or 1
            field, failed = cg(stiffness, load / size, rtol=1e-10, maxiter=5000, M=cycle)
            if failed:
                raise InputError("the finite elements do not converge. Check the mesh's quality.")
            yield size * field
            advance(1)


def _stiffness(volume: Volume, conductivities: np.ndarray) -> sparse.csr_matrix:
    import skfem
    from skfem.helpers import dot, grad

    form = skfem.BilinearForm(lambda u, v, w: w.sigma * dot(grad(u), grad(v)))
    size = (len(volume.nodes), len(volume.nodes))
    nodes = np.ascontiguousarray(volume.nodes.T)
    stiffness = sparse.csr_matrix(size)
    for start in range(0, len(volume.tetrahedra), _ELEMENTS_AT_ONCE):
        part = slice(start, start + _ELEMENTS_AT_ONCE)
        mesh = skfem.MeshTet(nodes, np.ascontiguousarray(volume.tetrahedra[part].T), validate=False)
        basis = skfem.Basis(mesh, skfem.ElementTetP1(), intorder=1, disable_doflocs=True)
        block = form.assemble(basis, sigma=conductivities[volume.tissues[part]][:, None])
        block.resize(size)
        stiffness += block
    return stiffness
