"""Where the head was in a MEG device, from the files beside a recording that does not say."""

from dataclasses import dataclass
from itertools import combinations, permutations
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
from scipy.spatial.transform import Rotation

from wavesim.errors import InputError, listed, reading
from wavesim.formats import meg_companions
from wavesim.formats.axes import axes_of_system, to_ras
from wavesim.formats.bids.inheritance import read_json, sidecars
from wavesim.formats.delimited import is_number
from wavesim.formats.landmarks import Point, is_fiducial, layout_of
from wavesim.formats.layout import head_frame, is_placed
from wavesim.formats.meg_sensors import MegSensors, has_head_position
from wavesim.formats.text import read_text

_MAX_POINT_FILE_BYTES = 50_000_000
#: KIT's systems have five marker coils, and three fix a position.
_MIN_COILS, _MAX_COILS = 3, 5
#: Digitised and measured coils differ by up to 16 mm in sound sessions; two coils are 4 cm apart.
_MAX_COIL_ERROR_M = 0.02
#: Every head's width lies between these. Their ratio is under 10, so a width tells its unit.
_MIN_HEAD_WIDTH_M, _MAX_HEAD_WIDTH_M = 0.05, 0.25
#: Fiducials that define a frame lie on its axes, except for rounding.
_MAX_OFF_AXIS_M = 0.001


@dataclass(frozen=True, eq=False)
class _Digitisation:
    """Points on a head, in metres, in any right-handed frame."""

    file: Path
    #: The left preauricular point, the nasion and the right preauricular point.
    fiducials: np.ndarray
    coils: np.ndarray


class _Fit(NamedTuple):
    """The 4 × 4 transform that brings points nearest to their targets, and the distances left."""

    transform: np.ndarray
    errors: np.ndarray


def add_head_position(info: mne.Info, path: Path, notes: list[str]) -> None:
    """Set a missing head position from KIT's markers or from BIDS's ``coordsystem.json``.

    Files that cannot be used get a note, since the recording can be analysed without them.
    """
    if "mag" not in info.get_channel_types() or has_head_position(info):
        return
    is_kit = path.suffix.lower() in meg_companions.KIT_SUFFIXES
    markers = meg_companions.kit_markers(path) if is_kit else []
    try:
        to_head = _from_markers(markers, path, notes) if markers else _from_bids(info, path, notes)
    except InputError as error:
        notes.append(f"The head position beside the recording was not used: {error}")
        return
    if to_head is not None:
        info["dev_head_t"] = mne.transforms.Transform("meg", "head", to_head)


def _from_markers(markers: list[Path], path: Path, notes: list[str]) -> np.ndarray:
    """Match the coils that the device located to those that were digitised with the fiducials."""
    from mne.io.kit import read_mrk

    measurements = []
    for file in markers:
        with reading(file, "KIT's markers"):
            measurements.append(read_mrk(file) @ to_ras("als"))
    candidates = [*map(_of_digitiser, meg_companions.digitised_points(path)), _of_bids(path)]
    digitised = next((each for each in candidates if each and len(each.coils) >= _MIN_COILS), None)
    names = listed(file.name for file in markers)
    if digitised is None:
        raise InputError(
            f"the coils of {names} need the digitised fiducials and coils too: an .elp file with "
            "the recording's name, or BIDS's headshape file or coordsystem.json."
        )
    on_head = mne.transforms.apply_trans(head_frame(digitised.fiducials), digitised.coils)
    match = _best_match(np.mean(measurements, axis=0), on_head)
    if match is None:
        raise InputError(
            f"the coils of {names} and of {digitised.file.name} do not agree within "
            f"{1000 * _MAX_COIL_ERROR_M:.0f} mm, so they are not of one session."
        )
    to_head, errors = match
    notes.append(
        f"The head position is from {names} and {digitised.file.name}: {len(errors)} coils agree "
        f"within {1000 * errors.max():.1f} mm."
    )
    return to_head


def _best_match(measured: np.ndarray, digitised: np.ndarray) -> _Fit | None:
    """The first kind of fit that is good: in the listed order, in another, or without one coil."""
    count = len(digitised)
    in_order = _rigid_fit(measured[:count], digitised)
    reordered = (
        _rigid_fit(measured[list(order)], digitised)
        for order in permutations(range(len(measured)), count)
    )
    without_one = (
        _rigid_fit(measured[list(kept)], digitised[list(kept)])
        for kept in combinations(range(count), max(count - 1, _MIN_COILS + 1))
    )
    for fits in ([in_order], reordered, without_one):
        # Coils are placed symmetrically, so swapping left and right fits a head upside down.
        good = [
            fit for fit in fits if fit.transform[2, 2] > 0 and fit.errors.max() <= _MAX_COIL_ERROR_M
        ]
        if good:
            return min(good, key=lambda fit: fit.errors.max())
    return None


def _rigid_fit(points: np.ndarray, targets: np.ndarray) -> _Fit:
    rotation, _ = Rotation.align_vectors(targets - targets.mean(0), points - points.mean(0))
    transform = np.eye(4)
    transform[:3, :3] = rotation.as_matrix()
    transform[:3, 3] = targets.mean(0) - rotation.apply(points.mean(0))
    moved = mne.transforms.apply_trans(transform, points)
    return _Fit(transform, np.linalg.norm(moved - targets, axis=1))


def _of_digitiser(file: Path) -> _Digitisation | None:
    """Polhemus's and FastSCAN's files list the nasion, the left and right ear, and the coils.

    A file of the head's shape, which has many more points, gives None.
    """
    try:
        text = read_text(file, _MAX_POINT_FILE_BYTES)
    except InputError:  # BIDS allows any format for a head's shape.
        return None
    rows = (line.removeprefix("%F").split() for line in text.splitlines())
    points = [row for row in rows if len(row) == 3 and all(map(is_number, row))]
    if not 3 + _MIN_COILS <= len(points) <= 3 + _MAX_COILS:
        return None
    nasion, left, right, *coils = np.array(
        [[n.replace(",", ".") for n in p] for p in points], float
    )
    return _in_metres(file, np.array([left, nasion, right]), np.array(coils))


def _of_bids(path: Path) -> _Digitisation | None:
    """The head coils of ``coordsystem.json``, among which the fiducials may be."""
    files = sidecars(path, "coordsystem.json")
    about = read_json(files)
    points = _listed_points(about, "HeadCoil")
    coils = [point.place for point in points if not is_fiducial(point.name)]
    if about.get("AnatomicalLandmarkCoordinateSystem") == about.get("HeadCoilCoordinateSystem"):
        landmarks = _listed_points(about, "AnatomicalLandmark")
        if layout_of(points, "", []).fiducials is None and _has_one_unit(about):
            points = landmarks
    fiducials = layout_of(points, "", []).fiducials
    if fiducials is None:
        return None
    return _in_metres(files[0], fiducials, np.reshape(np.array(coils), (-1, 3))[:_MAX_COILS])


def _has_one_unit(about: dict[str, Any]) -> bool:
    return about.get("AnatomicalLandmarkCoordinateUnits") == about.get("HeadCoilCoordinateUnits")


def _listed_points(about: dict[str, Any], kind: str) -> list[Point]:
    """Writers put ``n/a`` or an empty list where nothing was measured."""
    places = about.get(f"{kind}Coordinates")
    return [
        Point(name, np.array(place, float), is_landmark=True)
        for name, place in (places.items() if isinstance(places, dict) else ())
        if isinstance(place, list) and len(place) == 3 and all(is_number(str(n)) for n in place)
    ]


def _in_metres(file: Path, fiducials: np.ndarray, coils: np.ndarray) -> _Digitisation:
    """The width of the head tells the unit more surely than a label, which writers get wrong."""
    left, nasion, right = fiducials
    width = np.linalg.norm(right - left)
    is_triangle = is_placed(np.cross(right - left, nasion - left))
    for metres_per_unit in (1, 1e-2, 1e-3):
        if is_triangle and _MIN_HEAD_WIDTH_M <= width * metres_per_unit <= _MAX_HEAD_WIDTH_M:
            return _Digitisation(file, fiducials * metres_per_unit, coils * metres_per_unit)
    raise InputError("its fiducials are those of no head, in m, cm or mm.", where=file.name)


def _from_bids(info: mne.Info, path: Path, notes: list[str]) -> np.ndarray | None:
    """Find the transform from fiducials that ``coordsystem.json`` gives in the sensors' frame."""
    digitised = _of_bids(path)
    if digitised is None or _defines_its_frame(digitised.fiducials):
        return None
    about = read_json(sidecars(path, "coordsystem.json"))
    system = str(about.get("HeadCoilCoordinateSystem", about.get("MEGCoordinateSystem")))
    if about.get("MEGCoordinateSystem", system) != system:
        cause = "its head coils and the sensors are in different coordinate systems."
        raise InputError(cause, where=digitised.file.name)
    own_axes = "als" if path.suffix.lower() in meg_companions.KIT_SUFFIXES else "ras"
    fiducials = digitised.fiducials @ to_ras(axes_of_system(system.casefold()) or own_axes)
    to_head = head_frame(fiducials)
    sensors = mne.transforms.apply_trans(to_head, MegSensors.of(info).origins)
    surround_the_head = (sensors.min(axis=0)[:2] < 0).all() and (sensors.max(axis=0) > 0).all()
    if not surround_the_head or to_head[2, 2] <= 0:
        cause = "its head coils put the head outside the helmet, or upside down."
        raise InputError(cause, where=digitised.file.name)
    turn_deg = np.degrees(Rotation.from_matrix(to_head[:3, :3]).magnitude())
    notes.append(
        f"The head position is from the coils in {digitised.file.name}. By those, the head is "
        f"turned by {turn_deg:.0f}° against the device."
    )
    return to_head


def _defines_its_frame(fiducials: np.ndarray) -> bool:
    """Whether they are in a frame of the head, and so say nothing of its place in the device."""
    nasion_x, nasion_y, _ = np.abs(fiducials[1])
    return max(np.abs(fiducials[:, 2]).max(), min(nasion_x, nasion_y)) < _MAX_OFF_AXIS_M
