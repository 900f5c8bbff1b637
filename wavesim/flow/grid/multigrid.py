"""Solves ``(J + L) w = b`` for `WIDTH` frames at once.

``J`` is a symmetric 2 × 2 block in each cell and ``L`` the weighted Laplacian of the grid. Red
cells touch only black ones, so they are eliminated exactly. Conjugate gradients run on the black
cells, preconditioned by one multigrid cycle with red–black Gauss–Seidel smoothing.
"""

from typing import Any

import numpy as np

from wavesim.compilation import inlined, kernel
from wavesim.flow.blocks import block_times, lane_sum, load_vector, store_inverse, store_vector
from wavesim.flow.grid.graph import Grid
from wavesim.flow.lanes import WIDTH, if_above, lane, lane_array, load, store, zero

MOST_ITERATIONS = 500


class Multigrid:
    """One thread's arrays. Fill `tensor` and `rhs` on the finest level, then solve."""

    def __init__(self, grid: Grid, dtype: Any) -> None:
        rows = len(grid.parents)
        self.grid = grid
        #: xx, xy and yy of ``J``.
        self.tensor = lane_array(rows, 3, dtype)
        self.rhs = lane_array(rows, 2, dtype)
        self.flow = lane_array(rows, 2, dtype)
        self._inverse = lane_array(rows, 3, dtype)
        self._correction = lane_array(rows, 2, dtype)
        self._direction = lane_array(rows, 2, dtype)

    def solve(self, weights: np.ndarray, tolerance: float) -> np.ndarray:
        """Improve `flow` until its estimated relative error is within the tolerance.

        Overwrites `rhs`. Returns whether each lane converged.
        """
        grid, converged = self.grid, np.empty(WIDTH, bool)
        graph = (grid.bounds, grid.neighbours, weights, grid.parents)
        _factor(graph, self.tensor, self._inverse)
        work = (self._inverse, self.rhs, self._correction)
        _conjugate_gradients(
            graph, self.tensor, work, self._direction, self.flow, tolerance, converged
        )
        if not converged.all():  # Leave no overflowed value behind for the next frames.
            self._correction[:] = self._direction[:] = 0
        return converged


@inlined
def _around(graph: Any, field: Any, i: int, u: Any, v: Any) -> Any:
    """(u, v) plus the weighted sum of a field over the neighbours of a cell."""
    _, neighbours, weights, _ = graph
    for side in range(4):
        weight, j = load(weights, i, side), neighbours[i, side]
        u, v = u + weight * load(field, j, 0), v + weight * load(field, j, 1)
    return u, v


@inlined
def _applied(graph: Any, tensor: Any, field: Any, i: int) -> Any:
    """``(J + L) field`` in a cell. Summing differences keeps smooth fields exact in float32."""
    _, neighbours, weights, _ = graph
    here_u, here_v = load_vector(field, i)
    u, v = block_times(tensor, i, here_u, here_v)
    for side in range(4):
        weight, j = load(weights, i, side), neighbours[i, side]
        u += weight * (here_u - load(field, j, 0))
        v += weight * (here_v - load(field, j, 1))
    return u, v


@inlined
def _relax(graph: Any, inverse: Any, rhs: Any, field: Any, start: int, stop: int) -> None:
    """Solve each cell's own equation, given its neighbours."""
    for i in range(start, stop):
        u, v = _around(graph, field, i, load(rhs, i, 0), load(rhs, i, 1))
        u, v = block_times(inverse, i, u, v)
        store_vector(field, i, u, v)


@kernel
def _factor(graph: Any, tensor: Any, inverse: Any) -> None:
    """Sum ``J`` up the levels and invert each cell's diagonal block."""
    bounds, _, weights, parents = graph
    for i in range(bounds[0, 2], len(tensor)):
        for part in range(3):
            store(tensor, i, part, 0.0)
    for i in range(bounds[-1, 2]):
        for part in range(3):
            store(tensor, parents[i], part, load(tensor, parents[i], part) + load(tensor, i, part))
        degree = zero(tensor)
        for side in range(4):
            degree += load(weights, i, side)
        xx, xy, yy = load(tensor, i, 0) + degree, load(tensor, i, 1), load(tensor, i, 2) + degree
        store_inverse(inverse, i, xx, xy, yy)


@inlined
def _cycle(graph: Any, work: Any) -> None:
    """One V-cycle. On entry the finest black cells hold their first relaxation from zero."""
    bounds, _, _, parents = graph
    inverse, rhs, z = work
    nothing = zero(z)
    for level in range(1, len(bounds)):
        red, black, end = bounds[level, 0], bounds[level, 1], bounds[level, 2]
        for i in range(red, end):
            store_vector(rhs, i, nothing, nothing)
        # After a black sweep from zero, only red cells have a residual: their neighbours' pull.
        for i in range(bounds[level - 1, 0], bounds[level - 1, 1]):
            u, v = _around(graph, z, i, load(rhs, parents[i], 0), load(rhs, parents[i], 1))
            store_vector(rhs, parents[i], u, v)
        for i in range(red, black):
            u, v = block_times(inverse, i, load(rhs, i, 0), load(rhs, i, 1))
            store_vector(z, i, u, v)
        _relax(graph, inverse, rhs, z, black, end)
    for level in range(len(bounds) - 2, 0, -1):
        red, black, end = bounds[level, 0], bounds[level, 1], bounds[level, 2]
        for i in range(red, black):
            u, v = load_vector(z, parents[i])
            store_vector(z, i, load(z, i, 0) + u, load(z, i, 1) + v)
        _relax(graph, inverse, rhs, z, black, end)
        _relax(graph, inverse, rhs, z, red, black)


@kernel
def _conjugate_gradients(
    graph: Any, tensor: Any, work: Any, p: Any, flow: Any, tolerance: float, converged: Any
) -> None:
    bounds, neighbours, weights, parents = graph
    inverse, r, z = work
    black, end = bounds[0, 1], bounds[0, 2]
    nothing = zero(flow)

    _relax(graph, inverse, r, flow, 0, black)
    size = nothing
    for i in range(black, end):
        u, v = _applied(graph, tensor, flow, i)
        u, v = load(r, i, 0) - u, load(r, i, 1) - v
        store_vector(r, i, u, v)
        u, v = block_times(inverse, i, u, v)
        store_vector(z, i, u, v)
        u, v = load_vector(flow, i)
        size += u * u + v * v

    active, previous = nothing + 1.0, nothing
    for _ in range(MOST_ITERATIONS):
        # z = M⁻¹ r, which also estimates the error. Red cells take their parent's correction.
        _cycle(graph, work)
        energy, error = nothing, nothing
        for i in range(black, end):
            ru, rv = load_vector(r, i)
            u, v = ru, rv
            for side in range(4):
                weight, j = load(weights, i, side), parents[neighbours[i, side]]
                u, v = u + weight * load(z, j, 0), v + weight * load(z, j, 1)
            u, v = block_times(inverse, i, u, v)
            store_vector(z, i, u, v)
            energy += ru * u + rv * v
            error += u * u + v * v
        active = if_above(error, tolerance * tolerance * size, active, 0.0)
        for k in range(WIDTH):
            converged[k] = lane(active, k) == 0 and lane(error + size, k) < np.inf
        if lane_sum(active) == 0:
            break

        # The next direction, extended to the red cells; then z = (J + L) p.
        keep = if_above(previous * active, 0.0, energy / previous, 0.0)
        previous = energy
        for i in range(black, end):
            store_vector(
                p, i, load(z, i, 0) + keep * load(p, i, 0), load(z, i, 1) + keep * load(p, i, 1)
            )
        for i in range(black):
            u, v = _around(graph, p, i, nothing, nothing)
            u, v = block_times(inverse, i, u, v)
            store_vector(p, i, u, v)
        curvature = nothing
        for i in range(black, end):
            u, v = _applied(graph, tensor, p, i)
            store_vector(z, i, u, v)
            curvature += u * load(p, i, 0) + v * load(p, i, 1)

        step, size = if_above(active, 0.0, energy / curvature, 0.0), nothing
        for i in range(black, end):
            u, v = load(flow, i, 0) + step * load(p, i, 0), load(flow, i, 1) + step * load(p, i, 1)
            store_vector(flow, i, u, v)
            size += u * u + v * v
            u, v = load(r, i, 0) - step * load(z, i, 0), load(r, i, 1) - step * load(z, i, 1)
            store_vector(r, i, u, v)
            u, v = block_times(inverse, i, u, v)
            store_vector(z, i, u, v)
    _relax(graph, inverse, r, flow, 0, black)
