"""Checks on arrays that users pass in."""

import numpy as np
from numpy.typing import ArrayLike

from wavesim.errors import InputError


def real_array(values: ArrayLike, name: str, axes: tuple[str | int, ...]) -> np.ndarray:
    """A contiguous float32 or float64 array with these axes; a number fixes an axis's length."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("must be a rectangular array of numbers.", (name,)) from None
    if array.dtype.kind == "c":
        raise InputError("is complex. Pass its real part, modulus or angle.", (name,))
    if array.dtype.kind not in "biuf":
        raise InputError(f"must hold numbers, not {array.dtype}.", (name,))
    lengths = zip(axes, array.shape, strict=False)
    wrong_length = any(isinstance(axis, int) and axis != length for axis, length in lengths)
    if array.ndim != len(axes) or wrong_length:
        wanted = ", ".join(map(str, axes))
        raise InputError(f"must have the shape ({wanted}), not {array.shape}.", (name,))
    dtype = np.float32 if array.dtype == np.float32 else np.float64
    array = np.ascontiguousarray(array, dtype)
    if np.ma.is_masked(values):
        return np.where(np.ma.getmask(values), np.nan, array)
    return array


def mask_for(mask: ArrayLike | None, shape: tuple[int, ...]) -> np.ndarray:
    """A boolean image of this shape with at least one true cell; None stands for all true."""
    if mask is None:
        return np.ones(shape, bool)
    values = real_array(mask, "mask", shape)
    if not np.isin(values, (0, 1)).all() or not values.any():
        raise InputError("must hold only true and false, and at least one true.", ("mask",))
    return values.astype(bool)
