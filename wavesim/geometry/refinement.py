"""Local refinement of a tetrahedral mesh at its outer surface."""

import numpy as np

from wavesim.geometry.surface import Surface
from wavesim.geometry.volume import Volume


def refined_under_disc(
    volume: Volume, centre: np.ndarray, radius: float, max_edge: float
) -> Volume:
    """Halve the outer surface's edges under a disc, longest first, until none exceeds `max_edge`.

    Every tetrahedron that has such an edge is cut in two. So the mesh stays conforming, and each
    tissue keeps its exact shape. A mesh that is fine enough is returned as it is.
    """
    surface, surface_nodes = volume.boundary
    faces = surface_nodes[surface.faces[_may_touch(surface, centre, radius)]]
    nodes = volume.nodes
    is_local = np.isin(volume.tetrahedra, faces).sum(axis=1) >= 2
    tetrahedra = volume.tetrahedra[is_local]
    tissues = volume.tissues[is_local]
    while True:
        patch = Surface(nodes, faces)
        lengths = patch.edge_lengths * _may_touch(patch, centre, radius)[:, None]
        if lengths.max(initial=0) <= max_edge:
            break
        face, corner = np.unravel_index(lengths.argmax(), lengths.shape)
        ends = faces[face, [corner - 1, corner]]
        faces, _ = _bisected(faces, ends, len(nodes))
        tetrahedra, parents = _bisected(tetrahedra, ends, len(nodes))
        tissues = tissues[parents]
        nodes = np.vstack([nodes, nodes[ends].mean(axis=0)])
    if nodes is volume.nodes:
        return volume
    return Volume(
        nodes,
        np.vstack([volume.tetrahedra[~is_local], tetrahedra]),
        np.concatenate([volume.tissues[~is_local], tissues]),
    )


def _may_touch(surface: Surface, centre: np.ndarray, radius: float) -> np.ndarray:
    """Whether each face's bounding sphere comes within `radius` of the centre."""
    middles = surface.corners.mean(axis=1)
    reaches = np.linalg.norm(surface.corners - middles[:, None], axis=2).max(axis=1)
    return np.linalg.norm(middles - centre, axis=1) <= radius + reaches


def _bisected(cells: np.ndarray, ends: np.ndarray, midpoint: int) -> tuple[np.ndarray, np.ndarray]:
    """Cut the triangles or tetrahedra that have an edge. Also returns each new cell's parent."""
    has_edge = np.isin(cells, ends).sum(axis=1) == 2
    halves = [np.where(cells[has_edge] == end, midpoint, cells[has_edge]) for end in ends]
    parents = np.r_[np.flatnonzero(~has_edge), np.tile(np.flatnonzero(has_edge), 2)]
    return np.vstack([cells[~has_edge], *halves]), parents
