"""Trials: the epochs of some events, or the time round each event of a continuous recording."""

from typing import NamedTuple

import mne
import numpy as np

from wavesim.errors import InputError, suggestion
from wavesim.signals.reader import SensorData
from wavesim.signals.settings import SignalSettings
from wavesim.signals.stretches import Stretch, overlap

#: BioSemi keeps status flags above the 16 trigger bits.
_TRIGGER_BITS = 0xFFFF


class Event(NamedTuple):
    """In a continuous recording."""

    sample: int
    name: str


def epoch_labels(data: mne.BaseEpochs | mne.Evoked) -> list[str]:
    """The event's name for each epoch."""
    if not isinstance(data, mne.BaseEpochs):
        return ["all"]
    by_code = {code: name for name, code in data.event_id.items()}
    return [by_code[code] for code in data.events[:, 2]]


def whole_epochs(labels: list[str], events: tuple[str, ...], times: np.ndarray) -> list[Stretch]:
    """Epochs with these labels: all, or those of some events."""
    _require_events(events, labels)
    samples = range(len(times))
    return [
        Stretch(index, label, index, samples, samples, origin=0, origin_s=float(times[0]))
        for index, label in enumerate(labels)
        if not events or label in events
    ]


def round_events(
    raw: mne.io.BaseRaw, stretches: list[Stretch], settings: SignalSettings, notes: list[str]
) -> list[Stretch]:
    """A trial for each event. Filters may reach beyond it, so it loses no edges."""
    if settings.window_s is None:
        raise InputError("trials round events need a time window, [from, to].", ("window_s",))
    events = _events(raw)
    _require_events(settings.events, [event.name for event in events])
    events = [event for event in events if event.name in settings.events]
    rate = raw.info["sfreq"]
    first, last = (round(time * rate) for time in settings.window_s)
    trials = []
    for trial, event in enumerate(events):
        wanted = range(event.sample + first, event.sample + last + 1)
        trials += [
            Stretch(trial, event.name, 0, stretch.usable, wanted, wanted.start, first / rate)
            for stretch in stretches
            if overlap(wanted, stretch.usable) == wanted
        ]
    if lost := len(events) - len(trials):
        notes.append(f"{lost} of {len(events)} trials reach into a gap or past an end: left out.")
    return trials


def trial_count(data: SensorData, events: tuple[str, ...]) -> int:
    """With those that are left out."""
    if isinstance(data, mne.io.BaseRaw) and events:
        return sum(event.name in events for event in _events(data))
    return len(data) if isinstance(data, mne.BaseEpochs) else 1


def _events(raw: mne.io.BaseRaw) -> list[Event]:
    """From the annotations and from any trigger channel."""
    marks = raw.annotations
    samples = np.rint((marks.onset - raw.first_time) * raw.info["sfreq"])
    events = {Event(int(s), str(text)) for s, text in zip(samples, marks.description, strict=True)}
    if "stim" in raw.get_channel_types():
        triggers = mne.find_events(
            raw, shortest_event=1, mask=_TRIGGER_BITS, consecutive=True, verbose="error"
        )
        events |= {Event(int(sample - raw.first_samp), str(code)) for sample, _, code in triggers}
    return sorted(events)


def _require_events(wanted: tuple[str, ...], present: list[str]) -> None:
    for name in wanted:
        if name not in present:
            hint = suggestion(name, present) if present else "The recording has no events."
            raise InputError(f"there is no event '{name}'. {hint}", ("events",))
