"""The unit of contacts' positions, told by their geometry where no one states it.

The extent rules most units out. What can remain is a clinical grid in centimetres against a
microelectrode array in millimetres: a spacing of 0.4 fits both. The head then decides, whose size
shows in the grid's curvature and in its distance from the origin.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wavesim.errors import InputError
from wavesim.formats.contacts import ListedContacts
from wavesim.formats.layout import UNITS, Layout
from wavesim.geometry.projections import OwnPlane, curvature_centre
from wavesim.head.contact_rows import is_sheet
from wavesim.head.mapped_sensors import spacing

#: The extent that a set of contacts can have, in metres.
_MIN_EXTENT, _MAX_EXTENT = 5e-4, 0.3
#: No grid, strip or shaft has its contacts farther apart than this, in metres.
_MAX_SPACING = 0.02
#: The radius of curvature of a grid on a brain, in metres. The range is one factor of ten.
MIN_RADIUS, MAX_RADIUS = 0.025, 0.25
#: In metres: contacts lie this near to an origin in the head, and to one at an MRI's corner.
_MAX_FROM_THE_MIDDLE, _MAX_FROM_THE_CORNER = 0.12, 0.3
#: The usual clinical grid: its spacing in metres, and the most contacts that it has.
_CLINICAL_SPACING, _MAX_CLINICAL_CONTACTS = 0.01, 128
_WORDS = {"m": "metres", "cm": "centimetres", "mm": "millimetres"}


class _Reading(NamedTuple):
    unit: str
    #: False if the geometry fits both centimetres and millimetres.
    is_sure: bool = True


def in_metres(contacts: ListedContacts, unit: str, notes: list[str]) -> Layout:
    """Scale by the user's unit, or else by the file's, or else by the one that fits."""
    layout = contacts.layout
    points = np.unique(layout.points, axis=0)
    likely = _likely_unit(points)
    chosen = layout.unit if unit == "auto" else unit
    if likely is None or (unit != "auto" and not _fits(points, unit)):
        if not (chosen and _fits(points, chosen)):
            raise InputError(_misfit(points, chosen or "mm", likely))
    elif chosen is None:
        chosen = likely.unit
        if chosen != "m" or not contacts.is_from_mne:
            notes.append(_inferred(points, likely))
    elif not _fits(points, chosen):
        notes.append(f"The contacts are said to be in {_WORDS[chosen]}, but cannot be.")
        notes.append(_inferred(points, likely))
        chosen = likely.unit
    elif chosen != likely.unit and likely.is_sure:
        notes.append(
            f"The contacts were taken in {_WORDS[chosen]}, as stated{_apart(points, chosen)}. "
            f"Their geometry suggests {_WORDS[likely.unit]}. Every speed depends on this, and "
            "'unit' sets it."
        )
    assert chosen is not None
    metres = UNITS[chosen]
    return replace(layout.moved(lambda places: metres * places), unit="m")


def _fits(points: np.ndarray, unit: str) -> bool:
    if len(points) == 1:
        return bool(np.abs(points).max() * UNITS[unit] <= _MAX_FROM_THE_CORNER)
    return bool(_MIN_EXTENT <= np.ptp(points, axis=0).max() * UNITS[unit] <= _MAX_EXTENT)


def _likely_unit(points: np.ndarray) -> _Reading | None:
    if _fits(points, "m"):
        return _Reading("m")
    could_be_cm = len(points) > 1 and _fits(points, "cm")
    if could_be_cm and spacing(points) * UNITS["cm"] <= _MAX_SPACING:
        return _cm_or_mm(points) if _fits(points, "mm") else _Reading("cm")
    return _Reading("mm") if _fits(points, "mm") else None


def _cm_or_mm(points: np.ndarray) -> _Reading:
    in_cm = points * UNITS["cm"]
    is_grid = is_sheet(in_cm)
    centre = curvature_centre(in_cm) if is_grid else None
    radius = np.inf if centre is None else np.linalg.norm(centre - in_cm.mean(axis=0))
    if MIN_RADIUS <= radius <= MAX_RADIUS:
        return _Reading("cm")
    if MAX_RADIUS < radius <= 10 * MAX_RADIUS and np.abs(in_cm).max() > _MAX_FROM_THE_CORNER:
        return _Reading("mm")
    # A flat array through the origin is in coordinates of its own, which say nothing of a head.
    if not (is_grid and abs(OwnPlane.of(in_cm).heights(np.zeros(3))) <= spacing(in_cm)):
        distance = np.median(np.linalg.norm(in_cm, axis=1))
        if not _MAX_FROM_THE_MIDDLE < distance < _MAX_FROM_THE_CORNER:
            is_near = distance <= _MAX_FROM_THE_MIDDLE
            return _Reading("cm" if is_near else "mm", is_sure=not is_near or distance > MIN_RADIUS)
    is_clinical = abs(spacing(in_cm) / _CLINICAL_SPACING - 1) < 0.1
    is_clinical = is_clinical and is_grid and len(points) <= _MAX_CLINICAL_CONTACTS
    return _Reading("cm" if is_clinical else "mm", is_sure=False)


def _apart(points: np.ndarray, unit: str) -> str:
    if len(points) < 2:
        return ""
    return f", which puts them {1000 * UNITS[unit] * spacing(points):.3g} mm apart"


def _inferred(points: np.ndarray, reading: _Reading) -> str:
    start = f"The contacts' positions were read as {_WORDS[reading.unit]}"
    start += _apart(points, reading.unit)
    if reading.is_sure:
        return f"{start}. 'unit' sets another unit."
    other, speeds = ("cm", "higher") if reading.unit == "mm" else ("mm", "lower")
    return (
        f"{start}. Check that: they could also be {_WORDS[other]}, and speeds would then be ten "
        f"times {speeds}. 'unit' sets the unit."
    )


def _misfit(points: np.ndarray, unit: str, likely: _Reading | None) -> str:
    extent_mm = 1000 * UNITS[unit] * np.ptp(points, axis=0).max()
    advice = (
        f"Their geometry suggests the unit {likely.unit}."
        if likely
        else "Neither m, cm nor mm fits them. Convert micrometres, pixels or voxels to mm."
    )
    return f"in {unit}, the contacts would span {extent_mm:.3g} mm. {advice}"
