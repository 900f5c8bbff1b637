"""Optical flow on a triangle mesh, by linear finite elements for the tangent field."""

from collections.abc import Iterator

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
    settings, surface = validated(FlowSettings, {"alpha": alpha}), mesh_of(vertices, faces)
    movie = real_array(values, "values", ("t", len(surface.vertices)))
    if len(movie) < 2 or not np.isfinite(movie[:, surface.vertex_areas > 0]).all():
        raise InputError("needs two frames or more, with no NaN or infinity.", ("values",))
    require_memory(24 * len(movie) * len(surface.faces), "the flow")
    solver = SurfaceSolver(tangents := Tangents(surface), settings.alpha, bool(circular))
    flow, done = np.empty((len(movie) - 1, len(surface.faces), 3)), 0
    for part in solver.flows(movie, thread_count(threads)):
        for frame in part:
            flow[done], done = tangents.vectors(frame), done + 1
    return flow


class SurfaceSolver:
    """For one mesh. Safe in threads."""

    def __init__(self, tangents: Tangents, alpha: float, circular: bool) -> None:
        self.tangents, self.circular = tangents, circular
        areas, hats, turns = tangents.surface.areas, tangents.hats, tangents.turns
        # In each face the corners' vectors are turned into its plane, and there vary linearly.
        slopes = [
            tangents.by_corner(np.sqrt(areas)[:, None] * p * turns) for p in (hats.real, hats.imag)
        ]
        smoothness = alpha**2 * ((both := sparse.vstack(slopes)).conj().T @ both).tocsr()
        order = reverse_cuthill_mckee(smoothness, symmetric_mode=True)
        order = order[tangents.surface.vertex_areas[order] > 0]
        self._hierarchy = Hierarchy(sparse.csr_array(smoothness[order][:, order]))
        self._to_faces = tangents.by_corner(turns / 3)[:, order].tocsr()
        # The data term is taken at the vertices, with both derivatives averaged under the hat
        # function. Taken in the faces, their first-order errors would drive a flow along the
        # fronts.
        own = tangents.surface.vertex_areas[order]
        self._order, self._weights = order, own / own.sum()
        mean = to_vertices(tangents.surface)[order]
        self._mean = (
            0.75 * mean @ tangents.by_corner(np.array(1 / 3))
            + 0.25 * sparse.eye_array(len(tangents.vertex_frames)).tocsr()[order]
        ).tocsr()
        self._from_faces = mean.multiply(tangents.by_corner(turns.conj()).T.tocsr()[order]).tocsr()
        self._gradient = (self._from_faces @ tangents.by_corner(hats)).tocsr()
        normals = tangents.surface.normals
        flat = np.abs(normals @ normals[0]).min() > 1 - 1e-9
        #: On a flat mesh, what turns each unknown's frame into one common frame.
        self._common = (
            tangents.vertex_frames[order].conj() @ tangents.frames[0] / 2 if flat else None
        )

    def flows(self, values: np.ndarray, threads: int, scale: float = 0.0) -> Iterator[np.ndarray]:
        """``(frame, face)`` for ``(t, vertex)``, a batch at a time."""
        batches = (values[start : start + WIDTH + 1] for start in range(0, len(values) - 1, WIDTH))
        return in_threads(lambda batch: self.solve(batch, scale), batches, threads)

    def solve(self, values: np.ndarray, scale: float = 0.0) -> np.ndarray:
        """Up to `WIDTH` pairs. A ``scale`` takes the place of each pair's own RMS gradient."""
        count, rounding = len(values) - 1, 4 * float(np.finfo(values.dtype).eps)
        padded = np.ascontiguousarray(np.pad(values, ((0, WIDTH - count), (0, 0)), "edge").T, float)
        slope, change = self._derivatives(padded[:, :-1], padded[:, 1:])
        squares = slope.real**2 + slope.imag**2
        steep, moving = self.tangents.cell**2 * (self._weights @ squares), self._weights @ change**2
        floor = rounding**2 * (self._weights @ padded[self._order, :-1] ** 2)
        judged = (moving > floor + NEGLIGIBLE**2 * steep) & (steep > floor + NEGLIGIBLE**2 * moving)
        factor = judged / (scale**2 or np.where(judged, steep / self.tangents.cell**2, 1))
        factor = np.outer(len(slope) * self._weights, factor)
        a, b = squares * factor / 2, slope**2 * (factor / 2)
        if self._common is not None:  # Hold the flow along parallel fronts, as on the grid.
            main = self._common**2 @ b / np.maximum(a.sum(axis=0), 1e-300)
            held = (1 - np.abs(main) ** 2 < 4 * PARALLEL) / 2
            a = a + held
            b = b - held * np.outer(self._common.conj() ** 2, np.exp(1j * np.angle(main)))
        rhs = slope * (change * -factor)
        return (self._to_faces @ self._hierarchy.solve(a, b, rhs)).T[:count]

    def steepest(self, values: np.ndarray) -> float:
        """The largest RMS gradient of any frame of ``(t, vertex)``."""
        return max(float(np.sqrt(self._weights @ np.abs(self._gradient @ v) ** 2)) for v in values)

    def _derivatives(self, earlier: np.ndarray, later: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``(unknown, lane)``: the gradient half-way between two frames, and their difference."""
        step = _wrapped(later - earlier) if self.circular else later - earlier
        middle = earlier + step / 2
        if not self.circular:
            return self._gradient @ middle, self._mean @ step
        (first, *others), hats = self.tangents.surface.faces.T, self.tangents.hats
        rises = [_wrapped(middle[corner] - middle[first]) for corner in others]
        return self._from_faces @ (
            hats[:, 1:2] * rises[0] + hats[:, 2:] * rises[1]
        ), self._mean @ step


def _wrapped(angles: np.ndarray) -> np.ndarray:
    return angles - 2 * np.pi * np.rint(angles / (2 * np.pi))
