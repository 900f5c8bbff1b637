"""The cells of a mask as a graph, with the ever coarser graphs that multigrid needs."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

#: Row and column steps to the four neighbours: −x, +x, −y, +y.
_STEPS = ((0, -1), (0, 1), (-1, 0), (1, 0))


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells are numbered level by level, finest first; in a level red cells precede black ones.

    Neighbours always differ in colour. One spare cell comes last: it stands for every missing
    neighbour, and its values stay zero. A cell of the next level joins 2 × 2 cells.
    """

    #: The flat index in the image of each cell of the finest level.
    pixels: np.ndarray
    #: ``(level, 3)``: its first red cell, its first black cell, and its end.
    bounds: np.ndarray
    #: ``(cell, 4)``.
    neighbours: np.ndarray
    #: The cell of the next level that holds each cell.
    parents: np.ndarray
    #: Takes the weights of the finest level's links, flattened, to those of all levels.
    coarsening: sparse.csr_array
    #: Whether the mask is in one piece.
    connected: bool

    @property
    def links(self) -> np.ndarray:
        """``(cell, 4)`` on the finest level: whether that neighbour is in the mask."""
        return self.neighbours[: len(self.pixels)] < len(self.pixels)

    def weights(self, finest: np.ndarray) -> np.ndarray:
        """Link weights on all levels, from ``(cell, 4)`` or ``(cell, 4, lane)`` on the finest."""
        coarse = self.coarsening @ finest.reshape(finest.shape[0] * 4, -1)
        return coarse.reshape(-1, *finest.shape[1:]).astype(finest.dtype)


def grid_of(mask: np.ndarray) -> Grid:
    """The grid of a 2D boolean mask."""
    return _grid(mask.shape, mask.tobytes())


class _Level(NamedTuple):
    #: ``(cell, 2)``: rows and columns, with the red cells first.
    cells: np.ndarray
    #: An image of the cells' numbers, with −1 where there is none.
    numbers: np.ndarray

    def numbers_at(self, places: np.ndarray) -> np.ndarray:
        return self.numbers[places[:, 0], places[:, 1]]

    def neighbours(self) -> np.ndarray:
        return np.column_stack([self.numbers_at(self.cells + step) for step in _STEPS])


@lru_cache(maxsize=8)
def _grid(shape: tuple[int, int], content: bytes) -> Grid:
    mask = np.frombuffer(content, bool).reshape(shape)
    levels = []
    bounds = []
    total = 0
    cells = np.argwhere(mask)
    while True:
        black = cells.sum(axis=1) % 2
        cells = cells[np.argsort(black, kind="stable")]
        numbers = np.full(cells.max(axis=0) + 2, -1)  # The extra row and column also serve as −1.
        numbers[cells[:, 0], cells[:, 1]] = total + np.arange(len(cells))
        levels.append(_Level(cells, numbers))
        end = total + len(cells)
        bounds.append((total, end - black.sum(), end))
        total = end
        if len(cells) == 1:
            break
        cells = np.unique(cells // 2, axis=0)

    spare = total
    neighbours = np.vstack([level.neighbours() for level in levels])
    neighbours[neighbours < 0] = spare
    parents_by_level = [coarse.numbers_at(fine.cells // 2) for fine, coarse in pairwise(levels)]
    # The coarsest level's one cell and the spare cell have no parent.
    parents = np.hstack([*parents_by_level, spare, spare])
    return Grid(
        pixels=levels[0].cells @ [shape[1], 1],
        bounds=np.array(bounds),
        neighbours=neighbours.astype(np.int32),
        parents=parents.astype(np.int32),
        coarsening=_coarsening(levels, neighbours, parents),
        connected=ndimage.label(mask)[1] == 1,
    )


def _coarsening(
    levels: list[_Level], neighbours: np.ndarray, parents: np.ndarray
) -> sparse.csr_array:
    """A coarse link weighs half the sum of the links that it replaces, as on a plain grid."""
    total = len(neighbours)
    joins_two_parents = (neighbours < total) & (parents[neighbours] != parents[:-1, None])
    cell, side = np.nonzero(joins_two_parents)
    fine_links = 4 * cell + side
    coarse_links = 4 * parents[cell] + side
    halves = np.full(len(cell), 0.5)
    one_level_up = sparse.csr_array((halves, (coarse_links, fine_links)), (4 * total, 4 * total))
    to_level = sparse.eye_array(4 * total, 4 * len(levels[0].cells)).tocsr()
    coarsening = to_level
    for _ in levels[1:]:
        to_level = one_level_up @ to_level
        coarsening = coarsening + to_level
    return coarsening
