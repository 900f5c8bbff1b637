"""Is there a lag in each trial, whichever way it goes?

Lags that change direction cancel in a sum over trials. But their imaginary coherence within a trial
is still larger than that of two components from different trials.
"""

import numpy as np

from wavesim.signals.lags.components import LEAK_RATIO, Background
from wavesim.signals.surrogates import generator, p_value, trial_shuffles

SHUFFLES = 999
COMPONENTS = 6
_MOST_PIECES = 60


def changing_p_value(background: Background) -> float:
    """The p-value, against surrogates that take each component from another piece."""
    spectra = background.spectra
    chosen = np.unique(np.linspace(0, len(spectra.pieces) - 1, _MOST_PIECES).astype(int))
    values = spectra.values[chosen] @ background.clearest[:, :COMPONENTS]
    powers = np.mean(np.abs(values) ** 2, axis=0)
    own = powers.max(axis=0) < LEAK_RATIO * powers[spectra.in_band].max(axis=0)
    courses = values[:, spectra.in_band][..., own].transpose(2, 0, 1)
    courses /= np.maximum(np.linalg.norm(courses, axis=2, keepdims=True), 1e-300)
    rng = generator()
    orders = [trial_shuffles(len(chosen), SHUFFLES, rng) for _ in courses]
    excess = np.zeros(1 + SHUFFLES)
    for first, second in zip(*np.triu_indices(len(courses), 1), strict=True):
        squares = (courses[first] @ courses[second].conj().T).imag ** 2
        sums = squares[orders[first], orders[second]].sum(axis=1)
        excess += np.maximum((sums - sums[1:].mean()) / (sums[1:].std() + 1e-6), 0) ** 2
    return float(p_value(excess))
