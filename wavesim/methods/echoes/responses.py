"""Impulse responses, by cross-correlating the EEG with its stimulus."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft, signal

from wavesim import progress
from wavesim.array_checks import real_array
from wavesim.errors import InputError, listed, suggestion, under
from wavesim.formats.channel_names import canonical
from wavesim.formats.series import read_columns
from wavesim.head.model import Head
from wavesim.memory import require_memory
from wavesim.methods.echoes.settings import EchoSettings
from wavesim.signals.reader import ChannelReader
from wavesim.signals.scalp_map import ScalpMap
from wavesim.signals.stretches import Signals, Stretch


@dataclass(frozen=True, eq=False)
class EchoFindings:
    """Responses are in volts per unit of the stimulus."""

    plan: "EchoPlan"
    lags: np.ndarray
    #: ``(stimulus, channel, lag)``: the mean, and that with each trial given the next's stimulus.
    responses: np.ndarray
    mispaired: np.ndarray
    #: ``(trial, stimulus, channel, lag)``: the analytic signal of the band.
    trials: np.ndarray


@dataclass(frozen=True, eq=False)
class EchoPlan:
    """An analysis that has passed its checks."""

    signals: Signals
    settings: EchoSettings
    scalp: ScalpMap
    #: By name: each trial's stimulus, at `rate`.
    stimuli: dict[str, list[np.ndarray]]
    rate: float
    #: For each trial.
    participants: np.ndarray
    template_channel: int
    #: Gives the head and the electrodes on it, for the dipole fits.
    anatomy: Callable[[], tuple[Head, np.ndarray]]
    notes: tuple[str, ...]

    def run(self, threads: int | None = None) -> EchoFindings:
        """Do the long work."""
        first, last = (round(lag * self.rate) for lag in self.settings.lags_s)
        lags = np.arange(first, last + 1)
        stretches = self.signals.stretches
        drop = round(self.settings.edges_s * self.rate)
        shape = (len(self.stimuli), len(self.signals.names), len(lags))
        trials, sums = np.empty((len(stretches), *shape), np.complex64), np.zeros((2, *shape))
        with progress.step("Cross-correlating", len(stretches)) as advance:
            for i, stretch in enumerate(stretches):
                eeg = self._eeg(stretch)
                pairs = [
                    [each[(i + k) % len(each)] for each in self.stimuli.values()] for k in (0, 1)
                ]
                part = slice(
                    drop, min(eeg.shape[1], *(len(s) for pair in pairs for s in pair)) - drop
                )
                found = cross_correlation(
                    eeg[:, part], np.array([s[part] for pair in pairs for s in pair]), lags
                )
                sums += found.reshape(sums.shape)
                trials[i] = self.analytic(found[: len(self.stimuli)])
                advance(1)
        paired, mispaired = sums / len(stretches)
        return EchoFindings(self, lags / self.rate, paired, mispaired, trials)

    def analytic(self, responses: np.ndarray) -> np.ndarray:
        """Through the paper's fourth-order Butterworth filter, forward and back."""
        return responses @ _analytic_matrix(self.settings.band_hz, self.rate, responses.shape[-1])

    def _eeg(self, stretch: Stretch) -> np.ndarray:
        data = self.signals.read(stretch.epoch, stretch.wanted.start, stretch.wanted.stop)
        ratio = Fraction(self.rate / self.signals.sampling_hz).limit_denominator(10_000)
        if ratio != 1:
            data = signal.resample_poly(data, *ratio.as_integer_ratio(), axis=1, padtype="line")
        return data - self.signals.average * data.mean(axis=0)


@lru_cache(maxsize=2)
def _analytic_matrix(band: tuple[float, float], rate: float, lags: int) -> np.ndarray:
    padded = np.pad(np.eye(lags), ((0, 0), (lags, lags)))
    filtered = signal.sosfiltfilt(
        signal.butter(4, band, "bandpass", fs=rate, output="sos"), padded, padlen=0
    )
    return signal.hilbert(filtered)[:, lags:-lags]


def cross_correlation(eeg: np.ndarray, stimuli: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """``(stimulus, channel, lag)``, scaled so that a white stimulus gives the impulse response."""
    samples = eeg.shape[1]
    size = fft.next_fast_len(samples + np.abs(lags).max(), real=True)
    ours, theirs = (fft.rfft(x - x.mean(axis=1, keepdims=True), size) for x in (eeg, stimuli))
    sums = fft.irfft(ours * theirs.conj()[:, None], size)[..., lags]
    return sums / (samples - np.abs(lags)) / stimuli.var(axis=1)[:, None, None]


def plan_echoes(
    data: Any,
    signals: Signals,
    settings: EchoSettings,
    arrays: Mapping[str, Any] | None,
    anatomy: Callable[[], tuple[Head, np.ndarray]],
    notes: list[str],
) -> EchoPlan:
    """``arrays`` are stimuli of ``(trial, sample)``, by name, in place of files."""
    tables = {
        name: real_array(a, "stimuli", ("trial", "sample")) for name, a in (arrays or {}).items()
    }
    for name, file in settings.stimulus_files.items():
        with under("stimulus_files", name):
            tables[name] = read_columns(Path(file))[1].T
    rate = (settings.stimulus_hz if tables else None) or signals.sampling_hz
    stretches, (first, last) = signals.stretches, settings.lags_s
    if settings.band_hz is None or settings.band_hz[1] >= min(rate, signals.sampling_hz) / 2:
        raise InputError("needs a band below the Nyquist frequency.", ("band",))
    if not first <= settings.template_lags_s[0] < settings.template_lags_s[1] - 1 / rate < last:
        raise InputError("must lie within lags_s.", ("template_lags_s",))
    stimuli = _tabled(tables, signals, rate) if tables else _recorded(data, signals, settings)
    needed = 2 * settings.edges_s + 2 * max(-first, last)
    for name, sequences in stimuli.items():
        for stretch, values in zip(stretches, sequences, strict=True):
            if (
                length := min(len(values) / rate, len(stretch.wanted) / signals.sampling_hz)
            ) < needed:
                cause = f"trial {stretch.trial} has {length:.3g} s of EEG with its stimulus."
                raise InputError(f"{cause} These lags and edges need {needed:g} s.")
            if not 0 < np.ptp(values[round(settings.edges_s * rate) :]) < np.inf:
                raise InputError(
                    f"the stimulus '{name}' is constant or NaN in trial {stretch.trial}."
                )
    lags = (last - first) * rate
    require_memory(
        24 * len(stretches) * len(stimuli) * len(signals.names) * lags + 200 * lags**2,
        "the responses",
    )
    names = [canonical(name) for name in signals.names]
    if (wanted := canonical(settings.template_electrode)) not in names:
        hint = suggestion(settings.template_electrode, signals.names)
        raise InputError(f"is not among the channels. {hint}", ("template_electrode",))
    scalp, people = ScalpMap(signals.names, signals.positions), _participants(stretches, settings)
    return EchoPlan(
        signals, settings, scalp, stimuli, rate, people, names.index(wanted), anatomy, tuple(notes)
    )


def _recorded(data: Any, signals: Signals, settings: EchoSettings) -> dict[str, list[np.ndarray]]:
    kinds = zip(data.ch_names, data.get_channel_types(), strict=True)
    if not (names := settings.stimuli or [name for name, kind in kinds if kind == "misc"]):
        raise InputError(
            "there is no stimulus. Name its channel, or give stimulus_files.", ("stimuli",)
        )
    if absent := [name for name in names if name not in data.ch_names]:
        raise InputError(f"there is no channel {listed(absent)}.", ("stimuli",))
    if not data.preload and hasattr(data, "drop_bad"):  # Epochs are numbered as the signals' are.
        data = data.copy().drop_bad(verbose=False)
    read = ChannelReader(data, names)
    rows = [read(each.epoch, each.wanted.start, each.wanted.stop) for each in signals.stretches]
    return {name: [row[i] for row in rows] for i, name in enumerate(names)}


def _tabled(
    tables: dict[str, np.ndarray], signals: Signals, rate: float
) -> dict[str, list[np.ndarray]]:
    stimuli = {}
    for name, table in tables.items():
        if len(table) != signals.trials:
            raise InputError(
                f"the stimulus '{name}' has {len(table)} trials, and the EEG "
                f"{signals.trials}. Drop "
                "the sequences of any rejected trials."
            )
        starts = [stretch.time(0, signals.sampling_hz) * rate for stretch in signals.stretches]
        if any(start < -1e-6 or abs(start - round(start)) > 0.1 for start in starts):
            raise InputError(
                "must start at a sample of the stimulus, at 0 s or later.", ("window_s",)
            )
        pairs = zip(signals.stretches, starts, strict=True)
        stimuli[name] = [table[stretch.trial, round(start) :] for stretch, start in pairs]
    return stimuli


def _participants(stretches: list[Stretch], settings: EchoSettings) -> np.ndarray:
    if settings.participants == "groups":
        return np.unique([stretch.group for stretch in stretches], return_inverse=True)[1]
    if len(stretches) % settings.participants:
        cause = f"does not divide the {len(stretches)} trials. For unequal blocks use 'groups'."
        raise InputError(cause, ("participants",))
    return np.repeat(np.arange(settings.participants), len(stretches) // settings.participants)
