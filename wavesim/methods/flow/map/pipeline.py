"""The analyzer on the flat map: flow, critical points and tracks, a block of frames at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from threadpoolctl import threadpool_limits

from wavesim import progress
from wavesim.methods.flow.features import JUDGED
from wavesim.methods.flow.map.regime import Moments
from wavesim.methods.flow.map.scanner import FRAME, Scanner
from wavesim.methods.flow.preparation import Block, Prepared, inner, prepare
from wavesim.methods.flow.segments import Findings, Segment
from wavesim.methods.flow.settings import AnalysisSettings
from wavesim.signals.scalp_map import ScalpMap
from wavesim.signals.stretches import Signals
from wavesim.threads import in_threads, thread_count

#: How many pairs of samples are kept for the flow's modes and the surrogates.
SAMPLED_PAIRS = 1000


def plan_map(signals: Signals, settings: AnalysisSettings, notes: list[str]) -> "MapPlan":
    """Check the electrodes and the filter."""
    scanner = Scanner(ScalpMap(signals.names, signals.positions), settings, signals.sampling_hz)
    return MapPlan(prepare(signals, settings, notes), scanner, tuple(notes))


@dataclass(frozen=True, eq=False)
class _Scanned:
    stretch: int
    frames: np.ndarray
    points: np.ndarray
    moments: Moments
    #: The frames that are kept for `Findings.sample`, and their pairs of samples.
    sampled: np.ndarray
    pairs: np.ndarray


@dataclass(frozen=True, eq=False)
class MapPlan:
    """An analysis that has passed its checks."""

    prepared: Prepared
    scanner: Scanner
    notes: tuple[str, ...]

    def run(self, threads: int | None = None) -> Findings:
        """Do the long work."""
        segments, pairs, places = [], [], []
        step = progress.step(
            f"Finding patterns: {self.scanner.settings.label}", self.prepared.frames
        )
        with step as advance, threadpool_limits(1, "blas"):  # The threads are ours.
            scanned = in_threads(self._scan, self._blocks(), thread_count(threads))
            for index, blocks in groupby(scanned, key=lambda block: block.stretch):
                frames, points, moments, done = [], [], None, 0
                for block in blocks:
                    block.points["frame"] += done
                    frames.append(block.frames)
                    points.append(block.points)
                    moments = block.moments if moments is None else moments + block.moments
                    pairs.append(block.pairs)
                    places += [(index, done + frame) for frame in block.sampled]
                    done += len(block.frames)
                    advance(len(block.frames))
                assert moments is not None
                found, signals = np.concatenate(points), self.prepared.signals
                parts = (
                    np.concatenate(frames),
                    found,
                    self.scanner.link(found),
                    moments.measures(),
                )
                segments.append(Segment.of(signals.stretches[index], signals.sampling_hz, *parts))
        sample = np.concatenate(pairs), np.array(places, int).reshape(-1, 2)
        return Findings(self.prepared, segments, self.notes, self.scanner, *sample)

    def _blocks(self) -> Iterator[tuple[Block, np.ndarray]]:
        total = self.prepared.frames
        drawn = np.sort(np.random.default_rng(0).choice(total, min(total, SAMPLED_PAIRS), False))
        for block in self.prepared.blocks():
            frames = len(block.samples) - 1
            yield block, drawn[(drawn >= 0) & (drawn < frames)]
            drawn = drawn - frames

    def _scan(self, item: tuple[Block, np.ndarray]) -> _Scanned:
        (block, drawn), prepared = item, self.prepared
        filtered = prepared.filtered(block)
        values, frames = filtered.values, np.zeros(len(filtered.states), FRAME)
        frames["state"], frames["gfp"] = filtered.states, values[:-1].real.std(axis=1)
        points = self.scanner.scan(values, frames)

        whole = inner(prepared.signals.stretches[block.stretch], prepared.analytic.edge)
        start = block.samples.start
        valid = slice(max(whole.start - start, 0), max(whole.stop - start, 0) * filtered.audible)
        analytic = filtered.analytic[:-1][valid]
        frames["synchrony"] = np.nan
        phases = analytic * (1 / np.maximum(np.abs(analytic), filtered.floor))
        frames["synchrony"][valid] = np.abs(phases.mean(axis=1))
        sampled = drawn[frames["state"][drawn] == JUDGED]
        pairs = values[sampled[:, None] + [0, 1]]
        return _Scanned(block.stretch, frames, points, Moments.of(analytic), sampled, pairs)
