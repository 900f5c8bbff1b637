"""Where an exported recording lies in a BIDS dataset, and what it shares with the others there."""

import re
from pathlib import Path

from wavesim.errors import InputError
from wavesim.formats.bids.inheritance import read_json
from wavesim.formats.user_tables import read_table

MANUFACTURER = "wavesim"
RECORDING = re.compile(
    r"(?P<cap>sub-[a-zA-Z0-9]+(_ses-[a-zA-Z0-9]+)?)_task-[a-zA-Z0-9]+"
    r"(?P<acquisition>_acq-[a-zA-Z0-9]+)?(_run-\d+)?(_[a-z]+-[a-zA-Z0-9]+)*"
    r"_(?P<modality>eeg|meg|ieeg)"
)
_NAMED_MODALITY = re.compile(r"sub-.*_(?P<modality>eeg|meg|ieeg)")
_FOLDERS = re.compile(r"/(?P<cap>sub-[a-zA-Z0-9]+(/ses-[a-zA-Z0-9]+)?)/(?P<modality>eeg|meg|ieeg)$")


def recording_in(root: Path, modality: str, participant: str = "01") -> Path:
    """Give the path at which a dataset of simulations has a participant's recording."""
    person = f"sub-{participant}"
    return root / person / modality / _file_name(person, modality)


def recording_under(folder: Path, modality: str) -> Path:
    """Name the recording in a modality's folder, or that of ``sub-01`` in a dataset's root."""
    found = _FOLDERS.search(folder.absolute().as_posix())
    if found is None:
        return recording_in(folder, modality)
    return folder / _file_name(found["cap"].replace("/", "_"), modality)


def _file_name(person: str, modality: str) -> str:
    return f"{person}_task-simulation_{modality}{'.fif' if modality == 'meg' else '.vhdr'}"


def stated_modality(path: Path) -> str | None:
    """Read the modality from a file's BIDS name, or from the BIDS folders of a path."""
    folder = path.absolute().parent if path.suffix else path.absolute()
    of_folder = _FOLDERS.search(folder.as_posix())
    of_name = _NAMED_MODALITY.fullmatch(path.stem) if path.suffix else None
    if of_folder and of_name and of_folder["modality"] != of_name["modality"]:
        raise InputError(
            f"is named for {of_name['modality']}, but lies in the folder for "
            f"{of_folder['modality']}. BIDS needs the two to agree.",
            where=str(path),
        )
    found = of_name or of_folder
    return found["modality"] if found else None


def dataset_root(path: Path) -> Path | None:
    """Find the root, if the file has the name and the folders that BIDS gives a recording."""
    found = RECORDING.fullmatch(path.stem)
    if found is None:
        return None
    folders = (*found["cap"].split("_"), found["modality"])
    parent = path.absolute().parent
    return parent.parents[len(folders) - 1] if parent.parts[-len(folders) :] == folders else None


def holds(path: Path, text: str) -> bool:
    """Whether a file is there with exactly this text."""
    return path.is_file() and path.read_bytes() == text.encode()


def is_exported(recording: Path) -> bool:
    """Whether a sidecar says that wavesim wrote the recording of this name, in any format."""
    endings = ("", "_eeg", "_meg", "_ieeg")
    files = [recording.with_name(f"{recording.stem}{ending}.json") for ending in endings]
    try:
        about = read_json([file for file in files if file.is_file()])
    except InputError:
        return False
    return about.get("Manufacturer") == MANUFACTURER


def require_own_cap(path: Path, shared: dict[str, str]) -> None:
    """Refuse to change the positions of the participant's other recordings.

    A new table would do that too, for those that have theirs in the file or in another space.
    """
    for name, text in shared.items():
        file = path.with_name(name)
        if holds(file, text):
            continue
        for other in sorted(path.parent.glob("*eg.*")):
            is_affected = file.exists() or not is_exported(other)
            if other.stem != path.stem and is_affected and _would_use(other, file):
                raise InputError(
                    f"has other electrodes than {other.name}, with which it would share {name}. "
                    "Give it another sub- or ses- label.",
                    where=str(path),
                )


def _would_use(recording: Path, sidecar: Path) -> bool:
    """Whether a sidecar of positions applies to a recording that has no nearer one."""
    found = RECORDING.fullmatch(recording.stem)
    if found is None:
        return False
    stem, _, ending = sidecar.name.rpartition("_")
    own_stem = found["cap"] + (found["acquisition"] or "")
    has_its_own = sidecar.with_name(f"{own_stem}_{ending}").exists()
    return stem == own_stem or (stem == found["cap"] and not has_its_own)


def unlisted_participant(path: Path) -> list[str]:
    """Make a note if the dataset has a ``participants.tsv`` without this recording's person."""
    root = dataset_root(path)
    if root is None or not (root / "participants.tsv").is_file():
        return []
    person = path.name.partition("_")[0]
    try:
        table = read_table(root / "participants.tsv", {"id": ("participant_id",)}, ("id",))
    except InputError:  # It is the user's, and the export does not need it.
        return []
    if any(row.cells["id"] == person for row in table.rows):
        return []
    return [f"participants.tsv was left as it is. For valid BIDS, add {person} to it."]
