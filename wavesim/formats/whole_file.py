"""A file that appears whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def whole_file(target: Path, suffix: str = "") -> Iterator[Path]:
    """Yield a hidden name beside the target, which takes its place if the block succeeds.

    The name ends in ``suffix``, for a writer that chooses its format by that.
    """
    partial = target.with_name(f".{secrets.token_hex(4)}.partial{suffix}")
    try:
        yield partial
        flush(partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def is_among(path: Path, inputs: Iterable[Path]) -> bool:
    """Whether a file that would be replaced is one of a job's inputs, under any name or link."""
    return path.exists() and any(each.exists() and path.samefile(each) for each in inputs)


def flush(file: Path) -> None:
    """To the disk, before a rename makes it look whole."""
    with file.open("rb+") as opened:
        os.fsync(opened.fileno())
