"""What one pass over the signals leaves behind. Every table and verdict derives from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wavesim.errors import InputError, listed
from wavesim.methods.flow.features import JUDGED
from wavesim.methods.flow.map.scanner import Scanner
from wavesim.methods.flow.preparation import Prepared
from wavesim.signals.stretches import Stretch


@dataclass(frozen=True, eq=False)
class Segment:
    """The findings in one unbroken stretch. Points count their frames from its start."""

    trial: int
    group: str
    #: The trial's number for the first frame, and the time of that frame's first sample.
    first_frame: int
    start_s: float
    sampling_hz: float
    #: Rows of `FRAME`, `POINT` and `TRACK`.
    frames: np.ndarray
    points: np.ndarray
    tracks: np.ndarray
    #: See `Moments.measures`.
    regime: tuple[float, float, int] = (0.0, 0.0, 0)

    @classmethod
    def of(cls, stretch: Stretch, sampling_hz: float, *found: Any) -> "Segment":
        """With the frames, points, tracks and any regime that were found in a stretch."""
        first, start_s = stretch.wanted.start - stretch.origin, stretch.time(0, sampling_hz)
        return cls(stretch.trial, stretch.group, first, start_s, sampling_hz, *found)

    @property
    def judged(self) -> np.ndarray:
        """Whether each frame has a flow worth reading."""
        return self.frames["state"] == JUDGED

    @property
    def tracked(self) -> np.ndarray:
        """The points that belong to a kept track."""
        return self.points[self.points["track"] >= 0]

    def time(self, frame: np.ndarray | float) -> np.ndarray:
        """Of a flow: half-way between its two samples."""
        return self.start_s + (np.asarray(frame) + 0.5) / self.sampling_hz


@dataclass(frozen=True, eq=False)
class Patterns:
    """All segments, on the map or on a mesh. There is one for each stretch of the signals."""

    prepared: Prepared
    segments: list[Segment]
    notes: tuple[str, ...]

    def locate(self, trial: int | None, time_s: float | None) -> tuple[int, int]:
        """The segment and frame nearest to a time; by default the first trial's first frame."""
        trial = self.segments[0].trial if trial is None else trial
        if not (mine := [(i, s) for i, s in enumerate(self.segments) if s.trial == trial]):
            trials = listed(dict.fromkeys(str(segment.trial) for segment in self.segments))
            raise InputError(f"there is no trial {trial}, only {trials}.", ("trial",))
        for index, segment in mine:
            frame = 0 if time_s is None else (time_s - segment.start_s) * self.sampling_hz
            if -1e-6 <= frame <= len(segment.frames) + 1e-6:
                return index, min(int(frame + 1e-6), len(segment.frames) - 1)
        spans = listed(f"{s.start_s:g} to {s.time(len(s.frames) - 0.5):g}" for _, s in mine)
        raise InputError(f"was not analysed. Trial {trial} has {spans} s.", ("time_s",))

    def values(self, index: int, frames: range) -> np.ndarray:
        """``(t, channel)``: the samples behind a segment's frames, read again from the input."""
        samples = self.prepared.signals.stretches[index].wanted[frames.start : frames.stop + 1]
        values = self.prepared.filtered(self.prepared.block(index, samples)).values
        now, then = values[:-1].real.std(axis=1), self.segments[index].frames["gfp"][frames]
        if np.abs(now - then).max() > 1e-4 * self.segments[index].frames["gfp"].max() + 1e-15:
            raise InputError("the data have changed since they were analysed. Analyse them again.")
        return values

    @property
    def sampling_hz(self) -> float:
        """Of the signals."""
        return self.segments[0].sampling_hz

    @property
    def judged_frames(self) -> int:
        """In all segments."""
        return sum(int(segment.judged.sum()) for segment in self.segments)


@dataclass(frozen=True, eq=False)
class Findings(Patterns):
    """On the map, with enough of the signal to run surrogates."""

    scanner: Scanner
    #: ``(pair, 2, channel)``: judged pairs of samples drawn at random, in the order of time.
    sample: np.ndarray
    #: ``(pair, 2)``: the segment and the frame of each.
    sample_frames: np.ndarray
