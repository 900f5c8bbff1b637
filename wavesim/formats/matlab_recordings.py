"""MATLAB's files, and EEGLAB's recordings in them."""

import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from wavesim.errors import InputError
from wavesim.formats.axes import to_ras

#: MNE takes the nose to be along +X. These are the axes that it then gives, by the true nose.
_AXES_BY_NOSE = {"+Y": "prs", "-X": "lps", "-Y": "als"}


def read_eeglab(path: Path) -> "mne.io.BaseRaw | mne.BaseEpochs":
    """Continuous or epoched, with the nose forward wherever the file has it."""
    with path.open("rb") as file:
        if not file.read(6).startswith((b"MATLAB", b"Octave", b"\x89HDF")):
            raise InputError("is not one of EEGLAB's, which are MATLAB's .mat files by content.")
    content = read_variables(path, ["EEG", "chaninfo", "trials"])
    about = content.get("EEG", content)
    if "trials" not in about:
        raise InputError("holds no EEGLAB dataset. If it is FieldTrip's, rename it to end in .mat.")
    is_epoched = np.ravel(about.get("trials", 1))[0] > 1
    nose = (about.get("chaninfo") or {}).get("nosedir")
    del content, about
    data = mne.read_epochs_eeglab(path) if is_epoched else mne.io.read_raw_eeglab(path)
    if axes := _AXES_BY_NOSE.get(str(nose).upper()):
        for channel in data.info["chs"]:
            channel["loc"][:3] = channel["loc"][:3] @ to_ras(axes)
    return data


def eeglab_data_name(path: Path) -> str | None:
    """The name of the file that holds a ``.set`` file's samples, unless it holds them itself."""
    content = read_variables(path, ["EEG", "data"])
    data = content.get("EEG", content).get("data")
    return data if isinstance(data, str) else None


def read_variables(path: Path, names: list[str] | None) -> dict[str, Any]:
    """Some or all variables of a MATLAB file of any version, with structures as dicts."""
    from pymatreader import read_mat

    with warnings.catch_warnings(action="ignore"):  # Of MATLAB's classes, which are not needed.
        return read_mat(path, variable_names=names)
