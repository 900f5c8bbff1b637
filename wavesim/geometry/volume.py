"""Tetrahedral meshes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from wavesim.geometry.surface import Surface

#: Where the sheets of nodes lie, from the centre to the innermost shell and from each shell to the
#: next. They crowd towards the outside, where the field of a scalp electrode changes fastest.
_SHEETS = ((0.3, 0.55, 0.72, 0.84, 0.93, 1.0), (0.5, 1.0), (0.4, 0.75, 1.0))
#: The corners of the side opposite corner 3, 2, 1 and 0.
_SIDES = np.array([[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]])


class Boundary(NamedTuple):
    """The outer surface of a volume."""

    surface: Surface
    #: The volume's node at each of the surface's vertices.
    nodes: np.ndarray


@dataclass(frozen=True, eq=False)
class Volume:
    """Nodes ``(n, 3)``, tetrahedra ``(m, 4)`` and a tissue number for each tetrahedron."""

    nodes: np.ndarray
    tetrahedra: np.ndarray
    tissues: np.ndarray

    @cached_property
    def signed_sizes(self) -> np.ndarray:
        """Each tetrahedron's volume; negative if its corners are in left-handed order."""
        sizes = []
        for part in np.array_split(self.tetrahedra, 1 + len(self.tetrahedra) // 100_000):
            a, b, c = (self.nodes[part[:, i]] - self.nodes[part[:, 0]] for i in (1, 2, 3))
            sizes.append(np.vecdot(np.cross(a, b), c) / 6)
        return np.concatenate(sizes)

    @cached_property
    def boundary(self) -> Boundary:
        """The outer surface, without any cavities."""
        # Three node numbers fit in 64 bits for up to 2.6 million nodes.
        count = np.uint64(len(self.nodes))
        ordered = np.sort(self.tetrahedra).astype(np.uint64).T
        keys = np.concatenate(
            [(ordered[a] * count + ordered[b]) * count + ordered[c] for a, b, c in _SIDES]
        )
        order = np.argsort(keys)
        differs = np.r_[True, np.diff(keys[order]) != 0, True]
        unshared = order[differs[:-1] & differs[1:]]
        side, element = np.divmod(unshared, len(self.tetrahedra))
        faces = ordered[_SIDES[side], element[:, None]].astype(np.int64)
        opposite = ordered[3 - side, element]
        inward = self.nodes[opposite] - self.nodes[faces[:, 0]]
        flip = np.vecdot(Surface(self.nodes, faces).area_vectors, inward) > 0
        surface = Surface(self.nodes, np.where(flip[:, None], faces[:, ::-1], faces))
        piece = surface.pieces[faces[:, 0]]
        top_face = surface.corners[..., 2].max(axis=1).argmax()
        outer = surface.part(piece == piece[top_face])
        return Boundary(outer.surface, outer.parent_vertices)

    def locate(self, points: np.ndarray) -> np.ndarray:
        """The tetrahedron that holds each point, or −1."""
        tree = self._centres
        found = np.full(len(points), -1)
        for neighbours in (8, 200):
            missing = np.flatnonzero(found < 0)
            ranks = np.arange(1, min(neighbours, tree.n) + 1)
            for part in np.array_split(missing, 1 + len(points) * neighbours // 200_000):
                _, near = tree.query(points[part], ranks)
                offsets = points[part, None] - tree.data[near]
                barycentric = 0.25 + np.vecdot(self.hat_gradients(near), offsets[..., None, :])
                row, column = np.nonzero(barycentric.min(axis=-1) > -1e-9)
                found[part[row]] = near[row, column]
        return found

    def hat_gradients(self, elements: np.ndarray) -> np.ndarray:
        """``(..., corner, 3)``: the gradient of the function that is 1 at that corner."""
        corners = self.nodes[self.tetrahedra[elements]]
        last = np.linalg.inv(corners[..., 1:, :] - corners[..., :1, :]).mT
        return np.concatenate([-last.sum(axis=-2, keepdims=True), last], axis=-2)

    @cached_property
    def _centres(self) -> KDTree:
        centres = sum(self.nodes[corner] for corner in self.tetrahedra.T) / 4
        return KDTree(centres, balanced_tree=False, compact_nodes=False)


def layered_volume(shells: Sequence[Surface], centre: np.ndarray) -> Volume:
    """Fill three nested shells that share one triangulation; tissues count from 0 inside.

    Each face sweeps a prism between two sheets of nodes, cut into three tetrahedra. Cutting by the
    order of the vertex indices makes neighbouring prisms agree on their shared diagonal.
    """
    count = len(shells[0].vertices)
    bounds = [centre, *(shell.vertices for shell in shells)]
    sheets = []
    sheet_tissues = []
    for tissue, shares in enumerate(_SHEETS):
        inner, outer = bounds[tissue : tissue + 2]
        for share in shares:
            sheets.append(inner + share * (outer - inner))
            sheet_tissues.append(tissue)
    nodes = np.vstack([*sheets, centre])
    a, b, c = np.sort(shells[0].faces).T
    core = np.column_stack([np.full_like(a, len(nodes) - 1), a, b, c])
    up_a, up_b, up_c = a + count, b + count, c + count
    prisms = np.hstack([[a, b, c, up_c], [a, b, up_b, up_c], [a, up_a, up_b, up_c]]).T
    layers = (prisms + count * i for i in range(len(sheets) - 1))
    tetrahedra = np.vstack([core, *layers])
    tissues = np.r_[np.zeros(len(core)), np.repeat(sheet_tissues[1:], len(prisms))]
    inverted = np.linalg.det(nodes[tetrahedra[:, 1:]] - nodes[tetrahedra[:, :1]]) < 0
    tetrahedra[inverted] = tetrahedra[inverted][:, [0, 1, 3, 2]]
    return Volume(nodes, tetrahedra, tissues.astype(np.uint8))
