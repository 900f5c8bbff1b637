"""Making a manifold of a surface that has a few fins, or touches itself in a few places.

Decimated cortices have both. Only faces are changed, so every vertex keeps its number and place.
"""

from typing import NamedTuple

import numpy as np

from wavesim.errors import InputError
from wavesim.geometry.surface import Surface, component_labels

#: Decimation leaves under one non-manifold edge in a thousand. Many more mean another kind of mesh.
_MAX_SHARE_OF_EDGES = 0.005
#: This number of edges is repaired however small the mesh is.
_ALWAYS_REPAIRED = 10
#: A part with a larger share of the area is anatomy, and no fin or bubble to be removed.
_MAX_SHARE_OF_A_FIN = 0.01


class Repair(NamedTuple):
    """A manifold, and what was wrong with the surface that it was made from."""

    surface: Surface
    #: The number of edges that belonged to more than two faces.
    crowded_edges: int
    #: The number of other vertices at which the surface touched itself.
    pinched_vertices: int


def as_manifold(surface: Surface) -> Repair:
    """Remove fins, and part the surface where it touches itself. Some vertices may end up unused.

    Faces that meet at a single vertex of a ragged border are left, as every cropped patch has them.
    """
    is_crowded = _faces_per_edge(surface) > 2
    crowded_count = int(is_crowded.sum())
    limit = max(_ALWAYS_REPAIRED, int(_MAX_SHARE_OF_EDGES * len(is_crowded)))
    if crowded_count > limit:
        raise InputError(
            f"is not a manifold: {crowded_count:,} edges belong to more than two faces, and at "
            f"most {limit:,} are repaired. Repair it in a mesh editor, or export it again."
        )
    faulty = _faulty_vertices(surface)
    pinched_count = len(np.setdiff1d(faulty, surface.edges.ends[is_crowded]))
    while len(faulty):  # Each round removes a face or more.
        is_fin = _fins(surface)
        faces = surface.faces[~is_fin] if is_fin.any() else _parted(surface, faulty)
        surface = Surface(surface.vertices, faces)
        faulty = _faulty_vertices(surface)
    return Repair(surface, crowded_count, pinched_count)


def _faces_per_edge(surface: Surface) -> np.ndarray:
    return np.bincount(surface.edges.of_faces.ravel())


def _shared_sides(surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """The two sides of each edge with exactly two faces, as indices into ``faces.ravel()``."""
    first, second = surface.paired_sides()
    is_plain = _faces_per_edge(surface)[surface.edges.of_faces.ravel()[first]] == 2
    return first[is_plain], second[is_plain]


def _fans(surface: Surface) -> np.ndarray:
    """A label for each corner, shared by those that manifold edges join round a vertex."""
    corners = surface.faces.ravel()
    first, second = _shared_sides(surface)
    first_end, second_end = (side - side % 3 + (side + 1) % 3 for side in (first, second))
    run_alike = corners[first] == corners[second]
    at_the_start = np.where(run_alike, second, second_end)
    at_the_end = np.where(run_alike, second_end, second)
    return component_labels(np.r_[first, first_end], np.r_[at_the_start, at_the_end], len(corners))


def _faulty_vertices(surface: Surface) -> np.ndarray:
    """The ends of non-manifold edges, and the vertices with a closed fan of faces and another."""
    if not len(surface.faces):
        return np.empty(0, int)
    fans = _fans(surface)
    vertex_of_fan = np.empty(fans.max() + 1, int)
    vertex_of_fan[fans] = surface.faces.ravel()
    fan_counts = np.bincount(vertex_of_fan, minlength=len(surface.vertices))
    faces_per_edge = _faces_per_edge(surface)
    open_edges = np.bincount(surface.edges.ends[faces_per_edge == 1].ravel(), None, len(fan_counts))
    is_pinched = (fan_counts > 1) & (open_edges < 2 * fan_counts)
    return np.union1d(np.flatnonzero(is_pinched), surface.edges.ends[faces_per_edge > 2])


def _fins(surface: Surface) -> np.ndarray:
    """Whether each face is of a small sheet that is the smallest at some non-manifold edge."""
    first, second = _shared_sides(surface)
    sheets = component_labels(first // 3, second // 3, len(surface.faces))
    areas = np.bincount(sheets, surface.areas)
    is_small = (areas < _MAX_SHARE_OF_A_FIN * areas.sum()) | (np.bincount(sheets) == 1)
    fins = []
    for edge in np.flatnonzero(_faces_per_edge(surface) > 2):
        meeting = sheets[(surface.edges.of_faces == edge).any(axis=1)]
        small = meeting[is_small[meeting]]
        if len(small):
            fins.append(_likeliest_fin(surface, sheets, small, areas))
    return np.isin(sheets, fins)


def _likeliest_fin(
    surface: Surface, sheets: np.ndarray, candidates: np.ndarray, areas: np.ndarray
) -> int:
    """A sheet with a free border, or else the smallest."""
    has_open_edge = (_faces_per_edge(surface)[surface.edges.of_faces] == 1).any(axis=1)
    is_enclosed = ~np.isin(candidates, sheets[has_open_edge])
    return int(candidates[np.lexsort((areas[candidates], is_enclosed))[0]])


def _parted(surface: Surface, faulty: np.ndarray) -> np.ndarray:
    """The faces, with only the largest fan left at faulty vertices that share no neighbour.

    In each other fan the nearest neighbour takes the vertex's place, which leaves no hole.
    """
    faces = surface.faces.copy()
    fans = _fans(surface).reshape(-1, 3)
    is_touched = np.zeros(len(surface.vertices), bool)
    is_dropped = np.zeros(len(faces), bool)
    for vertex in faulty:
        rows, columns = np.nonzero(surface.faces == vertex)
        if is_touched[surface.faces[rows]].any():
            continue
        is_touched[surface.faces[rows]] = True
        labels, fan_of_row = np.unique(fans[rows, columns], return_inverse=True)
        if len(labels) == 1:  # The fan runs over an edge more than twice, and cannot be parted.
            is_dropped[rows] = True
            continue
        main = np.bincount(fan_of_row, surface.areas[rows]).argmax()
        for fan in np.delete(np.arange(len(labels)), main):
            is_in_fan = fan_of_row == fan
            own = np.setdiff1d(surface.faces[rows[is_in_fan]], surface.faces[rows[~is_in_fan]])
            if not len(own):
                is_dropped[rows[is_in_fan]] = True
                continue
            distances = np.linalg.norm(surface.vertices[own] - surface.vertices[vertex], axis=1)
            faces[rows[is_in_fan], columns[is_in_fan]] = own[distances.argmin()]
    is_moved = (faces != surface.faces).any(axis=1)
    is_dropped |= is_moved & flat_faces(Surface(surface.vertices, faces))
    return without_repeats(faces[~is_dropped])


def flat_faces(surface: Surface) -> np.ndarray:
    """Whether each face has no area."""
    return surface.areas <= 1e-12 * surface.edge_lengths.max(axis=1) ** 2


def without_repeats(faces: np.ndarray) -> np.ndarray:
    """The faces that have three different corners, each once and in their order."""
    _, distinct = np.unique(np.sort(faces), axis=0, return_index=True)
    faces = faces[np.sort(distinct)]
    return faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
