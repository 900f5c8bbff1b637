"""The cells of a mask as a graph, with the ever coarser graphs that multigrid needs."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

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


@lru_cache(maxsize=8)
def _grid(shape: tuple[int, int], content: bytes) -> Grid:
    mask = np.frombuffer(content, bool).reshape(shape)
    levels, bounds, total = [], [], 0
    cells = np.argwhere(mask)
    while True:
        black = cells.sum(axis=1) % 2
        cells = cells[np.argsort(black, kind="stable")]
        number = np.full(cells.max(axis=0) + 2, -1)  # The extra row and column also serve as −1.
        number[tuple(cells.T)] = total + np.arange(len(cells))
        levels.append((cells, number))
        bounds.append((total, total + len(cells) - black.sum(), total + len(cells)))
        total += len(cells)
        if len(cells) == 1:
            break
        cells = np.unique(cells // 2, axis=0)

    around = [np.column_stack([n[tuple((c + step).T)] for step in _STEPS]) for c, n in levels]
    neighbours = np.vstack(around) % (total + 1)
    above = [n[tuple((c // 2).T)] for (c, _), (_, n) in pairwise(levels)]
    parents = np.hstack([*above, total, total])

    # A coarse link weighs half the sum of the links that it replaces, as on a plain grid.
    cell, side = np.nonzero((neighbours < total) & (parents[neighbours] != parents[:-1, None]))
    entries = (np.full(len(cell), 0.5), (4 * parents[cell] + side, 4 * cell + side))
    step = sparse.csr_array(entries, shape=(4 * total, 4 * total))
    coarsening = level = sparse.eye_array(4 * total, 4 * bounds[0][2]).tocsr()
    for _ in levels[1:]:
        level = step @ level
        coarsening = coarsening + level
    return Grid(
        pixels=levels[0][0] @ [shape[1], 1],
        bounds=np.array(bounds),
        neighbours=neighbours.astype(np.int32),
        parents=parents.astype(np.int32),
        coarsening=coarsening,
        connected=ndimage.label(mask)[1] == 1,
    )
