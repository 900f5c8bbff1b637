"""Is there an echo at all? Each participant's may have its own phase and its own map.

A participant is ``(trial, ...)`` of analytic responses, each to a sequence of its own.
"""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from wavesim.methods.echoes.statistics import rayleigh
from wavesim.signals.surrogates import generator, p_value, sign_flips

FLIPS = 1999


def channel_p_values(people: Sequence[np.ndarray]) -> np.ndarray:
    """Rayleigh's test of each participant's trials, joined by Fisher's method."""
    p_values = np.array([rayleigh(np.angle(person).astype(float)).p_value for person in people])
    logs = np.log(np.maximum(p_values, np.finfo(float).tiny))
    return stats.chi2.sf(-2 * logs.sum(axis=0), 2 * len(people))


def echo_p_value(people: Sequence[np.ndarray]) -> float:
    """Of the power of the participants' mean responses, against sign flips of their trials.

    EEG that does not follow a sequence is as likely to correlate with its negative.
    """
    rng = generator()
    powers = np.zeros(1 + FLIPS)
    for person in people:
        trials = person.reshape(len(person), -1).astype(complex)
        products = (trials @ trials.conj().T).real
        signs = sign_flips(len(trials), FLIPS, rng)
        powers += np.sum((signs @ products) * signs, axis=1) / (np.trace(products) or 1)
    return float(p_value(powers))
