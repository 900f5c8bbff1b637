"""The analytic signal of a band, by one convolution with a finite complex kernel.

The kernel's real part is the band-pass and its imaginary part the Hilbert transform of that. So
the edges end exactly half a kernel in, and a long recording can be filtered piece by piece.
"""

from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np
from scipy import fft, signal

from wavesim.errors import InputError


@dataclass(frozen=True, eq=False)
class AnalyticFilter:
    """Turns ``cos ωt`` into ``exp(iωt)`` within its band."""

    taps: np.ndarray
    sampling_hz: float
    #: Where it works as intended, in Hz.
    band: tuple[float, float]
    #: Output whose frequency lies beyond these limits has only leaked through.
    limits: tuple[float, float]

    @property
    def edge(self) -> int:
        """The samples lost at each end."""
        return len(self.taps) // 2

    @cached_property
    def ripple(self) -> float:
        """The most that a steady sine's envelope changes, as a share of the sine's own change."""
        frequencies = np.linspace(*self.band, 64)
        wanted, mirrored = (
            np.abs(signal.freqz(self.taps, worN=sign * frequencies, fs=self.sampling_hz)[1])
            for sign in (1, -1)
        )
        return float(2 * (mirrored / wanted).max())

    def __call__(self, data: np.ndarray) -> np.ndarray:
        """``(channel, t)`` to ``(channel, t − 2 edge)``."""
        length = data.shape[1]
        size = fft.next_fast_len(length)
        spectrum = fft.fft(data - data.mean(axis=1, keepdims=True), size)
        spectrum *= fft.fft(self.taps, size)
        return fft.ifft(spectrum, overwrite_x=True)[:, 2 * self.edge : length]

    def passes(self, analytic: np.ndarray) -> bool:
        """Whether output of this filter comes from its band, by its RMS frequency."""
        steps = np.diff(analytic)
        low, high = 2 * np.sin(np.pi * np.array(self.limits) / self.sampling_hz)
        size = np.linalg.norm(analytic[:, 1:])
        return bool(low * size <= np.linalg.norm(steps) <= high * size)


def band_filter(
    band_hz: tuple[float, float],
    sampling_hz: float,
    samples: int,
    morlet_cycles: float | None = None,
) -> AnalyticFilter:
    """The filter of a band, or an error if a signal of so many samples is too short for it."""
    low, high = band_hz
    centre = (low + high) / 2
    transition = min(low, np.clip(low / 2, 2, 3))
    if high + transition > sampling_hz / 2:
        raise InputError(
            f"a band up to {high:g} Hz needs a sampling rate of {2 * (high + transition):g} Hz "
            f"or more, to keep its filter below Nyquist; this one is {sampling_hz:g} Hz.",
            ("band",),
        )
    reach_s = 5 * morlet_cycles / (2 * np.pi * centre) if morlet_cycles else 1.6 / transition
    edge = int(np.ceil(reach_s * sampling_hz))
    require_length(samples, edge, low, sampling_hz, f"the filter for {low:g}–{high:g} Hz")
    if morlet_cycles:
        return _morlet(centre, morlet_cycles, sampling_hz)
    # A Hann-windowed low-pass, shifted to the band. Its leakage falls fast with distance, which
    # keeps the negative frequencies out.
    lags = np.arange(-edge, edge + 1)
    window = signal.windows.hann(len(lags))
    low_pass = signal.firwin(
        len(lags), (high - low + transition) / 2, window="hann", fs=sampling_hz
    )
    taps = 2 * low_pass * np.exp(2j * np.pi * centre * lags / sampling_hz)
    taps -= window * taps.sum() / window.sum()  # No gain at all for an offset.
    limits = (low - transition / 2, high + transition / 2)
    return AnalyticFilter(taps, sampling_hz, (low, high), limits)


def _morlet(centre: float, cycles: float, sampling_hz: float) -> AnalyticFilter:
    taps = mne.time_frequency.morlet(sampling_hz, centre, cycles, zero_mean=True)
    _, gains = signal.freqz(taps, worN=[centre], fs=sampling_hz)
    taps *= 2 / abs(gains[0])
    half = centre / cycles
    limits = (max(centre - 3 * half, 0), min(centre + 3 * half, sampling_hz / 2))
    return AnalyticFilter(taps, sampling_hz, (centre - half, centre + half), limits)


def wideband_filter(sample: np.ndarray, sampling_hz: float) -> AnalyticFilter:
    """A Hilbert transformer for everything from the slowest rhythm in ``(channel, t)`` upwards."""
    size = 8 * sample.shape[1]
    power = sum(signal.periodogram(channel, window="hann", nfft=size)[1] for channel in sample)
    peaks = signal.find_peaks(power, height=0.01 * np.max(power))[0]
    slowest = peaks[0] / size if len(peaks) else 0.25  # In cycles per sample.
    edge = int(np.ceil(2 / min(slowest, max(0.5 - slowest, 0.01))))
    lags = np.arange(-edge, edge + 1)
    window = signal.windows.kaiser(len(lags), 10)
    quadrature = window * np.divide(2, np.pi * lags, out=np.zeros(len(lags)), where=lags % 2 == 1)
    taps = (lags == 0) - window / window.sum() + 1j * quadrature
    band = (slowest * sampling_hz, max(slowest, 0.25) * sampling_hz)
    return AnalyticFilter(taps, sampling_hz, band, (0, sampling_hz / 2))


def require_length(samples: int, edge: int, low_hz: float, sampling_hz: float, what: str) -> None:
    """Refuse a signal that would keep under half a cycle once its edges are dropped."""
    needed = 2 * edge + max(2, int(sampling_hz / low_hz / 2))
    if samples < needed:
        raise InputError(
            f"the signal's longest unbroken stretch, {samples / sampling_hz:.3g} s, is too short "
            f"for {what}, which drops {edge / sampling_hz:.3g} s at each end. "
            f"{np.ceil(100 * needed / sampling_hz) / 100:g} s would be enough.",
            ("band",),
        )
