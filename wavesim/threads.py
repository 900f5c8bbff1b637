"""Spreading blocks of frames over threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numba

from wavesim.errors import InputError

T = TypeVar("T")
R = TypeVar("R")


def thread_count(threads: int | None) -> int:
    """By default ``NUMBA_NUM_THREADS``, which in turn defaults to the cores available."""
    if threads is None:
        return int(getattr(numba.config, "NUMBA_NUM_THREADS"))  # noqa: B009
    if not isinstance(threads, int) or threads < 1:
        raise InputError(f"must be a whole number from 1 up, not {threads!r}.", ("threads",))
    return threads


def in_threads(work: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """``map(work, items)`` in order, with only a few items in flight.

    These are plain Python threads that end with the call, so a later ``fork`` is safe.
    """
    if threads == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[R]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
