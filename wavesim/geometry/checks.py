"""Repairing or refusing users' meshes, before native code or a long solve meets them."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wavesim.errors import InputError
from wavesim.geometry.surface import Surface
from wavesim.geometry.volume import Volume

#: Surfaces, and a source and a surface, touch when nearer than this, in metres.
TOUCHING = 5e-4


def indexed(vertices: np.ndarray, cells: np.ndarray, corners: int) -> tuple[np.ndarray, np.ndarray]:
    """Float vertices and integer cells, if the cells refer to finite vertices."""
    if vertices.ndim != 2 or vertices.shape[1] != 3 or cells.shape[1:] != (corners,):
        shapes = f"{vertices.shape} and {cells.shape}"
        raise InputError(f"needs vertices (n, 3) and faces (m, {corners}), not {shapes}.")
    if not len(cells):
        raise InputError("has no faces.")
    whole = cells.dtype.kind in "iu" or (cells.dtype.kind == "f" and (cells % 1 == 0).all())
    if not whole or cells.min() < 0 or cells.max() >= len(vertices):
        raise InputError(
            f"its faces use vertices {cells.min():g} to {cells.max():.10g}, but it has "
            f"{len(vertices):,}, "
            "counted from 0."
        )
    if broken := np.count_nonzero(~(np.abs(vertices) < 1e12).all(axis=1)):
        raise InputError(f"{broken:,} of its vertices are NaN or infinite.")
    return vertices.astype(float), cells.astype(np.int64, copy=False)


def repaired(vertices: np.ndarray, faces: np.ndarray, closed: bool) -> Surface:
    """A manifold with outward faces. Vertices keep their numbers, so some may be unused.

    Vertices in one place are joined, and repeated or collapsed faces dropped.
    """
    vertices, faces = indexed(vertices, faces, 3)
    _, first, same = np.unique(vertices + 0.0, axis=0, return_index=True, return_inverse=True)
    faces = first[same.ravel()][faces]
    faces = faces[np.sort(np.unique(np.sort(faces), axis=0, return_index=True)[1])]
    surface = oriented(Surface(vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]))
    if closed and (rim := len(surface.rim)):
        raise InputError(f"has holes, with {rim:,} open edges. Close them in a mesh editor.")
    offsets = surface.corners[:, 0] - surface.corners[:, 0].mean(axis=0)
    signed, piece = np.vecdot(offsets, surface.area_vectors), surface.pieces[surface.faces[:, 0]]
    inward = np.bincount(piece, signed) < -1e-9 * np.bincount(piece, np.abs(signed))
    return Surface(vertices, np.where(inward[piece, None], surface.faces[:, ::-1], surface.faces))


def oriented(surface: Surface) -> Surface:
    """The surface with each piece wound one way, that of most of its faces."""
    faces, count = surface.faces, len(surface.faces)
    if not count:
        raise InputError("has no faces with an area.")
    if flat := np.count_nonzero(surface.areas <= 1e-12 * surface.edge_lengths.max(axis=1) ** 2):
        raise InputError(f"has {flat:,} faces with no area. Remove them in a mesh editor.")
    if crowded := np.count_nonzero(np.bincount(surface.edges[1].ravel()) > 2):
        raise InputError(f"is not a manifold: {crowded:,} edges belong to more than two faces.")
    a, b = surface.paired_sides()
    rising = (faces < np.roll(faces, -1, axis=1)).ravel()
    if not (clash := rising[a] == rising[b]).any():
        return surface
    # Each face as it is and turned over: the faces that can go together are connected.
    ends = np.r_[a // 3, a // 3 + count], np.r_[b // 3 + count * clash, b // 3 + count * ~clash]
    graph = sparse.coo_array((np.ones(2 * len(a)), ends), shape=(2 * count, 2 * count))
    kept, turned = connected_components(graph, directed=False)[1].reshape(2, count)
    if (kept == turned).any():
        raise InputError("has only one side, like a Möbius strip.")
    votes = np.bincount(kept, minlength=2 * count) + np.arange(2 * count) / (2 * count)
    flip = votes[turned] > votes[kept]
    return Surface(surface.vertices, np.where(flip[:, None], faces[:, ::-1], faces))


def require_nested(shells: dict[str, Surface]) -> None:
    """Each shell must lie inside the next, without touching it."""
    for inner, outer in pairwise(shells):
        out = np.count_nonzero(shells[outer].depths(shells[inner].vertices) < TOUCHING / 5)
        into = np.count_nonzero(shells[inner].depths(shells[outer].vertices) > -TOUCHING / 5)
        if out or into:
            raise InputError(
                f"{inner} and {outer} cross or touch: {out:,} vertices of {inner} are not inside "
                f"{outer}, and {into:,} of {outer} are not outside {inner}. Repair the surfaces."
            )


def solid(
    nodes: np.ndarray, tetrahedra: np.ndarray, tissues: np.ndarray
) -> tuple[Volume, np.ndarray]:
    """The largest connected part of a mesh, and the nodes that it keeps."""
    nodes, tetrahedra = indexed(nodes, tetrahedra, 4)
    volume = Volume(nodes, tetrahedra, tissues)
    if flat := np.count_nonzero(np.abs(volume.signed_sizes) <= 1e-21):
        raise InputError(f"has {flat:,} tetrahedra with no volume. Mesh the head again.")
    ends = np.repeat(tetrahedra[:, 0], 3), tetrahedra[:, 1:].ravel()
    graph = sparse.coo_array((np.ones(len(ends[0]), bool), ends), shape=(len(nodes),) * 2)
    piece = connected_components(graph, directed=False)[1]
    if (used := piece == np.bincount(piece).argmax()).all():
        return volume, used
    joined = used[tetrahedra[:, 0]]
    return Volume(nodes[used], (np.cumsum(used) - 1)[tetrahedra[joined]], tissues[joined]), used
