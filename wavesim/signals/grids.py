"""Find the channels of a recording that are one ECoG grid, and their positions."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from wavesim.errors import InputError, listed, under
from wavesim.formats.axes import to_ras
from wavesim.formats.bids.coordinates import is_in_pixels
from wavesim.formats.bids.inheritance import sidecars
from wavesim.formats.contact_labels import ContactLabel, described_labels
from wavesim.formats.contact_names import Derivation, derivations
from wavesim.formats.contacts import ListedContacts, contacts_in, read_contacts
from wavesim.formats.layout import Layout
from wavesim.formats.name_matching import match_names
from wavesim.head.contact_devices import Device, Implant
from wavesim.head.contact_units import in_metres
from wavesim.head.mapped_sensors import MIN_GRID_CONTACTS
from wavesim.signals.channels import Coordinates, LocatedChannels, PositionSources, without
from wavesim.signals.grid_sides import grid_view

_BIPOLAR = "bipolar, and so without a single place"
_INTRACRANIAL = ("ecog", "seeg", "dbs")


def locate_grid(
    info: mne.Info,
    sources: PositionSources,
    wanted: str | None,
    notes: list[str],
    file: Path | None = None,
) -> LocatedChannels:
    """Find one grid among the ECoG channels. Whatever is left out or assumed goes to ``notes``.

    ``file`` is the recording's, whose ``channels.tsv`` may give groups and references.
    """
    kinds = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    kind = "ecog" if "ecog" in kinds.values() else "eeg"  # EDF knows no other type.
    channels = [name for name, own in kinds.items() if own == kind]
    pairs = derivations(channels)
    bipolar = _bipolar_channels(info, channels, pairs)
    _require_enough_besides(bipolar, channels)

    intracranial = [name for name, own in kinds.items() if own in (kind, *_INTRACRANIAL)]
    listing = _listed_contacts(info, intracranial, sources, file, notes)
    layout = _upright(listing, bipolar, sources.coordinates, notes)
    contacts = _contacts_of(
        [name for name in channels if name not in bipolar], pairs, layout, notes
    )
    labels = {name: listing.labels.get(name, ContactLabel()) for name in layout.names}
    labels |= {name: label for name, label in described_labels(info).items() if name in labels}
    bipolar += [name for name, contact in contacts.items() if labels[contact].is_bipolar]
    _require_enough_besides(bipolar, channels)
    channels = without(channels, bipolar, _BIPOLAR, notes)
    channels = without(
        channels, [n for n in channels if n not in contacts], "without a position", notes
    )

    recorded = {contacts[name]: name for name in channels}
    try:
        grid = _chosen_grid(recorded, layout, labels, wanted, notes)
    except InputError as error:
        reason = f" Left out as {_BIPOLAR}: {listed(bipolar, 4)}." if bipolar else ""
        raise InputError(error.cause + reason, error.key) from None
    points = np.array([layout.places[contact] for contact in grid])
    view = grid_view(points, layout.without(grid).points, layout, notes)
    channels = [name for name in channels if contacts[name] in grid]
    channels = without(
        channels, _against_others(channels, pairs), "against another reference", notes
    )
    channels = without(channels, [n for n in channels if n in info["bads"]], "marked as bad", notes)
    return LocatedChannels({name: layout.places[contacts[name]] for name in channels}, None, view)


def _bipolar_channels(
    info: mne.Info, channels: list[str], pairs: dict[str, Derivation]
) -> list[str]:
    """Tell them by their names, or by the mark that MNE's ``set_bipolar_reference`` leaves."""
    marked = {c["ch_name"] for c in info["chs"] if c["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR}
    return [
        name for name in channels if name in marked or (name in pairs and pairs[name].is_bipolar)
    ]


def _require_enough_besides(bipolar: list[str], channels: list[str]) -> None:
    if bipolar and len(channels) - len(bipolar) < MIN_GRID_CONTACTS:
        raise InputError(
            f"{listed(bipolar, 3)} are bipolar channels. A difference between two contacts has no "
            "single place on the grid; export the recording against one common reference."
        )


def _against_others(channels: list[str], pairs: dict[str, Derivation]) -> list[str]:
    """List the channels whose names give another reference than those of most."""
    references = {name: pairs[name].reference if name in pairs else "" for name in channels}
    ((common, _),) = Counter(references.values()).most_common(1)
    return [name for name, reference in references.items() if reference != common]


def _listed_contacts(
    info: mne.Info, names: list[str], sources: PositionSources, file: Path | None, notes: list[str]
) -> ListedContacts:
    """Take the user's montage, or else the sidecar, or else the recording's own positions."""
    channels = sidecars(file, "channels.tsv")[:1] if file else []
    if sources.montage is not None:
        with under("montage"):
            contacts = read_contacts(sources.montage, notes, channels)
    else:
        own = contacts_in(info, names)
        table = sources.sidecar
        if table and own.layout.places and is_in_pixels(table):
            notes.append(f"{table.name} holds pixels, so the recording's own positions were used.")
            table = None
        of_table = read_contacts(table, notes, channels) if table else None
        contacts = (
            of_table if of_table and of_table.layout.places else own.with_channels(channels, notes)
        )
    if not contacts.layout.places:
        raise InputError("the contacts have no positions. Give a table of them as the montage.")
    return contacts


def _upright(
    contacts: ListedContacts, bipolar: list[str], stated: Coordinates, notes: list[str]
) -> Layout:
    """Give the contacts' positions in metres, with x right, y forward and z up."""
    if not set(contacts.layout.names) <= set(bipolar):
        contacts = replace(contacts, layout=contacts.layout.without(bipolar))
    layout = in_metres(contacts, stated.unit, notes)
    axes = layout.axes if stated.axes == "auto" else stated.axes
    if axes is None:
        notes.append(
            "The contacts' axes were taken as x right, y forward and z up; 'axes' sets them."
        )
    if layout.axes not in (None, axes):  # Then the frame is not what its source says.
        layout = replace(layout, fiducials=None, frame="unknown")
    return layout.moved(lambda points: points @ to_ras(axes or "ras"))


def _contacts_of(
    channels: list[str], pairs: dict[str, Derivation], layout: Layout, notes: list[str]
) -> dict[str, str]:
    """Give the layout's name for each channel that is in it."""
    found = match_names(channels, layout.names)
    unmatched = [name for name in channels if name in pairs and name not in found]
    free = [name for name in layout.names if name not in found.values()]
    by_first = match_names((pairs[name].contact for name in unmatched), free)
    firsts = {pairs[name].contact: name for name in reversed(unmatched)}
    found |= {firsts[first]: contact for first, contact in by_first.items()}
    if not found:
        raise InputError(
            f"none of the contacts ({listed(channels, 4)}) is in the table of positions "
            f"({listed(layout.names, 4)})."
        )
    if respelt := [f"{name} as {contact}" for name, contact in found.items() if name != contact]:
        notes.append(f"Channels matched to the contacts: {listed(respelt, 4)}.")
    unused = [name for name in layout.names if name not in found.values()]
    if unused and len(found) < len(channels):
        notes.append(f"Contacts with a position, but with no ECoG channel: {listed(unused)}.")
    return found


def _chosen_grid(
    recorded: dict[str, str],
    layout: Layout,
    labels: dict[str, ContactLabel],
    wanted: str | None,
    notes: list[str],
) -> list[str]:
    """List the recorded contacts of one grid. Those that were not recorded help to tell it."""
    implant = Implant(layout.names, layout.points, labels)
    devices = implant.devices(among=[name in recorded for name in layout.names])
    grid = implant.grid(devices, wanted)
    names = [layout.names[index] for index in grid.contacts if layout.names[index] in recorded]
    if others := [each for each in devices if not set(each.contacts) <= set(grid.contacts)]:
        notes.append(_left_out(grid.name, len(names), others))
    return names


def _left_out(name: str, count: int, others: list[Device]) -> str:
    note = (
        f"The grid {name} was analysed, with {count} contacts. Contacts beside this grid were left "
        f"out: {listed((device.name for device in others), 24)}."
    )
    if grids := [device.name for device in others if device.is_grid]:
        return f"{note} 'grid' chooses another: {listed(map(repr, grids))}."
    return f"{note} They make no grid. 'grid' also takes a range of contacts, as first-last."
