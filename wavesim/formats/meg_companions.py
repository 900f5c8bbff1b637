"""Finding the files beside a MEG recording that hold its head position or its configuration."""

import re
from pathlib import Path

from wavesim.formats.bids.inheritance import bids_name

KIT_SUFFIXES = (".con", ".sqd")
_MARKER_WORD = r"(mrk|markers?)(?![a-z])"
#: What labs add to a recording's name, to name its markers and its digitised points.
_COMPANION_ENDING = re.compile(rf"([_.-]({_MARKER_WORD}|pre|post|elp|points))+\d*$")
_RUN_IN_ACQUISITION = re.compile(r"run(\d+)")


def is_kit_markers(path: Path) -> bool:
    """Whether the name is that of a measurement of KIT's marker coils."""
    suffix = path.suffix.lower()
    has_marker_word = re.search(_MARKER_WORD, path.stem.lower()) is not None
    return suffix == ".mrk" or (suffix == ".sqd" and has_marker_word)


def kit_markers(recording: Path) -> list[Path]:
    """The marker measurements of a KIT recording, such as those before and after it."""
    return _belonging_to(recording, [file for file in _beside(recording) if is_kit_markers(file)])


def digitised_points(recording: Path) -> list[Path]:
    """The files beside a KIT recording that may hold its digitised fiducials and coils."""
    pattern = re.compile(r".*\.elp|.*[_.-](elp|points)\.txt|.*_headshape\.\w+")
    files = [file for file in _beside(recording) if pattern.fullmatch(file.name.lower())]
    return _belonging_to(recording, files)


def bti_runs(folder: Path) -> list[Path]:
    """The data files of a 4D folder, such as ``c,rfDC``. The least processed one comes first."""
    if not (folder / "config").exists():
        return []
    runs = [file for file in _files_in(folder) if is_bti_run(file)]
    return sorted(runs, key=lambda file: (len(file.name), file.name))


def is_bti_run(path: Path) -> bool:
    """Whether the name is one that 4D's software gives to data, or holds its term ``pdf``."""
    is_about_a_run = path.suffix.lower() in (".m4d", ".xyz", ".txt", ".pdf", ".mat", ".fif")
    return not is_about_a_run and re.match(r"[a-z]\d*,\w|(.*_)?pdf(_|$)", path.name) is not None


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    except OSError:
        return []


def _beside(recording: Path) -> list[Path]:
    return [file for file in _files_in(recording.parent) if file.name != recording.name]


def _belonging_to(recording: Path, files: list[Path]) -> list[Path]:
    """The files whose names fit the recording's most closely."""
    fits = {file: fit for file in files if (fit := _fit(file, recording)) is not None}
    if fits:
        return [file for file, fit in fits.items() if fit == max(fits.values())]
    others = [file for file in _beside(recording) if file.suffix.lower() in KIT_SUFFIXES]
    is_alone = all(map(is_kit_markers, others))
    stems = {_COMPANION_ENDING.sub("", file.stem.lower()) for file in files}
    is_bids = any((name := bids_name(file)) and name.entities for file in files)
    return files if is_alone and len(stems) == 1 and not is_bids else []


def _fit(companion: Path, recording: Path) -> int | None:
    """How much of the recording's name the companion shares, or None if it names another."""
    ours, theirs = bids_name(recording), bids_name(companion)
    if ours and theirs and ours.entities and theirs.entities:
        return _shared_entities(theirs.entities, ours.entities)
    stem = _COMPANION_ENDING.sub("", companion.stem.lower())
    is_prefix = re.match(rf"{re.escape(stem)}($|[_. -])", recording.stem.lower())
    return len(stem) if is_prefix else None


def _shared_entities(companion: dict[str, str], recording: dict[str, str]) -> int | None:
    """``acq`` tells companions apart (``pre``, ``ELP``), and MNE-BIDS puts the run into it."""
    entities = {key: value for key, value in companion.items() if key not in ("acq", "space")}
    acquisition = companion.get("acq", "")
    if run := _RUN_IN_ACQUISITION.match(acquisition):
        entities["run"] = run[1]
    if any(
        recording.get(key, "").lstrip("0") != label.lstrip("0") for key, label in entities.items()
    ):
        return None
    return len(entities) + (acquisition == recording.get("acq"))
