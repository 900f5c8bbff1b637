"""The MEG sensors in FieldTrip's ``grad`` structure."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy import sparse
from scipy.linalg import null_space

from wavesim.errors import InputError
from wavesim.formats.axes import axes_in_words, axes_of_system, to_ras
from wavesim.formats.layout import UNITS, is_placed
from wavesim.formats.name_matching import match_names


class _System(NamedTuple):
    """A maker's conventions."""

    #: Patterns of its ``grad.type``, and of the names of its sensors over the head.
    type_pattern: str
    name_pattern: str
    #: The axes of a ``grad`` that states none.
    axes: str
    #: FIF's type of its usual sensor.
    coil_type: int


_CTF = _System("ctf", r"M[LRZ][CFOPT]\d\d\b.*", "als", FIFF.FIFFV_COIL_CTF_GRAD)
_NEUROMAG = _System("neuromag", r"MEG ?\d{3}[123]\b.*", "ras", FIFF.FIFFV_COIL_VV_MAG_T3)
_BTI = _System("bti|4d", r"A\d{1,3}", "als", FIFF.FIFFV_COIL_MAGNES_MAG)
_KIT = _System("yokogawa|ricoh|kit", r"AG\d{3}", "als", FIFF.FIFFV_COIL_KIT_GRAD)
_OTHER = _System("", ".*", "ras", FIFF.FIFFV_COIL_POINT_MAGNETOMETER)
_TESLAS = {"T": 1.0, "nT": 1e-9, "pT": 1e-12, "fT": 1e-15}
#: No helmet is wider, and every one is more than a tenth as wide. So the width tells the unit.
_MAX_HELMET_WIDTH_M = 0.5
#: In a head's frame the helmet's top is higher than this, and in 4D's device frame it is near 0.
_MIN_HELMET_TOP_M = 0.05
#: FieldTrip keeps no device frame. MNE needs one, and it is put where Neuromag usually has it.
_DEVICE_ORIGIN_M = np.array([0.0, 0.0, 0.04])
#: In CTF's dewar frame the nose points between x and y, and the origin is above the helmet.
_CTF_DEWAR_TO_RAS = np.array([[1, 1, 0], [-1, 1, 0], [0, 0, 2**0.5]]) / 2**0.5


@dataclass(frozen=True, eq=False)
class FieldTripMeg:
    """The MEG channels of a structure of signals, under the names that the signals have."""

    #: MNE's type of each: ``mag``, ``grad`` or ``ref_meg``.
    types: dict[str, str]
    #: What brings each one's values to T or T/m.
    si_factors: dict[str, float]
    #: MNE's twelve numbers for each: the origin and three axes, with x right and y forward.
    locations: dict[str, np.ndarray]
    coil_type: int
    is_in_head_frame: bool

    @classmethod
    def of(cls, data: dict[str, Any], labels: list[str], notes: list[str]) -> "FieldTripMeg | None":
        """None if none of the channels is of MEG."""
        header = data.get("hdr") if isinstance(data.get("hdr"), dict) else None
        grad = data.get("grad") or (header or {}).get("grad") or {}
        sensor_names = texts(grad.get("label", []))
        matches = match_names(labels, sensor_names)
        if not matches:
            _require_no_meg_names(labels)
            return None
        rows = {label: sensor_names.index(name) for label, name in matches.items()}
        system = _system_of(grad, sensor_names)
        kinds = _kinds(grad, sensor_names, system)
        origins, normals = _sensor_geometry(grad, sensor_names)
        turn = _turn_to_ras(grad, system, notes)
        origins, normals = origins * _metres_per_unit(grad, origins) @ turn, normals @ turn
        has_own_frame = "dewar" in str(grad.get("coordsys")) or (
            "coordsys" not in grad and system in (_KIT, _OTHER)
        )
        units = _for_each_sensor(grad, "chanunit", sensor_names)
        heights = origins[np.not_equal(kinds, "ref_meg"), 2]
        return cls(
            types={label: kinds[row] for label, row in rows.items()},
            si_factors={label: _si_factor(units[row]) for label, row in rows.items()},
            locations={label: _location(origins[row], normals[row]) for label, row in rows.items()},
            coil_type=_coil_type(grad, system),
            is_in_head_frame=not has_own_frame and bool((heights > _MIN_HELMET_TOP_M).any()),
        )

    def describe(self, info: mne.Info) -> None:
        """Write the sensors and the head's position into an Info that has their names."""
        shift = _DEVICE_ORIGIN_M if self.is_in_head_frame else np.zeros(3)
        to_head = mne.transforms.translation(*shift)
        info["dev_head_t"] = mne.transforms.Transform("meg", "head", to_head)
        for channel in info["chs"]:
            # Which way a planar gradiometer is turned is not stored, so those get no location.
            if self.types.get(channel["ch_name"]) == "mag":
                channel["loc"] = self.locations[channel["ch_name"]] - np.r_[shift, np.zeros(9)]
                channel["coil_type"] = self.coil_type


def texts(cells: Any) -> list[str]:
    """A cell array of text as a list, also if it has one cell."""
    return [str(cell) for cell in ([cells] if isinstance(cells, str) else cells)]


def _require_no_meg_names(labels: list[str]) -> None:
    """4D's names are left out, since BioSemi's electrodes have the same."""
    for system in (_CTF, _NEUROMAG, _KIT):
        if sum(bool(re.fullmatch(system.name_pattern, name)) for name in labels) > len(labels) / 2:
            raise InputError(
                "its channels are of MEG, and it has no 'grad' with their positions. Copy that "
                "field from the raw data, or read it with ft_read_sens, and save the file again."
            )


def _system_of(grad: dict[str, Any], names: list[str]) -> _System:
    for system in (_CTF, _NEUROMAG, _BTI, _KIT):
        named = sum(bool(re.fullmatch(system.name_pattern, name)) for name in names)
        if re.match(system.type_pattern, str(grad.get("type"))) or named > len(names) / 2:
            return system
    return _OTHER


def _for_each_sensor(grad: dict[str, Any], field: str, names: list[str]) -> list[str]:
    values = texts(grad.get(field, []))
    return values if len(values) == len(names) else (values[:1] or ["unknown"]) * len(names)


def _kinds(grad: dict[str, Any], names: list[str], system: _System) -> list[str]:
    """Give MNE's type of each sensor, from ``chantype`` or else from the maker's names."""
    kinds = []
    for name, stated in zip(names, _for_each_sensor(grad, "chantype", names), strict=True):
        is_unstated = stated in ("unknown", "meg")
        is_planar = "planar" in f"{stated} {grad.get('type')}" or stated == "megcombined"
        if stated.startswith("ref") or (
            is_unstated and system is not _NEUROMAG and not re.fullmatch(system.name_pattern, name)
        ):
            kinds.append("ref_meg")
        elif is_planar or (is_unstated and system is _NEUROMAG and not name.endswith("1")):
            kinds.append("grad")
        else:
            kinds.append("mag")
    return kinds


def _sensor_geometry(grad: dict[str, Any], names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's position and direction, or else those of its first coil.

    Old structures list only coils, and some versions erase a channel's own when cleaning it.
    """
    origins, normals = np.full((2, len(names), 3), np.nan)
    if "chanpos" in grad and "chanori" in grad:
        origins, normals = (np.reshape(grad[key], (-1, 3)) for key in ("chanpos", "chanori"))
    unknown = ~np.isfinite(origins + normals).all(axis=1)
    coil_origins = np.reshape(grad.get("coilpos", grad.get("pnt", [])), (-1, 3))
    coil_normals = np.reshape(grad.get("coilori", grad.get("ori", [])), (-1, 3))
    if unknown.any() and len(coil_origins) == len(coil_normals) > 0:
        weights = grad.get("tra", np.eye(len(names), len(coil_origins)))
        weights = np.atleast_2d(weights.toarray() if sparse.issparse(weights) else weights)
        # A channel's own coils weigh ±1, and are listed before those of reference sensors.
        is_own = np.abs(weights) > 0.5
        first = is_own.argmax(axis=1)
        signs = np.sign(weights[np.arange(len(names)), first])
        is_filled = (unknown & is_own.any(axis=1))[:, None]
        origins = np.where(is_filled, coil_origins[first], origins)
        normals = np.where(is_filled, signs[:, None] * coil_normals[first], normals)
    if not np.isfinite(origins + normals).all(axis=1).any():
        raise InputError(
            "its 'grad' gives no MEG sensor a position and a direction ('chanpos' and 'chanori'). "
            "Copy that field from the raw data, and save the file again."
        )
    return origins, normals


def _metres_per_unit(grad: dict[str, Any], origins: np.ndarray) -> float:
    """The stated unit, or else the one that the helmet's width shows, as in FieldTrip."""
    units = dict(sorted((UNITS | {"dm": 0.1}).items(), key=lambda item: -item[1]))
    width = (np.nanmax(origins[:, :2], axis=0) - np.nanmin(origins[:, :2], axis=0)).max()
    fitting = [unit for unit, metres in units.items() if width * metres < _MAX_HELMET_WIDTH_M]
    stated = str(grad.get("unit"))
    return units[stated if stated in fitting else next(iter(fitting), "mm")]


def _turn_to_ras(grad: dict[str, Any], system: _System, notes: list[str]) -> np.ndarray:
    stated = str(grad.get("coordsys", "")).lower()
    if stated == "dewar" and system is _CTF:
        return _CTF_DEWAR_TO_RAS
    axes = axes_of_system(stated)
    if axes is None and stated != "dewar":
        notes.append(
            "'grad.coordsys' is missing or unknown, so the MEG's axes were assumed: "
            f"{axes_in_words(system.axes)}. If they are others, set that field."
        )
    return to_ras(axes or system.axes)


def _si_factor(unit: str) -> float:
    field, _, length = unit.partition("/")
    return _TESLAS.get(field, 1.0) / UNITS.get(length, 1.0)


def _location(origin: np.ndarray, normal: np.ndarray) -> np.ndarray:
    if not is_placed(normal):
        return np.full(12, np.nan)
    z = normal / np.linalg.norm(normal)
    x = null_space(z[None])[:, 0]
    return np.r_[origin, x, np.cross(z, x), z]


def _coil_type(grad: dict[str, Any], system: _System) -> int:
    """As in FIF files, the upper bits hold the grade of CTF's synthetic gradient."""
    if system is _BTI and "meggrad" in texts(grad.get("chantype", [])):
        return FIFF.FIFFV_COIL_MAGNES_GRAD
    balance = grad.get("balance")
    grade = re.search(r"G(\d)BR", str(balance.get("current")) if isinstance(balance, dict) else "")
    return system.coil_type | (int(grade[1]) << 16 if grade else 0)
