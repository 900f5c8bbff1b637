"""95% intervals over trials that hold for few trials and skewed errors.

A bootstrap cannot know of a rare bad trial that the sample lacks, and has no width if all trials
agree. So each limit here is that of the Bayesian bootstrap of the trials and one more, as extreme
as a trial can be. For outcomes of 0 and 1 this is the interval of Clopper and Pearson.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

#: With fewer trials than this, only rates have an interval.
LEAST_TRIALS = 5
#: A speed's error has no bound. The added trial is off the mean by this factor, or in the
#: logarithm twice as far as the farthest trial, if that is more.
UNSEEN_SPEED_FACTOR = 3.0
_TAIL = 0.025


@dataclass(frozen=True)
class Estimate:
    """A score with its 95% interval, NaN if withheld, and the number of trials behind it."""

    value: float
    low: float
    high: float
    trials: int


def rate(outcomes: Sequence[bool]) -> Estimate | None:
    """With the exact interval of Clopper and Pearson."""
    if not outcomes:
        return None
    count = len(outcomes)
    hits = sum(outcomes)
    misses = count - hits
    low = stats.beta.ppf(_TAIL, hits, misses + 1) if hits else 0.0
    high = stats.beta.isf(_TAIL, hits + 1, misses) if misses else 1.0
    return Estimate(hits / count, low, high, count)


def share(parts: np.ndarray, wholes: np.ndarray) -> Estimate | None:
    """Of two counts over trials. A trial that fails can have many, so the added one has most."""
    counted = wholes > 0
    if not counted.any():
        return None
    shares = parts[counted] / wholes[counted]
    return _bounded_mean(shares, 0, 1, weights=wholes[counted] / wholes.max())


def mean(totals: np.ndarray, most: float, counts: np.ndarray | None = None) -> Estimate | None:
    """Of errors from 0 to ``most``. Each trial has the total of so many, by default of one."""
    if counts is None:
        counts = np.ones(len(totals))
    counted = counts > 0
    if not counted.any():
        return None
    errors = totals[counted] / counts[counted]
    return _bounded_mean(errors, 0, most, weights=counts[counted] / np.median(counts[counted]))


def geometric_mean(logs: np.ndarray) -> Estimate | None:
    """``exp(mean)`` of the logarithms of speed ratios."""
    if not len(logs):
        return None
    centre = logs.mean()
    reach = _reach(logs)
    of_logs = _bounded_mean(logs, centre - reach, centre + reach)
    value, low, high = np.exp([of_logs.value, of_logs.low, of_logs.high])
    return Estimate(value, low, high, len(logs))


def geometric_deviation(logs: np.ndarray) -> Estimate | None:
    """``exp(standard deviation)`` of the logarithms of speed ratios."""
    count = len(logs)
    if count < 2:
        return None
    squares = (logs - logs.mean()) ** 2 * count / (count - 1)
    variance = _bounded_mean(squares, 0, _reach(logs) ** 2)
    value, low, high = np.exp(np.sqrt([variance.value, variance.low, variance.high]))
    return Estimate(value, low, high, count)


def _reach(logs: np.ndarray) -> float:
    farthest = np.abs(logs - logs.mean()).max()
    return max(np.log(UNSEEN_SPEED_FACTOR), 2 * farthest)


def _bounded_mean(
    values: np.ndarray, least: float, most: float, weights: np.ndarray | None = None
) -> Estimate:
    """The added trial has a weight of 1, as by default all have."""
    if weights is None:
        weights = np.ones(len(values))
    value = float(np.average(values, weights=weights))
    if len(values) < LEAST_TRIALS:
        return Estimate(value, np.nan, np.nan, len(values))
    low = max(least, -_upper_limit(-values, weights, -least))
    high = _upper_limit(values, weights, most)
    return Estimate(value, low, high, len(values))


def _upper_limit(values: np.ndarray, weights: np.ndarray, bound: float) -> float:
    """Of the mean under Dirichlet weights, by the beta distribution of its mean and variance."""
    floor = values.min()
    span = bound - floor
    if span <= 1e-12 * abs(bound):
        return bound
    scaled = np.append((values - floor) / span, 1)
    shares = np.append(weights, 1.0)
    shares /= shares.sum()
    count = len(scaled)
    centre = shares @ scaled
    variance = np.sum((shares * (scaled - centre)) ** 2) * count / (count + 1)
    concentration = centre * (1 - centre) / variance - 1
    quantile = stats.beta.isf(_TAIL, centre * concentration, (1 - centre) * concentration)
    return float(floor + span * quantile)
