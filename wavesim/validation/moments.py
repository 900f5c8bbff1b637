"""A few moments that stand for a field that changes in time."""

from dataclasses import dataclass

import numpy as np

#: So many maps that recur, such as a wave's before and after it turns, are found exactly.
_MOST_RECURRING = 8
#: The rest of the trial is sampled at so many moments.
_SAMPLED = 100
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums of quadratic measures over the trial are sums over these, times their weights."""

    samples: np.ndarray
    #: The power that each stands for, over its own.
    weights: np.ndarray


def representative_moments(analytic: np.ndarray, gram: np.ndarray) -> Moments:
    """Of ``patterns @ analytic``, given the patterns' inner products. A steady wave needs one."""
    mixed = gram @ analytic
    power = (analytic.conj() * mixed).real.sum(axis=0)
    left = np.flatnonzero(power > 1e-12 * power.max())
    samples: list[int] = []
    shares: list[float] = []
    while len(left) and len(samples) < _MOST_RECURRING:
        strongest = left[power[left].argmax()]
        overlaps = np.abs(mixed[:, strongest].conj() @ analytic)[left] ** 2
        is_same_map = overlaps >= (1 - 1e-9) * power[strongest] * power[left]
        is_same_map |= left == strongest
        samples.append(strongest)
        shares.append(power[left[is_same_map]].sum())
        left = left[~is_same_map]
    if len(left) <= _SAMPLED:
        samples.extend(left)
        shares.extend(power[left])
    else:
        samples.extend(left[_in_equal_shares(power[left])])
        shares.extend([power[left].sum() / _SAMPLED] * _SAMPLED)
    chosen = np.array(samples, int)
    return Moments(chosen, np.array(shares) / power[chosen])


def _in_equal_shares(power: np.ndarray) -> np.ndarray:
    """An index in each equal share of the power, at uneven steps that no rhythm can alias."""
    shares = np.arange(_SAMPLED)
    offsets = (0.5 + shares * _GOLDEN_RATIO) % 1
    cumulative = np.cumsum(power)
    return np.searchsorted(cumulative, cumulative[-1] * (shares + offsets) / _SAMPLED)
