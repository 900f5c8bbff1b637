"""Repairing or refusing users' meshes, before native code or a long solve meets them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wavesim.errors import InputError
from wavesim.geometry.manifolds import as_manifold, flat_faces, without_repeats
from wavesim.geometry.surface import Surface, component_labels
from wavesim.geometry.volume import Volume

#: Surfaces, and a source and a surface, touch when nearer than this, in metres.
TOUCHING = 5e-4


class IndexedMesh(NamedTuple):
    """Vertices, and the triangles or tetrahedra that refer to them."""

    vertices: np.ndarray
    cells: np.ndarray


@dataclass(frozen=True, eq=False)
class Solid:
    """The largest connected part of a tetrahedral mesh."""

    volume: Volume
    #: Whether each node of the whole mesh is in it.
    kept_nodes: np.ndarray


def indexed(vertices: np.ndarray, cells: np.ndarray, corners: int) -> IndexedMesh:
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
            f"{len(vertices):,}, counted from 0."
        )
    finite = (np.abs(vertices) < 1e12).all(axis=1)
    if broken := np.count_nonzero(~finite):
        raise InputError(f"{broken:,} of its vertices are NaN or infinite.")
    return IndexedMesh(vertices.astype(float), cells.astype(np.int64, copy=False))


def repaired(
    vertices: np.ndarray, faces: np.ndarray, closed: bool, remarks: list[str] | None = None
) -> Surface:
    """A manifold with outward faces. Vertices keep their numbers, so some may be unused.

    Vertices in one place are joined, and repeated or collapsed faces dropped. Unless the surface
    must be ``closed``, a few non-manifold places are repaired too, and told of in ``remarks``.
    """
    vertices, faces = indexed(vertices, faces, 3)
    _, first, same = np.unique(vertices + 0.0, axis=0, return_index=True, return_inverse=True)
    surface = Surface(vertices, without_repeats(first[same.ravel()][faces]))
    surface = oriented(surface if closed else mended(surface, [] if remarks is None else remarks))
    if closed and len(surface.rim):
        raise InputError(
            f"has holes, with {len(surface.rim):,} open edges. Close them in a mesh editor."
        )
    return _facing_outward(surface)


def mended(surface: Surface, remarks: list[str]) -> Surface:
    """The surface as a manifold. If it was none, a phrase that follows its name is remarked."""
    repair = as_manifold(surface)
    faults = {
        "non-manifold edges": repair.crowded_edges,
        "pinched vertices": repair.pinched_vertices,
    }
    if found := [f"{name}: {count:,}" for name, count in faults.items() if count]:
        freed = len(np.setdiff1d(surface.faces, repair.surface.faces))
        remarks.append(
            f"was repaired ({', '.join(found)}), which removed "
            f"{len(surface.faces) - len(repair.surface.faces):,} of its {len(surface.faces):,} "
            f"faces. Its vertices keep their numbers, and {freed:,} of them are no longer used."
        )
    return repair.surface


def _facing_outward(surface: Surface) -> Surface:
    """The oriented surface with each piece turned over whose signed volume is negative."""
    offsets = surface.corners[:, 0] - surface.corners[:, 0].mean(axis=0)
    signed_volumes = np.vecdot(offsets, surface.area_vectors)
    piece = surface.pieces[surface.faces[:, 0]]
    tolerance = 1e-9 * np.bincount(piece, np.abs(signed_volumes))
    inward = np.bincount(piece, signed_volumes) < -tolerance
    faces = np.where(inward[piece, None], surface.faces[:, ::-1], surface.faces)
    return Surface(surface.vertices, faces)


def oriented(surface: Surface) -> Surface:
    """The surface with each piece wound one way, that of most of its faces."""
    faces = surface.faces
    count = len(faces)
    if not count:
        raise InputError("has no faces with an area.")
    if flat := np.count_nonzero(flat_faces(surface)):
        raise InputError(f"has {flat:,} faces with no area. Remove them in a mesh editor.")
    faces_per_edge = np.bincount(surface.edges.of_faces.ravel())
    if crowded := np.count_nonzero(faces_per_edge > 2):
        raise InputError(
            f"is not a manifold: {crowded:,} edges belong to more than two faces. Repair it in a "
            "mesh editor."
        )
    sides = surface.paired_sides()
    rising = (faces < np.roll(faces, -1, axis=1)).ravel()
    clash = rising[sides.first] == rising[sides.second]
    if not clash.any():
        return surface
    # Each face as it is and turned over: the faces that can go together are connected.
    face = sides.first // 3
    neighbour = sides.second // 3
    goes_with_face = np.where(clash, neighbour + count, neighbour)
    goes_with_turned_face = np.where(clash, neighbour, neighbour + count)
    starts = np.r_[face, face + count]
    ends = np.r_[goes_with_face, goes_with_turned_face]
    kept, turned = component_labels(starts, ends, 2 * count).reshape(2, count)
    if (kept == turned).any():
        raise InputError("has only one side, like a Möbius strip.")
    tie_break = np.arange(2 * count) / (2 * count)
    votes = np.bincount(kept, minlength=2 * count) + tie_break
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


def solid(nodes: np.ndarray, tetrahedra: np.ndarray, tissues: np.ndarray) -> Solid:
    """The largest connected part of a mesh, which must have no flat tetrahedra."""
    nodes, tetrahedra = indexed(nodes, tetrahedra, 4)
    volume = Volume(nodes, tetrahedra, tissues)
    if flat := np.count_nonzero(np.abs(volume.signed_sizes) <= 1e-21):
        raise InputError(f"has {flat:,} tetrahedra with no volume. Mesh the head again.")
    if repeated := _repeated(tetrahedra):
        raise InputError(
            f"lists {repeated:,} tetrahedra twice, as Gmsh does for a volume that is in two "
            "physical groups. Put each volume in one group only."
        )
    first_corners = np.repeat(tetrahedra[:, 0], 3)
    other_corners = tetrahedra[:, 1:].ravel()
    piece = component_labels(first_corners, other_corners, len(nodes))
    kept = piece == np.bincount(piece).argmax()
    if kept.all():
        return Solid(volume, kept)
    joined = kept[tetrahedra[:, 0]]
    new_numbers = np.cumsum(kept) - 1
    largest = Volume(nodes[kept], new_numbers[tetrahedra[joined]], tissues[joined])
    return Solid(largest, kept)


def _repeated(tetrahedra: np.ndarray) -> int:
    """How many have the corners of an earlier one. A sum of random numbers stands for each set."""
    marks = np.random.default_rng(0).integers(0, 2**61, tetrahedra.max() + 1)
    sums = np.sort(sum(marks[corners] for corners in tetrahedra.T))
    return int(np.count_nonzero(np.diff(sums) == 0))
