"""Solves ``(J + L) w = b`` for `WIDTH` frames at once.

``J`` is a symmetric 2 × 2 block in each cell and ``L`` the weighted Laplacian of the grid. Red
cells touch only black ones, so they are eliminated exactly. Conjugate gradients run on the black
cells, preconditioned by one multigrid cycle with red–black Gauss–Seidel smoothing.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from wavesim.compilation import inlined, kernel
from wavesim.flow.blocks import (
    Vector,
    block_times,
    lane_sum,
    load_vector,
    store_inverse,
    store_vector,
)
from wavesim.flow.grid.graph import Grid
from wavesim.flow.lanes import WIDTH, Lanes, if_above, lane, lane_array, load, store, zero

MOST_ITERATIONS = 500


class WeightedGrid(NamedTuple):
    """The arrays of a `Grid` that kernels read, with the weights of its links."""

    bounds: np.ndarray
    neighbours: np.ndarray
    #: ``(cell, 4)``, or ``(cell, 4, lane)`` where the frames' weights differ.
    weights: np.ndarray
    parents: np.ndarray


class Workspace(NamedTuple):
    """Lane arrays with a row for each cell of every level."""

    #: Of each cell's diagonal block of ``J + L``.
    inverse: np.ndarray
    #: r, which starts as the right-hand side.
    residual: np.ndarray
    #: z, the preconditioned residual.
    correction: np.ndarray
    #: p, the search direction.
    direction: np.ndarray


class Multigrid:
    """One thread's arrays. Fill `tensor` and `rhs` on the finest level, then solve."""

    def __init__(self, grid: Grid, dtype: DTypeLike) -> None:
        rows = len(grid.parents)
        self.grid = grid
        #: xx, xy and yy of ``J``.
        self.tensor = lane_array(rows, 3, dtype)
        self.rhs = lane_array(rows, 2, dtype)
        self.flow = lane_array(rows, 2, dtype)
        self._work = Workspace(
            inverse=lane_array(rows, 3, dtype),
            residual=self.rhs,
            correction=lane_array(rows, 2, dtype),
            direction=lane_array(rows, 2, dtype),
        )

    def solve(self, weights: np.ndarray, tolerance: float) -> np.ndarray:
        """Improve `flow` until its estimated relative error is within the tolerance.

        Overwrites `rhs`. Returns whether each lane converged.
        """
        graph = WeightedGrid(self.grid.bounds, self.grid.neighbours, weights, self.grid.parents)
        converged = np.empty(WIDTH, bool)
        _factor(graph, self.tensor, self._work.inverse)
        _conjugate_gradients(graph, self.tensor, self._work, self.flow, tolerance, converged)
        if not converged.all():  # Leave no overflowed value behind for the next frames.
            self._work.correction[:] = 0
            self._work.direction[:] = 0
        return converged


@inlined
def _add_neighbours(graph: WeightedGrid, field: np.ndarray, i: int, u: Lanes, v: Lanes) -> Vector:
    """(u, v) plus the weighted sum of a field over the neighbours of a cell."""
    for side in range(4):
        weight = load(graph.weights, i, side)
        j = graph.neighbours[i, side]
        u += weight * load(field, j, 0)
        v += weight * load(field, j, 1)
    return u, v


@inlined
def _matrix_times(graph: WeightedGrid, tensor: np.ndarray, field: np.ndarray, i: int) -> Vector:
    """``(J + L) field`` in a cell. Summing differences keeps smooth fields exact in float32."""
    here_u, here_v = load_vector(field, i)
    u, v = block_times(tensor, i, here_u, here_v)
    for side in range(4):
        weight = load(graph.weights, i, side)
        j = graph.neighbours[i, side]
        u += weight * (here_u - load(field, j, 0))
        v += weight * (here_v - load(field, j, 1))
    return u, v


@inlined
def _relax(graph: WeightedGrid, work: Workspace, field: np.ndarray, start: int, stop: int) -> None:
    """Solve each cell's own equation, given its neighbours."""
    for i in range(start, stop):
        u, v = load_vector(work.residual, i)
        u, v = _add_neighbours(graph, field, i, u, v)
        u, v = block_times(work.inverse, i, u, v)
        store_vector(field, i, u, v)


@kernel
def _factor(graph: WeightedGrid, tensor: np.ndarray, inverse: np.ndarray) -> None:
    """Sum ``J`` up the levels and invert each cell's diagonal block."""
    for i in range(graph.bounds[0, 2], len(tensor)):
        for part in range(3):
            store(tensor, i, part, 0.0)
    for i in range(graph.bounds[-1, 2]):
        parent = graph.parents[i]
        for part in range(3):
            store(tensor, parent, part, load(tensor, parent, part) + load(tensor, i, part))
        degree = zero(tensor)
        for side in range(4):
            degree += load(graph.weights, i, side)
        xx = load(tensor, i, 0) + degree
        xy = load(tensor, i, 1)
        yy = load(tensor, i, 2) + degree
        store_inverse(inverse, i, xx, xy, yy)


@inlined
def _v_cycle(graph: WeightedGrid, work: Workspace) -> None:
    """One V-cycle. On entry the finest black cells hold their first relaxation from zero."""
    bounds = graph.bounds
    r = work.residual
    z = work.correction
    zeros = zero(z)
    for level in range(1, len(bounds)):
        red, black, end = bounds[level, 0], bounds[level, 1], bounds[level, 2]
        for i in range(red, end):
            store_vector(r, i, zeros, zeros)
        # After a black sweep from zero, only red cells have a residual: their neighbours' pull.
        for i in range(bounds[level - 1, 0], bounds[level - 1, 1]):
            parent = graph.parents[i]
            u, v = load_vector(r, parent)
            u, v = _add_neighbours(graph, z, i, u, v)
            store_vector(r, parent, u, v)
        for i in range(red, black):
            u, v = load_vector(r, i)
            u, v = block_times(work.inverse, i, u, v)
            store_vector(z, i, u, v)
        _relax(graph, work, z, black, end)
    for level in range(len(bounds) - 2, 0, -1):
        red, black, end = bounds[level, 0], bounds[level, 1], bounds[level, 2]
        for i in range(red, black):
            u, v = load_vector(z, graph.parents[i])
            store_vector(z, i, load(z, i, 0) + u, load(z, i, 1) + v)
        _relax(graph, work, z, black, end)
        _relax(graph, work, z, red, black)


@kernel
def _conjugate_gradients(
    graph: WeightedGrid,
    tensor: np.ndarray,
    work: Workspace,
    flow: np.ndarray,
    tolerance: float,
    converged: np.ndarray,
) -> None:
    """Each iteration takes ``p ← z + β p`` and ``flow ← flow + step p``.

    β is ``r · z`` over its previous value, and the step is ``r · z / (p · (J + L) p)``.
    """
    r = work.residual
    z = work.correction
    p = work.direction
    black, end = graph.bounds[0, 1], graph.bounds[0, 2]
    zeros = zero(flow)

    _relax(graph, work, flow, 0, black)
    flow_squared = zeros
    for i in range(black, end):
        u, v = _matrix_times(graph, tensor, flow, i)
        u, v = load(r, i, 0) - u, load(r, i, 1) - v
        store_vector(r, i, u, v)
        u, v = block_times(work.inverse, i, u, v)
        store_vector(z, i, u, v)
        u, v = load_vector(flow, i)
        flow_squared += u * u + v * v

    active = zeros + 1.0  # A lane turns to 0 when it has converged.
    previous_r_dot_z = zeros
    for _ in range(MOST_ITERATIONS):
        # z = M⁻¹ r, which also estimates the error. Red cells take their parent's correction.
        _v_cycle(graph, work)
        r_dot_z = error_squared = zeros
        for i in range(black, end):
            ru, rv = load_vector(r, i)
            u, v = ru, rv
            for side in range(4):
                weight = load(graph.weights, i, side)
                parent = graph.parents[graph.neighbours[i, side]]
                u += weight * load(z, parent, 0)
                v += weight * load(z, parent, 1)
            u, v = block_times(work.inverse, i, u, v)
            store_vector(z, i, u, v)
            r_dot_z += ru * u + rv * v
            error_squared += u * u + v * v
        active = if_above(error_squared, tolerance * tolerance * flow_squared, active, 0.0)
        for k in range(WIDTH):
            converged[k] = lane(active, k) == 0 and lane(error_squared + flow_squared, k) < np.inf
        if lane_sum(active) == 0:
            break

        # The next direction, extended to the red cells; then z = (J + L) p.
        beta = if_above(previous_r_dot_z * active, 0.0, r_dot_z / previous_r_dot_z, 0.0)
        previous_r_dot_z = r_dot_z
        for i in range(black, end):
            u = load(z, i, 0) + beta * load(p, i, 0)
            v = load(z, i, 1) + beta * load(p, i, 1)
            store_vector(p, i, u, v)
        for i in range(black):
            u, v = _add_neighbours(graph, p, i, zeros, zeros)
            u, v = block_times(work.inverse, i, u, v)
            store_vector(p, i, u, v)
        curvature = zeros
        for i in range(black, end):
            u, v = _matrix_times(graph, tensor, p, i)
            store_vector(z, i, u, v)
            curvature += u * load(p, i, 0) + v * load(p, i, 1)

        step = if_above(active, 0.0, r_dot_z / curvature, 0.0)
        flow_squared = zeros
        for i in range(black, end):
            u = load(flow, i, 0) + step * load(p, i, 0)
            v = load(flow, i, 1) + step * load(p, i, 1)
            store_vector(flow, i, u, v)
            flow_squared += u * u + v * v
            u = load(r, i, 0) - step * load(z, i, 0)
            v = load(r, i, 1) - step * load(z, i, 1)
            store_vector(r, i, u, v)
            u, v = block_times(work.inverse, i, u, v)
            store_vector(z, i, u, v)
    _relax(graph, work, flow, 0, black)
