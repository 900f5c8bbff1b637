"""One kind of channel of an MNE Raw, Epochs or Evoked, as `Signals`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import mne
import numpy as np

from wavesim.errors import InputError, listed
from wavesim.formats.bids.sidecars import unmarked_bad_channels
from wavesim.formats.edf import Mark
from wavesim.formats.montages import Montage
from wavesim.signals.channels import (
    LEFT_OUT,
    Coordinates,
    LocatedChannels,
    PositionSources,
    locate_channels,
)
from wavesim.signals.event_names import matching
from wavesim.signals.events import (
    NAMING_COLUMNS,
    epoch_labels,
    round_events,
    select_events,
    whole_epochs,
)
from wavesim.signals.grids import locate_grid
from wavesim.signals.marks import annotations_of
from wavesim.signals.other_sensors import chosen_kind, locate_helmet
from wavesim.signals.overlaps import placed
from wavesim.signals.reader import ChannelReader, ScaledReader, SensorData, readable, reader_of
from wavesim.signals.reference import kept_reference_note
from wavesim.signals.scalp_map import FEWEST_ELECTRODES
from wavesim.signals.screening import between_annotations, screen
from wavesim.signals.settings import SignalSettings
from wavesim.signals.stretches import Signals, Stretch
from wavesim.signals.trial_groups import checked_labels, in_groups

_REFERENCE_SAMPLES = 2000


@dataclass(frozen=True, eq=False)
class Description:
    """What is known of a recording, besides its own content."""

    positions: PositionSources = field(default_factory=PositionSources)
    #: The rows of an ``events.tsv``, by the column that names them.
    events: Mapping[str, list[Mark]] = field(default_factory=dict)
    #: Why that file cannot be read.
    events_fault: InputError | None = None
    #: A label for each trial.
    groups: Sequence[object] | None = None
    #: The file that it was read from, if wavesim read it.
    file: Path | None = None

    def stating(
        self, montage: Montage | None, coordinates: Coordinates, groups: Sequence[object] | None
    ) -> "Description":
        """With what the user gave."""
        positions = replace(self.positions, montage=montage, coordinates=coordinates)
        return replace(self, positions=positions, groups=groups)


def open_signals(
    data: SensorData, settings: SignalSettings, about: Description, notes: list[str]
) -> Signals:
    """Choose channels and stretches. The data are left unchanged."""
    if not isinstance(data, SensorData):
        raise InputError(
            f"needs an MNE Raw, Epochs or Evoked, not {type(data).__name__}. For an array make an "
            "mne.io.RawArray; for a movie of maps use optical_flow."
        )
    kind = chosen_kind(data.info, settings.sensors, notes, about.positions)
    if settings.grid and kind != "ecog":
        raise InputError("is only for ECoG.", ("grid",))
    if kind == "mag" and settings.reference == "average":
        raise InputError("MEG has no reference to change.", ("reference",))
    if kind == "mag":
        located = locate_helmet(data.info, about.positions, notes)
    elif kind == "ecog":
        located = locate_grid(data.info, about.positions, settings.grid, notes, about.file)
    else:
        located = locate_channels(data.info, about.positions, notes)
    return open_located(data, located, settings, about, notes)


def open_located(
    data: SensorData,
    located: LocatedChannels,
    settings: SignalSettings,
    about: Description,
    notes: list[str],
) -> Signals:
    """As `open_signals`, for channels that are already chosen."""
    source = readable(data, list(located.positions))
    sampling_hz = float(data.info["sfreq"])
    events = []
    if isinstance(data, mne.io.BaseRaw):
        if settings.events and about.events_fault:
            raise about.events_fault
        _note_unread_sidecar(data, notes)
        marks = annotations_of(data, notes)
        events = select_events(data, marks, about.events, settings.events, notes)
        stretches = between_annotations(data, _cutting(marks, about, settings), notes)
    else:
        stretches = whole_epochs(epoch_labels(source), settings.events, data.times, notes)
    is_referenced = data.info["custom_ref_applied"] or located.view.kind.is_magnetic
    average = not is_referenced if settings.reference == "auto" else settings.reference == "average"
    good = screen(source, located.positions, stretches, average, notes, bool(located.electrodes))
    _require_enough(good.names, notes)
    if events:
        stretches = round_events(events, good.stretches, settings.window_s, sampling_hz, notes)
    else:
        stretches = _in_the_window(good.stretches, settings.window_s, sampling_hz)
    stretches = _long_enough(stretches, data.times, settings)
    read = reader_of(source, good.names, good.unusable, notes)
    stretches = placed(source, stretches, read, notes)
    trial_count = len(source) if isinstance(source, mne.BaseEpochs) else len(events) or 1
    if about.groups is not None:
        stretches = in_groups(stretches, checked_labels(about.groups, trial_count, data))
    if not average and good.names and located.electrodes:
        electrodes = [name for name in located.positions if name in located.electrodes.names]
        notes += _reference_notes(source, electrodes, stretches[0])
    if not average and located.view.plane and any(f"{LEFT_OUT}flat" in note for note in notes):
        notes.append(
            "If a flat contact is the reference, its signal bends the phases of all others."
        )
    if average and located.view.plane:
        notes.append(
            "The grid's average was taken as the reference. That bends a wave which is longer "
            "than the grid; reference='keep' avoids it, if the recording's own is quiet."
        )
    gains = np.array([located.gains[name] for name in good.names]) if located.gains else None
    return Signals(
        names=tuple(good.names),
        positions=np.array([located.positions[name] for name in good.names]).reshape(-1, 3),
        sampling_hz=sampling_hz,
        stretches=stretches,
        read=read if gains is None else ScaledReader(read, gains),
        average=average,
        trials=trial_count,
        electrodes=located.electrodes,
        view=located.view,
    )


def _note_unread_sidecar(raw: mne.io.BaseRaw, notes: list[str]) -> None:
    if bad := unmarked_bad_channels(raw):
        notes.append(
            f"The file's channels.tsv marks {listed(bad)} as bad, and this Raw does not. To use "
            "the sidecar files, pass the file's path in place of the Raw."
        )


def _cutting(marks: list[Mark], about: Description, settings: SignalSettings) -> list[Mark]:
    """Those that may mark bad spans and joins. A trial that was asked for by name is no such."""
    marks = marks + [mark for column in NAMING_COLUMNS for mark in about.events.get(column, ())]
    texts = {mark.text for mark in marks}
    trials = {text for wanted in settings.events for text in matching(wanted, texts)}
    return [mark for mark in marks if mark.text not in trials or not mark.duration]


def _require_enough(names: list[str], notes: list[str]) -> None:
    """Where channels were dropped, that is the cause, and the user has not yet seen the notes."""
    dropped = [note for note in notes if note.startswith(LEFT_OUT)]
    if len(names) < FEWEST_ELECTRODES and dropped:
        raise InputError(
            f"a map needs at least {FEWEST_ELECTRODES} usable electrodes, and {len(names)} are "
            f"left. {' '.join(dropped)}"
        )


def _in_the_window(
    stretches: list[Stretch], window_s: tuple[float, float] | None, sampling_hz: float
) -> list[Stretch]:
    return [each.within(window_s, sampling_hz) for each in stretches] if window_s else stretches


def _long_enough(
    stretches: list[Stretch], times: np.ndarray, settings: SignalSettings
) -> list[Stretch]:
    kept = [stretch for stretch in stretches if len(stretch.wanted) > 1]
    if not kept:
        span = f"the data run from {times[0]:g} to {times[-1]:g} s"
        raise InputError(
            "no two good samples in a row are left to analyse; "
            f"{span if stretches else 'all are NaN or annotated as BAD'}.",
            ("window_s",) if settings.window_s and stretches else (),
        )
    return kept


def _reference_notes(data: SensorData, names: list[str], stretch: Stretch) -> list[str]:
    samples = stretch.wanted[:_REFERENCE_SAMPLES]
    volts = ChannelReader(data, names)(stretch.epoch, samples.start, samples.stop)
    note = kept_reference_note(data.info, names, volts)
    return [note] if note else []
