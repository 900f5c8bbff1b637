"""Finding a whole recording from a link to it, or from a later part of a split FIF file."""

import re
from pathlib import Path

from wavesim.formats.bids.splits import numbered_part, part_number
from wavesim.formats.recording_files import hemisphere_files, recording_files

#: Outside BIDS, MNE calls the later parts ``raw-1.fif`` and so on.
_MNE_PART = re.compile(r"-\d+(?=\.fif(\.gz)?$)", re.IGNORECASE)


def opening_path(path: Path, notes: list[str]) -> Path:
    """Give the path that opens the whole of the recording to which this file belongs."""
    path = _beside_its_parts(path)
    first = first_part(path)
    if first != path and path.suffix != ".stc":
        notes.append(f"{path.name} is a later part of {first.name}, which was opened whole.")
    return first


def first_part(path: Path) -> Path:
    """Give a split FIF file's first part or an estimate's left half, or else the path itself."""
    if path.name.endswith("-rh.stc"):
        left, _ = hemisphere_files(path)
        return left if left.exists() else path
    if path.suffix.lower() not in (".fif", ".gz"):
        return path
    if part_number(path) is not None:
        first = numbered_part(path, 1)
        return first if first.exists() else path
    first = path.with_name(_MNE_PART.sub("", path.name))
    # Two recordings may also be called run.fif and run-1.fif, so the first must name the other.
    return first if first != path and path in recording_files(first) else path


def _beside_its_parts(path: Path) -> Path:
    """Follow a link whose data file lies beside its target.

    Otherwise the link's own name counts: DataLad's links point to files without a usable name.
    """
    if not path.is_symlink() or not path.is_file():
        return path
    target = path.resolve()
    here, there = (sum(file.exists() for file in recording_files(each)) for each in (path, target))
    return target if there > here else path
