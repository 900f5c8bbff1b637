"""Optical flow on a triangle mesh, by linear finite elements for the tangent field."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from wavesim.array_checks import real_array
from wavesim.errors import InputError
from wavesim.flow.lanes import WIDTH
from wavesim.flow.settings import FlowSettings
from wavesim.flow.surface.multigrid import Hierarchy
from wavesim.flow.surface.tangents import Tangents, mesh_of
from wavesim.flow.thresholds import NEGLIGIBLE, PARALLEL
from wavesim.geometry.operators import to_vertices
from wavesim.memory import require_memory
from wavesim.settings import validated
from wavesim.threads import in_threads, thread_count


def surface_flow(
    vertices: ArrayLike,
    faces: ArrayLike,
    values: ArrayLike,
    alpha: float = 1.0,
    circular: bool = False,
    *,
    threads: int | None = None,
) -> np.ndarray:
    """The motion between successive frames on a triangle mesh, open or closed.

    Minimises ``∫ (∇I · V + Iₜ)² + α² h² |∇V|²`` for each pair, after dividing I by the pair's RMS
    gradient. h² is the mean area of a vertex, so α means what it does in `optical_flow`.

    Parameters
    ----------
    vertices, faces
        ``(vertex, 3)`` in any unit, and ``(face, 3)`` counted from 0.
    values
        ``(t, vertex)``.
    alpha, circular, threads
        As for `optical_flow`.

    Returns
    -------
    ``(t − 1, face, 3)``: tangent vectors in that unit per frame, pointing the way the wave travels.
    """
    settings = validated(FlowSettings, {"alpha": alpha})
    surface = mesh_of(vertices, faces)
    movie = real_array(values, "values", ("t", len(surface.vertices)))
    if len(movie) < 2 or not np.isfinite(movie[:, surface.vertex_areas > 0]).all():
        raise InputError("needs two frames or more, with no NaN or infinity.", ("values",))
    require_memory(24 * len(movie) * len(surface.faces), "the flow")
    tangents = Tangents(surface)
    solver = SurfaceSolver(tangents, settings.alpha, bool(circular))
    flow = np.empty((len(movie) - 1, len(surface.faces), 3))
    batches = solver.flows(movie, thread_count(threads))
    for index, frame in enumerate(chain.from_iterable(batches)):
        flow[index] = tangents.vectors(frame)
    return flow


class SurfaceSolver:
    """For one mesh. Safe in threads."""

    def __init__(self, tangents: Tangents, alpha: float, circular: bool) -> None:
        self.tangents = tangents
        self.circular = circular
        surface = tangents.surface
        smoothness = alpha**2 * _connection_laplacian(tangents)
        order = reverse_cuthill_mckee(smoothness, symmetric_mode=True)
        order = order[surface.vertex_areas[order] > 0]
        #: The vertex of each unknown.
        self._order = order
        self._hierarchy = Hierarchy(sparse.csr_array(smoothness[order][:, order]))
        self._to_faces = tangents.by_corner(tangents.turns / 3)[:, order].tocsr()
        # The data term is taken at the vertices, with both derivatives averaged under the hat
        # function. Taken in the faces, their first-order errors would drive a flow along the
        # fronts.
        areas = surface.vertex_areas[order]
        self._area_shares = areas / areas.sum()
        face_mean = to_vertices(surface)[order]
        corner_mean = tangents.by_corner(np.array(1 / 3))
        own_value = sparse.eye_array(len(surface.vertices)).tocsr()[order]
        self._hat_mean = (0.75 * face_mean @ corner_mean + 0.25 * own_value).tocsr()
        turns_to_vertices = tangents.by_corner(tangents.turns.conj()).T.tocsr()[order]
        self._from_faces = face_mean.multiply(turns_to_vertices).tocsr()
        self._gradient = (self._from_faces @ tangents.by_corner(tangents.hats)).tocsr()
        flat = np.abs(surface.normals @ surface.normals[0]).min() > 1 - 1e-9
        #: On a flat mesh, what turns each unknown's frame into one common frame.
        self._to_common_frame = (
            tangents.vertex_frames[order].conj() @ tangents.frames[0] / 2 if flat else None
        )

    def flows(self, values: np.ndarray, threads: int, scale: float = 0.0) -> Iterator[np.ndarray]:
        """``(frame, face)`` for ``(t, vertex)``, a batch at a time."""
        batches = (values[start : start + WIDTH + 1] for start in range(0, len(values) - 1, WIDTH))
        return in_threads(lambda batch: self.solve(batch, scale), batches, threads)

    def solve(self, values: np.ndarray, scale: float = 0.0) -> np.ndarray:
        """Up to `WIDTH` pairs. A ``scale`` takes the place of each pair's own RMS gradient."""
        count = len(values) - 1
        rounding = 4 * float(np.finfo(values.dtype).eps)
        padded = np.pad(values, ((0, WIDTH - count), (0, 0)), "edge")
        padded = np.ascontiguousarray(padded.T, float)
        gradient, change = self._derivatives(padded[:, :-1], padded[:, 1:])
        gradient_squared = gradient.real**2 + gradient.imag**2

        # Mean squares over the mesh, with the gradient's in cells.
        cell_area = self.tangents.cell**2
        gradient_power = cell_area * (self._area_shares @ gradient_squared)
        change_power = self._area_shares @ change**2
        noise_floor = rounding**2 * (self._area_shares @ padded[self._order, :-1] ** 2)
        has_change = change_power > noise_floor + NEGLIGIBLE**2 * gradient_power
        has_gradient = gradient_power > noise_floor + NEGLIGIBLE**2 * change_power
        valid = has_change & has_gradient

        scale_squared = scale**2 or np.where(valid, gradient_power / cell_area, 1)
        data_weights = np.outer(len(gradient) * self._area_shares, valid / scale_squared)
        # With g and w complex, (g · w) g is (|g|² w + g² w̄) / 2.
        a = gradient_squared * data_weights / 2
        b = gradient**2 * (data_weights / 2)
        if (
            self._to_common_frame is not None
        ):  # Hold the flow along parallel fronts, as on the grid.
            # Its angle is twice the gradients' main direction, and its size is 1 if all agree.
            alignment = self._to_common_frame**2 @ b / np.maximum(a.sum(axis=0), 1e-300)
            parallel = 1 - np.abs(alignment) ** 2 < 4 * PARALLEL
            penalty = parallel / 2
            main_axis = np.exp(1j * np.angle(alignment))
            a = a + penalty
            b = b - penalty * np.outer(self._to_common_frame.conj() ** 2, main_axis)
        rhs = gradient * (change * -data_weights)
        at_vertices = self._hierarchy.solve(a, b, rhs)
        return (self._to_faces @ at_vertices).T[:count]

    def steepest(self, values: np.ndarray) -> float:
        """The largest RMS gradient of any frame of ``(t, vertex)``."""
        gradients = (self._gradient @ frame for frame in values)
        mean_squares = (self._area_shares @ np.abs(gradient) ** 2 for gradient in gradients)
        return float(np.sqrt(max(mean_squares)))

    def _derivatives(self, earlier: np.ndarray, later: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``(unknown, lane)``: the gradient half-way between two frames, and their difference."""
        change = _wrapped(later - earlier) if self.circular else later - earlier
        middle = earlier + change / 2
        gradient = self._phase_gradient(middle) if self.circular else self._gradient @ middle
        return gradient, self._hat_mean @ change

    def _phase_gradient(self, phases: np.ndarray) -> np.ndarray:
        """From the wrapped differences along two sides of each face."""
        first, second, third = self.tangents.surface.faces.T
        hats = self.tangents.hats
        to_second = _wrapped(phases[second] - phases[first])
        to_third = _wrapped(phases[third] - phases[first])
        in_faces = hats[:, 1:2] * to_second + hats[:, 2:] * to_third
        return self._from_faces @ in_faces


def _connection_laplacian(tangents: Tangents) -> sparse.csr_array:
    """The matrix of ``∫ |∇V|²`` for a field with a vector at each vertex.

    In each face the corners' vectors are turned into its plane, and there vary linearly.
    """
    root_areas = np.sqrt(tangents.surface.areas)[:, None]
    along_x = tangents.by_corner(root_areas * tangents.hats.real * tangents.turns)
    along_y = tangents.by_corner(root_areas * tangents.hats.imag * tangents.turns)
    derivative = sparse.vstack([along_x, along_y])
    return (derivative.conj().T @ derivative).tocsr()


def _wrapped(angles: np.ndarray) -> np.ndarray:
    return angles - 2 * np.pi * np.rint(angles / (2 * np.pi))
