"""The scalp channels of an MNE Raw, Epochs or Evoked, as `Signals`."""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from wavesim.errors import InputError
from wavesim.signals.channels import Montage, locate_channels
from wavesim.signals.events import epoch_labels, round_events, trial_count, whole_epochs
from wavesim.signals.overlaps import placed
from wavesim.signals.reader import ChannelReader, SensorData, without_rejected_epochs
from wavesim.signals.reference import kept_reference_note
from wavesim.signals.screening import between_annotations, screen
from wavesim.signals.settings import SignalSettings
from wavesim.signals.stretches import Signals, Stretch

_REFERENCE_SAMPLES = 2000


def open_signals(
    data: SensorData,
    settings: SignalSettings,
    montage: Montage | None,
    groups: Sequence[object] | None,
    notes: list[str],
) -> Signals:
    """Choose channels and stretches. The data are left unchanged."""
    if not isinstance(data, SensorData):
        raise InputError(
            f"needs an MNE Raw, Epochs or Evoked, not {type(data).__name__}. For an array make an "
            "mne.io.RawArray; for a movie of maps use optical_flow."
        )
    data = without_rejected_epochs(data)
    positions = locate_channels(data.info, montage, notes)
    if isinstance(data, mne.io.BaseRaw):
        stretches = between_annotations(data, notes)
    else:
        stretches = whole_epochs(epoch_labels(data), settings.events, data.times)
    good = screen(data, list(positions), stretches, notes)
    stretches = _in_the_window(data, good.stretches, settings, notes)
    read = ChannelReader(data, good.names)
    stretches = placed(data, stretches, read, notes)
    if groups is not None:
        stretches = _in_groups(stretches, list(groups))
    is_referenced = bool(data.info["custom_ref_applied"])
    average = not is_referenced if settings.reference == "auto" else settings.reference == "average"
    if not average and good.names:
        notes += _reference_notes(data, list(positions), stretches[0])
    return Signals(
        names=tuple(good.names),
        positions=np.array([positions[name] for name in good.names]).reshape(-1, 3),
        sampling_hz=float(data.info["sfreq"]),
        stretches=stretches,
        read=read,
        average=average,
        trials=trial_count(data, settings.events),
    )


def _in_the_window(
    data: SensorData, stretches: list[Stretch], settings: SignalSettings, notes: list[str]
) -> list[Stretch]:
    if isinstance(data, mne.io.BaseRaw) and settings.events:
        stretches = round_events(data, stretches, settings, notes)
    elif settings.window_s:
        stretches = [each.within(settings.window_s, data.info["sfreq"]) for each in stretches]
    stretches = [stretch for stretch in stretches if len(stretch.wanted) > 1]
    if not stretches:
        raise InputError(
            f"no two good samples in a row are left to analyse; the data run from "
            f"{data.times[0]:g} to {data.times[-1]:g} s.",
            ("window_s",) if settings.window_s else (),
        )
    return stretches


def _reference_notes(data: SensorData, names: list[str], stretch: Stretch) -> list[str]:
    samples = stretch.wanted[:_REFERENCE_SAMPLES]
    volts = ChannelReader(data, names)(stretch.epoch, samples.start, samples.stop)
    note = kept_reference_note(data.info, names, volts)
    return [note] if note else []


def _in_groups(stretches: list[Stretch], groups: list[object]) -> list[Stretch]:
    trials = 1 + max(stretch.trial for stretch in stretches)
    if len(groups) < trials:
        raise InputError(f"needs a label for each of the {trials} trials.", ("groups",))
    return [replace(stretch, group=str(groups[stretch.trial])) for stretch in stretches]
