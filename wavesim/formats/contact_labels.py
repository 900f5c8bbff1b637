"""What BIDS's tables say of a contact besides its position: its device, and its reference."""

import json
import re
from collections.abc import Mapping
from dataclasses import astuple, dataclass

import mne

from wavesim.formats.delimited import is_missing
from wavesim.formats.user_tables import TableRow

LABEL_COLUMNS = {
    "group": ("group",),
    "type": ("type",),
    "hemisphere": ("hemisphere", "hemi"),
    "dimension": ("dimension",),
}
#: The words of the column ``type``, by the shape that they state.
_SHAPES = {
    "grid": r"grids?|array",
    "strip": r"strips?",
    "depth": r"depths?|seeg|dbs|shafts?",
    "surface": r"surface|ecog|subdural",
}
#: Starts the line of a simulation's description that holds its labels.
_DESCRIBED = "\nContact labels: "


@dataclass(frozen=True)
class ContactLabel:
    """Whatever is not stated is empty."""

    group: str = ""
    #: ``grid``, ``strip``, ``depth``, or ``surface`` for what may be a grid or a strip.
    shape: str = ""
    #: ``l`` or ``r``.
    hemisphere: str = ""
    #: Whether the channel of this name is the difference between two contacts.
    is_bipolar: bool = False

    @property
    def kind(self) -> str | None:
        """MNE's channel type, if the shape tells it."""
        return {"": None, "depth": "seeg"}.get(self.shape, "ecog")


def label_of(row: TableRow) -> ContactLabel:
    """Read the `LABEL_COLUMNS` of a row."""
    group, kind, hemisphere, dimension = (_stated(row, key) for key in LABEL_COLUMNS)
    words = re.findall(r"[a-z]+", kind.casefold())
    shapes = (key for key, names in _SHAPES.items() if any(re.fullmatch(names, w) for w in words))
    shape = next(shapes, "")
    sides = [int(side) for side in re.findall(r"\d{1,6}", dimension)]
    if shape == "surface" and len(sides) == 2:
        shape = "strip" if min(sides) == 1 else "grid"
    side = hemisphere[:1].casefold()
    return ContactLabel(group, shape, side if side in ("l", "r") else "")


def describe_labels(info: mne.Info, labels: Mapping[str, ContactLabel]) -> None:
    """Keep labels with a simulation's signals. FIF has no field for them but the description."""
    stored = {name: astuple(label)[:3] for name, label in labels.items()}
    info["description"] += _DESCRIBED + json.dumps(stored)


def described_labels(info: mne.Info) -> dict[str, ContactLabel]:
    """Read back what `describe_labels` wrote, if anything."""
    stored = (info["description"] or "").partition(_DESCRIBED)[2]
    try:
        labels, _ = json.JSONDecoder().raw_decode(stored)
    except ValueError:
        return {}
    return {name: ContactLabel(*fields) for name, fields in labels.items()}


def _stated(row: TableRow, key: str) -> str:
    return "" if is_missing(row.cells[key]) else row.cells[key]
