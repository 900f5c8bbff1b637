"""Finding a whole recording from a link to it, or from a later part of a split FIF file."""

import re
from pathlib import Path

from wavesim.formats.recording_files import recording_files

#: MNE numbers the later parts ``raw-1.fif`` and so on. BIDS numbers all parts, from ``split-01``.
_MNE_PART = re.compile(r"-\d+(?=\.fif(\.gz)?$)", re.IGNORECASE)
_BIDS_PART = re.compile(r"(?<=_split-)\d+(?=_.*\.fif)")


def opening_path(path: Path, notes: list[str]) -> Path:
    """Give the path that opens the whole of the recording to which this file belongs."""
    path = _beside_its_parts(path)
    first = first_part(path)
    if first != path:
        notes.append(f"{path.name} is a later part of {first.name}, which was opened whole.")
    return first


def first_part(path: Path) -> Path:
    """Give the first part of a split FIF file if it is there, and otherwise the path itself."""
    if _BIDS_PART.search(path.name):
        first = path.with_name(_BIDS_PART.sub(lambda part: "1".zfill(len(part[0])), path.name))
        return first if first.exists() else path
    first = path.with_name(_MNE_PART.sub("", path.name)) if _MNE_PART.search(path.name) else path
    # Two recordings may also be called run.fif and run-1.fif, so the first must name the other.
    return first if first != path and path in recording_files(first) else path


def is_later_part(path: Path) -> bool:
    """Whether a file's BIDS name says that it continues another file."""
    part = _BIDS_PART.search(path.name)
    return part is not None and int(part[0]) > 1


def _beside_its_parts(path: Path) -> Path:
    """Follow a link whose data file lies beside its target.

    Otherwise the link's own name counts: DataLad's links point to files without a usable name.
    """
    if not path.is_symlink() or not path.is_file():
        return path
    target = path.resolve()
    here, there = (sum(file.exists() for file in recording_files(each)) for each in (path, target))
    return target if there > here else path
