"""The patterns on the flat map."""

from dataclasses import dataclass

import numpy as np

from wavesim.methods.flow.map.regime import RegimeMeasures
from wavesim.methods.flow.map.scanner import MapScanner
from wavesim.methods.flow.patterns import FrameIndex, Patterns
from wavesim.signals.scalp_map import ScalpMap


@dataclass(frozen=True, eq=False)
class MapPatterns(Patterns):
    """With enough of the signal to run surrogates."""

    scanner: MapScanner
    #: For each segment.
    regimes: list[RegimeMeasures]
    #: ``(frame, 2, channel)``: valid frames drawn at random, in the order of time.
    sample: np.ndarray
    sample_frames: list[FrameIndex]
    #: How many the surrogates may use.
    threads: int

    @property
    def scalp(self) -> ScalpMap:
        """The map that they are on."""
        return self.scanner.scalp
