"""Vectors of two lanes, and symmetric 2 × 2 blocks stored as xx, xy and yy."""

from typing import Any

from wavesim.compilation import inlined
from wavesim.flow.lanes import WIDTH, lane, load, store


@inlined
def pair(array: Any, i: int) -> Any:
    """A row's vector."""
    return load(array, i, 0), load(array, i, 1)


@inlined
def put(array: Any, i: int, u: Any, v: Any) -> None:
    """Set a row's vector."""
    store(array, i, 0, u)
    store(array, i, 1, v)


@inlined
def times(blocks: Any, i: int, u: Any, v: Any) -> Any:
    """A row's block times a vector."""
    xx, xy, yy = load(blocks, i, 0), load(blocks, i, 1), load(blocks, i, 2)
    return xx * u + xy * v, xy * u + yy * v


@inlined
def invert(inverse: Any, i: int, xx: Any, xy: Any, yy: Any) -> None:
    """Set a row to the inverse of a block."""
    scale = 1.0 / (xx * yy - xy * xy)
    store(inverse, i, 0, yy * scale)
    store(inverse, i, 1, 0.0 - xy * scale)
    store(inverse, i, 2, xx * scale)


@inlined
def total(lanes: Any) -> float:
    """The sum over the lanes."""
    found = 0.0
    for k in range(WIDTH):
        found += lane(lanes, k)
    return found
