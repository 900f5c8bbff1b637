"""Critical points of a field that has one vector in each face.

Going round a vertex, the field turns by a whole number of circles once the faces are unfolded and
the vertex's own curvature is added. That number is its index. Every edge is crossed once each way,
so on a closed mesh the indices sum to the Euler characteristic, whatever the field.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from wavesim.array_checks import real_array
from wavesim.compilation import kernel
from wavesim.errors import InputError
from wavesim.flow.jacobian import node_kind
from wavesim.flow.kinds import KINDS, SADDLE
from wavesim.flow.surface.tangents import Tangents, mesh_of

#: As on the grid, but wider, since uneven triangles twist a round source a little.
LEAST_TWIST = 0.25
POINT = np.dtype(
    [
        ("frame", np.int32),
        ("vertex", np.int32),
        ("position", np.float64, 3),
        ("radius", np.float32),
        ("track", np.int32),
        ("kind", np.int8),
        ("spin", np.int8),
    ]
)


def surface_critical_points(vertices: ArrayLike, faces: ArrayLike, flow: ArrayLike) -> pd.DataFrame:
    """The sources, sinks, spirals and saddles of a flow of ``(t, face, 3)`` on a mesh.

    Returns a row for each: ``frame``, the nearest ``vertex``, ``x``, ``y``, ``z`` and ``kind``.
    """
    surface = mesh_of(vertices, faces)
    tangents = Tangents(surface)
    field = real_array(flow, "flow", ("t", len(surface.faces), 3))
    if not np.isfinite(field).all():
        raise InputError("holds NaN or infinity.", ("flow",))
    detector = SurfaceDetector(tangents)
    found = (detector.find(tangents.numbers(frame), i) for i, frame in enumerate(field))
    points = np.concatenate([np.empty(0, POINT), *found])
    x, y, z = points["position"].T
    return pd.DataFrame(
        {
            "frame": points["frame"].astype(int),
            "vertex": points["vertex"].astype(int),
            "x": x,
            "y": y,
            "z": z,
            "kind": pd.Index(KINDS).take(points["kind"]),
        }
    )


class LinearFit(NamedTuple):
    """The flow round some vertices as ``c + p z + q z̄``."""

    #: ``(point, 3)``: where it is zero.
    position: np.ndarray
    #: p, which is half of the divergence plus i times half of the curl.
    conformal: np.ndarray
    #: q.
    shear: np.ndarray


class SurfaceDetector:
    """For one mesh."""

    def __init__(self, tangents: Tangents) -> None:
        self.tangents = tangents
        surface = tangents.surface
        count = len(surface.vertices)
        corners = surface.faces.ravel()
        side_vectors = np.roll(surface.corners, -1, axis=1) - surface.corners
        sides = tangents.numbers(side_vectors.swapaxes(0, 1)).T
        angles = np.angle(-np.roll(sides, 1, axis=1) / sides)
        self._curvature = 2 * np.pi - np.bincount(corners, angles.ravel(), count)
        a, b = surface.paired_sides()
        # Counter-clockwise round the vertex where side a starts, its face comes after b's.
        self._face_after = a // 3
        self._face_before = b // 3
        self._unfold = -sides.ravel()[b] / sides.ravel()[a]
        ends = np.r_[corners[a], corners[b]]
        edges = np.tile(np.arange(len(a)), 2)
        signs = np.repeat([1.0, -1.0], len(a))
        self._sum_round_vertex = sparse.csr_array((signs, (ends, edges)), (count, len(a)))
        #: Where a pattern can be found.
        self.interior = (surface.vertex_areas > 0) & ~np.isin(np.arange(count), surface.rim)
        self._rings = tangents.by_corner(tangents.turns.conj()).T.tocsr()
        self._centroids = surface.corners.mean(axis=1)
        self._rim = KDTree(surface.vertices[np.unique(surface.rim)])

    def find(self, flow: np.ndarray, frame: int) -> np.ndarray:
        """The points of one frame's ``(face,)``."""
        turning = np.angle(flow[self._face_after] * flow[self._face_before].conj() * self._unfold)
        total_turning = self._sum_round_vertex @ turning + self._curvature
        indices = np.rint(total_turning / (2 * np.pi)).astype(int)
        indices *= self.interior
        indices[self.tangents.surface.faces[flow == 0]] = 0
        vertices = np.repeat(np.arange(len(indices)), np.abs(indices))
        points = np.zeros(len(vertices), POINT)
        points["frame"] = frame
        points["vertex"] = vertices
        if len(points):
            fit = self._linear_fit(flow, vertices)
            points["position"] = fit.position
            _classify(points, indices[vertices], fit.conformal, fit.shear)
            distances, _ = KDTree(fit.position).query(fit.position, 2)
            to_nearest_other = distances[:, 1] / self.tangents.cell
            points["radius"] = np.minimum(to_nearest_other, self.to_rim(points))
        return points

    def to_rim(self, points: np.ndarray) -> np.ndarray:
        """In cells, in a straight line; on a closed mesh, its size."""
        limit = np.inf if self._rim.n else np.ptp(self._centroids, axis=0).max()
        distances, _ = self._rim.query(points["position"])
        return np.minimum(distances, limit) / self.tangents.cell

    def _linear_fit(self, flow: np.ndarray, vertices: np.ndarray) -> LinearFit:
        """By least squares, to the faces round each vertex."""
        rings = self._rings[vertices]
        faces = rings.indices
        turns = rings.data
        ring_starts = rings.indptr[:-1]
        ring_of_face = np.repeat(np.arange(len(vertices)), np.diff(rings.indptr))
        centres = self.tangents.surface.vertices[vertices]
        # Offsets are turned out of their faces as the vectors are, which unfolds the ring.
        offset_vectors = self._centroids[faces] - centres[ring_of_face]
        offsets = np.einsum("nk,nk->n", offset_vectors, self.tangents.frames[faces])
        z = offsets * turns / self.tangents.cell

        terms = np.column_stack([np.ones(len(z)), z, z.conj(), flow[faces] * turns])
        sums = np.add.reduceat(terms[:, :3, None].conj() * terms[:, None], ring_starts)
        normal_matrix = sums[..., :3] + 1e-12 * np.eye(3)
        coefficients = np.linalg.solve(normal_matrix, sums[..., 3:])
        c, p, q = coefficients[..., 0].T

        determinant = np.abs(p) ** 2 - np.abs(q) ** 2
        zero = (q * c.conj() - p.conj() * c) / np.where(determinant, determinant, np.inf)
        ring_radius = np.maximum.reduceat(np.abs(z), ring_starts)
        zero /= np.maximum(np.abs(zero) / ring_radius, 1)  # It stays within the ring.
        frames = self.tangents.vertex_frames[vertices]
        position = centres + self.tangents.cell * (zero[:, None] * frames.conj()).real
        return LinearFit(position, conformal=p, shear=q)


@kernel
def _classify(
    points: np.ndarray, indices: np.ndarray, conformal: np.ndarray, shear: np.ndarray
) -> None:
    """Set each point's kind and spin."""
    for i in range(len(points)):
        p = conformal[i]
        trace = 2 * p.real
        curl = 2 * p.imag
        determinant = abs(p) ** 2 - abs(shear[i]) ** 2
        point = points[i]
        if indices[i] > 0:
            point.kind, point.spin = node_kind(trace, determinant, curl, LEAST_TWIST)
        else:
            point.kind, point.spin = SADDLE, 0
