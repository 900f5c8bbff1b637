"""The recordings of KIT's (Yokogawa's, Ricoh's) and 4D's (BTi's) MEG systems."""

from pathlib import Path

import mne
import numpy as np

from wavesim.errors import InputError, reading
from wavesim.formats import meg_companions
from wavesim.formats.axes import to_ras

#: MNE's device frame for 4D is 4D's own, turned to x right and y forward, and moved by this.
_BTI_SHIFT_M = (0.0, 0.02, 0.11)


def read_kit(path: Path, notes: list[str]) -> "mne.io.BaseRaw | mne.BaseEpochs":
    """A ``.con`` or ``.sqd`` file, continuous or epoched."""
    from mne.io.kit.constants import KIT
    from mne.io.kit.kit import UnsupportedKITFormat, get_kit_info

    try:
        _, about = get_kit_info(path, allow_unknown_format=False)
    except UnsupportedKITFormat:
        notes.append("The file is of an old version of KIT's format, so its scale may be wrong.")
        _, about = get_kit_info(path, allow_unknown_format=True)
    data_bytes = int(about["n_samples"]) * int(about["nchan"]) * about["dtype"].itemsize
    if int(about["dirs"][KIT.DIR_INDEX_RAW_DATA]["offset"]) + data_bytes > path.stat().st_size:
        raise InputError("is cut short: it holds fewer samples than its header counts.")
    if about["acq_type"] == KIT.CONTINUOUS:
        return mne.io.read_raw_kit(path, allow_unknown_format=True)
    if about["acq_type"] == KIT.EVOKED:
        raise InputError(
            "holds an average or a measurement of the marker coils, which MNE cannot read as "
            "signals. Name the continuous recording; markers beside it are found by themselves."
        )
    starts = np.arange(about["n_epochs"]) * about["frame_length"]
    events = np.column_stack([starts, np.zeros_like(starts), np.ones_like(starts)])
    epochs = mne.read_epochs_kit(path, events, allow_unknown_format=True)
    return epochs.shift_time(-about["pretrigger_length"] / about["sfreq"], relative=False)


def read_bti(path: Path, notes: list[str]) -> "mne.io.BaseRaw":
    """A data file such as ``c,rfDC``, or the folder that holds it with its ``config``."""
    if path.is_dir():
        path, *others = meg_companions.bti_runs(path)
        if others:
            names = "; ".join(file.name for file in others)
            notes.append(f"{path.name} was read. To read another, name its file: {names}.")
    config, head_shape = path.with_name("config"), path.with_name("hs_file")
    if not config.is_file():
        raise InputError("it needs the file config, which is missing.")
    with reading(path, "4D's data, with the config and any hs_file beside it"):
        raw = mne.io.read_raw_bti(
            path,
            config.absolute(),
            head_shape.absolute() if head_shape.is_file() else None,
            translation=_BTI_SHIFT_M,
            rename_channels=False,
        )
    to_4d_head = raw.info["dev_ctf_t"]["trans"]
    if not head_shape.is_file() and not np.allclose(to_4d_head, np.eye(4)):
        notes.append(
            "There is no hs_file, so the head's frame is the one that 4D's config defines."
        )
        turn = np.eye(4)
        turn[:3, :3] = to_ras("als").T
        to_device = mne.transforms.translation(*_BTI_SHIFT_M) @ turn
        to_head = turn @ to_4d_head @ np.linalg.inv(to_device)
        raw.info["dev_head_t"] = mne.transforms.Transform("meg", "head", to_head)
    return raw
