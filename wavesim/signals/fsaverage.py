"""Recognising fsaverage's vertices in a source estimate, and the template's mesh between them.

fsaverage is an icosahedron whose faces are cut in four, seven times. Each grade's vertices come
first among those of the next, and the template has grade 5 (``ico5``).
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from wavesim.geometry.surface import Surface
from wavesim.head.model import SIDES
from wavesim.head.template import template_head

TEMPLATE_GRADE = 5
_GRADES = range(1, 8)
#: A region of a mesh has few stray vertices. Numbers that mean another mesh leave many more.
_MAX_SHARE_OF_STRAYS = 0.02


def vertex_count(grade: int) -> int:
    """The number of vertices in a hemisphere."""
    return 10 * 4**grade + 2


def is_whole_grade(vertices: Sequence[np.ndarray]) -> bool:
    """Whether each hemisphere that has vertices has all of one grade's, as after a morph."""
    used = [numbers for numbers in vertices if len(numbers)]
    return any(
        all(np.array_equal(numbers, np.arange(vertex_count(grade))) for numbers in used)
        for grade in _GRADES
    )


def grade_of(vertices: Sequence[np.ndarray], is_stated: bool) -> int | None:
    """The grade whose vertices these are, or None if they are not those of one.

    Unless it ``is_stated`` that they are fsaverage's, the numbers must show that by themselves.
    """
    used = {side: numbers for side, numbers in zip(SIDES, vertices, strict=True) if len(numbers)}
    highest = max((numbers.max() for numbers in used.values()), default=np.inf)
    grade = next((grade for grade in _GRADES if highest < vertex_count(grade)), None)
    if grade is None or is_whole_grade(vertices):
        return grade
    is_smaller_mesh = any(_fills_a_smaller_mesh(numbers, grade) for numbers in used.values())
    if not is_stated and (is_smaller_mesh or grade > TEMPLATE_GRADE):
        return None
    cortex = cortex_of_grade(min(grade, TEMPLATE_GRADE))
    strays = np.concatenate([_strays(cortex[side], numbers) for side, numbers in used.items()])
    most_strays = 0.5 if is_stated else _MAX_SHARE_OF_STRAYS
    return grade if len(strays) and strays.mean() <= most_strays else None


@cache
def cortex_of_grade(grade: int) -> dict[str, Surface]:
    """The template's hemispheres, with the vertices and faces of a grade up to its own."""
    if grade == TEMPLATE_GRADE:
        return template_head().cortex
    finer = cortex_of_grade(grade + 1)
    return {side: _coarser(finer[side], vertex_count(grade)) for side in SIDES}


def _fills_a_smaller_mesh(numbers: np.ndarray, grade: int) -> bool:
    """Whether they count up from 0 with few gaps, and stop short of the grade's last vertices."""
    span = numbers.max() + 1
    return len(numbers) > span / 2 and span < (1 - _MAX_SHARE_OF_STRAYS) * vertex_count(grade)


def _strays(hemisphere: Surface, numbers: np.ndarray) -> np.ndarray:
    """Whether each of those that the hemisphere has lies in no face between these vertices."""
    faces = hemisphere.faces[np.isin(hemisphere.faces, numbers).all(axis=1)]
    return ~np.isin(numbers[numbers < len(hemisphere.vertices)], faces)


def _coarser(surface: Surface, count: int) -> Surface:
    """Undo a cut in four. The middle one of the four faces has the midpoints of the old edges."""
    parent, midpoint = surface.edges.ends[surface.edges.ends[:, 0] < count].T
    parents = parent[np.argsort(midpoint, kind="stable")].reshape(-1, 2)
    old_edges = parents[surface.faces[(surface.faces >= count).all(axis=1)] - count]
    following = np.roll(old_edges, -1, axis=1)
    first_is_shared = (old_edges[..., :1] == following).any(axis=2)
    faces = np.where(first_is_shared, old_edges[..., 0], old_edges[..., 1])
    return Surface(surface.vertices[:count], faces)
