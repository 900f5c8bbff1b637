"""Electrode positions in tables: under a header, or in the columns that some program writes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wavesim.errors import InputError
from wavesim.formats.bare_electrode_tables import LANDMARK_TYPES, bare_table, from_polar
from wavesim.formats.delimited import Row, column_name, is_number, is_total, read_rows
from wavesim.formats.landmarks import Point, layout_of
from wavesim.formats.layout import UNITS, Layout, on_sphere
from wavesim.formats.text import from_text

MOST_BYTES = 1_000_000
NAME_COLUMNS = ("name", "label", "labels", "ch_name", "channel", "electrode", "site", "id")
_CARTESIAN = ("x", "y", "z")
_SPHERICAL = ("theta", "phi")
_EEGLAB_SPHERICAL = ("sph_theta", "sph_phi")
_POLAR = ("theta", "radius")
_FLAT = ("x", "y")
#: The columns that can give a position, the preferred ones first.
_COORDINATES = (_CARTESIAN, _SPHERICAL, _POLAR, _EEGLAB_SPHERICAL, _FLAT)


def read_electrode_table(path: Path, notes: list[str]) -> Layout:
    """Every row must be an electrode, a landmark, the header, or a title above them."""
    rows = read_rows(path, MOST_BYTES)
    top = next((i for i, row in enumerate(rows) if _is_header(row) or _is_data(row)), len(rows))
    rows = rows[top:]
    unit = None
    if rows and _is_header(rows[0]):
        header = _Header(rows[0], rows[1:])
        points, axes = header.points([row for row in rows if row.cells != rows[0].cells])
        unit = header.unit
        if header.coordinates == _CARTESIAN and (path.suffix.lower() == ".ced" or header.is_eeglab):
            axes = "als"
    else:
        points, axes = bare_table(rows, path.suffix.lower())
    named = [
        point._replace(name=from_text(point.name or f"E{count}"))
        for count, point in enumerate(points, 1)
    ]
    return replace(layout_of(named, path.name, notes), unit=unit, axes=axes)


def _axis(column: str) -> str:
    """``x_mm`` as ``x``."""
    axis, _, unit = column.rpartition("_")
    return axis if unit in (*UNITS, "deg", "rad") else column


def _is_header(row: Row) -> bool:
    found = {_axis(column_name(cell)) for cell in row.cells}
    return any(found.issuperset(coordinates) for coordinates in _COORDINATES)


def _is_data(row: Row) -> bool:
    """Two numbers are enough, so that a first row with a slip is not taken for a title."""
    return sum(map(is_number, row.cells)) >= 2 and sum(map(bool, row.cells)) < 12


class _Header:
    """What the columns of a table hold."""

    def __init__(self, row: Row, body: list[Row]) -> None:
        def cells(column: int) -> list[str]:
            return [each.cells[column] for each in body if any(each.cells[column : column + 1])]

        columns = [column_name(cell) for cell in row.cells]
        self.where = row.where
        self.axes = [_axis(column) for column in columns]
        offered = [names for names in _COORDINATES if set(names) <= set(self.axes)]
        filled = [names for names in offered if cells(self.axes.index(names[0]))]
        self.coordinates = (filled or offered)[0]
        self.chosen = [self.axes.index(axis) for axis in self.coordinates]
        self.is_eeglab = "phi" not in self.axes and set(_POLAR) <= set(self.axes)
        radii = [i for i, axis in enumerate(self.axes) if axis in ("radius", "r", "sph_radius")]
        is_spherical = self.coordinates in (_SPHERICAL, _EEGLAB_SPHERICAL)
        self.radius = radii[-1] if radii and is_spherical else None
        others = [i for i in range(len(columns)) if i not in (*self.chosen, self.radius)]
        titled = [columns.index(name) for name in NAME_COLUMNS if name in columns]
        # Names differ from row to row, and a column of words is likelier than one of numbers.
        distinct = [i for i in titled + others if len(set(cells(i))) > 0.9 * len(body)]
        worded = [i for i in distinct if not all(map(is_number, cells(i)))]
        self.name = [*worded, *titled, *others, len(columns)][0]
        unit = columns[self.chosen[0] if self.radius is None else self.radius].rpartition("_")[2]
        self.unit = unit if unit in UNITS else None

    def points(self, rows: list[Row]) -> tuple[list[Point], str | None]:
        """The point of each row, and their axes if the columns tell them."""
        if rows and all(column_name(cell) in ("", *UNITS) for cell in rows[0].cells):
            self.unit = next(filter(None, map(column_name, rows[0].cells)), None)
            rows = rows[1:]
        values = [self._values(row) for row in rows]
        known = np.reshape([each for each in values if each], (-1, len(self.chosen)))
        places, axes = self._places(known)
        unread = iter(places)
        points = []
        for row, found in zip(rows, values, strict=True):
            place = next(unread) if found else None
            if place is not None and self.radius is not None:
                radius = row.number(self.radius)
                place = place * (1 if radius is None else radius)
            is_landmark = not LANDMARK_TYPES.isdisjoint(map(str.casefold, row.cells))
            points.append(Point(self._name(row), place, row.where, is_landmark))
        return points, axes

    def _name(self, row: Row) -> str:
        name = row.cells[self.name] if self.name < len(row.cells) else ""
        return name or next(filter(is_total, row.cells), "")

    def _values(self, row: Row) -> list[float]:
        """Empty if the row has no position."""
        if any(map(is_total, row.cells)) and is_total(self._name(row)):
            return []
        if any(row.cells[len(self.axes) :]):
            cause = f"has more cells than the {len(self.axes)} of the header."
            raise InputError(cause, where=row.where)
        values = [value for value in map(row.number, self.chosen) if value is not None]
        if 0 < len(values) < len(self.chosen):
            raise InputError(f"'{self._name(row)}' lacks a coordinate.", where=row.where)
        return values

    def _places(self, values: np.ndarray) -> tuple[list[np.ndarray], str | None]:
        if self.coordinates == _CARTESIAN or not len(values):
            return list(values), None
        if self.coordinates == _FLAT:
            return [np.array([x, y, 1.0]) for x, y in values], None
        if self.coordinates == _POLAR:
            return [from_polar(theta, radius, self.where) for theta, radius in values], "ras"
        if self.coordinates == _EEGLAB_SPHERICAL:
            return [on_sphere(90 - phi, theta) for theta, phi in values], "als"
        return _from_angles(values)


def _from_angles(angles: np.ndarray) -> tuple[list[np.ndarray], str | None]:
    """Programs differ in what they call theta and phi, so their ranges decide.

    No electrode lies 150° from the top of the head, so a theta beyond that is an azimuth. With a
    signed theta, BESA's phi averages to zero on a symmetric cap, and an elevation does not.
    """
    if len(angles) >= 6 and np.abs(angles).max() <= 2 * np.pi + 0.01:
        angles = np.degrees(angles)
    thetas, phis = angles.T
    is_lopsided = thetas.min() < 0 and phis.max() <= 90.5 and phis.mean() > 15 and len(phis) >= 12
    if np.mean(np.abs(thetas) > 150) < 0.05 and not is_lopsided:
        return [on_sphere(theta, phi) for theta, phi in angles], "ras"
    is_elevation = phis.max() <= 90.5 and (phis.min() < 0 or np.median(phis) < 45)
    polars = 90 - phis if is_elevation else phis
    return [on_sphere(polar, theta) for polar, theta in zip(polars, thetas, strict=True)], None
