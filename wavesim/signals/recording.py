"""What a method is given. It does not say whether the signal is simulated."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import mne
from numpy.typing import ArrayLike

from wavesim.errors import InputError, under
from wavesim.formats.bids.sidecars import apply_sidecars
from wavesim.formats.recordings import read_recording
from wavesim.formats.remarks import remarks_into
from wavesim.formats.split_files import opening_path
from wavesim.head.cap import Cap, fit_cap
from wavesim.head.model import Head
from wavesim.head.settings import HeadSettings, head_keys
from wavesim.settings import validated
from wavesim.signals.channels import PositionSources
from wavesim.signals.reader import SensorData
from wavesim.signals.sensors import Description, open_signals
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
    about: Description = field(default_factory=Description)
    #: Its keys, or a head that already wears the cap.
    head: HeadWithCap | HeadKeys | None = None
    #: That of a source estimate.
    source_space: SourceSpace | None = None
    #: Each stimulus as ``(trial, sample)``, by name.
    sequences: Mapping[str, ArrayLike] | None = None
    #: Gives the activity on the cortex in the trials of some events, where that is known.
    cortex: Callable[[tuple[str, ...]], SourceActivity] | None = None
    #: What the reader of its file assumed, or was warned of.
    notes: tuple[str, ...] = ()

    @classmethod
    def from_file(cls, path: Path) -> "Recording":
        """With what its sidecar files say."""
        notes: list[str] = []
        path = opening_path(path, notes)
        data = read_recording(path, notes)
        if is_source_estimate(data):
            return cls(data, notes=tuple(notes))
        sidecars = apply_sidecars(data, path, notes)
        positions = PositionSources(sidecar=sidecars.electrodes)
        about = Description(positions, sidecars.events, sidecars.events_fault, file=path)
        return cls(data, about, notes=tuple(notes))

    def signals(self, settings: SignalSettings, notes: list[str]) -> Signals:
        """At the electrodes. Whatever is left out or assumed is added to ``notes``."""
        if is_source_estimate(self.data):
            raise InputError("a source estimate is analysed by its flow, on its own cortex.")
        notes += self.notes
        with remarks_into(notes):
            return open_signals(self.data, settings, self.about, notes)

    def source_activity(self, settings: SignalSettings, notes: list[str]) -> SourceActivity:
        """At the vertices of the cortex."""
        notes += self.notes
        if is_source_estimate(self.data):
            trans = None if self.head is None else self.loaded_head([]).trans
            return estimated_activity(self.data, self.source_space, trans, notes)
        if self.cortex is None:
            cause = "only a simulation or a SourceEstimate has it. For EEG use 'estimate'."
            raise InputError(cause, ("space",))
        return self.cortex(settings.events)

    def anatomy(self, signals: Signals, notes: list[str], head: Head | None = None) -> HeadWithCap:
        """The head, by default the template, with the signals' channels on it in their order."""
        if signals.electrodes is None:
            raise InputError(
                f"takes EEG, and not {signals.view.kind.title}. For the flow on the cortex, make "
                "the estimate with MNE, with pick_ori='normal', and analyse that."
            )
        if isinstance(self.head, HeadWithCap):
            cap = self.head.cap
            return HeadWithCap(self.head.head, cap.picked(list(map(cap.index, signals.names))))
        head = head or self.loaded_head(notes)
        with under("head"):
            return HeadWithCap(head, cap_on(head, signals, notes))

    def loaded_head(self, notes: list[str]) -> Head:
        """By default the template."""
        if isinstance(self.head, HeadWithCap):
            return self.head.head
        with under("head"):
            return validated(HeadSettings, head_keys(self.head or "template")).load(notes)


def cap_on(head: Head, signals: Signals, notes: list[str], placement: str = "auto") -> Cap:
    """The whole cap is placed, as in a simulation, and then the channels are picked from it."""
    assert signals.electrodes is not None
    names = [signals.electrodes.names[name] for name in signals.names]
    if forward := head.lead_field:
        cap = Cap(forward.names, forward.electrodes)
        both = zip(signals.names, names, strict=True)
        names = [electrode if cap.find(channel) is None else channel for channel, electrode in both]
        if absent := [name for name in names if cap.find(name) is None]:
            raise InputError(f"the forward solution has no channel '{absent[0]}'.")
    else:
        cap = fit_cap(signals.electrodes.layout, head, placement, notes)
    return Cap(signals.names, cap.positions[list(map(cap.index, names))])
