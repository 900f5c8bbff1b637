"""A lag that turns back within its trials or its band. Its mean would seem far too fast."""

import numpy as np
from scipy import fft, stats

from wavesim.signals.lags.components import Background, covariance, power, whitening
from wavesim.signals.lags.recurrence import lag_features
from wavesim.signals.lags.spectra import Spectra

#: The moments that go against the lag must hold this share of it, at this standard score.
LEAST_SHARE = 0.1
LEAST_SCORE = 2.3
#: A bin runs against the lag by this many standard errors, and this share of the lag's best bin.
OPPOSED_SCORE = 5.0
OPPOSED_SHARE = 0.2
_COMPONENTS = 4


def moments_against(spectra: Spectra, plane: np.ndarray) -> np.ndarray | None:
    """``(piece, moment)``: where the lag in a ``(channel, 2)`` plane is reversed. None if nowhere.

    With both components scaled alike, a moment's roundness runs from −1 to 1. Noise and independent
    rhythms spread it evenly, and a lag moves it up. Only a reversal gathers it near −1.
    """
    pairs = fft.ifft(spectra.band @ plane, axis=1)
    scaling = whitening(covariance(pairs))
    if scaling.shape[1] < 2:
        return None
    pairs = pairs @ scaling
    lags = 2 * (pairs[..., 0] * pairs[..., 1].conj()).imag
    lags *= np.sign(lags.sum())
    against = lags < 0
    if not -lags[against].sum() > LEAST_SHARE * np.abs(lags).sum():
        return None
    excess = np.where(against, -lags - power(pairs) / 2, 0)[spectra.independent]
    if spectra.has_enough_units:
        excess = excess.sum(axis=1)
    return against if excess.sum() > LEAST_SCORE * np.linalg.norm(excess) else None


def opposed_frequency(background: Background) -> float | None:
    """That of a bin whose lag, trial after trial, is the opposite of the clearest bin's."""
    spectra = background.spectra
    axes = background.strongest[:, :_COMPONENTS]
    cells = spectra.band[spectra.independent] @ (axes / np.linalg.norm(axes, axis=0))
    lags = lag_features(cells)
    means = lags.mean(axis=0)
    strengths = lags @ means[power(means).argmax()]
    by_bin = strengths.mean(axis=0)
    worst = by_bin.argmin()
    errors = stats.sem(strengths)
    is_sure = (np.abs(by_bin) > OPPOSED_SCORE * errors)[[worst, by_bin.argmax()]].all()
    if not is_sure or -by_bin[worst] < OPPOSED_SHARE * by_bin.max():
        return None
    return float(spectra.frequencies[spectra.in_band][worst])
