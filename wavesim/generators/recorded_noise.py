"""A user's own recording as the background of a simulated wave."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

import mne
import numpy as np

from wavesim.errors import InputError, under
from wavesim.formats.channel_names import in_ascii
from wavesim.formats.meg_sensors import MegSensors
from wavesim.generators.timing import random_stream
from wavesim.head.cap import Cap
from wavesim.head.electrodes import ElectrodeSettings, names_for_fif
from wavesim.head.model import Head
from wavesim.settings import ANY_CASE, File, Settings
from wavesim.signals.channels import Coordinates, LocatedChannels, locate_channels, without
from wavesim.signals.reader import SensorData
from wavesim.signals.recording import Recording, cap_on
from wavesim.signals.scalp_map import FEWEST_ELECTRODES
from wavesim.signals.sensors import open_located
from wavesim.signals.settings import SignalSettings
from wavesim.signals.stretches import Signals, Stretch
from wavesim.signals.surrogates import without_lags

_ORDER_STREAM, _OFFSET_STREAM, _PHASE_STREAM = 26, 27, 28


def recording_keys(value: object) -> object:
    """Let a file stand for the group."""
    return {"file": value} if isinstance(value, str | Path) else value


class RecordedNoise(Settings):
    """Spans of your own EEG or MEG. It gives the channels, their positions and the rate."""

    file: File
    """Any recording that `analyze` takes. Bad channels and spans are left out."""
    lags: Annotated[Literal["keep", "remove"], ANY_CASE] = "keep"
    """`remove` takes surrogates with the same spectra and volume conduction, but no waves."""
    reuse: bool = False
    """Whether trials may share samples, once the recording is used up."""

    def open(self, electrodes: ElectrodeSettings | None, notes: list[str]) -> "RecordedBackground":
        """Its good channels and spans. A montage of ``electrodes`` takes the place of its own."""
        recording = Recording.from_file(Path(self.file))
        notes += recording.notes
        data = recording.data
        if not isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
            raise InputError("holds no continuous signal or trials.", ("file",))
        kinds = data.get_channel_types()
        has_meg = "mag" in kinds or "grad" in kinds
        located = LocatedChannels({}, None)
        with under("file"):
            if electrodes and (kinds.count("eeg") >= FEWEST_ELECTRODES or not has_meg):
                located = _electrodes_of(recording, data, electrodes, notes)
            meg = MegSensors.of(data.info) if has_meg else None
            meg_places = _good_places(meg, data.info["bads"], notes) if meg else {}
            if not located.positions and not meg_places:
                raise InputError("has no usable MEG, and no EEG that the scenario records.")
            is_averaged = electrodes and located.positions and electrodes.reference == "average"
            settings = SignalSettings(reference="average" if is_averaged else "keep")
            located = replace(located, positions=located.positions | meg_places)
            signals = open_located(data, located, settings, recording.about, notes)
        if meg and (data.info["projs"] or data.info["proc_history"]):
            notes.append("The wave does not pass through the recording's projectors or SSS.")
        return RecordedBackground(signals, tuple(n for n in signals.names if n in meg_places))


def _electrodes_of(
    recording: Recording, data: SensorData, electrodes: ElectrodeSettings, notes: list[str]
) -> LocatedChannels:
    montage = None if electrodes.montage in ("recording", "forward") else electrodes.montage
    coordinates = Coordinates(unit=electrodes.unit, axes=electrodes.axes)
    sources = recording.about.stating(montage, coordinates, None).positions
    return locate_channels(data.info, sources, notes)


def _good_places(meg: MegSensors, bads: list[str], notes: list[str]) -> dict[str, np.ndarray]:
    names = without(list(meg.names), [n for n in meg.names if n in bads], "marked as bad", notes)
    return dict(zip(names, meg.picked(names).origins, strict=True)) if names else {}


@dataclass(frozen=True, eq=False)
class Span:
    """One trial's samples in the recording."""

    stretch: Stretch
    samples: range

    def start_s(self, sampling_hz: float) -> float:
        """In the recording, or in its epoch."""
        return self.stretch.time(self.samples.start - self.stretch.wanted.start, sampling_hz)


@dataclass(frozen=True, eq=False)
class TrialSpans:
    """The assignment of the recording's spans to the trials of one simulation."""

    #: The spans that fit side by side, in the random order in which the first trials take them.
    slots: list[Span]
    seed: int

    def of_trial(self, trial: int) -> Span:
        """Once the slots are used up, a trial starts anywhere in the good stretch of a slot."""
        slot = self.slots[trial % len(self.slots)]
        if trial < len(self.slots):
            return slot
        samples = len(slot.samples)
        wanted = slot.stretch.wanted
        rng = random_stream(self.seed, trial, _OFFSET_STREAM)
        start = int(rng.integers(wanted.start, wanted.stop - samples + 1))
        return Span(slot.stretch, range(start, start + samples))


@dataclass(frozen=True, eq=False)
class RecordedBackground:
    """An open recording, in volts and tesla."""

    signals: Signals
    meg_names: tuple[str, ...]

    def cap(self, head: Head, placement: str, notes: list[str]) -> Cap | None:
        """Its electrodes on a head, if it has any."""
        names = tuple(name for name in self.signals.names if name not in self.meg_names)
        if not names:
            return None
        cap = cap_on(head, replace(self.signals, names=names), notes, placement)
        return Cap(names_for_fif(names, notes), cap.positions)

    def rows_of(self, inputs: tuple[str, ...]) -> np.ndarray:
        """Each input's row among its channels, or −1."""
        rows = {in_ascii(name): row for row, name in enumerate(self.signals.names)}
        return np.array([rows.get(name, -1) for name in inputs])

    def slots(self, samples: int) -> list[Span]:
        """As many spans as fit side by side, clear of bad ones."""
        return [
            Span(stretch, range(start, start + samples))
            for stretch in self.signals.stretches
            if not stretch.repeats
            for start in range(stretch.wanted.start, stretch.wanted.stop - samples + 1, samples)
        ]

    def check(self, settings: RecordedNoise, trials: int, samples: int, notes: list[str]) -> None:
        """That there is enough of it."""
        count = len(self.slots(samples))
        rate = self.signals.sampling_hz
        if not count:
            longest_s = max(len(stretch.wanted) for stretch in self.signals.stretches) / rate
            cause = f"its longest good span, {longest_s:.4g} s, is shorter than a trial."
            raise InputError(cause, ("file",))
        holds = f"holds {count} separate trials of {samples / rate:g} s"
        if trials > count and not settings.reuse:
            cause = (
                f"{holds}, and {trials} are needed. Use fewer or shorter ones, or 'reuse: true'."
            )
            raise InputError(cause, ("file",))
        if trials > count:
            notes.append(
                f"The recording {holds}, so the {trials} trials share samples. They are not "
                "independent, and tests over them have too many false alarms."
            )

    def spans(self, seed: int, samples: int) -> "TrialSpans":
        """Deal the recording out to trials of this length."""
        slots = self.slots(samples)
        order = random_stream(seed, 0, _ORDER_STREAM).permutation(len(slots))
        return TrialSpans([slots[index] for index in order], seed)

    def read(self, settings: RecordedNoise, span: Span, seed: int, trial: int) -> np.ndarray:
        """``(channel, t)``."""
        values = self.signals.samples(span.stretch, span.samples)
        if settings.lags == "keep":
            return values
        return without_lags(values, random_stream(seed, trial, _PHASE_STREAM))
