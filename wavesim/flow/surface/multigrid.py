"""Solves ``L w + a w + b w̄ = r`` for `WIDTH` frames at once, with complex w on a graph.

``L`` is Hermitian and the same for all frames. Conjugate gradients are preconditioned by one cycle
of aggregation multigrid, whose aggregates turn their members' frames into line.
"""

from typing import Any

import numpy as np
from scipy import sparse

from wavesim.compilation import inlined, kernel
from wavesim.errors import InputError
from wavesim.flow.blocks import block_times, lane_sum, load_vector, store_inverse, store_vector
from wavesim.flow.lanes import if_above, lane_array, load, zero

#: On the solver's own estimate of the relative error, which the true error can exceed manyfold.
TOLERANCE = 1e-6
MOST_ITERATIONS = 5000


class Hierarchy:
    """The unknowns of all levels in one numbering, finest first."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        levels, self.restrictions, parents, turns = [matrix], [], [], []
        while (prolongation := _aggregates(levels[-1])) is not None:
            parents.append(prolongation.indices + sum(level.shape[0] for level in levels))
            turns.append(prolongation.data)
            self.restrictions.append(prolongation.conj().T.tocsr())
            levels.append((self.restrictions[-1] @ levels[-1] @ prolongation).tocsr())
        whole = sparse.block_diag(levels, "csr")
        self.diagonal = whole.diagonal().real
        links = (whole - sparse.diags_array(whole.diagonal())).tocsr()
        links.eliminate_zeros()
        links.sort_indices()
        rows = np.repeat(np.arange(whole.shape[0]), np.diff(links.indptr))
        middles = links.indptr[:-1] + np.bincount(rows, links.indices < rows, whole.shape[0])
        self.graph = (
            np.cumsum([0, *(level.shape[0] for level in levels)]),
            np.column_stack([links.indptr[:-1], middles, links.indptr[1:]]).astype(np.uint32),
            links.indices.astype(np.uint32),
            _columns(links.data),
            np.concatenate([np.empty(0), *parents]).astype(np.uint32),
            _columns(np.concatenate([np.empty(0, complex), *turns])),
        )

    def solve(self, a: np.ndarray, b: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        """All are ``(unknown, WIDTH)``; ``a`` is real."""
        count, rows = len(a), len(self.diagonal)
        blocks, inverse = (lane_array(rows, 3, np.float64) for _ in range(2))
        start = 0
        for restriction in (None, *self.restrictions):
            if restriction is not None:
                a, b = abs(restriction) @ a, restriction.power(2) @ b
            part = slice(start, start := start + len(a))
            # The tiny ridge gives the smallest flow where nothing else decides it.
            middle = a + self.diagonal[part, None] + 1e-11
            blocks[part, 0] = middle + b.real
            blocks[part, 1] = b.imag
            blocks[part, 2] = middle - b.real
        r, z = (lane_array(rows, 2, np.float64) for _ in range(2))
        p, x = (lane_array(count, 2, np.float64) for _ in range(2))
        r[:count, 0], r[:count, 1] = rhs.real, rhs.imag
        if not _conjugate_gradients(self.graph, blocks, inverse, r, z, p, x):
            raise InputError("the flow does not converge on this mesh. Try an alpha nearer to 1.")
        return x[:, 0] + 1j * x[:, 1]


def _columns(numbers: np.ndarray) -> np.ndarray:
    return np.column_stack([numbers.real, numbers.imag])


def _aggregates(matrix: sparse.csr_array) -> sparse.csr_array | None:
    """The prolongation: each unknown follows one of the next level, turned into its own frame."""
    from pyamg.aggregation import standard_aggregation

    size, links = matrix.shape[0], matrix.tocoo()
    pattern = sparse.csr_matrix((np.ones(links.nnz), (links.row, links.col)), links.shape)
    pattern.indices = pattern.indices.astype(np.int32)
    pattern.indptr = pattern.indptr.astype(np.int32)
    members, roots = standard_aggregation(pattern)
    if not members.nnz:
        return None
    owner, turns = np.zeros(size, int), np.zeros(size, complex)
    owner[np.diff(members.indptr) > 0], turns[roots] = members.indices, 1
    same = (owner[links.row] == owner[links.col]) & (links.row != links.col)
    pull = sparse.csr_array((-links.data[same], (links.row[same], links.col[same])), links.shape)
    for _ in range(2):
        pulled = pull @ turns
        turns = np.where((turns == 0) & (pulled != 0), np.exp(1j * np.angle(pulled)), turns)
    return sparse.csr_array((turns, owner, np.arange(size + 1)), (size, members.shape[1]))


@inlined
def _linked(graph: Any, field: Any, start: int, stop: int) -> Any:
    """The sum over some of an unknown's links."""
    _, _, others, weights, _, _ = graph
    u = v = zero(field)
    for link in range(start, stop):
        real, imaginary, j = weights[link, 0], weights[link, 1], others[link]
        x, y = load(field, j, 0), load(field, j, 1)
        u, v = u + real * x - imaginary * y, v + real * y + imaginary * x
    return u, v


@inlined
def _cycle(graph: Any, inverse: Any, r: Any, z: Any) -> None:
    """z ≈ A⁻¹ r: Gauss–Seidel forward on the way down, and backward on the way up."""
    bounds, rows, _, _, parents, turns = graph
    for i in range(bounds[1], bounds[-1]):
        store_vector(r, i, 0.0, 0.0)
    for level in range(len(bounds) - 1):
        for i in range(bounds[level], bounds[level + 1]):
            u, v = _linked(graph, z, rows[i, 0], rows[i, 1])
            u, v = block_times(inverse, i, load(r, i, 0) - u, load(r, i, 1) - v)
            store_vector(z, i, u, v)
        for i in range(bounds[level], min(bounds[level + 1], len(parents))):
            u, v = _linked(graph, z, rows[i, 1], rows[i, 2])  # Minus the residual.
            real, imaginary, (x, y) = turns[i, 0], turns[i, 1], load_vector(r, parents[i])
            store_vector(r, parents[i], x - real * u - imaginary * v, y - real * v + imaginary * u)
    for level in range(len(bounds) - 2, -1, -1):
        for i in range(bounds[level], min(bounds[level + 1], len(parents))):
            real, imaginary, (x, y) = turns[i, 0], turns[i, 1], load_vector(z, parents[i])
            u, v = load_vector(z, i)
            store_vector(z, i, u + real * x - imaginary * y, v + real * y + imaginary * x)
        for i in range(bounds[level + 1] - 1, bounds[level] - 1, -1):
            u, v = _linked(graph, z, rows[i, 0], rows[i, 2])
            u, v = block_times(inverse, i, load(r, i, 0) - u, load(r, i, 1) - v)
            store_vector(z, i, u, v)


@kernel
def _conjugate_gradients(
    graph: Any, blocks: Any, inverse: Any, r: Any, z: Any, p: Any, x: Any
) -> bool:
    rows, nothing = graph[1], zero(x)
    for i in range(len(blocks)):
        store_inverse(inverse, i, load(blocks, i, 0), load(blocks, i, 1), load(blocks, i, 2))
    active, previous, size = nothing + 1.0, nothing, nothing
    for _ in range(MOST_ITERATIONS):
        _cycle(graph, inverse, r, z)
        energy = error = curvature = nothing
        for i in range(len(x)):
            u, v = load_vector(z, i)
            energy += u * load(r, i, 0) + v * load(r, i, 1)
            error += u * u + v * v
        active = if_above(error, TOLERANCE * TOLERANCE * size, active, 0.0)
        if lane_sum(active) == 0:
            return bool(np.isfinite(lane_sum(size)))
        keep, previous = if_above(previous * active, 0.0, energy / previous, 0.0), energy
        for i in range(len(x)):
            store_vector(
                p, i, load(z, i, 0) + keep * load(p, i, 0), load(z, i, 1) + keep * load(p, i, 1)
            )
        for i in range(len(x)):
            (u, v), (pu, pv) = _linked(graph, p, rows[i, 0], rows[i, 2]), load_vector(p, i)
            own_u, own_v = block_times(blocks, i, pu, pv)
            store_vector(z, i, u + own_u, v + own_v)
            curvature += pu * (u + own_u) + pv * (v + own_v)
        step, size = if_above(active, 0.0, energy / curvature, 0.0), nothing
        for i in range(len(x)):
            u, v = load(x, i, 0) + step * load(p, i, 0), load(x, i, 1) + step * load(p, i, 1)
            store_vector(x, i, u, v)
            size += u * u + v * v
            store_vector(
                r, i, load(r, i, 0) - step * load(z, i, 0), load(r, i, 1) - step * load(z, i, 1)
            )
    return False
