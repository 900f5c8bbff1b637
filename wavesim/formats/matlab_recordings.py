"""Recordings in MATLAB's files: EEGLAB's and FieldTrip's."""

import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from wavesim.errors import InputError, listed
from wavesim.formats.axes import axes_of_system, to_ras
from wavesim.formats.standard_montages import ten_five_among

#: MNE takes the nose to be along +X. These are the axes that it then gives, by the true nose.
_AXES_BY_NOSE = {"+Y": "prs", "-X": "lps", "-Y": "als"}


def read_eeglab(path: Path) -> "mne.io.BaseRaw | mne.BaseEpochs":
    """Continuous or epoched, with the nose forward wherever the file has it."""
    content = _variables(path, ["EEG", "chaninfo", "trials"])
    about = content.get("EEG", content)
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
    content = _variables(path, ["EEG", "data"])
    data = content.get("EEG", content).get("data")
    return data if isinstance(data, str) else None


def read_fieldtrip(path: Path, notes: list[str]) -> "mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked":
    """The one variable that holds raw, epoched or averaged data. Its channels count as EEG."""
    content = _variables(path, None)
    structures = {name: each for name, each in content.items() if isinstance(each, dict)}
    found = [name for name, each in structures.items() if _holds_signals(each)]
    if not found and "nbchan" in content.get("EEG", content):
        raise InputError("is EEGLAB's. Rename it to end in .set.")
    if len(found) != 1:
        holds = f"{len(found)} FieldTrip structures ({listed(found)})" if found else "none"
        raise InputError(f"must hold one FieldTrip structure of signals, and holds {holds}.")
    data = structures[found[0]]
    trials = _cells(data["avg"] if "avg" in data and "trial" not in data else data["trial"], 2)
    times = _cells(data["time"], 1)
    if any(len(each) != len(times[0]) or not np.allclose(each, times[0]) for each in times):
        raise InputError("its trials differ in their times. Cut them alike, with ft_redefinetrial.")
    sampling_hz = float(1 / np.diff(times[0]).mean())  # FieldTrip itself goes by the times.
    if np.isclose(data.get("fsample", 0), sampling_hz, rtol=1e-4):
        sampling_hz = float(data["fsample"])
    elif "fsample" in data:
        notes.append(f"Its times show {sampling_hz:g} Hz, so 'fsample' was ignored.")
    info = mne.create_info([str(label) for label in data["label"]], sampling_hz, "eeg")
    _set_positions(info, data.get("elec") or {}, notes)
    notes.append("FieldTrip's channels were all taken for EEG, and their values for volts.")
    if len(trials) == 1 and times[0][0] >= 0:
        return mne.io.RawArray(trials[0], info)
    names, numbers = np.unique(_conditions(data.get("trialinfo"), len(trials)), return_inverse=True)
    events = np.column_stack([np.arange(len(trials)) * len(times[0]), 0 * numbers, numbers + 1])
    event_id = {str(name): number for number, name in enumerate(names, 1)}
    return mne.EpochsArray(np.array(trials), info, events, times[0][0], event_id)


def _holds_signals(structure: dict[str, Any]) -> bool:
    return {"label", "time"} <= set(structure) and not {"trial", "avg"}.isdisjoint(structure)


def _conditions(trialinfo: Any, trials: int) -> list[str]:
    """By its first column, if that holds a number or a word for each trial."""
    rows = trialinfo if isinstance(trialinfo, list | np.ndarray) else [trialinfo]
    codes = [np.ravel(row)[0] for row in rows if np.size(row)]
    if len(codes) != trials or not all(isinstance(code, np.number | str) for code in codes):
        return ["1"] * trials
    return [str(code) if isinstance(code, str) else f"{code:.15g}" for code in codes]


def _variables(path: Path, names: list[str] | None) -> dict[str, Any]:
    from pymatreader import read_mat

    with warnings.catch_warnings(action="ignore"):  # Of MATLAB's classes, which are not needed.
        return read_mat(path, variable_names=names)


def _cells(value: Any, dimensions: int) -> list[np.ndarray]:
    """A cell array as a list, also if it has one cell or is one array of all trials."""
    return [np.asarray(value)] if np.ndim(value[0]) < dimensions else list(map(np.asarray, value))


def _set_positions(info: mne.Info, electrodes: dict[str, Any], notes: list[str]) -> None:
    """With x right and y forward, if the structure says which axes it has."""
    positions = electrodes.get("chanpos", electrodes.get("elecpos", electrodes.get("pnt")))
    if positions is None:
        return
    axes = axes_of_system(str(electrodes.get("coordsys")).lower())
    if axes is None and not ten_five_among(list(map(str, electrodes["label"]))):
        notes.append(
            "'elec.coordsys' is missing or unknown, so the axes were assumed: x right, y forward "
            "and z up. State others with --axes, or with axes= in Python."
        )
    places = dict(
        zip(electrodes["label"], np.asarray(positions) @ to_ras(axes or "ras"), strict=False)
    )
    for channel in info["chs"]:
        channel["loc"][:3] = places.get(channel["ch_name"], np.nan)
