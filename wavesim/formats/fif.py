"""FIF files: what they hold, and which later parts they have.

MNE has no public way to ask either without reading the file as each of its kinds in turn.
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from wavesim.errors import InputError

_BLOCKS = {
    "raw": (FIFF.FIFFB_RAW_DATA, FIFF.FIFFB_CONTINUOUS_DATA, FIFF.FIFFB_IAS_RAW_DATA),
    "epochs": (FIFF.FIFFB_MNE_EPOCHS,),
    "evoked": (FIFF.FIFFB_EVOKED,),
    "header": (FIFF.FIFFB_MEAS_INFO,),
}
#: MNE takes a file for one of these if it has a recording's header, which holds them, and no more.
_PARTS_OF_A_HEADER = ("fiducials", "proj", "transform")
_UNCORRECTED_SHIELDING = (
    "The MEG was recorded with Internal Active Shielding (MaxShield), which distorts it until "
    "MaxFilter or MNE's maxwell_filter has been applied. Any EEG is not affected."
)


def read_fif(path: Path, notes: list[str]) -> "mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked":
    """Continuous, epoched or averaged signals, whatever the file's name says."""
    with path.open("rb") as file:
        if not file.read(4).startswith((b"\0\0\0d", b"\x1f\x8b")):
            raise InputError("is not a FIF file.")
    match kind := _kind_of_content(path):
        case "raw":
            data = mne.io.read_raw_fif(path, allow_maxshield="yes")
        case "epochs":
            data = mne.read_epochs(path, preload=False)
        case "evoked":
            data = joined_averages(mne.read_evokeds(path, allow_maxshield="yes"))
        case _:
            content = mne.what(path)
            is_only_a_header = kind == "header" and content in _PARTS_OF_A_HEADER
            if is_only_a_header or content in ("unknown", *_BLOCKS):
                raise InputError("holds no signals, or is cut short before they begin.")
            raise InputError(f"holds no signals: MNE knows it as '{content}'.")
    if data.info.get("maxshield"):
        notes.append(_UNCORRECTED_SHIELDING)
    return data


def joined_averages(averages: "list[mne.Evoked]") -> "mne.Evoked | mne.BaseEpochs":
    """Several averages are trials, each with its comment as the event."""
    averages = [each for each in averages if each.kind == "average"] or averages
    first = averages[0]
    if len(averages) == 1:
        return first
    if any(not np.array_equal(each.times, first.times) for each in averages):
        raise InputError(
            "its averages differ in their times. Read the one to analyse with MNE, and save it "
            "alone as a FIF file."
        )
    names = [each.comment or "average" for each in averages]
    codes = {name: code for code, name in enumerate(Counter(names), 1)}
    events = np.array([[i * len(first.times), 0, codes[name]] for i, name in enumerate(names)])
    data = np.array([each.data for each in averages])
    return mne.EpochsArray(data, first.info, events, first.tmin, codes, proj=False)


def fif_parts(path: Path) -> Iterator[Path]:
    """This file and the later parts of a split recording, each of which names the next."""
    from mne._fiff.open import _get_next_fname, fiff_open

    seen = set()
    part: Path | None = path
    while part is not None and part not in seen:
        seen.add(part)
        yield part
        file, tree, _ = fiff_open(part, verbose="error")
        with file:
            part = _get_next_fname(file, part, tree)


def _kind_of_content(path: Path) -> str | None:
    from mne._fiff.open import fiff_open
    from mne._fiff.tree import dir_tree_find

    file, tree, _ = fiff_open(path, verbose="error")
    file.close()
    for kind, blocks in _BLOCKS.items():
        if any(dir_tree_find(tree, block) for block in blocks):
            return kind
    return None
