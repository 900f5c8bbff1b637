"""True jumps of the phase: a steady rhythm that goes on, but shifted."""

import numpy as np
from scipy import fft, ndimage, signal

from wavesim.methods.phase_slips.equiripple import Equiripple, Spectrum

#: The rhythm's own frequency is the median over this many seconds.
CARRIER_S = 3.0
#: On each side of a jump the rhythm may change by this share over one `settling` time.
STEADY = 0.5


def settling(design: Equiripple) -> float:
    """The seconds on each side over which the filter smears a jump."""
    return 0.8 / (design.band[1] - design.band[0] + 2)


def find_jumps(design: Equiripple, spectrum: Spectrum, least_deg: float) -> np.ndarray:
    """``(jump, 2)``: the sample, and the degrees of advance, from `Equiripple.spectrum`.

    Taking away the rhythm's own turning leaves a constant that steps at a jump. The step is where
    that changes fastest, and its size is the angle between its two sides.
    """
    count = fft.next_fast_len(2 * len(spectrum.values))
    analytic = fft.ifft(spectrum.values, count)
    rate = design.sampling_hz * count / spectrum.size
    turn = np.angle(np.roll(analytic, -1) * analytic.conj())
    width = 2 * int(min(CARRIER_S * rate, count) / 2) - 1
    carrier = ndimage.median_filter(turn, width, mode="wrap")
    level = analytic * np.exp(-1j * (np.cumsum(carrier) - carrier))
    lag = max(1, round(settling(design) * rate))
    peaks, _ = signal.find_peaks(np.abs(np.gradient(level)), distance=1.5 * lag)
    peaks = peaks[(peaks >= 2 * lag) & (peaks < count - 2 * lag)]
    early, before, after, late = (level[peaks + k * lag] for k in (-2, -1, 1, 2))
    smaller, larger = np.sort(np.abs([before, after]), axis=0)
    steady = np.maximum(np.abs(early - before), np.abs(late - after)) < STEADY * smaller
    jumps = np.angle((after + late) * (before + early).conj(), deg=True)
    kept = steady & (smaller > larger / 2) & (np.abs(jumps) >= least_deg)
    return np.column_stack([peaks * spectrum.size / count, jumps])[kept]
