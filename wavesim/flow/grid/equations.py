"""The Horn–Schunck equations of `WIDTH` pairs of frames (Volpert et al., Eqs. S14 and S15)."""

from typing import Any

import numpy as np

from wavesim.compilation import inlined, kernel
from wavesim.flow.blocks import lane_sum
from wavesim.flow.lanes import gather, if_above, load, rint, sqrt, store, zero
from wavesim.flow.thresholds import NEGLIGIBLE, PARALLEL


@inlined
def _wrapped(difference: Any, circular: bool) -> Any:
    if circular:
        return difference - 2 * np.pi * rint(difference * (0.5 / np.pi))
    return difference


@kernel
def differentiate(
    earlier: Any,
    later: Any,
    layout: Any,
    circular: bool,
    rounding: float,
    scratch: Any,
    slopes: Any,
    fronts: Any,
) -> Any:
    """Write Ix, Iy and It, over each pair's RMS gradient, to ``slopes``.

    ``earlier`` and ``later`` are ``(WIDTH, pixel)``, with values that are exact to a relative
    ``rounding``. A pair that does not change or has no gradient gets zeros.

    Where all gradients are parallel, as in a plane wave, nothing in the data fixes the flow along
    the fronts (the aperture problem), and the errors of the one-sided differences at the border
    would decide it. Row 0 of ``fronts`` then gets a tensor that holds that component at zero.
    Row 1 always gets the mean square tensor of the fronts' direction, with a trace of 1.

    Returns whether all values were finite.
    """
    pixels, order, neighbours = layout
    cells = len(pixels)
    level = change = zero(scratch)
    for i in order:
        before = gather(earlier, pixels[i])
        step = _wrapped(gather(later, pixels[i]) - before, circular)
        store(scratch, i, 0, before + 0.5 * step)
        store(scratch, i, 1, step)
        level += before * before
        change += step * step

    steepness = xx = xy = yy = zero(scratch)
    for i in range(cells):
        x, sides_x = _slope(scratch, i, neighbours[i, 0], neighbours[i, 1], cells, circular)
        y, sides_y = _slope(scratch, i, neighbours[i, 2], neighbours[i, 3], cells, circular)
        store(scratch, i, 2, x)
        store(scratch, i, 3, y)
        steepness += x * x + y * y
        if sides_x + sides_y == 4:
            xx, xy, yy = xx + x * x, xy + x * y, yy + y * y

    floor = rounding * rounding * level
    scale = if_above(change, floor + NEGLIGIBLE**2 * steepness, sqrt(cells / steepness), 0.0)
    scale = if_above(steepness, floor + NEGLIGIBLE**2 * change, scale, 0.0)
    for i in range(cells):
        store(slopes, i, 0, scale * load(scratch, i, 2))
        store(slopes, i, 1, scale * load(scratch, i, 3))
        store(slopes, i, 2, scale * load(scratch, i, 1))

    trace = xx + yy
    for part, across in enumerate((yy / trace, 0.0 - xy / trace, xx / trace)):
        held = if_above(PARALLEL * trace * trace, xx * yy - xy * xy, across, 0.0)
        store(fronts, 0, part, if_above(scale, 0.0, held, 0.0 if part == 1 else 1.0))
        store(fronts, 1, part, across)
    return np.isfinite(lane_sum(level + change))


@inlined
def _slope(scratch: Any, i: int, below: int, above: int, cells: int, circular: bool) -> Any:
    """The mean of the one-step differences that exist along an axis, and how many do."""
    here, rise, sides = load(scratch, i, 0), zero(scratch), 0
    if below < cells:
        rise, sides = rise + _wrapped(here - load(scratch, below, 0), circular), sides + 1
    if above < cells:
        rise, sides = rise + _wrapped(load(scratch, above, 0) - here, circular), sides + 1
    return rise * (0.5 if sides == 2 else 1.0), sides


@kernel
def assemble(slopes: Any, fronts: Any, trust: Any, tensor: Any, rhs: Any) -> None:
    """``J = trust ∇I ∇Iᵀ + fronts`` and ``b = −trust It ∇I`` in every cell."""
    for i in range(len(slopes)):
        x, y, t = load(slopes, i, 0), load(slopes, i, 1), load(slopes, i, 2)
        weighted_x, weighted_y = load(trust, i, 0) * x, load(trust, i, 0) * y
        store(tensor, i, 0, weighted_x * x + load(fronts, 0, 0))
        store(tensor, i, 1, weighted_x * y + load(fronts, 0, 1))
        store(tensor, i, 2, weighted_y * y + load(fronts, 0, 2))
        store(rhs, i, 0, 0.0 - weighted_x * t)
        store(rhs, i, 1, 0.0 - weighted_y * t)


@kernel
def reweigh(slopes: Any, flow: Any, neighbours: Any, beta: float, trust: Any, links: Any) -> None:
    """The weights that make the quadratic energy touch the Charbonnier energy at this flow.

    Each squared term ``s`` costs ``2 β² (√(1 + s/β²) − 1)``, whose slope is the weight.
    """
    cells, inverse = len(slopes), 1 / beta**2
    for i in range(cells):
        u, v = load(flow, i, 0), load(flow, i, 1)
        miss = load(slopes, i, 0) * u + load(slopes, i, 1) * v + load(slopes, i, 2)
        store(trust, i, 0, 1.0 / sqrt(1.0 + inverse * miss * miss))
        for side in range(4):
            j = neighbours[i, side]
            du, dv = u - load(flow, j, 0), v - load(flow, j, 1)
            store(links, i, side, (j < cells) / sqrt(1.0 + inverse * (du * du + dv * dv)))


@kernel
def scatter(flow: Any, layout: Any, out: Any) -> None:
    """Copy the lanes of a solution to ``(frame, pixel, 2)``."""
    pixels, order = layout
    for start in range(0, len(order), 64):  # In runs that stay in the fastest cache.
        for k in range(len(out)):
            for n in range(start, min(start + 64, len(order))):
                i = np.uintp(order[n])
                pixel = np.uintp(pixels[i])
                out[k, pixel, 0], out[k, pixel, 1] = flow[i, 0, k], flow[i, 1, k]
