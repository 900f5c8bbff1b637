"""Electrode positions in tables: SimNIBS, BIDS, EGI, EEGLAB and plain ``name, x, y, z``."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from wavesim.errors import InputError, listed
from wavesim.formats.delimited import Row, column_name, is_missing, is_number, read_rows
from wavesim.formats.text import from_text, read_text

MOST_BYTES = 1_000_000
UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_NAME_COLUMNS = ("name", "label", "labels", "ch_name", "channel", "electrode", "site", "id")
_SIMNIBS_TYPES = ("electrode", "referenceelectrode", "fiducial")
_LANDMARKS = {
    "lpa": ("lpa", "fidt9", "left", "lhj"),
    "nasion": ("nasion", "nas", "nz", "fidnz"),
    "rpa": ("rpa", "fidt10", "right", "rhj"),
}
_POLAR_FILES = (".loc", ".locs", ".eloc")
#: The columns that can give a position, the preferred ones first.
_COORDINATES = (("x", "y", "z"), ("theta", "radius"), ("theta", "phi"))
#: The columns of the name and of x, by a row's pattern of text (t) and numbers (n).
_LAYOUTS = {"tnnn": (0, 1), "nnnn": (0, 1), "ntnnn": (1, 2), "nnnnt": (4, 1), "nnnt": (3, 0)}
#: From x forward and y left, as in EEGLAB and CTF, to x right and y forward.
_FROM_EEGLAB = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])


@dataclass(frozen=True, eq=False)
class FiducialPoints:
    """The left preauricular point, the nasion and the right preauricular point."""

    lpa: np.ndarray
    nasion: np.ndarray
    rpa: np.ndarray

    def stacked(self) -> np.ndarray:
        """``(3, 3)``, in that order."""
        return np.array([self.lpa, self.nasion, self.rpa], float)

    def moved(self, move: Callable[[np.ndarray], np.ndarray]) -> "FiducialPoints":
        """With a function applied to each point."""
        return FiducialPoints(move(self.lpa), move(self.nasion), move(self.rpa))


@dataclass
class ElectrodeTable:
    """With x right and y forward as far as the format tells, in the file's unit."""

    places: dict[str, np.ndarray] = field(default_factory=dict)
    #: If the file has all three.
    fiducials: FiducialPoints | None = None
    #: A key of `UNITS`, if the file states it.
    unit: str | None = None

    def moved(self, move: Callable[[np.ndarray], np.ndarray]) -> "ElectrodeTable":
        """With a function applied to each electrode and fiducial."""
        places = {name: move(place) for name, place in self.places.items()}
        fiducials = self.fiducials.moved(move) if self.fiducials else None
        return ElectrodeTable(places, fiducials, self.unit)


def read_electrode_table(path: Path, notes: list[str]) -> ElectrodeTable:
    """Every row must be an electrode, a landmark, the header, or a title above them."""
    rows = read_rows(path, MOST_BYTES)
    suffix = path.suffix.lower()
    top = next((i for i, row in enumerate(rows) if _is_header(row) or _is_data(row)), len(rows))
    body = rows[top:]
    header = body.pop(0) if body and _is_header(body[0]) else None
    columns = [column_name(cell) for cell in header.cells] if header else []
    table = ElectrodeTable()
    landmarks = {}
    unplaced = []
    for count, row in enumerate(body, 1):
        if header and row.cells == header.cells:
            continue
        name, place = _labelled(row, columns, table) if header else _bare(row, suffix)
        name = from_text(name or f"E{count}")
        if suffix in _POLAR_FILES:
            name = name.rstrip(".")
        if place is None or not place.any():
            unplaced.append(name)
        elif "fiducial" in map(str.casefold, row.cells):
            landmarks[name] = place
        elif name.casefold() == "headshape":
            continue
        elif name not in table.places:
            table.places[name] = place
        elif not np.array_equal(table.places[name], place):
            raise InputError(f"'{name}' appears twice, in two places.", where=row.where)
    if unplaced:
        notes.append(f"Electrodes without a position in {path.name}: {listed(unplaced)}.")
    x_is_forward = _read_bids_sidecar(path, table, landmarks)
    _set_fiducials(table, landmarks)
    if x_is_forward or _has_eeglab_axes(suffix, columns):
        return table.moved(lambda place: place @ _FROM_EEGLAB)
    return table


def _has_eeglab_axes(suffix: str, columns: list[str]) -> bool:
    if suffix == ".xyz" or (suffix == ".ced" and "x" in columns):
        return True
    return {"x", "theta", "radius"} <= set(columns)


def _axis(column: str) -> str:
    """``x_mm`` as ``x``."""
    axis, _, unit = column.partition("_")
    return axis if unit in UNITS else column


def _is_header(row: Row) -> bool:
    found = {_axis(column_name(cell)) for cell in row.cells}
    return any(found.issuperset(coordinates) for coordinates in _COORDINATES)


def _is_data(row: Row) -> bool:
    """Two numbers are enough, so that a first row with a slip is not taken for a title."""
    return sum(map(is_number, row.cells)) >= 2 and sum(map(bool, row.cells)) < 12


def _labelled(row: Row, columns: list[str], table: ElectrodeTable) -> tuple[str, np.ndarray | None]:
    """The name and any position in a row under a header, whose unit goes to the table."""
    axes = [_axis(column) for column in columns]
    if any(row.cells[len(columns) :]):
        raise InputError(f"has more cells than the {len(columns)} of the header.", where=row.where)
    coordinates = next(names for names in _COORDINATES if set(names) <= set(axes))
    chosen = [axes.index(axis) for axis in coordinates]
    others = [i for i in range(len(columns)) if i not in chosen]
    named = [columns.index(name) for name in _NAME_COLUMNS if name in columns] or others
    name = row.cells[named[0]] if named and named[0] < len(row.cells) else ""
    _, _, unit = columns[chosen[0]].partition("_")
    table.unit = unit or None
    values = [value for value in map(row.number, chosen) if value is not None]
    if not values:
        return name, None
    if len(values) < len(chosen):
        raise InputError(f"'{name}' lacks a coordinate.", where=row.where)
    if coordinates == ("theta", "phi"):
        return name, _on_sphere(values[0], values[1])
    if coordinates == ("theta", "radius"):
        return name, _polar(values[0], values[1])
    return name, np.array(values)


def _bare(row: Row, suffix: str) -> tuple[str, np.ndarray | None]:
    """The name and any position in a row of a table with no header."""
    cells = [cell for cell in row.cells if cell]
    pattern = "".join(map(_cell_kind, cells))
    if pattern in ("t", "t---"):
        return cells[0], None
    number = Row(row.where, cells).number
    if suffix in _POLAR_FILES and pattern in ("nnnt", "nnnn"):
        return cells[3], _polar(number(1) or 0, number(2) or 0)
    if pattern.startswith("tnnn") and cells[0].casefold() in _SIMNIBS_TYPES:
        # The name follows the position, or a second point that turns the electrode.
        name_column = 7 if pattern[4:7] == "nnn" else 4
        name = cells[name_column] if name_column < len(cells) else ""
        x_column = 1
    elif pattern == "nnn":
        name = ""
        x_column = 0
    elif pattern in _LAYOUTS:
        name_column, x_column = _LAYOUTS[pattern]
        name = cells[name_column]
    else:
        cause = f"needs a name and three coordinates, not '{' '.join(cells)[:60]}'."
        raise InputError(cause, where=row.where)
    return name, np.array([number(x_column + i) for i in range(3)], float)


def _cell_kind(cell: str) -> str:
    """``n`` for a number, ``-`` for a missing value and ``t`` for text."""
    if is_number(cell):
        return "n"
    return "-" if is_missing(cell) else "t"


def _polar(theta: float, radius: float) -> np.ndarray:
    """EEGLAB's map: degrees clockwise from the nose, and 0.5 at the equator."""
    return _on_sphere(180 * radius, 90 - theta)


def _on_sphere(polar_deg: float, azimuth_deg: float) -> np.ndarray:
    polar, azimuth = np.radians([polar_deg, azimuth_deg])
    return np.r_[np.sin(polar) * np.array([np.cos(azimuth), np.sin(azimuth)]), np.cos(polar)]


def _set_fiducials(table: ElectrodeTable, landmarks: dict[str, np.ndarray]) -> None:
    """Alone, a name such as Nz is an electrode."""
    typed = {name.casefold(): name for name in (*table.places, *landmarks)}
    found = {
        key: typed[word] for key, words in _LANDMARKS.items() for word in words if word in typed
    }
    if len(found) < 3:
        return

    def take(name: str) -> np.ndarray:
        return landmarks[name] if name in landmarks else table.places.pop(name)

    table.fiducials = FiducialPoints(take(found["lpa"]), take(found["nasion"]), take(found["rpa"]))


def _read_bids_sidecar(path: Path, table: ElectrodeTable, landmarks: dict[str, np.ndarray]) -> bool:
    """Take the unit and landmarks from ``coordsystem.json``. Returns whether x points forward."""
    sidecar = path.with_name(path.name.removesuffix("electrodes.tsv") + "coordsystem.json")
    if not path.name.endswith("electrodes.tsv") or not sidecar.is_file():
        return False
    with suppress(ValueError, AttributeError, TypeError, RecursionError):
        about = json.loads(read_text(sidecar, MOST_BYTES))
        unit = about.get("EEGCoordinateUnits")
        system = about.get("EEGCoordinateSystem")
        table.unit = unit if unit in UNITS else None
        stated = [about.get(f"AnatomicalLandmarkCoordinate{key}") for key in ("Units", "System")]
        if stated == [unit, system]:
            for name, place in about.get("AnatomicalLandmarkCoordinates", {}).items():
                landmarks[name] = np.array(place, float).reshape(3)
        return system in ("EEGLAB", "EEGLAB-HJ", "CTF", "4DBti", "KitYokogawa")
    raise InputError("is not a valid BIDS coordinate system file.", where=str(sidecar))
