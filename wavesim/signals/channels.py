"""Which channels of an MNE object are on the scalp, and where."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import mne
import numpy as np

from wavesim.errors import InputError, listed, under
from wavesim.formats.channel_names import canonical
from wavesim.formats.landmarks import is_landmark
from wavesim.formats.layout import Layout, layout_in
from wavesim.formats.montages import Montage, read_montage
from wavesim.formats.standard_montages import TEN_FIVE, builtin_layout, builtin_name, ten_five_among
from wavesim.head.layouts import FEWEST_FOR_A_SHAPE, Axes, Unit, require_head_size, settled
from wavesim.head.orientation import in_head_frame
from wavesim.settings import Settings
from wavesim.signals.electrode_names import electrode_labels, likely_montage, match_montage
from wavesim.signals.scalp_map import FEWEST_ELECTRODES
from wavesim.signals.stretches import Electrodes
from wavesim.signals.views import SCALP, SensorView

LEFT_OUT = "Channels left out as "
_MOST_LISTED = 24
_NOT_SCALP = re.compile(r"[hvlr]?eog|exg|e[ck]g|emg|trig|status|sti[m\s_\d]|marker|event|[lr]oc\b")


class Coordinates(Settings):
    """What a user states of positions."""

    unit: Unit = "auto"
    axes: Axes = "auto"


@dataclass(frozen=True, eq=False)
class PositionSources:
    """Where positions may come from, besides the data themselves. The first is preferred."""

    montage: Montage | None = None
    #: A BIDS table beside the recording.
    sidecar: Path | None = None
    coordinates: Coordinates = field(default_factory=Coordinates)


@dataclass(frozen=True, eq=False)
class LocatedChannels:
    """The good scalp channels."""

    #: In metres in the head frame.
    positions: dict[str, np.ndarray]
    #: None for other sensors than the scalp's.
    electrodes: Electrodes | None
    view: SensorView = SCALP
    #: What each channel is to be multiplied by, if anything.
    gains: dict[str, float] | None = None


def locate_channels(info: mne.Info, sources: PositionSources, notes: list[str]) -> LocatedChannels:
    """Whatever is left out or assumed is added to ``notes``."""
    kinds = info.get_channel_types()
    names = [name for name, kind in zip(info.ch_names, kinds, strict=True) if kind == "eeg"]
    if not names:
        raise InputError(
            f"there are no EEG channels, only {listed(dict.fromkeys(kinds))}. If some are EEG, "
            "set their type with MNE's set_channel_types, or in a channels.tsv beside the file."
        )
    others = [name for name in names if _NOT_SCALP.match(canonical(name)) or is_landmark(name)]
    names = without(names, others, "not on the scalp, going by their names", notes)
    labels = electrode_labels(names)
    names = without(
        names, [n for n in names if n not in labels], "against another reference", notes
    )
    upright, electrodes = _positions(info, labels, sources, notes)
    names = without(names, [n for n in names if n in info["bads"]], "marked as bad", notes)
    unplaced = [name for name in names if electrodes.names.get(name) not in upright.places]
    names = without(names, unplaced, "without a position", notes)
    positions = {name: upright.places[electrodes.names[name]] for name in names}
    return LocatedChannels(positions, electrodes)


def without(names: list[str], dropped: list[str], reason: str, notes: list[str]) -> list[str]:
    """The names that are not dropped; the others are noted."""
    if dropped:
        notes.append(f"{LEFT_OUT}{reason}: {listed(dropped, _MOST_LISTED)}.")
    return [name for name in names if name not in dropped]


def _positions(
    info: mne.Info, labels: dict[str, str], sources: PositionSources, notes: list[str]
) -> tuple[Layout, Electrodes]:
    """The whole cap in the head frame, and as its source has it."""
    if sources.montage is not None:
        with under("montage"):
            return _placed(read_montage(sources.montage, notes), labels, sources, notes)
    has_standard_names = bool(ten_five_among(list(labels.values())))
    own = layout_in(info, list(labels))
    own = _relabelled(own, labels)  # Under the names that show which way it faces.
    try:
        layout = _with_sidecar(own, sources.sidecar, notes)
        if layout.places:
            upright, electrodes = _placed(layout, labels, sources, notes)
            if layout is not own and not has_standard_names:
                _compare(own, upright, notes)
            return upright, electrodes
        reason = "The recording has no positions"
    except InputError as error:
        if not has_standard_names or sources.coordinates != Coordinates():
            raise
        reason = f"The recording's positions cannot be used ({str(error).rstrip('.')})"
    if not has_standard_names:
        raise InputError(_why_unplaced(info, labels, notes))
    notes.append(f"{reason}, so its names were placed by the 10-05 system.")
    standard = builtin_layout(TEN_FIVE)
    known = list(labels)
    named = {known[i]: labels[known[i]] for i in ten_five_among(list(labels.values()))}
    return _placed(standard, named, sources, notes)


def _why_unplaced(info: mne.Info, labels: dict[str, str], notes: list[str]) -> str:
    """The refusal of channels that neither positions nor names put on the scalp."""
    has_meg = "mag" in info.get_channel_types()
    or_the_meg = " For the MEG, use --sensors mag, or sensors='mag' in Python." if has_meg else ""
    if len(labels) < FEWEST_ELECTRODES:  # No montage would help.
        present = f"{len(labels)} ({listed(labels)})" if labels else "none"
        dropped = "".join(f" {note}" for note in notes if note.startswith(LEFT_OUT))
        return (
            f"a map needs at least {FEWEST_ELECTRODES} usable electrodes, and there are {present}."
            f"{dropped}{or_the_meg}"
        )
    likely = likely_montage(labels)
    built_in = (
        f"the name of a standard cap, such as {likely}" if likely else "a standard cap's name"
    )
    return (
        f"the channels ({listed(labels, 4)}) have no positions, and no 10-05 names to tell them "
        f"by, or fewer than {FEWEST_ELECTRODES}. Give a montage (--montage, or montage= in "
        f"Python): an electrode file with their names, or {built_in}.{or_the_meg}"
    )


def _relabelled(layout: Layout, labels: dict[str, str]) -> Layout:
    """``Fp1-A1`` as ``fp1``, unless that would give two electrodes one name."""
    names = [name if canonical(name) == labels[name] else labels[name] for name in layout.names]
    if len(set(names)) < len(names):
        return layout
    return replace(layout, places=dict(zip(names, layout.points, strict=True)))


def _with_sidecar(own: Layout, sidecar: Path | None, notes: list[str]) -> Layout:
    """BIDS allows a table in which no electrode has a position."""
    if sidecar is None:
        return own
    try:
        return read_montage(sidecar, notes)
    except InputError as error:
        if not error.cause.startswith("holds 0 "):
            raise
        return own


def _compare(own: Layout, of_sidecar: Layout, notes: list[str]) -> None:
    """Exporters have put one system's name over another's coordinates."""
    names = [name for name in own.names if name in of_sidecar.places]
    if len(names) < FEWEST_FOR_A_SHAPE:
        return
    ours, theirs = (np.array([cap.places[name] for name in names]) for cap in (own, of_sidecar))
    ours, theirs = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
    if np.vdot(ours, theirs) < 0.85 * np.linalg.norm(ours) * np.linalg.norm(theirs):
        notes.append(
            "The positions in electrodes.tsv, which were used, face another way than those in the "
            "recording itself. One of the two is wrong, and every direction depends on which. To "
            "use the recording's, give its file as the montage."
        )


def _placed(
    layout: Layout, labels: dict[str, str], sources: PositionSources, notes: list[str]
) -> tuple[Layout, Electrodes]:
    title = builtin_name(sources.montage) if isinstance(sources.montage, str) else None
    layout = settled(layout, sources.coordinates.unit, sources.coordinates.axes, notes)
    names = match_montage(labels, layout, title or "", notes)
    upright = in_head_frame(layout, notes)
    require_head_size(upright)
    return upright, Electrodes(layout, names)
