"""Critical points of a field that has one vector in each face.

Going round a vertex, the field turns by a whole number of circles once the faces are unfolded and
the vertex's own curvature is added. That number is its index. Every edge is crossed once each way,
so on a closed mesh the indices sum to the Euler characteristic, whatever the field.
"""

from typing import Any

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
    tangents = Tangents(surface := mesh_of(vertices, faces))
    if not np.isfinite(field := real_array(flow, "flow", ("t", len(surface.faces), 3))).all():
        raise InputError("holds NaN or infinity.", ("flow",))
    detector = SurfaceDetector(tangents)
    found = (detector.find(tangents.numbers(frame), i) for i, frame in enumerate(field))
    points = np.concatenate([np.empty(0, POINT), *found])
    columns = {name: points[name].astype(int) for name in ("frame", "vertex")}
    columns |= dict(zip("xyz", points["position"].T, strict=True))
    return pd.DataFrame(columns | {"kind": pd.Index(KINDS).take(points["kind"])})


class SurfaceDetector:
    """For one mesh."""

    def __init__(self, tangents: Tangents) -> None:
        surface, self.tangents = tangents.surface, tangents
        count, corners = len(surface.vertices), surface.faces.ravel()
        sides = tangents.numbers(
            (np.roll(surface.corners, -1, axis=1) - surface.corners).swapaxes(0, 1)
        ).T
        angles = np.angle(-np.roll(sides, 1, axis=1) / sides)
        self._curvature = 2 * np.pi - np.bincount(corners, angles.ravel(), count)
        a, b = surface.paired_sides()
        # Counter-clockwise round the vertex where side a starts, its face comes after b's.
        self._faces, self._unfold = (a // 3, b // 3), -sides.ravel()[b] / sides.ravel()[a]
        ends = (np.r_[corners[a], corners[b]], np.tile(np.arange(len(a)), 2))
        self._round = sparse.csr_array((np.repeat([1.0, -1.0], len(a)), ends), (count, len(a)))
        #: Where a pattern can be found.
        self.interior = (surface.vertex_areas > 0) & ~np.isin(np.arange(count), surface.rim)
        self._rings = tangents.by_corner(tangents.turns.conj()).T.tocsr()
        self._middles = surface.corners.mean(axis=1)
        self._rim = KDTree(surface.vertices[np.unique(surface.rim)])

    def find(self, flow: np.ndarray, frame: int) -> np.ndarray:
        """The points of one frame's ``(face,)``."""
        turning = np.angle(flow[self._faces[0]] * flow[self._faces[1]].conj() * self._unfold)
        indices = np.rint((self._round @ turning + self._curvature) / (2 * np.pi)).astype(int)
        indices *= self.interior
        indices[self.tangents.surface.faces[flow == 0]] = 0
        vertices = np.repeat(np.arange(len(indices)), np.abs(indices))
        points = np.zeros(len(vertices), POINT)
        points["frame"], points["vertex"] = frame, vertices
        if len(points):
            points["position"], conformal, shear = self._linearised(flow, vertices)
            _name_kinds(points, indices[vertices], conformal, shear)
            nearest = KDTree(points["position"]).query(points["position"], 2)[0][:, 1]
            points["radius"] = np.minimum(nearest / self.tangents.cell, self.to_rim(points))
        return points

    def to_rim(self, points: np.ndarray) -> np.ndarray:
        """In cells, in a straight line; on a closed mesh, its size."""
        size = np.ptp(self._middles, axis=0).max() if not self._rim.n else np.inf
        return np.minimum(self._rim.query(points["position"])[0], size) / self.tangents.cell

    def _linearised(self, flow: np.ndarray, vertices: np.ndarray) -> tuple[np.ndarray, ...]:
        """Fit ``c + p z + q z̄`` to the faces round each vertex: where it is zero, p and q."""
        rings, frames = self._rings[vertices], self.tangents.vertex_frames[vertices]
        owner = np.repeat(np.arange(len(vertices)), np.diff(rings.indptr))
        places = self.tangents.surface.vertices[vertices]
        # Offsets are turned out of their faces as the vectors are, which unfolds the ring.
        offsets = np.einsum(
            "nk,nk->n",
            self._middles[rings.indices] - places[owner],
            self.tangents.frames[rings.indices],
        )
        z = offsets * rings.data / self.tangents.cell
        terms = np.column_stack([np.ones(len(z)), z, z.conj(), flow[rings.indices] * rings.data])
        sums = np.add.reduceat(terms[:, :3, None].conj() * terms[:, None], rings.indptr[:-1])
        c, p, q = np.linalg.solve(sums[..., :3] + 1e-12 * np.eye(3), sums[..., 3:])[..., 0].T
        spread = np.abs(p) ** 2 - np.abs(q) ** 2
        zero = (q * c.conj() - p.conj() * c) / np.where(spread, spread, np.inf)
        zero /= np.maximum(np.abs(zero) / np.maximum.reduceat(np.abs(z), rings.indptr[:-1]), 1)
        return places + self.tangents.cell * (zero[:, None] * frames.conj()).real, p, q


@kernel
def _name_kinds(points: Any, indices: Any, conformal: Any, shear: Any) -> None:
    for i in range(len(points)):
        p, point = conformal[i], points[i]
        determinant = abs(p) ** 2 - abs(shear[i]) ** 2
        kind, spin = node_kind(2 * p.real, determinant, 2 * p.imag, LEAST_TWIST)
        point.kind, point.spin = (kind, spin) if indices[i] > 0 else (SADDLE, 0)
