"""Which sidecar files apply to a file, by BIDS's inheritance principle."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from wavesim.errors import InputError
from wavesim.formats.text import read_text

_NAME = re.compile(r"((?:[a-z]+-[^_.]+_)*)([a-z]+)(\.[\w.]+)?")
_LEVEL = re.compile(r"i?eeg|meg|(sub|ses)-.+")
_MOST_BYTES = 10_000_000
_MOST_LEVELS = 3


class BidsName(NamedTuple):
    """``sub-01_task-rest_eeg.edf`` has two entities, and the suffix ``eeg``."""

    entities: dict[str, str]
    suffix: str


def bids_name(path: Path) -> BidsName | None:
    """None if the name is not built that way."""
    found = _NAME.fullmatch(path.name)
    if found is None:
        return None
    pairs = (part.split("-", 1) for part in found[1].split("_") if part)
    return BidsName(dict(pairs), found[2])


def sidecars(path: Path, ending: str) -> list[Path]:
    """The files such as ``*_channels.tsv`` that apply to a file, the most specific first.

    Outside BIDS, that is the one with the file's own stem. A link without any has those of its
    target, and a file in a folder such as ``sub-01_task-rest_meg`` has those of the folder.
    """
    found = _beside_or_above(path, ending)
    folder = bids_name(path.parent)
    if not found and folder and folder.entities and folder.suffix == "meg":
        return sidecars(path.parent, ending)
    if not found and path.is_symlink() and path.exists():
        return _beside_or_above(path.resolve(), ending)
    return found


def _beside_or_above(path: Path, ending: str) -> list[Path]:
    name = bids_name(path)
    stem = path.stem.removesuffix("_electrodes") if path.stem != "electrodes" else ""
    own = path.with_name(f"{stem}_{ending}" if stem else ending)
    found = []
    if name and name.entities:
        for folder in _levels(path.absolute().parent):
            files = [file for file in sorted(folder.glob(f"*{ending}")) if _applies(file, name)]
            of_this_kind = [file for file in files if file.name.split("_")[-1] == ending]
            found += sorted(of_this_kind, key=_rank)
    return found or ([own] if own.is_file() else [])


def read_json(paths: list[Path]) -> dict[str, Any]:
    """The keys of all these files. The first that has a key decides."""
    merged: dict[str, Any] = {}
    for path in paths:
        text = read_text(path, _MOST_BYTES)
        try:
            merged = json.loads(text) | merged
        except (ValueError, TypeError, RecursionError):
            raise InputError("is not a valid JSON file of keys.", where=str(path)) from None
    return merged


def _levels(folder: Path) -> list[Path]:
    """The folder, and those above it up to the root of its dataset."""
    levels = [folder]
    while len(levels) <= _MOST_LEVELS and _LEVEL.fullmatch(levels[-1].name):
        if (levels[-1] / "dataset_description.json").is_file():
            break
        levels.append(levels[-1].parent)
    return levels


def _applies(sidecar: Path, name: BidsName) -> bool:
    """It has no entity that the file lacks, except that positions may name their space."""
    own = bids_name(sidecar)
    if own is None:
        return False
    entities = dict(own.entities)
    if "space" not in name.entities:
        entities.pop("space", None)
    return entities.items() <= name.entities.items()


def _rank(sidecar: Path) -> tuple[int, bool, bool]:
    """More entities come first, and then the space in which positions are digitised."""
    name = bids_name(sidecar)
    entities = dict(name.entities if name else {})
    space = entities.pop("space", None)
    return -len(entities), space is not None, space != "CapTrak"
