"""Waves that last: the flow of the phase over a few cycles, where it is more than noise.

The flow of single frames follows whatever is there, and band-passed noise looks like a wave in
every frame. A wave keeps its phase map from cycle to cycle, and noise does not.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavesim.errors import InputError
from wavesim.flow.kinds import KINDS
from wavesim.methods.flow.map.pipeline import MapPlan
from wavesim.methods.flow.map.regime import THRESHOLD
from wavesim.signals.scalp_map import ScalpMap, cell_of

#: A window lasts this many times one over the bandwidth, which gives noise the same few
#: independent samples in any band.
WINDOW = 4.0
STEP_S = 0.08
#: One phase map must explain this share of the band's power in the median whole window.
LEAST_COHERENCE = 0.75
#: Noise gives a standing wave's map some spread of phase. A wave needs this many times the
#: noise-to-signal amplitude.
SPREAD_OVER_NOISE = 1.6
#: A direction is given when the flow's order parameter is at least this.
LEAST_ORDER = 0.5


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
    #: Whether each window lies wholly in the signal.
    whole: np.ndarray

    @property
    def travels(self) -> bool:
        """Whether it is more than noise, and more than a standing wave in noise."""
        coherence, spread = (
            np.median(each[self.whole]) for each in (self.coherences, self.spreads)
        )
        by_noise = SPREAD_OVER_NOISE * np.sqrt(max(1 / coherence - 1, 0))
        return bool(coherence >= LEAST_COHERENCE and spread > max(by_noise, THRESHOLD))

    @property
    def spreads(self) -> np.ndarray:
        """For each map: 0 if all channels are in phase or opposite, 1 for a pure rotation."""
        aligned = np.abs((self.maps**2).sum(axis=1)) / (np.abs(self.maps) ** 2).sum(axis=1)
        return np.sqrt(np.maximum(1 - aligned**2, 0))


def rhythms(plan: MapPlan) -> Iterator[Rhythm]:
    """For each stretch that is as long as a window and has any signal in the band."""
    prepared, signals = plan.prepared, plan.prepared.signals
    rate, (low, high) = signals.sampling_hz, prepared.analytic.band
    half, step = round(WINDOW / 2 * rate / (high - low)), max(1, int(STEP_S * rate))
    if max(len(stretch.wanted) for stretch in signals.stretches) < 2 * half + 2:
        needed = (2 * half + 2 + 2 * prepared.analytic.edge) / rate
        raise InputError(f"telling a wave from noise in this band takes {needed:.2f} s of signal.")
    for index, stretch in enumerate(signals.stretches):
        filtered = prepared.filtered(prepared.block(index, stretch.wanted))
        analytic, last = filtered.analytic, len(stretch.wanted) - 1
        if last <= 2 * half or not filtered.audible:
            continue
        middles = np.arange(last // 2 % step, last, step)
        offsets = np.arange(-half, half + 1, max(1, int(rate / (high - low) / 8)))
        found = [_leading(analytic, middle + offsets, offsets / (half + 1)) for middle in middles]
        maps, turns, coherences = map(np.array, zip(*found, strict=True))
        whole, times = (middles >= half) & (middles + half < last), stretch.time(middles, rate)
        yield Rhythm(stretch.trial, times, maps, turns * rate / (2 * np.pi), coherences, whole)


def _leading(analytic: np.ndarray, samples: np.ndarray, shares: np.ndarray) -> tuple[Any, ...]:
    """A window's first singular vector, its turn from sample to sample, and its share of power."""
    inside = (samples >= 0) & (samples < len(analytic) - 1)
    samples, weights = samples[inside], np.cos(np.pi / 2 * shares[inside, None]) ** 0.5
    _, sizes, patterns = np.linalg.svd(weights * analytic[samples], full_matrices=False)
    before, after = (analytic[samples + lag] @ patterns[0].conj() for lag in (0, 1))
    return patterns[0], np.angle(np.vdot(before, after)), sizes[0] ** 2 / max(sizes @ sizes, 1e-300)


def steady_waves(plan: MapPlan) -> Iterator[dict[str, Any]]:
    """Rows of an answer: for each trial with a wave its speed, any direction, and its patterns."""
    scanner, rate = plan.scanner, plan.prepared.signals.sampling_hz
    for rhythm in (each for each in rhythms(plan) if each.travels):
        turned = rhythm.maps * np.exp(2j * np.pi * rhythm.frequencies / rate)[:, None]
        done = 0
        for flow in scanner.flows(rhythm.maps, turned):
            points = scanner.detector.find(flow, done)[0]
            points = points[scanner.scalp.covered.ravel()[cell_of(points)]]
            for point, place in zip(
                points, scanner.scalp.place(points["x"], points["y"]), strict=True
            ):
                head = {f"head_{axis}_mm": 1000 * x for axis, x in zip("xyz", place, strict=True)}
                row = {"kind": KINDS[point["kind"]], "time_s": rhythm.times[point["frame"]], **head}
                yield {"trial": rhythm.trial, **row}
            done += len(flow)
        motion = across_fronts(scanner.scalp, rhythm.maps, float(np.median(rhythm.frequencies)))
        yield {"trial": rhythm.trial, "kind": "wave", **motion}


def across_fronts(scalp: ScalpMap, maps: np.ndarray, frequency: float) -> dict[str, float]:
    """Direction and speed of complex ``(map, channel)``, weighted by power and area; else NaN.

    They are of the flow's part across the fronts. The part along them comes from smoothness alone.
    """
    fields = scalp.interpolate(maps[:: -(-len(maps) // 200)])
    current = -(fields.conj()[..., None] * scalp.gradient(fields)).imag.mean(axis=0) @ [1, 1j]
    power, mean, size = (
        (scalp.areas * x).sum() for x in (np.mean(abs(fields) ** 2, 0), current, abs(current))
    )
    direction = np.angle(mean, deg=True) % 360 if abs(mean) > LEAST_ORDER * size else np.nan
    speed = 2 * np.pi * frequency * power / size if size else np.nan
    return {"direction_deg": float(direction), "speed_m_s": float(speed)}
