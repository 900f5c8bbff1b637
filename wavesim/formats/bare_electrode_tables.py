"""Electrode tables with no header. The suffix and the pattern of the cells tell the columns."""

import re
from typing import NoReturn

import numpy as np

from wavesim.errors import InputError
from wavesim.formats.delimited import Row, is_missing, is_number, is_total
from wavesim.formats.landmarks import Point, is_landmark
from wavesim.formats.layout import on_sphere

#: What a column of types calls a point that is no electrode.
LANDMARK_TYPES = {"fiducial", "fid", "cardinal", "landmark", "headshape", "hsp", "hpi", "extra"}
_SIMNIBS_TYPES = ("electrode", "referenceelectrode", "fiducial")
_BESA_ON_SCALP = ("eeg", "scp", "ref", "com", "fid")
_BESA_OFF_SCALP = ("pol", "pgr", "icr", "meg", "eog", "ecg", "emg", "ctr")
#: The codes of Neuroscan's digitiser: L, N and R for the fiducials, C and space for other points.
_NEUROSCAN_LANDMARKS = {76: "lpa", 78: "nasion", 82: "rpa", 67: "centroid", 32: "headshape"}
_CARDINALS = {"1": "lpa", "2": "nasion", "3": "rpa"}
#: The columns of the name and of x, by a row's pattern of text (t) and numbers (n).
_COLUMNS = {"tnnn": (0, 1), "nnnn": (0, 1), "ntnnn": (1, 2), "nnnnt": (4, 1), "nnnt": (3, 0)}
#: EEGLAB's .ced: number, label, theta, radius, X, Y, Z, three spherical values, and perhaps a type.
_CED_ROW = re.compile(r"n(t[tn]*?|[n-])(?P<polar>nn)n{6}t?")


def bare_table(rows: list[Row], suffix: str) -> tuple[list[Point], str | None]:
    """The point of each row, and their axes if the format fixes them."""
    rows = [Row(row.where, [cell for cell in row.cells if cell]) for row in rows]
    if rows and _pattern(rows[0]) == "nn" and rows[0].number(0) == len(rows) - 1:
        rows = rows[1:]  # Cartool starts with the count and the radius.
    totals = [Point(row.cells[0], None) for row in rows if row.cells and is_total(row.cells[0])]
    rows = [row for row in rows if row.cells and not is_total(row.cells[0])]
    points, axes = _by_format(rows, suffix)
    return points + totals, axes


def from_polar(theta: float, radius: float, where: str) -> np.ndarray:
    """From EEGLAB's map: degrees clockwise from the nose, and 0.5 at the equator."""
    if abs(radius) > 1.5:
        cause = f"a radius of {radius:g} is not one of EEGLAB's map, where 0.5 is the ears' level."
        raise InputError(cause, where=where)
    return on_sphere(180 * radius, 90 - theta)


def _by_format(rows: list[Row], suffix: str) -> tuple[list[Point], str | None]:
    words = [_in_words(row) for row in rows]
    if suffix in (".elp", ".eps"):
        points = [_besa(row, count) for count, row in enumerate(words, 1)]
        if _has_one_radius(points):
            return points, "ras"
    if suffix == ".sph":
        return [_eeglab_spherical(row) for row in words], "als"
    if any(map(_CED_ROW.fullmatch, map(_pattern, words))):
        return [_eeglab_ced(row) for row in words], "als"
    if _is_polar(words, suffix):
        return [_eeglab_polar(row) for row in words], "ras"
    is_csd = suffix == ".csd" or (bool(words) and all(len(row.cells) == 8 for row in words))
    if is_csd and all(_pattern(row)[1:7] == "n" * 6 for row in words):
        return [_point(row, row.cells[0], 4) for row in words], "ras"
    if suffix in (".lay", ".lout", ".dat") and all(_is_drawn(row, suffix) for row in words):
        return [_drawn(row, suffix) for row in words], None
    if _is_neuroscan(words):
        return [_neuroscan(row) for row in words], None
    points = [_cartesian(row) for row in rows]
    if suffix == ".pos":
        return _without_head_shape(points), None
    return points, None


def _in_words(row: Row) -> Row:
    """Some files mix tabs and spaces."""
    return Row(row.where, " ".join(row.cells).split())


def _pattern(row: Row) -> str:
    """``n`` for each number, ``-`` for a missing value and ``t`` for text. NA may be a name."""
    kinds = ["n" if is_number(c) else "-" if is_missing(c) else "t" for c in row.cells]
    pattern = "".join(kinds)
    return {"-nnn": "tnnn", "n-nnn": "ntnnn"}.get(pattern, pattern)


def _numbers(row: Row, first: int, count: int) -> list[float]:
    if _pattern(row)[first : first + count] != "n" * count:
        _refuse(row, "is not a row of this format:")
    return [row.number(first + i) or 0.0 for i in range(count)]


def _point(row: Row, name: str, x_column: int, landmark: bool = False) -> Point:
    return Point(name, np.array(_numbers(row, x_column, 3)), row.where, landmark)


def _refuse(row: Row, cause: str) -> NoReturn:
    raise InputError(f"{cause} '{' '.join(row.cells)[:60]}'.", where=row.where)


def _cartesian(row: Row) -> Point:
    for split in (row, _in_words(row)):
        if point := _known_columns(split):
            return point
    hint = " Angles need a header, such as 'name theta phi'." if _pattern(row) == "tnn" else ""
    if _pattern(row).count("n") > 3:
        hint = " Add a header that names the columns, such as 'name', 'x', 'y' and 'z'."
    cause = f"needs a name and three coordinates, not '{' '.join(row.cells)[:60]}'.{hint}"
    raise InputError(cause, where=row.where)


def _known_columns(row: Row) -> Point | None:
    cells = row.cells
    pattern = _pattern(row)
    kind = cells[0].casefold()
    if pattern in ("t", "t---") and len(cells[0].split()) < 4:
        return Point(cells[0], None, row.where)
    if pattern.startswith("tnnn") and kind in _SIMNIBS_TYPES:
        # The name follows the position, or a second point that turns the electrode.
        name_column = 7 if pattern[4:7] == "nnn" else 4
        name = cells[name_column] if name_column < len(cells) else ""
        return _point(row, name, 1, kind == "fiducial")
    if pattern in ("ttnnn", "tnnnn") and kind in ("eeg", *LANDMARK_TYPES):  # As in MNE's .hpts.
        name = _CARDINALS.get(cells[1].lstrip("0"), cells[1]) if kind == "cardinal" else cells[1]
        return _point(row, "hpi" if kind in ("hpi", "extra") else name, 2, kind != "eeg")
    if pattern == "nnntt" and cells[-1].casefold() == "bad":  # As Cartool marks a channel.
        return _point(row, cells[3], 0)
    if pattern == "nnn":
        return _point(row, "", 0)
    if pattern in _COLUMNS:
        name_column, x_column = _COLUMNS[pattern]
        return _point(row, cells[name_column], x_column)
    if pattern.endswith("tnnn") and is_landmark(name := " ".join(cells[:-3])):
        return _point(row, name, len(cells) - 3)
    return None


def _without_head_shape(points: list[Point]) -> list[Point]:
    """Polhemus digitisers number the points of the head's shape, and name the electrodes."""
    named = [point for point in points if point.name and not point.name.isdecimal()]
    return named if len(named) > 12 else points


def _is_polar(rows: list[Row], suffix: str) -> bool:
    """Number, theta, radius and label, as in EEGLAB's .loc, under any suffix."""
    patterns = [_pattern(row) for row in rows]
    if suffix in (".loc", ".locs", ".eloc"):
        return not all(pattern in ("nnnnt", "ntnnn", "tnnn") for pattern in patterns)
    if len(rows) < 6 or set(patterns) != {"nnnt"}:
        return False
    return all(row.number(0) == count for count, row in enumerate(rows, 1))


def _eeglab_polar(row: Row) -> Point:
    if _pattern(row) in ("nt", "n--t"):
        return Point(row.cells[-1].rstrip("."), None, row.where)
    _, theta, radius = _numbers(row, 0, 3)
    name = " ".join(row.cells[3:]).rstrip(".")
    return Point(name, from_polar(theta, radius, row.where), row.where)


def _eeglab_ced(row: Row) -> Point:
    pattern = _pattern(row)
    if re.fullmatch(r"n[tn]-*t?", pattern):
        return Point(row.cells[1], None, row.where)
    found = _CED_ROW.fullmatch(pattern)
    if found is None:
        _refuse(row, "is not a row of EEGLAB's .ced format:")
    name = " ".join(row.cells[1 : found.start("polar")])
    return _point(row, name, found.end("polar"), row.cells[-1].casefold() in LANDMARK_TYPES)


def _eeglab_spherical(row: Row) -> Point:
    _, azimuth, elevation = _numbers(row, 0, 3)
    return Point(" ".join(row.cells[3:]), on_sphere(90 - elevation, azimuth), row.where)


def _besa(row: Row, count: int) -> Point:
    """Theta and phi, perhaps after a type and a label, and perhaps before a radius."""
    cells = row.cells
    kind = cells[0].casefold()
    is_type = kind in _BESA_ON_SCALP + _BESA_OFF_SCALP and _pattern(row) != "tnn"
    rest = Row(row.where, cells[is_type:])
    pattern = _pattern(rest)
    is_numbered = pattern == "nnnn" or (pattern == "nnn" and rest.cells[0] == str(count))
    has_label = is_numbered or not pattern.startswith("n")
    name = rest.cells[0] if has_label and rest.cells else ""
    if kind in _BESA_OFF_SCALP or "n" not in pattern:
        return Point(name or cells[0], None, row.where)
    has_radius = len(pattern) - has_label > 2
    theta, phi, *radius = _numbers(rest, has_label, 2 + has_radius)
    place = on_sphere(theta, phi) * (radius[0] if radius else 1)
    return Point(name, place, row.where, kind == "fid")


def _has_one_radius(points: list[Point]) -> bool:
    """Roughly. If not, the three numbers are x, y and z."""
    radii = [np.linalg.norm(point.place) for point in points if point.place is not None]
    if not radii:
        return True
    low, high = np.percentile(radii, [20, 80])
    return bool(high <= 1.5 * low or not low)


def _is_neuroscan(rows: list[Row]) -> bool:
    """Label, code, x, y and z. The code of an electrode is 69, for E."""
    coded = [row for row in rows if len(row.cells) >= 5 and row.cells[-4] == "69"]
    return len(coded) >= 3 and all(_pattern(row).endswith("nnnn") for row in rows)


def _neuroscan(row: Row) -> Point:
    x_column = len(row.cells) - 3
    code = int(row.number(x_column - 1) or 0)
    label = " ".join(row.cells[: x_column - 1])
    return _point(row, _NEUROSCAN_LANDMARKS.get(code, label), x_column)


def _is_drawn(row: Row, suffix: str) -> bool:
    """Neuroscan's number, label, x and y; or FieldTrip's number, x, y, width, height and label."""
    return _pattern(row) == "ntnn" if suffix == ".dat" else _pattern(row).startswith("nnnnn")


def _drawn(row: Row, suffix: str) -> Point:
    name = row.cells[1] if suffix == ".dat" else " ".join(row.cells[5:])
    x, y = _numbers(row, 2 if suffix == ".dat" else 1, 2)
    return Point(name, np.array([x, y, 1.0]), row.where)
