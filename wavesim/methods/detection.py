"""What all detectors share."""

from dataclasses import dataclass

import numpy as np

from wavesim.errors import InputError
from wavesim.geometry.sphere import fit_sphere, flattened
from wavesim.signals.analytic import BandSignals
from wavesim.signals.reader import SensorData
from wavesim.signals.scalp_map import ScalpMap
from wavesim.signals.sensors import open_signals
from wavesim.signals.settings import SignalSettings

#: A detection of this kind says that a wave travels in the trial.
WAVE = "wave"


@dataclass(frozen=True)
class Detection:
    """A row of an answer: a wave, or a pattern in MNE's head frame. NaN is not given."""

    trial: int
    kind: str = WAVE
    time_s: float = np.nan
    head_x_mm: float = np.nan
    head_y_mm: float = np.nan
    head_z_mm: float = np.nan
    direction_deg: float = np.nan
    speed_m_s: float = np.nan


@dataclass(frozen=True, eq=False)
class ScalpSignals:
    """What a detector is given: a band of the signals, and the map of their electrodes."""

    band: BandSignals
    scalp: ScalpMap

    @classmethod
    def of(cls, data: SensorData, settings: SignalSettings) -> "ScalpSignals":
        """Check the electrodes and the filter."""
        if settings.band_hz is None:
            raise InputError("these methods need a band.", ("band",))
        signals = open_signals(data, settings, None, None, [])
        scalp = ScalpMap(signals.names, signals.positions)
        return cls(BandSignals.of(signals, settings.band_hz, []), scalp)

    def arcs(self) -> np.ndarray:
        """The electrodes in metres along the scalp, rightward and forward of its top."""
        centre, radius = fit_sphere(self.scalp.positions)
        return radius * flattened(self.scalp.positions - centre)
