"""The analysed electrodes on a head, as rows among all that the recording has."""

from dataclasses import dataclass, replace

import numpy as np

from wavesim.head.cache import to_nanometres
from wavesim.head.conductors import DipoleSolver
from wavesim.head.model import Head
from wavesim.signals.recording import Recording
from wavesim.signals.stretches import Signals


@dataclass(frozen=True, eq=False)
class PickedElectrodes:
    """Gains are computed for all recorded electrodes, and then the analysed rows are picked.

    Recordings with one cap therefore share the cached gains, whichever channels are bad in each.
    """

    #: The positions of the good and the bad electrodes in the head's MRI frame, ``(electrode, 3)``.
    recorded: np.ndarray
    #: The row of each analysed channel in `recorded`.
    rows: np.ndarray

    @classmethod
    def of(
        cls, recording: Recording, signals: Signals, head: Head, notes: list[str]
    ) -> "PickedElectrodes":
        """Place the recording's electrodes on a head, and pick those of the signals."""
        names = signals.names
        # A forward solution has its gains already, and may lack the bad channels.
        if signals.electrodes and not head.lead_field:
            placed = signals.electrodes.layout.places
            names = tuple(name for name, own in signals.electrodes.names.items() if own in placed)
        cap = recording.anatomy(replace(signals, names=names), notes, head).cap
        rows = np.array([names.index(name) for name in signals.names])
        return cls(to_nanometres(cap.positions), rows)

    def reordered(self, order: np.ndarray) -> "PickedElectrodes":
        """The same channels, taken in the order of these indices."""
        return replace(self, rows=self.rows[order])

    @property
    def positions(self) -> np.ndarray:
        """The positions of the analysed channels, `(channel, 3)`."""
        return self.recorded[self.rows]

    def gain(self, head: Head, sources: np.ndarray) -> np.ndarray:
        """Volts per A·m under the average reference, `(channel, source, 3)`."""
        gain = DipoleSolver().conductor(head).gain(sources, self.recorded)[self.rows]
        return gain - gain.mean(axis=0)
