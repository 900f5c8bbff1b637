"""What the sensors read of a dipole, and how an error in the head would change a map."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import mne
import numpy as np
from scipy.spatial.distance import cdist

from wavesim.errors import under
from wavesim.formats.meg_sensors import MegSensors
from wavesim.geometry.sphere import fit_sphere
from wavesim.head.cache import Inputs
from wavesim.head.helmet import Helmet
from wavesim.head.meg_settings import MegSettings
from wavesim.head.model import Head
from wavesim.methods.wave_fit.picked_electrodes import PickedElectrodes
from wavesim.signals.reader import ScaledReader
from wavesim.signals.stretches import Signals

#: Standard deviations, in metres: of a shift of all sensors along each axis, and of each one's own.
SHIFT, JITTER = 0.003, 0.001
#: The skull may conduct so many times as well, or as badly.
SKULL_FACTOR = 2.0


@dataclass(frozen=True, eq=False)
class SensorModel:
    """The model of one kind of sensor, in the unit of its `Signals`.

    Its positions, gains and errors have the channels sorted by name, so that every order of the
    channels shares one dictionary. `ranks` leads back to the order of the signals.
    """

    signals: Signals
    #: In the head's MRI frame.
    positions: np.ndarray
    #: From a head and sources to ``(channel, source, 3)``.
    gain_in: Callable[[Head, np.ndarray], np.ndarray]
    #: What that depends on, besides the head.
    identity: Inputs
    #: The factor from the file's unit to that of the signals, in the order of the signals.
    scales: np.ndarray

    @classmethod
    def of_eeg(cls, signals: Signals, electrodes: PickedElectrodes) -> "SensorModel":
        """Under the average reference, to which any other leads."""
        by_name = electrodes.reordered(np.argsort(signals.names))
        positions = by_name.positions
        return cls(signals, positions, by_name.gain, ["eeg", positions], np.ones(len(positions)))

    @classmethod
    def of_meg(
        cls, signals: Signals, info: mne.Info, head: Head, notes: list[str]
    ) -> "SensorModel":
        """With the recording's head position, if this head fits there."""
        assert isinstance(signals.read, ScaledReader)
        order = np.argsort(signals.names)
        names = [signals.names[index] for index in order]
        with under("head"):
            if head.meg:
                gains = head.meg.picked(names)
                helmet = Helmet(head, gains.sensors, gains.lead_field)
            else:
                sensors = MegSettings(system="recording").placed(MegSensors.of(info), head, notes)
                helmet = Helmet(head, sensors.picked(names))
        if info["projs"] or info["proc_history"]:
            notes.append("The model's MEG does not pass through the recording's projectors or SSS.")
        scales = signals.read.gains
        gain_in = partial(_helmet_gain, helmet, scales[order])
        identity: Inputs = ["mag", helmet.coils.points, helmet.coils.normals, scales[order]]
        return cls(signals, helmet.positions, gain_in, identity, scales)

    @property
    def ranks(self) -> np.ndarray:
        """The row in this model of each channel of the signals."""
        return np.argsort(np.argsort(self.signals.names))

    @property
    def is_eeg(self) -> bool:
        """Else it is MEG."""
        return not self.signals.view.kind.is_magnetic

    def skull_errors(self, head: Head, sources: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """``(error, channel, channel)``: what another skull adds to a map, by regression."""
        count = len(self.positions)
        if not self.is_eeg or not head.shells or head.lead_field:
            return np.zeros((2, count, count))
        factors = np.array([1, SKULL_FACTOR, 1 / SKULL_FACTOR])
        heads = [replace(head, conductivities=head.conductivities * [1, f, 1]) for f in factors]
        own, *others = (np.vecdot(self.gain_in(each, sources), normals) for each in heads)
        inverse = np.linalg.pinv(own, rcond=1e-4)
        return np.array([(other - own) @ inverse for other in others]) / np.sqrt(2)

    def slopes(self) -> np.ndarray:
        """``(axis, channel, channel)``: a map's gradient along the sensors, by a cubic spline."""
        centre, radius = fit_sphere(self.positions)
        points = (self.positions - centre) / radius
        distances = cdist(points, points)
        linear = np.column_stack([np.ones(len(points)), points])
        system = np.block([[distances**3, linear], [linear.T, np.zeros((4, 4))]])
        weights = np.linalg.pinv(system, hermitian=True)[:, : len(points)]
        kernels = 3 * distances * (points.T[:, :, None] - points.T[:, None])
        gradients = kernels @ weights[:-4] + weights[-3:, None]
        rays = (points / np.linalg.norm(points, axis=1, keepdims=True)).T[..., None]
        return (gradients - rays * (rays * gradients).sum(axis=0)) / radius

    def shift_errors(self, slopes: np.ndarray) -> np.ndarray:
        """As `skull_errors`, for a shift along each axis and a turn about it."""
        centre, radius = fit_sphere(self.positions)
        turns = np.cross(np.eye(3)[:, None], (self.positions - centre) / radius)
        return SHIFT * np.concatenate([slopes, np.einsum("tcx,xcd->tcd", turns, slopes)])


def _helmet_gain(helmet: Helmet, scales: np.ndarray, head: Head, sources: np.ndarray) -> np.ndarray:
    return scales[:, None, None] * helmet.background_gain(sources)
