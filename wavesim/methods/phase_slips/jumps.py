"""True jumps of the phase: a steady rhythm that goes on, but shifted."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from wavesim.methods.phase_slips.equiripple import Equiripple, Spectrum

#: The rhythm's own frequency is the median over this many seconds.
CARRIER_S = 3.0
#: On each side of a jump the rhythm may change by this share over one `settling` time.
STEADY = 0.5


@dataclass(frozen=True, eq=False)
class Jumps:
    """``(jump,)`` each. A positive jump is an advance."""

    channels: np.ndarray
    samples: np.ndarray
    degrees: np.ndarray


def settling(design: Equiripple) -> float:
    """The seconds on each side over which the filter smears a jump."""
    return 0.8 / (design.band[1] - design.band[0] + 2)


def find_jumps(design: Equiripple, spectrum: Spectrum, least_deg: float) -> Jumps:
    """From the `Equiripple.spectrum` of ``(channel, t)``.

    Taking away the rhythm's own turning leaves a constant that steps at a jump. The step is where
    that changes fastest, and its size is the angle between its two sides.
    """
    count = fft.next_fast_len(2 * spectrum.values.shape[1])
    analytic = fft.ifft(spectrum.values, count)
    rate = design.sampling_hz * count / spectrum.size
    turn = np.angle(np.roll(analytic, -1, axis=1) * analytic.conj())
    width = 2 * int(min(CARRIER_S * rate, count) / 2) - 1
    carrier = _running_median(turn, width)
    level = analytic * np.exp(-1j * (np.cumsum(carrier, axis=1) - carrier))
    lag = max(1, round(settling(design) * rate))
    channels, peaks = _peaks(np.abs(np.gradient(level, axis=1)), 1.5 * lag)
    inside = (peaks >= 2 * lag) & (peaks < count - 2 * lag)
    channels, peaks = channels[inside], peaks[inside]
    early, before, after, late = (level[channels, peaks + k * lag] for k in (-2, -1, 1, 2))
    smaller, larger = np.sort(np.abs([before, after]), axis=0)
    steady = np.maximum(np.abs(early - before), np.abs(late - after)) < STEADY * smaller
    degrees = np.angle((after + late) * (before + early).conj(), deg=True)
    kept = steady & (smaller > larger / 2) & (np.abs(degrees) >= least_deg)
    return Jumps(channels[kept], peaks[kept] * spectrum.size / count, degrees[kept])


def _running_median(rows: np.ndarray, width: int) -> np.ndarray:
    """Around each row as a circle. The rows go end to end, as SciPy is quick in one dimension."""
    half = width // 2
    wrapped = np.pad(rows, ((0, 0), (half, half)), "wrap")
    medians = ndimage.median_filter(wrapped.ravel(), width).reshape(wrapped.shape)
    return medians[:, half : half + rows.shape[1]]


def _peaks(rows: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
    """The row and the column of each. A wall between the rows keeps them apart."""
    walled = np.pad(rows, ((0, 0), (0, int(distance) + 1)), constant_values=np.nan)
    peaks, _ = signal.find_peaks(walled.ravel(), distance=distance)
    return np.divmod(peaks, walled.shape[1])
