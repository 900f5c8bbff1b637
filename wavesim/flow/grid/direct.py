"""One frame's equations by sparse LU: the reference for multigrid, and its fallback."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wavesim.flow.grid.graph import Grid


def solve_directly(
    grid: Grid, tensor: np.ndarray, rhs: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """``(J + L)⁻¹ b`` from J ``(cell, 3)``, b ``(cell, 2)`` and link weights ``(cell, 4)``."""
    cells = len(grid.pixels)
    links = grid.links
    tensor = tensor.astype(float)
    weights = weights.astype(float)
    rows = np.nonzero(links)[0]
    columns = grid.neighbours[:cells][links]
    adjacency = sparse.coo_array((weights[links], (rows, columns)), shape=(cells, cells))
    # The tiny ridge gives the smallest flow where a piece of the mask leaves it open.
    laplacian = sparse.diags_array(weights.sum(axis=1) + 1e-11) - adjacency
    xx, xy, yy = map(sparse.diags_array, tensor.T)
    system = sparse.block_array([[laplacian + xx, xy], [xy, laplacian + yy]], format="csc")
    factors = splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
    solution = factors.solve(rhs.T.ravel().astype(float))
    return solution.reshape(2, cells).T
