"""A short piece of an analysis, to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from wavesim.methods.flow.features import JUDGED, feature_of
from wavesim.methods.flow.map.scanner import Scanner
from wavesim.methods.flow.segments import Patterns, Segment
from wavesim.report.drawing import voltage_unit

SHOWN_S = 1.0


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Some frames of one segment."""

    findings: Patterns
    index: int
    span: range

    @classmethod
    def of(
        cls, findings: Patterns, trial: int | None = None, window_s: Sequence[float] | None = None
    ) -> "Excerpt":
        """By default a trial's first second, or 200 frames if that is more. It ends at any gap."""
        index, first = findings.locate(trial, None if window_s is None else window_s[0])
        if window_s is None:
            return cls.starting(findings, index, first)
        count = max(2, round((window_s[1] - window_s[0]) * findings.sampling_hz))
        return cls.starting(findings, index, first, count)

    @classmethod
    def starting(
        cls, findings: Patterns, index: int, first: int, count: int | None = None
    ) -> "Excerpt":
        """Of so many frames, or the default length."""
        count = count or max(200, round(SHOWN_S * findings.sampling_hz))
        span = range(len(findings.segments[index].frames))[first : first + count]
        return cls(findings, index, span)

    @property
    def segment(self) -> Segment:
        """That it is of."""
        return self.findings.segments[self.index]

    @cached_property
    def values(self) -> np.ndarray:
        """``(t, channel)``: one sample more than there are frames."""
        return self.findings.values(self.index, self.span)

    @property
    def frames(self) -> np.ndarray:
        """Their rows."""
        return self.segment.frames[self.span.start : self.span.stop]

    @cached_property
    def points(self) -> np.ndarray:
        """With their frames counted from the excerpt's start."""
        every = self.segment.points
        points = every[
            slice(*np.searchsorted(every["frame"], [self.span.start, self.span.stop]))
        ].copy()
        points["frame"] -= self.span.start
        return points

    def time(self, frame: np.ndarray | float) -> np.ndarray:
        """Of its frames."""
        return self.segment.time(np.asarray(frame) + self.span.start)

    def cycle(self) -> range:
        """The frames of one period of the feature's strongest rhythm, from the middle."""
        amplitude = self.findings.prepared.settings.feature == "amplitude"
        level, count = (np.abs(self.values) if amplitude else self.values.real), len(self.span)
        power = signal.periodogram(level, window="hann", nfft=8 * len(level), axis=0)[1].sum(axis=1)
        period = int(min(count, max(8, round(8 * len(level) / max(power.argmax(), 1)))))
        return range((count - period) // 2, (count - period) // 2 + period)

    def maps(self, scanner: Scanner, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``(frame, y, x)`` in the unit of `colours`, and the flows."""
        earlier = self.values[chosen]
        later = self.values[chosen + 1]
        feature = scanner.settings.feature
        flows = np.concatenate([flow.copy() for flow in scanner.flows(earlier, later)])
        flows[self.frames["state"][chosen] != JUDGED] = 0
        images = feature_of(scanner.scalp.interpolate((earlier + later) / 2), feature)
        return images * (180 / np.pi if feature == "phase" else voltage_unit(self.values)[0]), flows

    def colours(self) -> tuple[str, float, float, str]:
        """The colour map, its limits, and its label."""
        feature, (factor, unit) = self.findings.prepared.settings.feature, voltage_unit(self.values)
        top = 1.1 * factor * float(np.abs(feature_of(self.values, feature)).max()) or 1.0
        return {
            "potential": ("RdBu_r", -top, top, f"potential ({unit})"),
            "amplitude": ("YlGn", 0, 1.2 * top, f"amplitude ({unit})"),
            "phase": ("twilight", -180, 180, "phase (°)"),
        }[feature]
