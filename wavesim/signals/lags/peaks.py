"""Is there a rhythm: a peak in the band, over the power law that its flanks follow?"""

import numpy as np
from scipy import fft, special, stats

from wavesim.signals.lags.components import covariance, whitening
from wavesim.signals.lags.spectra import Spectra

COMPONENTS = 8
#: With many trials any bend in the spectrum is significant, so a peak must also be this high.
LEAST_HEIGHT = 1.5
#: Taking a sine from each piece flattens any low peak, so only a high one can be called steady.
HIGH_PEAK = 8.0
#: The envelope of Gaussian noise has a kurtosis of 2, and that of a transient more than this.
TRANSIENT_KURTOSIS = 3.5
#: Stricter than other tests, since a band that was chosen by its peak has a head start.
LEVEL = 0.005
_FEWEST_FLANK_BINS = 6


def has_peak(spectra: Spectra, values: np.ndarray, least_height: float = LEAST_HEIGHT) -> bool:
    """In these values of ``(piece, bin, channel)``. True if the flanks are too narrow to tell."""
    flanks = ~spectra.in_band
    if flanks.sum() < _FEWEST_FLANK_BINS:
        return True
    # Components that were chosen in the band alone would have a peak there, even in noise.
    filters = whitening(covariance(values), COMPONENTS)
    powers = np.mean(np.abs(values @ filters) ** 2, axis=0) + 1e-300
    pieces = len(values) / spectra.bin_overlap
    heights = powers[spectra.in_band] / _power_law(spectra, powers, pieces)
    flank_freedom = pieces * flanks.sum()  # Half of all: the fit of a line costs the rest.
    bins = len(heights)
    for height, count, tries in ((heights.mean(axis=0), bins, 1), (heights.max(axis=0), 1, bins)):
        p_values = stats.f.sf(height, 2 * pieces * count, flank_freedom) * tries * 2 * COMPONENTS
        if ((p_values < LEVEL) & (height > least_height)).any():
            return True
    return False


def is_transient(spectra: Spectra) -> bool:
    """Whether the strongest component comes in a few brief events. Those have no peak either."""
    course = spectra.values @ whitening(covariance(spectra.band), 1)[:, 0]
    flattened = course / np.maximum(np.sqrt(np.mean(np.abs(course) ** 2, axis=0)), 1e-300)
    powers = np.abs(fft.ifft(flattened, axis=1)) ** 2
    return bool(np.mean(powers**2) > TRANSIENT_KURTOSIS * np.mean(powers) ** 2)


def _power_law(spectra: Spectra, powers: np.ndarray, pieces: float) -> np.ndarray:
    """``(bin in the band, component)``: the background, from ``(bin, component)``."""
    logs = np.log(spectra.frequencies)
    flanks = ~spectra.in_band
    slopes, levels = np.polyfit(logs[flanks], np.log(powers[flanks]), 1)
    # The logarithm of a noisy power is too low on average.
    levels += np.log(pieces) - special.digamma(pieces)
    return np.exp(levels + np.outer(logs[spectra.in_band], slopes))
