"""Waves that last: the flow of the phase over a few cycles, where it is more than noise.

The flow of single frames follows whatever is there, and band-passed noise looks like a wave in
every frame. A wave keeps its phase map from cycle to cycle, and noise does not.
"""

from collections.abc import Iterator

import numpy as np

from wavesim.flow.kinds import KINDS
from wavesim.methods.detection import Detection, ScalpSignals
from wavesim.methods.flow.map.regime import THRESHOLD
from wavesim.methods.flow.map.scanner import MapScanner
from wavesim.methods.flow.settings import AnalysisSettings
from wavesim.signals.phase_velocity import phase_velocity
from wavesim.signals.rhythms import Rhythm, rhythms
from wavesim.signals.scalp_map import cell_of

#: One phase map must explain this share of the band's power in the median whole window.
LEAST_COHERENCE = 0.75
#: Noise gives a standing wave's map some spread of phase. A wave needs this many times the
#: noise-to-signal amplitude.
SPREAD_OVER_NOISE = 1.6


def detect(data: ScalpSignals) -> Iterator[Detection]:
    """For each trial with a wave: its patterns, its speed, and any direction."""
    rate = data.band.signals.sampling_hz
    scanner = MapScanner(data.scalp, AnalysisSettings(feature="phase"), rate)
    for rhythm in filter(_travels, rhythms(data.band)):
        yield from _patterns(scanner, rhythm, rate)
        velocity = phase_velocity(data.scalp, rhythm.maps, float(np.median(rhythm.frequencies)))
        yield Detection(
            rhythm.trial, direction_deg=velocity.direction_deg, speed_m_s=velocity.speed_m_s
        )


def _travels(rhythm: Rhythm) -> bool:
    """Whether it is more than noise, and more than a standing wave in noise."""
    maps = rhythm.maps[rhythm.whole]
    in_phase = np.abs((maps**2).sum(axis=1)) / (np.abs(maps) ** 2).sum(axis=1)
    spread = np.median(np.sqrt(np.maximum(1 - in_phase**2, 0)))
    coherence = np.median(rhythm.coherences[rhythm.whole])
    from_noise = SPREAD_OVER_NOISE * np.sqrt(max(1 / coherence - 1, 0))
    return bool(coherence >= LEAST_COHERENCE and spread > max(from_noise, THRESHOLD))


def _patterns(scanner: MapScanner, rhythm: Rhythm, rate: float) -> Iterator[Detection]:
    """Those between the electrodes."""
    a_sample_later = rhythm.maps * np.exp(2j * np.pi * rhythm.frequencies / rate)[:, None]
    points = scanner.points(rhythm.maps, a_sample_later)
    points = points[scanner.scalp.covered.ravel()[cell_of(points)]]
    places_mm = 1000 * scanner.scalp.place(points["x"], points["y"])
    for point, (x, y, z) in zip(points, places_mm, strict=True):
        yield Detection(rhythm.trial, KINDS[point["kind"]], rhythm.times[point["frame"]], x, y, z)
