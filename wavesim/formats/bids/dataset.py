"""The folders of a BIDS dataset, and which of its files are a person's recordings."""

import re
from collections.abc import Collection
from pathlib import Path

from wavesim.formats.bids.inheritance import bids_name

MODALITIES = ("eeg", "meg", "ieeg")
DERIVATIVES = "derivatives"
#: Folders beside the participants' that hold no recordings of the dataset.
ASIDE = ("sourcedata", "code", "stimuli")
_PARTICIPANTS = ("participants.tsv", "participants.csv", "participants.xlsx")


def is_dataset(path: Path) -> bool:
    """Whether a folder is the root of a dataset, or of one pipeline's derivatives."""
    has_people = any(folder.is_dir() for folder in path.glob("sub-*"))
    return has_people or (path / "dataset_description.json").is_file()


def dataset_of(file: Path) -> Path | None:
    """Give the folder that holds the ``sub-`` folder in which a file lies, if there is one."""
    own_folders = (each for each in file.parents if re.fullmatch(r"sub-[^_]+", each.name))
    return next((folder.parent for folder in own_folders), None)


def entity(file: Path, key: str) -> str:
    """Give the label after ``sub-``, ``ses-`` or another key, in a file's name or its folders'."""
    name = bids_name(file)
    if name and key in name.entities:
        return name.entities[key]
    found = re.findall(rf"(?:^|[/_]){key}-([^\W_]+)", "/".join(file.parts[-4:]))
    return found[-1] if found else ""


def modality_of(file: Path) -> str:
    """Give ``eeg``, ``meg`` or ``ieeg`` by a recording's folder or name, or else nothing."""
    name = bids_name(file)
    if not name or "sub" not in name.entities:
        return ""
    return next((word for word in (file.parent.name, name.suffix) if word in MODALITIES), "")


def is_of_a_person(file: Path) -> bool:
    """Tell a person's recording from an empty room, a calibration and a grand average."""
    return (
        entity(file, "sub") not in ("emptyroom", "average")
        and not (entity(file, "task") == "noise" and modality_of(file) == "meg")
        and entity(file, "acq") not in ("calibration", "crosstalk")
    )


def participants_table(file: Path, given_folders: Collection[Path]) -> Path | None:
    """Find the ``participants.tsv`` of a recording. Derivatives use their raw dataset's."""
    for child in (file, *file.parents):
        folder = child.parent
        if child.name.startswith("sub-") or child.name == DERIVATIVES or folder in given_folders:
            # Outside a dataset, a participants.csv could be any table of the user.
            names = _PARTICIPANTS if is_dataset(folder) else _PARTICIPANTS[:1]
            if table := next((folder / name for name in names if (folder / name).is_file()), None):
                return table
    return None
