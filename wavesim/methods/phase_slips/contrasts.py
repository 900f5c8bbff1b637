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
    trials = [stretch.trial for stretch in signals.stretches]
    in_trial = np.equal.outer(np.unique(trials), trials).astype(float)
    sums = np.einsum("ts,bsci->btci", in_trial, counts.sums)
    samples = in_trial @ counts.samples
    pairs = combinations(range(len(intervals)), 2)
    rows = []
    for (band, band_name), (i, j) in product(enumerate(counts.bands), pairs):
        in_both = (samples[:, [i, j]] > 0).all(axis=1)
        earlier = sums[band, in_both, :, i] / samples[in_both, i, None]
        later = sums[band, in_both, :, j] / samples[in_both, j, None]
        changes = later - earlier
        by_channel = [("all", changes.mean(axis=1)), *zip(signals.names, changes.T, strict=True)]
        for channel, change in by_channel:
            mean = change.mean() if len(change) else np.nan
            labels = (band_name, intervals[i], intervals[j], channel)
            rows.append((*labels, mean, len(change), _p_value(change)))
    columns = ["band", "first", "second", "channel", "change_per_ms", "trials", "p_value"]
    table = pd.DataFrame(rows, columns=columns)
    tested = table["p_value"].dropna().astype(float)
    return table.assign(q_value=pd.Series(stats.false_discovery_control(tested), tested.index))


def _p_value(changes: np.ndarray) -> float:
    """Of a paired t-test."""
    if len(changes) < FEWEST_TRIALS or np.ptp(changes) <= 1e-9 * np.abs(changes).max():
        return np.nan
    return stats.ttest_1samp(changes, 0).pvalue
