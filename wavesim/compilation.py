"""How kernels are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R], **options: object) -> Callable[P, R]:
    """Compile on first use, without the GIL, and keep the result on disk where possible."""
    try:
        return numba.njit(nogil=True, error_model="numpy", cache=True, **options)(function)
    except RuntimeError:  # Neither the installation nor the user's cache folder is writable.
        return numba.njit(nogil=True, error_model="numpy", **options)(function)


def summing_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A `kernel` whose sums may be taken in any order, which lets them use vector instructions."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz"})


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a helper into the kernels that call it."""
    return numba.njit(error_model="numpy", forceinline=True, _nrt=False)(function)
