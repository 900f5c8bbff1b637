"""The analyzer on a mesh."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from threadpoolctl import threadpool_limits

from wavesim import progress
from wavesim.errors import InputError
from wavesim.flow.kinds import SADDLE
from wavesim.flow.lanes import WIDTH
from wavesim.flow.surface.critical_points import SurfaceDetector
from wavesim.flow.surface.hodge import Decomposer
from wavesim.flow.surface.optical_flow import SurfaceSolver
from wavesim.flow.surface.tangents import Tangents
from wavesim.flow.tracks import link
from wavesim.memory import require_memory
from wavesim.methods.flow.features import JUDGED, feature_of
from wavesim.methods.flow.preparation import Prepared
from wavesim.methods.flow.segments import Patterns, Segment
from wavesim.methods.flow.surface.spaces import Space
from wavesim.methods.flow.surface.spikes import Found, find_spike
from wavesim.threads import in_threads, thread_count

FRAME = np.dtype(
    [
        ("energy", np.float64),
        ("speed", np.float32),
        ("gfp", np.float32),
        ("gamma", np.int32),
        ("winding", np.int32),
        ("state", np.int8),
    ]
)


class SurfaceScanner:
    """Flow and detection for one space and settings. Safe in threads."""

    def __init__(self, space: Space, prepared: Prepared) -> None:
        self.space = space
        self.settings = prepared.settings
        self.rate = prepared.signals.sampling_hz
        self._spread = space.spread() if space.spread else None
        self.tangents = Tangents(space.surface)
        self.solver = SurfaceSolver(
            self.tangents, self.settings.alpha, self.settings.feature == "phase"
        )
        self.detector = SurfaceDetector(self.tangents)

    def features(self, values: np.ndarray) -> np.ndarray:
        """``(t, channel)`` to ``(t, vertex)``."""
        return feature_of(
            values if self._spread is None else values @ self._spread.T, self.settings.feature
        )

    def scan(self, batch: tuple[np.ndarray, np.ndarray, int]) -> np.ndarray:
        """The points of a few frames: their values, their rows to fill, the first's number."""
        (values, rows, first), areas = batch, self.space.surface.areas
        flow = self.solver.solve(self.features(values)) * (rows["state"] == JUDGED)[:, None]
        speeds = self.rate * np.abs(flow)
        rows["energy"], rows["speed"] = speeds**2 @ areas, speeds @ areas / areas.sum()
        found = [self.detector.find(frame, first + i) for i, frame in enumerate(flow)]
        rows["gamma"] = rows["winding"] = [len(p) - 2 * np.sum(p["kind"] == SADDLE) for p in found]
        return np.concatenate(found)


@dataclass(frozen=True, eq=False)
class SurfaceFindings(Patterns):
    """On a mesh."""

    scanner: SurfaceScanner
    #: For each segment, if spikes were asked for. Only the first keeps its fields.
    spikes: list[Found]


@dataclass(frozen=True, eq=False)
class SurfacePlan:
    """An analysis that has passed its checks."""

    prepared: Prepared
    space: Space
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        if self.prepared.settings.spike:
            self._region()
            longest = max(len(stretch.wanted) for stretch in self.prepared.signals.stretches)
            require_memory(32 * longest * len(self.space.numbers), "a spike in so long a window")

    def run(self, threads: int | None = None) -> SurfaceFindings:
        """Do the long work."""
        prepared = self.prepared
        scanner = SurfaceScanner(self.space, self.prepared)
        count = thread_count(threads)
        settings, signals, segments = prepared.settings, prepared.signals, []
        step = progress.step(f"Finding patterns: {settings.label}", prepared.frames)
        with step as advance, threadpool_limits(1, "blas"):
            for index, blocks in groupby(prepared.blocks(), key=lambda block: block.stretch):
                stretch, found = signals.stretches[index], []
                frames = np.zeros(len(stretch.wanted) - 1, FRAME)
                for block in blocks:
                    filtered = prepared.filtered(block)
                    start = block.samples.start - stretch.wanted.start
                    values, rows = filtered.values, frames[start : start + len(filtered.states)]
                    rows["state"], rows["gfp"] = filtered.states, values[:-1].real.std(axis=1)
                    firsts = range(0, len(rows), WIDTH)
                    batches = (
                        (values[i : i + WIDTH + 1], rows[i : i + WIDTH], start + i) for i in firsts
                    )
                    for i, points in zip(
                        firsts, in_threads(scanner.scan, batches, count), strict=True
                    ):
                        found.append(points)
                        advance(min(WIDTH, len(rows) - i))
                points = np.concatenate(found)
                places = (points["position"] / scanner.tangents.cell, points["position"])
                tracks = link(
                    points,
                    settings.tracking,
                    scanner.rate,
                    *places,
                    scanner.detector.to_rim(points),
                )
                segments.append(Segment.of(stretch, scanner.rate, frames, points, tracks))
            spikes = self._spikes(scanner, count) if settings.spike else []
        return SurfaceFindings(prepared, segments, self.notes, scanner, spikes)

    def _region(self) -> np.ndarray:
        spike, surface = self.prepared.settings.spike, self.space.surface
        region = surface.vertex_areas > 0
        if spike and spike.centre_mm:
            region &= (
                np.linalg.norm(1000 * surface.vertices - spike.centre_mm, axis=1) <= spike.radius_mm
            )
        if not region.any():
            raise InputError("this region holds no vertex of the surface.", ("spike", "centre_mm"))
        return region

    def _spikes(self, scanner: SurfaceScanner, threads: int) -> list[Found]:
        decomposer, region, spikes = Decomposer(self.space.surface), self._region(), []
        for index, stretch in enumerate(self.prepared.signals.stretches):
            values = self.prepared.filtered(self.prepared.block(index, stretch.wanted)).values
            activity = scanner.features(values)
            measured = feature_of(values, scanner.settings.feature)
            # That of the electrodes, unless there are none or only a region counts.
            own = self.space.spread is None or not region[self.space.surface.faces].all()
            power = (
                np.sqrt(np.mean(activity[:, region] ** 2, axis=1)) if own else measured.std(axis=1)
            )
            found = find_spike(scanner.solver, decomposer, activity, power, region, threads)
            for moment in found.moments.values() if index else ():
                moment.fields.clear()
            spikes.append(found)
        return spikes
