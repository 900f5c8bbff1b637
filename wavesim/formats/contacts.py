"""The positions of intracranial contacts, from a recording, a montage or a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.spatial import KDTree

from wavesim.errors import InputError, listed, reading
from wavesim.formats.bids.contact_channels import channel_tables, with_channel_tables
from wavesim.formats.bids.coordinates import refuse_pixels, with_coordinate_system
from wavesim.formats.contact_labels import (
    LABEL_COLUMNS,
    ContactLabel,
    described_labels,
    label_of,
)
from wavesim.formats.delimited import column_name, is_missing, is_total
from wavesim.formats.electrode_tables import MOST_BYTES, NAME_COLUMNS
from wavesim.formats.landmarks import Point, is_landmark, layout_of
from wavesim.formats.layout import UNITS, Layout, is_placed, layout_in
from wavesim.formats.montages import Montage, read_montage
from wavesim.formats.reader_warnings import noting_warnings
from wavesim.formats.user_tables import Table, TableRow, read_table

#: A contact's shape, by MNE's channel type.
_SHAPES = {"ecog": "surface", "seeg": "depth", "dbs": "depth"}
_TABLES = (".tsv", ".csv", ".txt", ".xlsx", ".xlsm")
_NAMES = (*NAME_COLUMNS[:5], "contact", *NAME_COLUMNS[5:])
_AXES = {axis: (axis, *(f"{axis}_{unit}" for unit in UNITS)) for axis in "xyz"}
_COLUMNS = _AXES | LABEL_COLUMNS | {name: (name,) for name in _NAMES}
#: Stands for a position that really is the origin, since zeros mean that there is none.
_BESIDE_THE_ORIGIN = np.array([1e-12, 0, 0])


@dataclass(frozen=True, eq=False)
class ListedContacts:
    """Contacts as their source lists them, in its own unit and axes."""

    layout: Layout
    labels: Mapping[str, ContactLabel] = field(default_factory=dict)
    #: Whether they come from MNE's objects, which are meant to hold metres.
    is_from_mne: bool = False

    def with_channels(self, tables: Sequence[Path], notes: list[str]) -> "ListedContacts":
        """Add the groups, types and references of these ``channels.tsv`` files."""
        labels = {name: self.labels.get(name, ContactLabel()) for name in self.layout.names}
        return replace(self, labels=with_channel_tables(labels, tables, notes))


def read_contacts(
    source: Montage, notes: list[str], channels: Sequence[Path] = ()
) -> ListedContacts:
    """Read a montage, a FIF file, a table with a header, or any other electrode file.

    ``channels`` is the recording's ``channels.tsv``. By default those beside the table count.
    """
    contacts = _of_source(source, notes)
    if not channels and not isinstance(source, mne.channels.DigMontage):
        channels = channel_tables(Path(source))
    return contacts.with_channels(channels, notes)


def _of_source(source: Montage, notes: list[str]) -> ListedContacts:
    if isinstance(source, mne.channels.DigMontage):
        layout = read_montage(source, notes)
        places = _with_the_origin(source.get_positions()["ch_pos"])
        at_origin = {name: at for name, at in places.items() if at is _BESIDE_THE_ORIGIN}
        return ListedContacts(replace(layout, places=layout.places | at_origin), is_from_mne=True)
    path = Path(source)
    if path.name.lower().endswith((".fif", ".fif.gz")):
        return _of_fif(path, notes)
    if path.suffix.lower() in _TABLES and path.is_file():
        with reading(path, "intracranial contacts"):
            refuse_pixels(path)
            if contacts := _of_table(path, notes):
                return contacts
    return ListedContacts(read_montage(source, notes))


def contacts_in(info: mne.Info, names: list[str]) -> ListedContacts:
    """Take the positions that a recording has for these channels."""
    wanted = set(names)
    channels = [channel for channel in info["chs"] if channel["ch_name"] in wanted]
    places = _with_the_origin({c["ch_name"]: c["loc"][:3].astype(float) for c in channels})
    places = {name: place for name, place in places.items() if is_placed(place)}
    frames = {channel["coord_frame"] for channel in channels if channel["ch_name"] in places}
    if FIFF.FIFFV_COORD_MRI in frames:
        layout = Layout(places, axes="ras", frame="mri")
    else:  # MNE invents fiducials from all the positions, and `layout_in` knows them by those.
        layout = replace(layout_in(info, info.ch_names), places=places)
    kinds = zip(info.ch_names, info.get_channel_types(), strict=True)
    labels = {name: ContactLabel(shape=_SHAPES[kind]) for name, kind in kinds if kind in _SHAPES}
    return ListedContacts(layout, labels | described_labels(info), is_from_mne=True)


def _of_fif(path: Path, notes: list[str]) -> ListedContacts:
    with reading(path, "intracranial contacts"), noting_warnings(notes):
        info = mne.io.read_info(path)
        kinds = zip(info.ch_names, info.get_channel_types(), strict=True)
        contacts = contacts_in(info, [name for name, kind in kinds if kind in _SHAPES])
        if not contacts.layout.places:
            raise InputError("has no ECoG or sEEG channels with positions.")
    return contacts


def _of_table(path: Path, notes: list[str]) -> ListedContacts | None:
    """Return None unless a header names the columns. The readers of caps know the other forms."""
    try:
        table = read_table(path, _COLUMNS, required=("x", "y"), max_bytes=MOST_BYTES)
    except InputError as error:
        if error.cause.startswith("needs the column"):
            return None
        raise
    name_column = _name_column(table)
    if name_column is None or "theta" in table.other_columns:  # EEGLAB's, with its own axes.
        return None
    unit, rows = _unit_and_rows(table)
    rows_by_name = _by_name(rows, name_column, notes)
    places = _with_the_origin(_places(rows_by_name, path, notes))
    points = [Point(name, places[name], row.where) for name, row in rows_by_name.items()]
    layout = replace(layout_of(points, path.name, notes), unit=unit)
    layout = with_coordinate_system(layout, path, notes)
    other_names = [key for key in _NAMES if key in table.found]
    unused = [key for key in (*other_names, *table.other_columns) if key != name_column]
    notes += table.notes(unused)
    labels = {name: label_of(rows_by_name[name]) for name in layout.names}
    spellings = {label.group.casefold(): label.group for label in reversed(labels.values())}
    labels = {
        name: replace(each, group=spellings[each.group.casefold()]) for name, each in labels.items()
    }
    types = {rows_by_name[name].cells["type"] for name, label in labels.items() if not label.shape}
    if unknown := sorted(word for word in types if not is_missing(word)):
        notes.append(
            f"The types {listed(unknown)} in {path.name} were not used. Those that are known are "
            "grid, strip, surface and depth."
        )
    return ListedContacts(layout, labels)


def _name_column(table: Table) -> str | None:
    """Prefer a column in which no name repeats: ``electrode`` often names the whole device."""

    def count_of_names(key: str) -> int:
        return len({row.cells[key] for row in table.rows})

    if "name" in table.found:
        return "name"
    titled = [key for key in _NAMES if key in table.found]
    untitled = [key for key in table.other_columns if count_of_names(key) == len(table.rows)]
    return max(titled, key=count_of_names, default=next(iter(untitled), None))


def _unit_and_rows(table: Table) -> tuple[str | None, list[TableRow]]:
    """Take the unit from the header, as in ``x (mm)``, or from a row of units below it."""
    if table.rows and (unit := column_name(table.rows[0].cells["x"])) in UNITS:
        return unit, table.rows[1:]
    columns = {column_name(cell) for cell in table.header.cells}
    units = [unit for unit in UNITS if any(f"{axis}_{unit}" in columns for axis in _AXES)]
    if len(units) > 1:
        raise InputError("gives x, y and z in different units.", where=table.header.where)
    return next(iter(units), None), table.rows


def _by_name(rows: list[TableRow], column: str, notes: list[str]) -> dict[str, TableRow]:
    by_name: dict[str, TableRow] = {}
    for row in rows:
        name = row.cells[column]
        if not name and all(is_missing(row.cells[axis]) for axis in _AXES):
            notes.append(f"A row with no name and no position was left out: {row.where}.")
            continue
        if not name:
            raise InputError("has a contact without a name.", where=row.where)
        if name in by_name and not (is_landmark(name) or is_total(name)):
            first = by_name[name].where.rpartition(", ")[2]
            raise InputError(f"'{name}' appears twice, here and in {first}.", where=row.where)
        by_name[name] = row
    return by_name


def _places(rows: Mapping[str, TableRow], path: Path, notes: list[str]) -> dict[str, np.ndarray]:
    """Give NaN for a row without a position. A table without any z is of a flat array."""
    values = np.full((len(rows), 3), np.nan)
    for place, (name, row) in zip(values, rows.items(), strict=True):
        if not is_total(name):
            place[:] = [row.number(axis) for axis in _AXES]
    is_empty = np.isnan(values)
    has_position = ~is_empty.all(axis=1)
    if is_empty[:, 2].all() and has_position.any():
        notes.append(f"{path.name} has no z, so its contacts were taken to lie in one plane.")
        values[has_position, 2] = 0
    places = dict(zip(rows, values, strict=True))
    for name, place in places.items():
        if 0 < np.isnan(place).sum() < len(place):
            raise InputError(f"'{name}' lacks a coordinate.", where=rows[name].where)
    return places


def _with_the_origin(places: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Keep a lone contact at (0, 0, 0) that is as near to another as any: an array's corner."""
    zeros = [name for name, place in places.items() if not place.any()]
    others = np.array([place for place in places.values() if is_placed(place)])
    if len(zeros) != 1 or len(others) < 2:
        return dict(places)
    tree = KDTree(others)
    spacing = np.median(tree.query(others, k=2)[0][:, 1])
    is_a_neighbour = abs(tree.query(np.zeros(3))[0] - spacing) <= 0.1 * spacing
    return {**places, zeros[0]: _BESIDE_THE_ORIGIN} if is_a_neighbour else dict(places)
