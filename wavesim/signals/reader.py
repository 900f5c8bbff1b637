"""Reading the samples of MNE's objects, from memory or from disk."""

from collections.abc import Sequence
from typing import TypeAlias

import mne
import numpy as np

SensorData: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked


def without_rejected_epochs(data: SensorData) -> SensorData:
    """Epochs on disk learn only when they are read which of them are dropped."""
    if isinstance(data, mne.BaseEpochs) and not data.preload:
        return data.copy().drop_bad(verbose=False)
    return data


class ChannelReader:
    """A `Reader` of some channels of an MNE object."""

    def __init__(self, data: SensorData, names: Sequence[str]) -> None:
        self.data = data
        self.picks = np.array([data.ch_names.index(name) for name in names], int)
        self._held_epoch = -1
        self._held_volts = np.empty(0)

    def __call__(self, epoch: int, start: int, stop: int) -> np.ndarray:
        data = self.data
        if isinstance(data, mne.io.BaseRaw):
            return data.get_data(self.picks, start, stop, verbose=False)
        if isinstance(data, mne.Evoked):
            return data.data[self.picks, start:stop]
        if data.preload:
            return data.get_data(copy=False)[epoch, self.picks, start:stop]
        if self._held_epoch != epoch:
            self._held_volts = data.get_data(item=[epoch], verbose=False)[0, self.picks]
            self._held_epoch = epoch
        return self._held_volts[:, start:stop]
