"""Reading the samples of MNE's objects, from memory or from disk."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import mne
import numpy as np

from wavesim.errors import InputError, listed
from wavesim.memory import require_memory
from wavesim.signals.scalp_map import FEWEST_ELECTRODES

SensorData: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked


def readable(data: SensorData, names: Sequence[str]) -> SensorData:
    """The data in a state in which any piece of these channels comes out right."""
    if isinstance(data, mne.BaseEpochs) and not data.preload:
        return data.copy().drop_bad(verbose=False)  # They learn that only when they are read.
    if isinstance(data, mne.io.BaseRaw):
        _require_true_rate(data)
    if isinstance(data, mne.io.BaseRaw) and not data.preload and _is_resampled(data, names):
        return _loaded_whole(data)
    return data


class ChannelReader:
    """A `Reader` of some channels of an MNE object."""

    def __init__(self, data: SensorData, names: Sequence[str]) -> None:
        self.data = data
        self.picks = np.array([data.ch_names.index(name) for name in names], int)
        self._held_epoch = -1
        self._held_volts = np.empty(0)

    def __call__(self, epoch: int, start: int, stop: int) -> np.ndarray:
        data = self.data
        if isinstance(data, mne.io.BaseRaw):
            return data.get_data(self.picks, start, stop, verbose=False)
        if isinstance(data, mne.Evoked):
            return data.data[self.picks, start:stop]
        if data.preload:
            return data.get_data(copy=False)[epoch, self.picks, start:stop]
        if self._held_epoch != epoch:
            self._held_volts = data.get_data(item=[epoch], verbose=False)[0, self.picks]
            self._held_epoch = epoch
        return self._held_volts[:, start:stop]


class ProjectingReader:
    """As `ChannelReader`, through the projectors that are added but not yet applied."""

    def __init__(self, data: SensorData, names: Sequence[str], unusable: Sequence[str]) -> None:
        info = data.info.copy()
        info["bads"] = list(dict.fromkeys([*info["bads"], *unusable]))
        identity = mne.EvokedArray(np.eye(info["nchan"]), info, verbose="error")
        try:
            projected = identity.apply_proj(verbose="error").data
        except RuntimeError:  # There are as many projectors as channels for them to act on.
            raise InputError(
                f"its pending projectors would leave nothing of so few channels ({listed(names)}). "
                f"A map needs at least {FEWEST_ELECTRODES} usable electrodes, and more channels "
                "than projectors."
            ) from None
        rows = projected[list(map(info.ch_names.index, names))]
        needed = np.flatnonzero(np.abs(rows).max(axis=0) > 1e-12)
        self._matrix = rows[:, needed]
        self._read = ChannelReader(data, [info.ch_names[i] for i in needed])

    def __call__(self, epoch: int, start: int, stop: int) -> np.ndarray:
        return self._matrix @ np.nan_to_num(self._read(epoch, start, stop))


@dataclass(frozen=True, eq=False)
class ScaledReader:
    """A `Reader` with a factor for each channel."""

    read: ChannelReader | ProjectingReader
    gains: np.ndarray

    def __call__(self, epoch: int, start: int, stop: int) -> np.ndarray:
        return self.gains[:, None] * self.read(epoch, start, stop)


def reader_of(
    data: SensorData, names: Sequence[str], unusable: Sequence[str], notes: list[str]
) -> ChannelReader | ProjectingReader:
    """Of the channels as MNE plots them. A projector does not draw on the unusable ones."""
    pending = [
        projector["desc"]
        for projector in data.info["projs"]
        if not projector["active"] and set(names) & set(projector["data"]["col_names"])
    ]
    if not pending:
        return ChannelReader(data, names)
    notes.append(f"Projectors that were pending have been applied: {listed(pending, 6)}.")
    return ProjectingReader(data, names, unusable)


def _require_true_rate(raw: mne.io.BaseRaw) -> None:
    """MNE resamples an EDF file's EEG to its trigger channel's rate, and states the old one."""
    for about in raw._raw_extras:  # noqa: SLF001
        if not {"n_samps", "sel", "stim_channel_idxs"} <= set(about or ()):
            continue
        samples = about["n_samps"][about["sel"]]
        signals = np.delete(samples, about["stim_channel_idxs"])
        if len(signals) and samples.max() > signals.max():
            raise InputError(
                "this Raw's trigger channel is sampled faster than its EEG, and MNE then gives it "
                "a wrong rate. Pass an EDF or BDF file's path in its place, or read the file with "
                "MNE and exclude that channel."
            )


def _is_resampled(raw: mne.io.BaseRaw, names: Sequence[str]) -> bool:
    """Whether an EDF, BDF or GDF file has any of these channels at less than its highest rate.

    MNE reads a piece of such a channel from the wrong samples, and keeps the rates to itself.
    """
    rows = [raw.ch_names.index(name) for name in names]
    for about, picks in zip(raw._raw_extras, raw._read_picks, strict=True):  # noqa: SLF001
        has_rates = {"n_samps", "max_samp", "sel"} <= set(about)
        if has_rates and (about["n_samps"][about["sel"][picks[rows]]] != about["max_samp"]).any():
            return True
    return False


def _loaded_whole(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """As if it had been preloaded before any cropping."""
    lengths = np.array([about["nsamples"] for about in raw._raw_extras])  # noqa: SLF001
    require_memory(24 * raw.info["nchan"] * lengths.sum(), "a file with channels of several rates")
    whole = raw.copy()
    firsts, lasts = whole._first_samps, whole._last_samps  # noqa: SLF001
    spans = zip(np.cumsum(lengths) - lengths, firsts, lasts, strict=True)
    kept = np.concatenate([start + np.arange(first, last + 1) for start, first, last in spans])
    firsts[:] = 0
    lasts[:] = lengths - 1
    data = whole.get_data(verbose="error")[:, kept]
    return mne.io.RawArray(data, raw.info, raw.first_samp, verbose="error")
