"""What a method is given. It does not say whether the signal is simulated."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import ArrayLike

from wavesim.errors import InputError, under
from wavesim.head.cap import Cap, fit_cap
from wavesim.head.model import Head
from wavesim.head.settings import HeadSettings, head_keys
from wavesim.settings import validated
from wavesim.signals.channels import Montage
from wavesim.signals.reader import SensorData
from wavesim.signals.sensors import open_signals
from wavesim.signals.settings import SignalSettings
from wavesim.signals.source_estimates import (
    SourceActivity,
    SourceSpace,
    estimated_activity,
    is_source_estimate,
)
from wavesim.signals.stretches import Signals

#: A scenario's ``head``.
HeadKeys = HeadSettings | Mapping[str, object] | str


@dataclass(frozen=True, eq=False)
class HeadWithCap:
    """A head, and electrodes on it in its MRI frame."""

    head: Head
    cap: Cap


@dataclass(frozen=True, eq=False)
class Recording:
    """The data, and what else is known of them."""

    data: SensorData | mne.SourceEstimate
    #: In place of the data's positions.
    montage: Montage | None = None
    #: A label for each trial.
    groups: Sequence[object] | None = None
    #: Its keys, or a head that already wears the cap.
    head: HeadWithCap | HeadKeys | None = None
    #: That of a source estimate.
    source_space: SourceSpace | None = None
    #: Each stimulus as ``(trial, sample)``, by name.
    sequences: Mapping[str, ArrayLike] | None = None
    #: Gives the activity on the cortex in the trials of some events, where that is known.
    cortex: Callable[[tuple[str, ...]], SourceActivity] | None = None

    def signals(self, settings: SignalSettings, notes: list[str]) -> Signals:
        """At the electrodes. Whatever is left out or assumed is added to ``notes``."""
        if is_source_estimate(self.data):
            raise InputError("a source estimate is analysed by its flow, on its own cortex.")
        return open_signals(self.data, settings, self.montage, self.groups, notes)

    def source_activity(self, settings: SignalSettings) -> SourceActivity:
        """At the vertices of the cortex."""
        if is_source_estimate(self.data):
            return estimated_activity(self.data, self.source_space)
        if self.cortex is None:
            cause = "only a simulation or a SourceEstimate has it. For EEG use 'estimate'."
            raise InputError(cause, ("space",))
        return self.cortex(settings.events)

    def anatomy(self, signals: Signals, notes: list[str]) -> HeadWithCap:
        """The head, by default the template, with the signals' channels on it in their order."""
        if isinstance(self.head, HeadWithCap):
            cap = self.head.cap
            return HeadWithCap(self.head.head, cap.picked(list(map(cap.index, signals.names))))
        with under("head"):
            head = validated(HeadSettings, head_keys(self.head or "template")).load(notes)
            return HeadWithCap(head, _cap_on(head, signals, notes))


def _cap_on(head: Head, signals: Signals, notes: list[str]) -> Cap:
    if forward := head.lead_field:
        if absent := [name for name in signals.names if name not in forward.names]:
            raise InputError(f"the forward solution has no channel '{absent[0]}'.")
        rows = np.array([forward.names.index(name) for name in signals.names])
        return Cap(signals.names, forward.electrodes[rows])
    positions = dict(zip(signals.names, signals.positions, strict=True))
    lpa, nasion, rpa = mne.transforms.apply_trans(head.to_head, head.fiducials)
    montage = mne.channels.make_dig_montage(positions, nasion, lpa, rpa, coord_frame="head")
    return fit_cap(montage, head, "auto", notes)
