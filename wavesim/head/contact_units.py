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
from wavesim.geometry.projections import OwnPlane, outward_by_curvature
from wavesim.head.contact_devices import Implant
from wavesim.head.mapped_sensors import MIN_ROWS, spacing

#: The extent that a set of contacts can have, in metres.
_MIN_EXTENT, _MAX_EXTENT = 5e-4, 0.3
#: No grid, strip or shaft has its contacts farther apart than this, in metres.
_MAX_SPACING = 0.02
#: Contacts lie within these many metres of an origin in the head, and of an MRI's corner.
_MAX_FROM_THE_MIDDLE, _MAX_FROM_THE_CORNER = 0.12, 0.3
#: The usual clinical grid: its spacing in metres, and the most contacts that it has.
_CLINICAL_SPACING, _MAX_CLINICAL_CONTACTS = 0.01, 128
#: Leads for deep brain stimulation are the finest shafts, and there is one on each side.
_MAX_DEEP_LEADS = 2
_WORDS = {"m": "metres", "cm": "centimetres", "mm": "millimetres"}


class _Reading(NamedTuple):
    unit: str
    #: False if the geometry fits both centimetres and millimetres.
    is_sure: bool = True


def in_metres(contacts: ListedContacts, unit: str, notes: list[str]) -> Layout:
    """Scale by the user's unit, or else by the file's, or else by the one that fits."""
    layout = contacts.layout
    if not layout.places:
        raise InputError("holds no contact with a position.")
    points = np.unique(layout.points, axis=0)
    likely = _likely_unit(points, contacts)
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


def _likely_unit(points: np.ndarray, contacts: ListedContacts) -> _Reading | None:
    if _fits(points, "m"):
        return _Reading("m")
    could_be_cm = len(points) > 1 and _fits(points, "cm")
    if could_be_cm and spacing(points) * UNITS["cm"] <= _MAX_SPACING:
        return _cm_or_mm(points, contacts) if _fits(points, "mm") else _Reading("cm")
    return _Reading("mm") if _fits(points, "mm") else None


def _cm_or_mm(points: np.ndarray, contacts: ListedContacts) -> _Reading:
    """Judge whether the contacts, read as centimetres, are on something of a head's size."""
    in_cm = points * UNITS["cm"]
    implant = Implant(contacts.layout.names, contacts.layout.points * UNITS["cm"], contacts.labels)
    devices = implant.devices()
    grids = [implant.points[device.contacts] for device in devices if device.is_grid]
    grid = max(grids, key=len, default=None)
    if grid is not None and outward_by_curvature(grid) is not None:
        return _Reading("cm")
    # An array through the origin is in coordinates of its own, which say nothing of a head.
    has_own_origin = grid is not None and abs(OwnPlane.of(grid).heights(np.zeros(3))) <= spacing(
        grid
    )
    distance = np.median(np.linalg.norm(in_cm, axis=1))
    if not has_own_origin and distance <= _MAX_FROM_THE_MIDDLE:
        return _Reading("cm")
    if not has_own_origin and distance >= _MAX_FROM_THE_CORNER:
        return _Reading("mm")
    has_usual_spacing = abs(spacing(in_cm) / _CLINICAL_SPACING - 1) < 0.1
    is_usual_grid = grid is not None and has_usual_spacing and len(grid) <= _MAX_CLINICAL_CONTACTS
    shafts_and_strips = sum(not each.is_grid and len(each.contacts) >= MIN_ROWS for each in devices)
    is_clinical = is_usual_grid or shafts_and_strips > _MAX_DEEP_LEADS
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
