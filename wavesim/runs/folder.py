"""A folder that appears whole or not at all."""

import glob
import re
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from wavesim.errors import InputError, listed
from wavesim.formats.locks import locked
from wavesim.formats.whole_file import flush
from wavesim.runs.own_files import CHECKSUMS, OwnFiles

_DESKTOP_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def default_folder(name: str) -> Path:
    """``results/NAME``, with the name reduced to one harmless path component."""
    return Path("results") / (re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "run")


def job_marker(folder: Path, kind: str) -> Path:
    """Give the file that marks a folder as a sweep's, a study's or a bench's."""
    return folder / "runs" / f"{kind}.json"


@contextmanager
def whole_folder(target: Path, overwrite: bool, inputs: Collection[Path]) -> Iterator[Path]:
    """Yield a hidden folder beside the target, which takes its place if the block succeeds.

    An existing target must hold only what wavesim wrote, and none of the job's ``inputs``.
    """
    final = target.resolve()
    prefix = f".{final.name[:40]}-"
    _recover(final, prefix)
    require_room(target, overwrite, inputs)
    hidden = prefix + secrets.token_hex(4)
    partial, previous, lock = (
        final.with_name(f"{hidden}.{end}") for end in ("partial", "previous", "lock")
    )
    with made_if_needed(final.parent), ExitStack() as stack:
        try:
            stack.callback(lock.unlink, missing_ok=True)
            stack.enter_context(locked(lock, wait=True))
            stack.callback(_clear, final, partial, previous)
            partial.mkdir()
        except OSError as error:
            raise InputError(f"cannot be created: {error.strerror}.", where=str(target)) from None
        yield partial
        for file in filter(Path.is_file, partial.rglob("*")):
            flush(file)
        require_room(target, overwrite, inputs)  # Another run may have finished meanwhile.
        if final.exists():
            final.rename(previous)
        partial.rename(final)


def _clear(final: Path, partial: Path, previous: Path) -> None:
    if previous.exists() and not final.exists():
        previous.rename(final)
    shutil.rmtree(partial, ignore_errors=True)
    shutil.rmtree(previous, ignore_errors=True)


def _recover(final: Path, prefix: str) -> None:
    """Clear up after runs that were killed, which are those that no longer hold their lock."""
    pattern = f"{glob.escape(prefix)}{'[0-9a-f]' * 8}.p*"
    for left in final.parent.glob(pattern) if len(final.name) <= 40 else ():
        lock = left.with_suffix(".lock")
        with suppress(OSError):  # Busy is one.
            with locked(lock, wait=False):
                _clear(final, left.with_suffix(".partial"), left.with_suffix(".previous"))
            lock.unlink(missing_ok=True)


def remove_output(target: Path, inputs: Collection[Path]) -> None:
    """Remove an output folder, unless it holds an input or a file of the user's."""
    with suppress(InputError):
        require_room(target, overwrite=True, inputs=inputs)
        shutil.rmtree(target)


@contextmanager
def made_if_needed(folder: Path) -> Iterator[None]:
    """Make a folder and its parents. If the block fails, remove those that it left empty."""
    missing = list(takewhile(lambda each: not each.exists(), [folder, *folder.parents]))
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot be created: {error.strerror}.", where=str(folder)) from None
        yield
    except BaseException:
        for each in missing:
            with suppress(OSError):
                each.rmdir()
        raise


def require_room(target: Path, overwrite: bool, inputs: Collection[Path]) -> None:
    """Refuse a target that holds an input or a file of the user's, or any without ``overwrite``."""

    def refuse(cause: str) -> InputError:
        return InputError(f"{cause} Choose another folder with -o.", where=str(target))

    if not target.exists():
        return
    if not target.is_dir():
        raise refuse("is a file.")
    if Path.cwd().is_relative_to(target.resolve()):
        raise refuse("holds the working directory, so it cannot be replaced.")
    present = {path.name for path in target.iterdir()} - _DESKTOP_LITTER
    if not present:
        return
    for kind in ("sweep", "study", "bench"):
        if job_marker(target, kind).is_file():
            raise refuse(f"holds a {kind}, which only a {kind} can replace.")
    inside = [file.name for file in inputs if file.resolve().is_relative_to(target.resolve())]
    if inside:
        raise refuse(f"holds this job's input ({listed(inside, 3)}), so it cannot be replaced.")
    if foreign := sorted(present - OwnFiles(target).names() - {CHECKSUMS}):
        names = listed(foreign, 3)
        raise refuse(f"holds files that wavesim did not write, or that were changed ({names}).")
    if not overwrite:
        raise InputError("already exists. Use --overwrite, or -o for another.", where=str(target))
