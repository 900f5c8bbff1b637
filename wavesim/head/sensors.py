"""All the sensors of a simulation: its electrodes, and any helmet and contacts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import mne
import numpy as np
from mne.transforms import apply_trans

from wavesim.errors import InputError, listed
from wavesim.geometry.surface import Surface
from wavesim.head.conductors import Sheet
from wavesim.head.electrodes import Recorder
from wavesim.head.model import Head
from wavesim.sensor_kinds import SENSOR_KINDS

#: How a simulation's description starts, before the name of its reference.
SIMULATED = "Simulated by wavesim. Reference: "


@dataclass(frozen=True, eq=False)
class Mapped:
    """Those sensors of an array that make a map, and a fine mesh through them."""

    kind: str
    #: Among the array's channels of that kind.
    indices: np.ndarray
    #: In the head's MRI frame.
    surface: Surface


class SensorArray(Protocol):
    """Sensors other than the scalp's electrodes. Positions are in the head's MRI frame."""

    @property
    def names(self) -> tuple[str, ...]:
        """Of the channels."""

    @property
    def kinds(self) -> np.ndarray:
        """MNE's type of each."""

    @property
    def positions(self) -> np.ndarray:
        """``(channel, 3)``."""

    @property
    def reference(self) -> str:
        """In a word."""

    @property
    def mapped(self) -> Mapped | None:
        """None if they make no map, or nothing is known between them."""

    def of_sheet(self, sheet: Sheet) -> np.ndarray:
        """``(point, k)`` at the channels and then the mapped surface's vertices, unreferenced."""

    def background_gain(self, sources: np.ndarray) -> np.ndarray:
        """``(channel, source, 3)``, for dipoles that each stand for a small patch."""

    def referenced(self, values: np.ndarray) -> np.ndarray:
        """``(point, k)`` that start with the channels."""

    def describe(self, info: mne.Info) -> None:
        """Fill in what MNE needs to know of these channels."""


@dataclass(frozen=True, eq=False)
class Sensors:
    """The electrodes come first. An *input* is a channel, or a reference electrode that is none."""

    #: Without electrodes, it has no channels.
    eeg: Recorder
    arrays: tuple[SensorArray, ...] = ()

    def __post_init__(self) -> None:
        names, counts = np.unique(self.inputs, return_counts=True)
        if (counts > 1).any():
            raise InputError(
                f"two kinds of sensor share the names {listed(names[counts > 1])}. Rename them, "
                "choose other 'electrodes.channels', or set 'electrodes: null'."
            )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of the channels."""
        return (*self.eeg.channels.names, *(name for each in self.arrays for name in each.names))

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """Their names."""
        return (*self.eeg.names, *self.names[len(self.eeg.channels.names) :])

    @cached_property
    def kinds(self) -> np.ndarray:
        """Of each channel."""
        return self._kinds_after(len(self.eeg.channels.names))

    @cached_property
    def input_kinds(self) -> np.ndarray:
        """Of each input."""
        return self._kinds_after(len(self.eeg.names))

    @cached_property
    def rows(self) -> dict[str, np.ndarray]:
        """The channels of each kind that there is. The first kind is the main one."""
        present = [kind for kind in SENSOR_KINDS if kind in self.kinds]
        return {kind: np.flatnonzero(self.kinds == kind) for kind in present}

    def referenced(self, values: np.ndarray) -> np.ndarray:
        """From ``(input, k)`` to ``(channel, k)``."""
        if not self.arrays:
            return self.eeg.referenced(values)
        counts = [len(self.eeg.names), *(len(each.names) for each in self.arrays)]
        eeg, *others = np.split(values, np.cumsum(counts)[:-1])
        parts = [array.referenced(part) for array, part in zip(self.arrays, others, strict=True)]
        return np.vstack([self.eeg.referenced(eeg), *parts])

    def info(self, head: Head, sampling_hz: float, stimuli: Sequence[str]) -> mne.Info:
        """MNE's description of the channels, with positions in its head frame."""
        kinds = self.kinds.tolist() + ["misc"] * len(stimuli)
        info = mne.create_info([*self.names, *stimuli], sampling_hz, kinds)
        contacts = [array for array in self.arrays if array.kinds[0] in ("ecog", "seeg")]
        references = [self.eeg.reference, *(f"contacts: {each.reference}" for each in contacts)]
        info["description"] = SIMULATED + "; ".join(references)
        positions = np.vstack([self.eeg.channels.positions, *(a.positions for a in self.arrays)])
        placed = zip(self.names, kinds, apply_trans(head.to_head, positions), strict=False)
        places = {name: at for name, kind, at in placed if not SENSOR_KINDS[kind].is_magnetic}
        left, nasion, right = apply_trans(head.to_head, head.fiducials)
        # MNE takes a place named EEG000 for the reference's, so it is set under another name.
        aliases = {name: f"{name} (channel)" for name in places if name == "EEG000"}
        places = {aliases.get(name, name): at for name, at in places.items()}
        montage = mne.channels.make_dig_montage(places, nasion, left, right, coord_frame="head")
        mne.rename_channels(info, aliases, verbose=False)
        info.set_montage(montage, verbose=False)
        mne.rename_channels(info, {alias: name for name, alias in aliases.items()}, verbose=False)
        for array in self.arrays:
            array.describe(info)
        return info

    def _kinds_after(self, electrodes: int) -> np.ndarray:
        return np.concatenate([np.full(electrodes, "eeg"), *(each.kinds for each in self.arrays)])
