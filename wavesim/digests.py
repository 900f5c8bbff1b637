"""Checksums of files and of source code, by which work is known to be up to date."""

import hashlib
from functools import cache
from pathlib import Path

from wavesim.resources import bundled


def file_digest(path: Path) -> str:
    """Give the SHA-256 of a file's content, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def source_digest(path: Path) -> str:
    """Give a checksum of a module's or a package's code, whatever its place and line ends."""
    modules = path.rglob("*.py") if path.is_dir() else [path]
    running = hashlib.sha256()
    for module in sorted(modules, key=Path.as_posix):
        running.update(module.relative_to(path).as_posix().encode())
        running.update(module.read_bytes().replace(b"\r\n", b"\n"))
    return running.hexdigest()


@cache
def code_version() -> str:
    """Identify this wavesim by its code and its template head.

    A version number would not do: it stays the same between commits that correct results.
    """
    meshes = sorted(file for file in bundled("meshes").iterdir() if file.suffix in (".gii", ".npz"))
    parts = [source_digest(Path(__file__).parent), *map(file_digest, meshes)]
    return hashlib.sha256("".join(parts).encode()).hexdigest()
