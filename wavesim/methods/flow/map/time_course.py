"""Pattern counts over time, by trial group and scalp zone (Volpert et al., Section 4)."""

import numpy as np
import pandas as pd

from wavesim.flow.kinds import KINDS
from wavesim.methods.flow.map.patterns import MapPatterns
from wavesim.signals.scalp_map import ZONES, cell_of

_LABELS = ["group", "zone", "kind"]


def counts_over_time(patterns: MapPatterns) -> pd.DataFrame:
    """The mean number of tracked patterns in a valid frame, by group, zone, kind and time.

    The zone ``all`` is the whole disc. ``frames`` is how many frames, of all trials, a mean is of.
    """
    segments = patterns.segments
    rate = patterns.sampling_hz
    start = min(segment.start_s for segment in segments)
    offsets = [round((segment.start_s - start) * rate) for segment in segments]
    length = max(offset + len(s.frames) for offset, s in zip(offsets, segments, strict=True))
    step = patterns.features.settings.bin_samples(length, rate)
    bins = -(-length // step)
    groups = list(dict.fromkeys(segment.stretch.group for segment in segments))
    zones = patterns.scalp.zones.ravel()
    counts = np.zeros((len(groups), 1 + len(ZONES), len(KINDS), bins))
    frames = np.zeros((len(groups), bins), int)
    for segment, offset in zip(segments, offsets, strict=True):
        group = groups.index(segment.stretch.group)
        points = segment.tracked
        place = (1 + zones[cell_of(points)], points["kind"], (offset + points["frame"]) // step)
        index = np.ravel_multi_index(place, counts.shape[1:])
        counts[group] += np.bincount(index, minlength=counts[group].size).reshape(counts.shape[1:])
        valid_bins = (offset + np.flatnonzero(segment.valid)) // step
        frames[group] += np.bincount(valid_bins, minlength=bins)
    counts[:, 0] = counts.sum(axis=1)
    times = start + (np.arange(bins) + 0.5) * step / rate
    rows = pd.MultiIndex.from_product(
        [groups, ("all", *ZONES), KINDS, times], names=[*_LABELS, "time_s"]
    )
    behind = np.broadcast_to(frames[:, None, None], counts.shape).ravel()
    table = pd.DataFrame(
        {"per_frame": counts.ravel() / np.maximum(behind, 1), "frames": behind}, rows
    )
    return table[behind > 0].reset_index()


def interval_table(counts: pd.DataFrame, intervals: dict[str, tuple[float, float]]) -> pd.DataFrame:
    """The mean count and `increase_share` in each named interval, or else in the whole signal."""
    rows = []
    for labels, series in counts.groupby(_LABELS, sort=False):
        times, values, frames = (
            series[name].to_numpy() for name in ("time_s", "per_frame", "frames")
        )
        for name, (start, stop) in (intervals or {"all": (-np.inf, np.inf)}).items():
            inside = (times >= start) & (times < stop)
            total = int(frames[inside].sum())
            mean = values[inside] @ frames[inside] / total if total else np.nan
            rows.append((name, *labels, mean, increase_share(values[inside]), total))
    return pd.DataFrame(
        rows, columns=["interval", *_LABELS, "per_frame", "increase_share", "frames"]
    )


def increase_share(counts: np.ndarray) -> float:
    """S_p: the share of steps at which the three-point moving average rises.

    Two successive averages share two of their points, so only the other two are compared.
    """
    return float(np.mean(counts[3:] > counts[:-3])) if len(counts) > 3 else np.nan
