"""One version of each recording, where a pipeline has kept every step of its cleaning."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from wavesim.errors import listed
from wavesim.formats.bids.dataset import entity
from wavesim.formats.bids.inheritance import bids_name

#: MNE-BIDS-Pipeline's ``proc-`` labels in the order of its steps. Any other label ranks as ``sss``.
_STEPS = ("", "sss", "filt", "regress", "ssp", "ica", "clean")
_CLEAN = _STEPS.index("clean")
#: The entities in which two versions of one recording may differ.
_OF_A_VERSION = ("proc", "run", "split")


class _Stage(NamedTuple):
    """How far a file is processed. The greater is the better to analyse."""

    has_single_trials: bool
    is_clean: bool
    #: Bad trials are rejected only after the recording is cut into epochs.
    is_epochs: bool
    step: int


def last_stages(files: Sequence[Path], notes: list[str]) -> list[Path]:
    """Keep the most processed version of each recording.

    If some recordings of a task are cleaned, those that are not are left out.
    """
    stages = {file: stage for file in files if (stage := _stage_of(file))}
    versions: dict[tuple[str, ...], list[Path]] = {}
    for file in stages:
        versions.setdefault(_recording(file), []).append(file)
    earlier = [
        file
        for file, stage in stages.items()
        if any(
            stages[other] > stage and _share_a_run(file, other)
            for other in versions[_recording(file)]
        )
    ]
    last = {file: stage for file, stage in stages.items() if file not in earlier}
    cleaned_tasks = {entity(file, "task") for file, stage in last.items() if stage.is_clean}
    unfinished = [
        file
        for file, stage in last.items()
        if not stage.is_clean and entity(file, "task") in cleaned_tasks
    ]
    if earlier:
        notes.append(
            f"Of each recording the most processed version was taken, such as "
            f"{max(last, key=last.__getitem__).name}, and not {_names(earlier)}. --names can "
            "choose another."
        )
    if unfinished:
        notes.append(
            f"Left out, since unlike the others they are not cleaned: {_names(unfinished)}."
        )
    left_out = {*earlier, *unfinished}
    return [file for file in files if file not in left_out]


def _stage_of(file: Path) -> _Stage | None:
    name = bids_name(file)
    if name is None or "sub" not in name.entities:
        return None
    label = name.entities.get("proc", "")
    step = _STEPS.index(label if label in _STEPS else "sss")
    return _Stage(name.suffix != "ave", step == _CLEAN, name.suffix == "epo", step)


def _recording(file: Path) -> tuple[str, ...]:
    """Name what all versions of all runs of a recording share."""
    name = bids_name(file)
    assert name is not None
    shared = (f"{key}-{label}" for key, label in name.entities.items() if key not in _OF_A_VERSION)
    return str(file.parent), *shared


def _share_a_run(one: Path, other: Path) -> bool:
    """A file without a run, such as a pipeline's epochs, holds all the runs."""
    runs = {entity(one, "run"), entity(other, "run")}
    return len(runs) == 1 or "" in runs


def _names(files: Sequence[Path]) -> str:
    return listed((file.name for file in files), 3)
