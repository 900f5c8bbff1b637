"""A band's leading phase map, over windows of a few cycles."""

from collections.abc import Container, Iterator
from dataclasses import dataclass

import numpy as np

from wavesim.errors import InputError
from wavesim.signals.analytic import BandSignals

#: A window lasts this many times one over the bandwidth, which gives noise the same few
#: independent samples in any band.
WINDOW = 4.0
STEP_S = 0.08


@dataclass(frozen=True, eq=False)
class Rhythm:
    """The band's leading pattern in one trial, window by window."""

    trial: int
    times: np.ndarray
    #: ``(window, channel)``, complex.
    maps: np.ndarray
    frequencies: np.ndarray
    #: Each map's share of its window's power.
    coherences: np.ndarray


@dataclass(frozen=True, eq=False)
class _Component:
    """A window's first singular vector."""

    map: np.ndarray
    radians_per_sample: float
    power_share: float


def rhythms(band: BandSignals, trials: Container[int] | None = None) -> Iterator[Rhythm]:
    """For each stretch of these trials that is as long as a window and has signal in the band."""
    rate = band.signals.sampling_hz
    low, high = band.filter.band
    half = round(WINDOW / 2 * rate / (high - low))
    if max(len(stretch.wanted) for stretch in band.signals.stretches) < 2 * half + 2:
        needed = (2 * half + 2 + 2 * band.filter.edge) / rate
        raise InputError(f"telling a wave from noise in this band takes {needed:.2f} s of signal.")
    step = max(1, int(STEP_S * rate))
    offsets = np.arange(-half, half + 1, max(1, int(rate / (high - low) / 8)))
    taper = np.cos(np.pi / 2 * (offsets / (half + 1))) ** 0.5
    for index, stretch in enumerate(band.signals.stretches):
        if trials is not None and stretch.trial not in trials:
            continue
        filtered = band.whole(index)
        last = len(stretch.wanted) - 1
        if last <= 2 * half or not filtered.has_signal:
            continue
        middles = np.arange(last // 2 % step, last, step)
        leading = [_leading(filtered.analytic, middle + offsets, taper) for middle in middles]
        turns = np.array([each.radians_per_sample for each in leading])
        yield Rhythm(
            trial=stretch.trial,
            times=stretch.time(middles, rate),
            maps=np.array([each.map for each in leading]),
            frequencies=turns * rate / (2 * np.pi),
            coherences=np.array([each.power_share for each in leading]),
        )


def _leading(analytic: np.ndarray, samples: np.ndarray, taper: np.ndarray) -> _Component:
    inside = (samples >= 0) & (samples < len(analytic) - 1)
    samples = samples[inside]
    _, sizes, maps = np.linalg.svd(taper[inside, None] * analytic[samples], full_matrices=False)
    before = analytic[samples] @ maps[0].conj()
    after = analytic[samples + 1] @ maps[0].conj()
    turn = np.angle(np.vdot(before, after))
    return _Component(maps[0], turn, sizes[0] ** 2 / max(sizes @ sizes, 1e-300))
