"""Which channels of an MNE object are on the scalp, and where."""

import os
import re
from typing import TypeAlias

import mne
import numpy as np

from wavesim.errors import InputError, listed, under
from wavesim.formats.channel_names import canonical
from wavesim.formats.montages import (
    named_by_ten_five,
    read_montage,
    ten_five_places,
    unit_of,
    upright,
)

#: The name of one of MNE's, an electrode file, or the positions themselves.
Montage: TypeAlias = str | os.PathLike[str] | mne.channels.DigMontage

_NOT_SCALP = re.compile(r"[hvlr]?eog|exg|e[ck]g|emg|trig|status|sti[m\s_\d]|marker|event|[lr]oc\b")


def locate_channels(
    info: mne.Info, montage: Montage | None, notes: list[str]
) -> dict[str, np.ndarray]:
    """The good scalp channels and their positions, in metres in the head frame.

    ``montage`` (a name, a path or a ``DigMontage``) replaces the positions in ``info``. Whatever
    is left out or assumed is added to ``notes``.
    """
    kinds = info.get_channel_types()
    names = [name for name, kind in zip(info.ch_names, kinds, strict=True) if kind == "eeg"]
    if not names:
        raise InputError(f"there are no EEG channels, only {listed(dict.fromkeys(kinds))}.")
    names = without(names, [n for n in names if n in info["bads"]], "marked as bad", notes)
    others = [name for name in names if _NOT_SCALP.match(canonical(name))]
    names = without(names, others, "not on the scalp, going by their names", notes)
    labels = _electrode_labels(names)

    places = {ch["ch_name"]: ch["loc"][:3] for ch in info["chs"] if ch["ch_name"] in labels}
    places = {name: p for name, p in places.items() if np.isfinite(p).all() and p.any()}
    if montage is None and not places:
        if not named_by_ten_five(list(labels.values())):
            raise InputError(
                f"the channels ({listed(names, 4)}) have no positions, and no 10-05 names to tell "
                "them by. Give a montage, such as biosemi128 or an electrode file."
            )
        montage = "fsaverage_1005"
        notes.append(
            "The recording has no positions, so its names were placed by the 10-05 system."
        )
    if montage is not None:
        with under("montage"):
            places = _from_montage(montage, labels, notes)
    names = without(names, [n for n in names if n not in places], "without a position", notes)
    positions = np.array([places[name] for name in names], float).reshape(-1, 3)
    if len(names) >= 4:
        metres = unit_of(positions, notes)
        positions = upright([labels[name] for name in names], metres * positions, notes)
    return dict(zip(names, positions, strict=True))


def without(names: list[str], dropped: list[str], reason: str, notes: list[str]) -> list[str]:
    """The names that are not dropped; the others are noted."""
    if dropped:
        notes.append(f"Channels left out as {reason}: {listed(dropped, len(dropped))}.")
    return [name for name in names if name not in dropped]


def _electrode_labels(names: list[str]) -> dict[str, str]:
    """Each channel's electrode. ``Fp1-A1`` is Fp1 if all channels share that reference."""
    known = {*ten_five_places(), "a1", "a2", "m1", "m2"}
    labels = {name: canonical(name) for name in names}
    ends = {name: [canonical(end) for end in label.split("-")] for name, label in labels.items()}
    pairs = {name: pair for name, pair in ends.items() if len(pair) == 2 and set(pair) <= known}
    if len({reference for _, reference in pairs.values()}) > 1:
        raise InputError(
            f"{listed(pairs, 3)} are bipolar channels. A difference between two electrodes has no "
            "single place on the scalp; export the recording against one common reference."
        )
    return labels | {name: electrode for name, (electrode, _) in pairs.items()}


def _from_montage(
    montage: Montage, labels: dict[str, str], notes: list[str]
) -> dict[str, np.ndarray]:
    if not isinstance(montage, mne.channels.DigMontage):
        montage = read_montage(str(montage), notes)
    layout = montage.get_positions()
    if all(layout[name] is not None for name in ("nasion", "lpa", "rpa")):
        layout = mne.channels.transform_to_head(montage).get_positions()
    spelling = {canonical(name): name for name in reversed(layout["ch_pos"])}
    found = {
        name: name if name in layout["ch_pos"] else spelling[label]
        for name, label in labels.items()
        if label in spelling
    }
    if not found:
        raise InputError(
            f"none of the channels ({listed(labels, 4)}) is in it ({listed(layout['ch_pos'], 4)})."
        )
    if respelt := [f"{name} as {match}" for name, match in found.items() if name != match]:
        notes.append(f"Channels matched to the montage: {listed(respelt, len(respelt))}.")
    return {name: layout["ch_pos"][match] for name, match in found.items()}
