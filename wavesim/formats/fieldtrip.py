"""FieldTrip's structures of raw, epoched and averaged signals, of EEG and of MEG."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from wavesim.errors import InputError, listed
from wavesim.formats.axes import axes_of_system, to_ras
from wavesim.formats.channel_names import canonical
from wavesim.formats.fieldtrip_meg import FieldTripMeg, texts
from wavesim.formats.matlab_recordings import read_variables
from wavesim.formats.standard_montages import ten_five_among, ten_five_places

_TRIGGER_NAME = re.compile(r"STI ?\d+|UPPT\d+|TRIGGER|RESPONSE|STIM")


def read_fieldtrip(path: Path, notes: list[str]) -> "mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked":
    """The one structure in a ``.mat`` file that holds signals."""
    data = _only_structure(read_variables(path, None))
    labels = texts(data["label"])
    times = _time_axes(data["time"])
    if any(len(each) != len(times[0]) for each in times):
        raise InputError(
            "its trials differ in their length. Cut them alike, with ft_redefinetrial's "
            "cfg.toilim or cfg.length."
        )
    if len(times[0]) < 2:
        raise InputError("holds a single sample of each channel, and so no course over time.")
    stored = data["trial"] if "trial" in data else data["avg"]
    trials = np.reshape(stored, (-1, len(labels), len(times[0]))).astype(float)
    start_s = times[0][0]
    if any(not np.allclose(each, times[0]) for each in times):
        notes.append("Its trials start at different times. Each is counted from its own start.")
        start_s = 0.0
    meg = FieldTripMeg.of(data, labels, notes)
    types = _channel_types(data, labels, meg, notes)
    info = mne.create_info(labels, _sampling_hz(data, times[0], notes), types)
    _set_electrodes(info, data, notes)
    if meg:
        meg.describe(info)
        trials *= np.array([meg.si_factors.get(label, 1.0) for label in labels])[:, None]
    if len(trials) == 1 and start_s >= 0:
        return mne.io.RawArray(trials[0], info)
    names, numbers = np.unique(_conditions(data.get("trialinfo"), len(trials)), return_inverse=True)
    events = np.column_stack([np.arange(len(trials)) * len(times[0]), 0 * numbers, numbers + 1])
    event_id = {str(name): number for number, name in enumerate(names, 1)}
    return mne.EpochsArray(trials, info, events, start_s, event_id)


def _only_structure(content: dict[str, Any]) -> dict[str, Any]:
    """Find the structure of signals, which may be a variable or a cell of one."""
    variables = {name: value for name, value in content.items() if not name.startswith("__")}
    found = {name: value for name, value in variables.items() if _holds_signals(value)}
    for name, value in variables.items():
        cells = enumerate(value if isinstance(value, list) else [], 1)
        found |= {f"{name}{{{number}}}": cell for number, cell in cells if _holds_signals(cell)}
    if not found and any(
        isinstance(v, dict) and "nbchan" in v for v in (content, content.get("EEG"))
    ):
        raise InputError("is EEGLAB's. Rename it to end in .set.")
    if not found:
        raise InputError(
            "holds no FieldTrip structure of signals, with 'label', 'time', and 'trial' or 'avg'. "
            f"Its variables are: {listed(variables, 6) or 'none'}. For a plain array, make an "
            "mne.io.RawArray in Python."
        )
    if len(found) > 1:
        raise InputError(
            f"holds {len(found)} FieldTrip structures ({listed(found)}). Save the one to analyse "
            "in a file of its own."
        )
    (data,) = found.values()
    if "topo" in data and "unmixing" in data:
        raise InputError("holds components. Project them to the channels with ft_rejectcomponent.")
    return data


def _holds_signals(value: Any) -> bool:
    fields = set(value) if isinstance(value, dict) else set()
    return {"label", "time"} <= fields and not {"trial", "avg"}.isdisjoint(fields)


def _time_axes(value: Any) -> list[np.ndarray]:
    """A cell array as a list, also if it has one cell or is one axis for all trials."""
    is_one_axis = np.isscalar(value) or np.ndim(value[0]) == 0
    return [np.atleast_1d(value)] if is_one_axis else list(map(np.asarray, value))


def _sampling_hz(data: dict[str, Any], times: np.ndarray, notes: list[str]) -> float:
    """FieldTrip itself goes by the times."""
    sampling_hz = float(1 / np.diff(times).mean())
    if np.isclose(data.get("fsample", 0), sampling_hz, rtol=1e-4):
        return float(data["fsample"])
    if "fsample" in data:
        notes.append(f"Its times show {sampling_hz:g} Hz, so 'fsample' was ignored.")
    return sampling_hz


def _channel_types(
    data: dict[str, Any], labels: list[str], meg: FieldTripMeg | None, notes: list[str]
) -> list[str]:
    """Beside MEG, a channel is EEG only if ``elec`` or its name says so."""
    if meg is None:
        notes.append("FieldTrip's channels were all taken for EEG, and their values for volts.")
        return ["eeg"] * len(labels)
    electrodes = set(texts((data.get("elec") or {}).get("label", [])))
    types = []
    for label in labels:
        has_eeg_name = (
            label.startswith("EEG") or canonical(label.split("-")[0]) in ten_five_places()
        )
        if label in meg.types:
            types.append(meg.types[label])
        elif label in electrodes or has_eeg_name:
            types.append("eeg")
        else:
            types.append("stim" if _TRIGGER_NAME.fullmatch(label) else "misc")
    return types


def _conditions(trialinfo: Any, trials: int) -> list[str]:
    """Name the trials by ``trialinfo``'s first column, if that has a number or a word for each."""
    rows = trialinfo if isinstance(trialinfo, list | np.ndarray) else [trialinfo]
    codes = [np.ravel(row)[0] for row in rows if np.size(row)]
    if len(codes) != trials or not all(isinstance(code, np.number | str) for code in codes):
        return ["1"] * trials
    return [str(code) if isinstance(code, str) else f"{code:.15g}" for code in codes]


def _set_electrodes(info: mne.Info, data: dict[str, Any], notes: list[str]) -> None:
    """Set their positions, in the axes that ``elec``, or else ``grad``, states."""
    electrodes = data.get("elec") or {}
    positions = electrodes.get("chanpos", electrodes.get("elecpos", electrodes.get("pnt")))
    if positions is None:
        return
    labels = texts(electrodes["label"])
    system = electrodes.get("coordsys", (data.get("grad") or {}).get("coordsys"))
    axes = axes_of_system(str(system).lower())
    if axes is None and not ten_five_among(labels):
        notes.append(
            "'elec.coordsys' is missing or unknown, so the axes were assumed: x right, y forward "
            "and z up. State others with --axes, or with axes= in Python."
        )
    places = dict(zip(labels, np.reshape(positions, (-1, 3)) @ to_ras(axes or "ras"), strict=False))
    for channel in info["chs"]:
        channel["loc"][:3] = places.get(channel["ch_name"], np.nan)
