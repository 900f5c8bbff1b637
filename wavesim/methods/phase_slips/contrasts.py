"""Comparing the phase slip rates of named intervals."""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import stats

from wavesim.methods.phase_slips.counting import SlipCounts

FEWEST_TRIALS = 5


def contrast_table(counts: SlipCounts, intervals: Sequence[str]) -> pd.DataFrame:
    """Each later interval less each earlier, over the trials that reach into both."""
    signals = counts.signals
    in_trial = _in_trial(counts)
    sums = np.einsum("ts,bsci->btci", in_trial, counts.sums)
    samples = in_trial @ counts.samples
    pairs = combinations(range(len(intervals)), 2)
    rows = []
    for (band, band_name), (i, j) in product(enumerate(counts.bands), pairs):
        in_both = (samples[:, [i, j]] > 0).all(axis=1)
        lengths = samples[in_both][:, [i, j]]
        rates = sums[band, in_both][..., [i, j]] / lengths[:, None]
        by_channel = zip(signals.names, rates.swapaxes(0, 1), strict=True)
        for channel, paired in [("all", rates.mean(axis=1)), *by_channel]:
            mean = np.diff(paired).mean() if len(paired) else np.nan
            labels = (band_name, intervals[i], intervals[j], channel)
            rows.append((*labels, mean, len(paired), _p_value(paired, lengths)))
    columns = ["band", "first", "second", "channel", "change_per_ms", "trials", "p_value"]
    table = pd.DataFrame(rows, columns=columns)
    tested = table["p_value"].dropna().astype(float)
    return table.assign(q_value=pd.Series(stats.false_discovery_control(tested), tested.index))


def contrast_notes(counts: SlipCounts, intervals: Sequence[str]) -> list[str]:
    """On the pairs of intervals that too few trials reach into."""
    reached = _in_trial(counts) @ counts.samples > 0
    untested = [
        f"'{intervals[j]}' against '{intervals[i]}'"
        for i, j in combinations(range(len(intervals)), 2)
        if np.sum(reached[:, i] & reached[:, j]) < FEWEST_TRIALS
    ]
    if not untested:
        return []
    return [
        f"There are too few trials to test {', '.join(untested)}: that needs {FEWEST_TRIALS} "
        "that reach into both."
    ]


def _in_trial(counts: SlipCounts) -> np.ndarray:
    """``(trial, stretch)`` of 0 and 1. A stretch that repeats another's samples is in none."""
    stretches = counts.signals.stretches
    trials = [stretch.trial for stretch in stretches]
    is_new = np.array([not stretch.repeats for stretch in stretches], float)
    return np.equal.outer(np.unique(trials), trials) * is_new


def _p_value(rates: np.ndarray, lengths: np.ndarray) -> float:
    """Of a paired t-test, from the rates and the samples of ``(trial, 2)`` intervals.

    Counts come in rare runs. A short interval often misses them in every trial, and then seems both
    low and certain. If nothing differs, one that is k times shorter has k times the variance of the
    longer. So the variance of the changes is held to at least that excess, k − 1 times.
    """
    changes = rates[:, 1] - rates[:, 0]
    trials = len(changes)
    if trials < FEWEST_TRIALS or np.ptp(changes) <= 1e-9 * np.abs(changes).max():
        return np.nan
    totals = lengths.sum(axis=0)
    excess = (totals.max() / totals.min() - 1) * rates[:, totals.argmax()].var(ddof=1)
    variance = max(changes.var(ddof=1), excess)
    t = changes.mean() / np.sqrt(variance / trials)
    return 2 * stats.t.sf(abs(t), trials - 1)
