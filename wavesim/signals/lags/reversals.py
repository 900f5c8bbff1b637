"""A lag that turns back within its trials. Its mean would seem weak, and far too fast."""

import numpy as np
from scipy import fft

from wavesim.signals.lags.components import covariance, power, whitening
from wavesim.signals.lags.spectra import Spectra

#: The moments that go against the lag must hold this share of it, at this standard score.
LEAST_SHARE = 0.1
LEAST_SCORE = 2.3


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
