"""Which kind of sensor to analyse, and where a helmet's channels are."""

import mne
import numpy as np

from wavesim.errors import InputError, listed
from wavesim.formats.contacts import read_contacts
from wavesim.formats.layout import layout_in
from wavesim.formats.meg_sensors import MegSensors
from wavesim.formats.name_matching import match_names
from wavesim.formats.standard_montages import ten_five_among
from wavesim.head.mapped_sensors import radial_signs
from wavesim.head.sensors import SIMULATED
from wavesim.sensor_kinds import MAG, SENSOR_KINDS, UNMAPPED
from wavesim.signals.channels import LocatedChannels, PositionSources, without
from wavesim.signals.electrode_names import electrode_labels
from wavesim.signals.scalp_map import FEWEST_ELECTRODES
from wavesim.signals.views import SensorView

_NANOTESLA = 1e9


def chosen_kind(
    info: mne.Info, wanted: str, notes: list[str], sources: PositionSources | None = None
) -> str:
    """Choose ``eeg``, ``mag`` or ``ecog``.

    EEG channels beside others are passed over if they are too few for a map, or if neither the
    recording nor ``sources`` can place them.
    """
    types = info.get_channel_types()
    present = [kind for kind in SENSOR_KINDS if kind in types]
    if len(present) > 1 and types.count("eeg") < FEWEST_ELECTRODES:
        present = [kind for kind in present if kind != "eeg"]
    has_other_map = "eeg" in present and ("mag" in present or "ecog" in present)
    if wanted == "auto" and has_other_map and sources and not _eeg_has_places(info, sources):
        present.remove("eeg")
        notes.append(
            f"The {SENSOR_KINDS[present[0]].title} was analysed, since the {types.count('eeg')} "
            "EEG channels have no positions and no 10-05 names. For those, set 'sensors' to eeg "
            "and give a montage."
        )
    kind = wanted if wanted != "auto" else next(iter(present), "eeg")
    if kind in UNMAPPED and wanted == "auto":
        raise InputError(f"{UNMAPPED[kind]} If this is a scenario, 'analysis: []' only simulates.")
    if kind in UNMAPPED:
        raise InputError(UNMAPPED[kind], ("sensors",))
    could_be_contacts = kind == "ecog" and present == ["eeg"]  # EDF knows no other type.
    if wanted != "auto" and kind not in types and not could_be_contacts:
        cause = f"there are no '{kind}' channels, only {listed(dict.fromkeys(types))}."
        raise InputError(cause, ("sensors",))
    if wanted == "auto" and (others := [k for k in present[1:] if k not in UNMAPPED]):
        notes.append(
            f"The {SENSOR_KINDS[kind].title} was analysed. 'sensors' can choose {listed(others)}."
        )
    return kind


def _eeg_has_places(info: mne.Info, sources: PositionSources) -> bool:
    """Whether the EEG channels have positions, names that tell them, or a table meant for them."""
    kinds = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    names = [name for name, kind in kinds.items() if kind == "eeg"]
    if len(layout_in(info, names).places) >= FEWEST_ELECTRODES:
        return True
    try:
        if ten_five_among(list(electrode_labels(names).values())):
            return True
    except InputError:  # They are bipolar channels, which have no single place.
        return False
    table = sources.sidecar if sources.montage is None else sources.montage
    if table is None:
        return False
    try:
        listed_names = read_contacts(table, []).layout.names
    except InputError:  # The user's montage is refused later, with the reason.
        return sources.montage is not None and "ecog" not in kinds.values()
    matched = [kinds[name] for name in match_names(kinds, listed_names)]
    return matched.count("eeg") >= FEWEST_ELECTRODES or "ecog" not in matched


def locate_helmet(info: mne.Info, sources: PositionSources, notes: list[str]) -> LocatedChannels:
    """The magnetometers or axial gradiometers, with the outward field as positive."""
    if sources.montage is not None:
        raise InputError("is for electrodes. MEG has its positions in the file.", ("montage",))
    sensors = MegSensors.of(info)
    if sensors.to_head is None and not (info["description"] or "").startswith(SIMULATED):
        notes.append("No head position was measured, so directions are those of the device.")
    kinds = zip(info.ch_names, info.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind == "mag"]
    names = without(
        names, [n for n in names if n not in sensors.names], "without a position", notes
    )
    origins, frames = sensors.picked(names).moved(np.eye(4))
    positions = dict(zip(names, origins, strict=True))
    signs = dict(zip(names, radial_signs(origins, frames[:, 2]), strict=True))
    names = without(names, [n for n in names if not signs[n]], "tangential to the head", notes)
    names = without(names, [n for n in names if n in info["bads"]], "marked as bad", notes)
    if inward := [name for name in names if signs[name] < 0]:
        notes.append(f"Channels that point into the head were negated: {listed(inward)}.")
    gains = {name: _NANOTESLA * signs[name] for name in names}
    return LocatedChannels({name: positions[name] for name in names}, None, SensorView(MAG), gains)
