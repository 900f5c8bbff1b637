"""Sorting the points of a file into electrodes, fiducials, and what is neither."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wavesim.errors import InputError, listed
from wavesim.formats.delimited import is_total
from wavesim.formats.layout import Layout, is_placed

_EAR = r"(ear|tragus|pa|p(re|eri)auricular(point)?|fid(ucial)?|helix(tragus)?junction)"
#: Names that no electrode has, in the order of `Layout.fiducials`.
_FIDUCIALS = (
    rf"(fid|spm)?lpa|fidt9|lhj|l(eft)?{_EAR}|{_EAR}l(eft)?|auricularleft",
    r"(fid|spm)?nas(ion)?(point|fid(ucial)?)?|fidnz|nasium",
    rf"(fid|spm)?rpa|fidt10|rhj|r(ight)?{_EAR}|{_EAR}r(ight)?|auricularright",
)
#: Names of fiducials only in a file that has all three. Alone, Nz is an electrode.
_LOOSE_FIDUCIALS = ("left|le|l|al|og", "nz|na|n|nose", "right|re|r|ar|od")
_OTHER_LANDMARKS = re.compile(
    r"(fid)?inion|ini|fidiz|centroid|origin|(headshape|headpoint|hsp|extra|fid(ucial)?)\d*"
    r"|(hpi|coil)(\d*|[nlr])"
)


class Point(NamedTuple):
    """As a file lists it."""

    name: str
    place: np.ndarray | None
    where: str = ""
    #: Whether the file says that it is no electrode.
    is_landmark: bool = False


def is_landmark(name: str) -> bool:
    """Whether the name is that of a landmark wherever it stands."""
    word = _word(name)
    return any(re.fullmatch(pattern, word) for pattern in (*_FIDUCIALS, _OTHER_LANDMARKS))


def is_fiducial(name: str) -> bool:
    """Whether the name can be that of the nasion or of a preauricular point."""
    return any(re.fullmatch(pattern, _word(name)) for pattern in (*_FIDUCIALS, *_LOOSE_FIDUCIALS))


def layout_of(points: Sequence[Point], source: str, notes: list[str]) -> Layout:
    """The electrodes and fiducials among the points. ``source`` names their file."""
    points = _without_totals(points, source, notes)
    placed = [point for point in points if is_placed(point.place)]
    measured = [_measurements(placed, index) for index in range(3)]
    fiducials = None
    taken = set()
    if all(measured):  # Digitisers often take each twice.
        fiducials = np.array([np.mean([_place(p) for p in each], axis=0) for each in measured])
        taken = {id(point) for each in measured for point in each}
    places: dict[str, np.ndarray] = {}
    unplaced = []
    for point in points:
        if id(point) in taken or point.is_landmark or is_landmark(point.name):
            continue
        if not is_placed(point.place):
            unplaced.append(point.name)
        elif not np.array_equal(places.setdefault(point.name, _place(point)), _place(point)):
            cause = f"'{point.name}' appears twice, in two places."
            raise InputError(cause, where=point.where)
    if unplaced:
        notes.append(f"Electrodes without a position in {source}: {listed(unplaced)}.")
    return Layout(places, fiducials)


def _word(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _place(point: Point) -> np.ndarray:
    assert point.place is not None
    return point.place


def _measurements(points: list[Point], index: int) -> list[Point]:
    """Of one fiducial, under the surest of the names that the file has for it."""
    sure = [point for point in points if re.fullmatch(_FIDUCIALS[index], _word(point.name))]
    loose = [point for point in points if re.fullmatch(_LOOSE_FIDUCIALS[index], _word(point.name))]
    found = sure or [point for point in loose if point.is_landmark] or loose
    return [point for point in found if point.name == found[0].name]


def _without_totals(points: Sequence[Point], source: str, notes: list[str]) -> list[Point]:
    """A spreadsheet's row of sums or means is told by its name, or else by its values."""
    totals = [point for point in points if is_total(point.name)]
    rest = [point for point in points if not is_total(point.name)]
    placed = [point for point in rest if is_placed(point.place)]
    if len(placed) > 6:
        *others, last = map(_place, placed)
        tolerance = 2e-3 * np.abs(others).max()
        summaries = (np.sum(others, axis=0), np.mean(others, axis=0))
        is_flat = np.linalg.matrix_rank(np.subtract(others, others[0]), tolerance) < 3
        if not is_flat and any(np.abs(last - each).max() < tolerance for each in summaries):
            totals.append(placed[-1])
            rest = [point for point in rest if point is not placed[-1]]
    if totals:
        names = listed(repr(point.name) for point in totals)
        notes.append(f"Rows of {source} that sum up the others were left out: {names}.")
    return rest
