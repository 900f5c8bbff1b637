"""Triangle surfaces."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree


@dataclass(frozen=True, eq=False)
class Surface:
    """Vertices ``(n, 3)`` and faces ``(m, 3)``, counter-clockwise seen from outside."""

    vertices: np.ndarray
    faces: np.ndarray

    @cached_property
    def corners(self) -> np.ndarray:
        """``(face, corner, 3)``."""
        return self.vertices[self.faces]

    @cached_property
    def area_vectors(self) -> np.ndarray:
        """Each face's outward unit normal times its area."""
        a, b, c = self.corners.transpose(1, 0, 2)
        return np.cross(b - a, c - a) / 2

    @cached_property
    def areas(self) -> np.ndarray:
        """Of the faces."""
        return np.linalg.norm(self.area_vectors, axis=1)

    @cached_property
    def edge_lengths(self) -> np.ndarray:
        """``(face, 3)``."""
        return np.linalg.norm(self.corners - np.roll(self.corners, 1, axis=1), axis=2)

    @cached_property
    def normals(self) -> np.ndarray:
        """Of the faces, of unit length."""
        return self.area_vectors / self.areas[:, None]

    @cached_property
    def vertex_areas(self) -> np.ndarray:
        """A third of each face goes to each corner. An unused vertex has none."""
        return np.bincount(self.faces.ravel(), np.repeat(self.areas / 3, 3), len(self.vertices))

    @cached_property
    def vertex_normals(self) -> np.ndarray:
        """Of unit length, or zero at an unused vertex."""
        sums = np.zeros_like(self.vertices)
        np.add.at(sums, self.faces, self.area_vectors[:, None])
        return sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-300)

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """``(edge, 2)`` with the lower vertex first, and the edge after each corner."""
        count, following = np.int64(len(self.vertices)), np.roll(self.faces, -1, axis=1)
        keys = np.minimum(self.faces, following) * count + np.maximum(self.faces, following)
        distinct, edge_of = np.unique(keys, return_inverse=True)
        return np.column_stack(np.divmod(distinct, count)), edge_of.reshape(-1, 3)

    def paired_sides(self) -> tuple[np.ndarray, np.ndarray]:
        """The two sides of each inner edge of a manifold, as indices into ``faces.ravel()``."""
        order = np.argsort(edge_of := self.edges[1].ravel())
        paired = np.flatnonzero(np.diff(edge_of[order]) == 0)
        return order[paired], order[paired + 1]

    @cached_property
    def rim(self) -> np.ndarray:
        """``(edge, 2)``: the edges of only one face, each in the direction that its face has."""
        edge_of = self.edges[1]
        alone = np.bincount(edge_of.ravel())[edge_of] == 1
        return np.column_stack([self.faces[alone], np.roll(self.faces, -1, axis=1)[alone]])

    @cached_property
    def pieces(self) -> np.ndarray:
        """The number of the connected piece that each vertex is in."""
        edges, count = self.edges[0], len(self.vertices)
        graph = sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(count, count))
        return connected_components(graph, directed=False)[1]

    def nearest_vertex(self, point: np.ndarray) -> int:
        """The index of the vertex in use that is nearest to a point."""
        distances = np.linalg.norm(self.vertices - point, axis=1)
        return int(np.where(self.vertex_areas > 0, distances, np.inf).argmin())

    def part(self, keep: np.ndarray) -> tuple["Surface", np.ndarray]:
        """The faces chosen by ``keep``, and the indices that their vertices have here."""
        used, faces = np.unique(self.faces[keep], return_inverse=True)
        return Surface(self.vertices[used], faces.reshape(-1, 3)), used

    def subdivided(self) -> tuple["Surface", sparse.csr_array]:
        """The same shape with every face cut in four; old vertices keep their indices.

        Also returns the matrix that interpolates values on old vertices linearly to all new ones.
        """
        count, (edges, edge_of) = len(self.vertices), self.edges
        (a, b, c), (ab, bc, ca) = self.faces.T, count + edge_of.T
        faces = np.hstack([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]).T
        parents = np.hstack([np.tile(np.arange(count), (2, 1)), edges.T])
        rows = np.tile(np.arange(parents.shape[1]), 2)
        weights = sparse.csr_array((np.full(len(rows), 0.5), (rows, parents.ravel())))
        return Surface(weights @ self.vertices, faces), weights

    @cached_property
    def _search(self) -> tuple[KDTree, float]:
        """The faces' centres, and the farthest that a corner is from its centre."""
        centres = self.corners.mean(axis=1)
        return KDTree(centres), np.linalg.norm(self.corners - centres[:, None], axis=2).max()

    def interpolation(self, points: np.ndarray) -> sparse.csr_array:
        """The matrix that takes vertex values to the surface points nearest to ``points``."""
        import trimesh

        tree, reach = self._search
        # The nearest face has its centre within `reach` of a place no farther than any centre.
        nearby = tree.query_ball_point(points, tree.query(points)[0] + reach)
        owner, face = np.repeat(np.arange(len(points)), [len(n) for n in nearby]), np.hstack(nearby)
        # In units of the face size, because trimesh's tolerances are absolute.
        corners = (self.corners[face] - points[owner, None]) / reach
        feet = trimesh.triangles.closest_point(corners, np.zeros((len(face), 3)))
        order = np.lexsort((np.linalg.norm(feet, axis=1), owner))
        best = order[np.unique(owner[order], return_index=True)[1]]
        weights = trimesh.triangles.points_to_barycentric(corners[best], feet[best])
        where = (np.repeat(np.arange(len(points)), 3), self.faces[face[best]].ravel())
        return sparse.csr_array((weights.ravel(), where), shape=(len(points), len(self.vertices)))

    def projected(self, points: np.ndarray) -> np.ndarray:
        """The places on the surface nearest to ``points``."""
        return self.interpolation(points) @ self.vertices

    def depths(self, points: np.ndarray) -> np.ndarray:
        """How far inside this closed surface each point is; negative outside. Exact when near."""
        tree, reach = self._search
        distances, faces = tree.query(points)
        offsets, normals = tree.data[faces] - points, self.normals[faces]
        for near in np.array_split(np.flatnonzero(distances < 2 * reach), 1 + len(points) // 5000):
            if len(near):
                weights = self.interpolation(points[near])
                offsets[near] = weights @ self.vertices - points[near]
                normals[near] = weights @ self.vertex_normals
        return np.copysign(np.linalg.norm(offsets, axis=1), np.vecdot(offsets, normals))

    @cached_property
    def centre(self) -> np.ndarray:
        """Of the surface's area."""
        return np.average(self.vertices, 0, self.vertex_areas)

    def where_rays_leave(self, origin: np.ndarray, rays: np.ndarray) -> np.ndarray:
        """The last point of the surface along each unit direction from an inner point."""
        offsets = self.corners - origin
        seen = offsets / np.linalg.norm(offsets, axis=2, keepdims=True)
        middles = seen.mean(axis=1)
        middles /= np.linalg.norm(middles, axis=1, keepdims=True)
        widths = np.linalg.norm(seen - middles[:, None], axis=2).max(axis=1)
        if len(rays) < 20:
            face, ray = np.nonzero(2 - 2 * middles @ rays.T <= 1.02 * widths[:, None] ** 2)
        else:
            nearby = KDTree(rays).query_ball_point(middles, 1.01 * widths)
            face = np.repeat(np.arange(len(nearby)), [len(n) for n in nearby])
            ray = np.fromiter(chain.from_iterable(nearby), int)
        # A ray crosses a face when its direction is a positive mix of the three corners.
        duals = np.cross(offsets[face][:, [1, 2, 0]], offsets[face][:, [2, 0, 1]])
        with np.errstate(divide="ignore", invalid="ignore"):
            mix = np.vecdot(duals, rays[ray, None]) / np.vecdot(duals, offsets[face])
        crosses, lengths = (mix > -1e-9).all(axis=1), np.zeros(len(rays))
        np.maximum.at(lengths, ray[crosses], 1 / mix[crosses].sum(axis=1))
        return origin + lengths[:, None] * rays


def unit_sphere(subdivisions: int) -> Surface:
    """An icosphere with ``20 × 4**subdivisions`` faces."""
    import trimesh

    mesh = trimesh.creation.icosphere(subdivisions)
    return Surface(np.array(mesh.vertices), np.array(mesh.faces))
