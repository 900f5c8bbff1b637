"""Finding the recordings in a folder: a BIDS dataset, its derivatives, or any tree of files."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from wavesim.errors import InputError, listed
from wavesim.formats.bids.dataset import (
    ASIDE,
    DERIVATIVES,
    MODALITIES,
    dataset_of,
    entity,
    is_dataset,
    is_of_a_person,
    modality_of,
)
from wavesim.formats.bids.inheritance import bids_name, sidecars
from wavesim.formats.recording_files import is_recording
from wavesim.formats.user_tables import read_table

_MODALITY_OF = {"eeg": "eeg", "mag": "meg", "grad": "meg", "ecog": "ieeg", "seeg": "ieeg"}
#: How MNE and its pipeline end the names of FIF files that hold no recording, or only artefacts.
_NO_RECORDING = re.compile(
    r"([-_](ica|cov|trans|fwd|inv|src|bem|sol|head|fiducials|dig|info|eve|annot|proj|esssproj"
    r"|destination|morph)|_e[co]g-(epo|ave)|_proc-ica(fit|\+e[co]g)_.*)\.fif(\.gz)?$"
)
#: BIDS allows recordings with these suffixes, which other files have too.
_BY_NAME_ONLY = (".nwb", ".mat", ".kdf", ".raw")


def recordings_in(folder: Path, sensors: str, notes: list[str]) -> list[Path]:
    """List a folder's recordings of these sensors. Whatever is passed over is noted."""
    aside: list[Path] = []
    files = list(_walk(folder, aside, ancestors=()))
    derivatives = [each for each in aside if each.name == DERIVATIVES]
    if not files and derivatives:
        notes.append(f"There are no raw recordings, so those in {DERIVATIVES} were taken.")
        aside = [each for each in aside if each not in derivatives]
        files = [file for each in derivatives for file in _walk(each, aside, ancestors=())]
    _require_one_pipeline(files, folder)
    holding = [each for each in aside if any(_walk(each, [], ancestors=()))]
    passed_over = listed((each.relative_to(folder).as_posix() for each in holding), 3)
    advice = f"Recordings in {passed_over} were passed over. To take those, name that folder."
    if not files:
        raise InputError(
            f"holds no recordings. {advice * bool(holding)}".strip(), where=str(folder)
        )
    if holding:
        notes.append(advice)
    chosen = _of_these_sensors(_without_strays(files, notes), sensors, notes)
    if not chosen:
        present = listed(sorted(set(map(modality_of, files))))
        cause = f"holds no recordings of the sensors '{sensors}', only of {present}."
        raise InputError(cause, where=str(folder))
    return chosen


def _walk(folder: Path, aside: list[Path], ancestors: tuple[Path, ...]) -> Iterator[Path]:
    """Follow links, but not round a circle. Folders that BIDS sets apart go to ``aside``."""
    if folder.resolve() in ancestors:
        return
    apart = (*ASIDE, DERIVATIVES) if is_dataset(folder) else ("sourcedata", DERIVATIVES)
    for path in sorted(folder.glob("[!.]*")):
        is_named_as_one = modality_of(path) and path.stem.endswith(MODALITIES)
        if is_recording(path) or (is_named_as_one and path.suffix.lower() in _BY_NAME_ONLY):
            if is_of_a_person(path) and not _NO_RECORDING.search(path.name):
                yield path
        elif path.is_dir() and path.name in apart:
            aside.append(path)
        elif path.is_dir():
            yield from _walk(path, aside, (*ancestors, folder.resolve()))
        elif path.is_symlink() and not path.exists() and not path.suffix:
            cause = f"is a link to {path.readlink()}, which is not there. Restore or remove it."
            raise InputError(cause, where=str(path))


def _require_one_pipeline(files: Sequence[Path], folder: Path) -> None:
    """Two pipelines' versions of a recording would be averaged."""
    pipelines = {
        parent
        for file in files
        for parent in file.parents
        if parent.parent.name == DERIVATIVES
        and parent.parent.is_relative_to(folder)
        and not parent.name.startswith("sub-")
    }
    if len(pipelines) > 1:
        names = listed(sorted(each.relative_to(folder).as_posix() for each in pipelines))
        cause = f"holds the recordings of several pipelines: {names}. Name one of these folders."
        raise InputError(cause, where=str(folder))


def _without_strays(files: list[Path], notes: list[str]) -> list[Path]:
    """Within a BIDS dataset, take only the files that are named and placed as its recordings."""
    proper = {file for file in files if modality_of(file) == file.parent.name}
    datasets = set(filter(None, map(dataset_of, proper)))
    strays = [file for file in files if file not in proper and datasets & set(file.parents)]
    if strays:
        names = listed((file.name for file in strays), 6)
        notes.append(f"Left out, since BIDS does not place or name them so: {names}.")
    return [file for file in files if file not in strays]


def _of_these_sensors(files: list[Path], sensors: str, notes: list[str]) -> list[Path]:
    """Choose by the modality's folder. BIDS keeps EEG that was recorded with MEG in ``meg``."""
    present = [each for each in MODALITIES if each in set(map(modality_of, files))]
    wanted = _MODALITY_OF.get(sensors) or next(iter(present), "")
    if sensors not in _MODALITY_OF and len(present) > 1:
        others = listed(kind for kind in ("mag", "ecog") if _MODALITY_OF[kind] in present[1:])
        notes.append(f"The recordings in {wanted} were taken. 'sensors' can choose {others}.")
    chosen = {file for file in files if modality_of(file) in (wanted, "")}
    if sensors == "eeg":
        covered = set(map(_occasion, chosen))
        elsewhere = (file for file in files if _occasion(file) not in covered)
        chosen |= set(filter(_may_hold_eeg, elsewhere))
    return [file for file in files if file in chosen]


def _occasion(file: Path) -> tuple[str, ...]:
    return tuple(entity(file, key) for key in ("sub", "ses", "task"))


def _may_hold_eeg(file: Path) -> bool:
    for path in sidecars(file, "channels.tsv")[:1]:
        with suppress(InputError):  # The recording's own check reports a faulty table.
            rows = read_table(path, {"type": ("type",)}, ("type",)).rows
            return any(row.cells["type"].lower() == "eeg" for row in rows)
    name = bids_name(file)
    return name is not None and name.suffix != "ieeg"
