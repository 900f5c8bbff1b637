"""From a block of samples to its frames and critical points."""

from dataclasses import dataclass

import numpy as np

from wavesim.methods.flow.features import Features
from wavesim.methods.flow.map.scanner import FRAME, MapScanner
from wavesim.signals.analytic import Block


@dataclass(frozen=True, eq=False)
class ScannedBlock:
    """Points count their frames from the block's start."""

    frames: np.ndarray
    points: np.ndarray
    #: ``(t, channel)``: what the feature was taken of, and the analytic signal where there is one.
    values: np.ndarray
    analytic: np.ndarray


def scan_block(features: Features, scanner: MapScanner, block: Block) -> ScannedBlock:
    """Safe in threads."""
    computed = features.computed(block)
    frames = np.zeros(len(computed.states), FRAME)
    frames["state"] = computed.states
    frames["gfp"] = computed.global_field_power
    points = scanner.scan(computed.values, frames)
    frames["velocity"] *= computed.speed_factor(features.settings.feature)

    with_phase = _clear_of_edges(features, block) if computed.filtered.has_signal else slice(0)
    analytic = computed.filtered.analytic[:-1][with_phase]
    phases = analytic * (1 / np.maximum(np.abs(analytic), computed.filtered.noise_floor))
    frames["synchrony"] = np.nan
    frames["synchrony"][with_phase] = np.abs(phases.mean(axis=1))
    return ScannedBlock(frames, points, computed.values, analytic)


def _clear_of_edges(features: Features, block: Block) -> slice:
    """An unfiltered potential reaches into the edges, where it has no analytic signal."""
    stretch = features.signals.stretches[block.stretch]
    clear = stretch.filtered_samples(features.band.filter.edge)
    start = block.samples.start
    return slice(max(clear.start - start, 0), max(clear.stop - start, 0))
