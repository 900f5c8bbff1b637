"""A disk cache for head computations, keyed by the content of their inputs and by their code.

An entry is a file and its checksum. It is written under another name and then renamed, under a
lock that is freed if the process dies. So concurrent runs compute it once, and an entry
that is missing, cut short or corrupt is simply computed again.
"""

import functools
import hashlib
import inspect
import os
import tempfile
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar

import numpy as np

from wavesim import progress
from wavesim.digests import file_digest, source_digest
from wavesim.formats.locks import Busy, locked
from wavesim.head.cache_files import (
    USERS_OWN,
    cache_folder,
    checksum_path,
    limit_bytes,
    lock_path,
    partial_path,
    trim,
)
from wavesim.version import __version__

T = TypeVar("T")
Inputs = Sequence[np.ndarray | str | float]
_PACKAGE = Path(__file__).parents[1]
_package_digest = functools.cache(source_digest)


def cached_array(name: str, inputs: Inputs, compute: Callable[[], np.ndarray]) -> np.ndarray:
    """``compute()``, or what it returned earlier for the same name and inputs."""
    return cached(f"{name}.npy", inputs, compute, np.save, np.load)


def cached_rows(
    name: str, inputs: Inputs, points: np.ndarray, compute: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """``compute(points)``, which has a row for each point. All orders of them share one entry."""
    sorted_points, rows = np.unique(to_nanometres(points), axis=0, return_inverse=True)
    values = cached_array(name, (*inputs, sorted_points), lambda: compute(sorted_points))
    return values[rows.ravel()]


def to_nanometres(points: np.ndarray) -> np.ndarray:
    """Round positions, in metres, whose last bits may depend on the order of the channels."""
    return points.round(9) + 0.0  # Adding zero makes −0 into 0, which has other bytes.


def cached(
    name: str,
    inputs: Inputs,
    compute: Callable[[], T],
    write: Callable[[Path, T], object],
    read: Callable[[Path], T],
) -> T:
    """As `cached_array`, for any value with a file format; ``name`` ends the file's name.

    The value always comes from ``read``, so that first and later runs get the very same numbers.
    """
    most_bytes = limit_bytes()
    # Stored scenarios name a user's own objects by this path, so it outlasts changes to the code.
    code = [] if Path(name).stem in USERS_OWN else _code_of(compute)
    path = cache_folder() / f"{digest([*inputs, *code])}-{name}"
    if _is_whole(path):
        with suppress(OSError):  # A cache may be read-only.
            os.utime(path)
        with suppress(FileNotFoundError):  # Another run has just evicted it.
            return read(path)
    value = _filled(path, compute, write, read)
    trim(most_bytes)
    return value


def _code_of(compute: Callable[[], object]) -> list[str]:
    """Give checksums of the code of heads, of geometry, and of the package that asks."""
    function = compute.func if isinstance(compute, functools.partial) else compute
    asking = Path(inspect.getfile(function)).parent
    return list(map(_package_digest, (_PACKAGE / "head", _PACKAGE / "geometry", asking)))


def _filled(
    path: Path,
    compute: Callable[[], T],
    write: Callable[[Path, T], object],
    read: Callable[[Path], T],
) -> T:
    with ExitStack() as stack:
        try:
            stack.enter_context(_acquired(path))
        except OSError as error:
            _warn(error)
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / path.name
        if not _is_whole(path):  # Another run may have finished it while this one waited.
            value = compute()
            try:
                _store(path, lambda partial: write(partial, value))
            except OSError as error:
                _warn(error)
                return value
            del value
        return read(path)


def _acquired(path: Path) -> ExitStack:
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = lock_path(path)
    held = ExitStack()
    try:
        held.enter_context(locked(lock, wait=False))
    except Busy:
        with progress.step("Waiting for another run to fill the cache"):
            held.enter_context(locked(lock, wait=True))
    return held


def _store(path: Path, write: Callable[[Path], object]) -> None:
    partial = partial_path(path)
    try:
        partial.unlink(missing_ok=True)
        write(partial)
        checksum_path(path).write_bytes(_checksum(partial))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _is_whole(path: Path) -> bool:
    with suppress(OSError):
        return checksum_path(path).read_bytes() == _checksum(path)
    return False


def _checksum(path: Path) -> bytes:
    return file_digest(path).encode()


def digest(inputs: Inputs) -> str:
    """Of their content."""
    running = hashlib.sha256(__version__.encode())
    for item in map(np.asarray, inputs):
        running.update(f"{item.dtype}{item.shape}".encode())
        running.update(item.tobytes())
    return running.hexdigest()[:32]


def _warn(error: OSError) -> None:
    warnings.warn(
        f"Cannot write to the cache ({error}), so this work will be done again next time. "
        "Set WAVESIM_CACHE to a writable folder.",
        stacklevel=4,
    )
