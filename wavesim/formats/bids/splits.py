"""The parts of a file that BIDS numbers ``split-01``, ``split-02`` and so on."""

import re
from itertools import count, takewhile
from pathlib import Path

_NUMBER = re.compile(r"(?<=_split-)\d+(?=_)")


def part_number(path: Path) -> int | None:
    """Give the number in a file's name, or None if it is not named as a part."""
    found = _NUMBER.search(path.name)
    return int(found[0]) if found else None


def numbered_part(path: Path, number: int) -> Path:
    """Give the name of another part of the same file."""
    return path.with_name(_NUMBER.sub(lambda own: str(number).zfill(len(own[0])), path.name))


def parts_from(path: Path) -> list[Path]:
    """List a file, and any parts that follow it."""
    number = part_number(path)
    if number is None:
        return [path]
    later = (numbered_part(path, each) for each in count(number + 1))
    return [path, *takewhile(Path.exists, later)]
