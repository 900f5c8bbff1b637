"""Electrode layouts, from MNE's collection or from a file."""

import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path

import mne
import numpy as np

from wavesim.errors import InputError, reading, suggestion
from wavesim.formats.channel_names import canonical
from wavesim.formats.electrode_tables import (
    MOST_BYTES,
    UNITS,
    ElectrodeTable,
    FiducialPoints,
    read_electrode_table,
)
from wavesim.formats.text import read_text

MOST_ELECTRODES = 2048
#: Of MNE's montages, and given to a cap that has no size of its own.
HEAD_RADIUS = 0.095
_READ_BY_MNE = (".elc", ".elp", ".bvef", ".csd", ".hpts")


def builtin_name(typed: str) -> str | None:
    """MNE's present spelling of a montage's name, or None. ``standard_*`` became ``colin27_*``."""
    names = {name.casefold(): name for name in mne.channels.get_builtin_montages()}
    return names.get(typed.strip().casefold().replace("standard_", "colin27_"))


def read_montage(name: str, notes: list[str], unit: str = "auto") -> "mne.channels.DigMontage":
    """The montage with this built-in name, or in the file at this path, in metres."""
    if builtin := builtin_name(name):
        return mne.channels.make_standard_montage(builtin)
    path = Path(name)
    if not path.is_file():
        if path.suffix:
            raise InputError(f"there is no electrode file '{name}'.")
        hint = suggestion(path.name, mne.channels.get_builtin_montages(), most=50)
        raise InputError(f"'{path.name}' is neither an MNE montage nor a file. {hint}")
    digitised = path.name.lower().endswith((".fif", ".fif.gz"))
    if digitised or path.suffix.lower() in _READ_BY_MNE:
        table = _read_by_mne(path, digitised)
    else:
        table = read_electrode_table(path, notes)
    count = len(table.places)
    if not 1 <= count <= MOST_ELECTRODES:
        cause = f"holds {count:,} electrode positions; 1 to {MOST_ELECTRODES:,} will do."
        raise InputError(cause, where=name)
    stated = table.unit if unit == "auto" else unit
    positions = np.array(list(table.places.values()))
    metres = UNITS[stated] if stated else unit_of(positions, notes)
    table = table.moved(lambda place: metres * place)
    fiducials = asdict(table.fiducials) if table.fiducials else {}
    frame = "head" if digitised else "unknown"
    return mne.channels.make_dig_montage(table.places, **fiducials, coord_frame=frame)


def fiducials_of(montage: "mne.channels.DigMontage") -> FiducialPoints | None:
    """None unless the montage has all three."""
    layout = montage.get_positions()
    if any(layout[name] is None for name in ("lpa", "nasion", "rpa")):
        return None
    return FiducialPoints(layout["lpa"], layout["nasion"], layout["rpa"])


def _read_by_mne(path: Path, digitised: bool) -> ElectrodeTable:
    text = "" if digitised else read_text(path, MOST_BYTES)
    with (
        reading(path, "electrode positions"),
        mne.use_log_level("error"),
        warnings.catch_warnings(action="ignore"),
        tempfile.TemporaryDirectory() as folder,
    ):
        if digitised:
            try:
                montage = mne.io.read_info(path).get_montage()
            except ValueError:  # Digitised points alone, with no recording.
                montage = mne.channels.transform_to_head(mne.channels.read_dig_fif(path))
        else:
            copy = Path(folder) / f"cap{path.suffix.lower()}"
            copy.write_text(text, "utf-8")
            if copy.suffix == ".hpts":
                montage = mne.channels.read_dig_hpts(copy)
            else:
                montage = mne.channels.read_custom_montage(copy)
        positions = montage.get_positions()["ch_pos"]
        fiducials = fiducials_of(montage)
    places = {name: p for name, p in positions.items() if np.isfinite(p).all() and p.any()}
    return ElectrodeTable(places, fiducials)


def unit_of(positions: np.ndarray, notes: list[str]) -> float:
    """Metres per unit. Electrodes lie 4 to 15 cm from any origin in a head, which tells it."""
    radius = float(np.median(np.linalg.norm(positions, axis=1)))
    if len(positions) >= 12:  # A whole cap has a size, wherever its origin is.
        spread = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
        radius = min(radius, 1.6 * float(np.median(spread)))
    if 0.04 <= radius <= 0.2 or radius == 0:
        return 1.0
    for word, metres in (("centimetres", 1e-2), ("millimetres", 1e-3)):
        if 0.04 <= radius * metres <= 0.2:
            notes.append(f"Positions were read as {word}.")
            return metres
    notes.append("Positions have no real size, so the head was given a radius of 95 mm.")
    return HEAD_RADIUS / radius


@cache
def ten_five_places() -> dict[str, np.ndarray]:
    """The 10-05 system on fsaverage, in its MRI frame, by `canonical` name."""
    places = read_montage("fsaverage_1005", []).get_positions()["ch_pos"]
    return {canonical(name): place for name, place in places.items()}


def named_by_ten_five(names: Sequence[str]) -> list[int]:
    """Which names are of the 10-05 system; none, unless most are and at least six.

    Names such as C3 also occur by chance in caps that are numbered in lettered banks.
    """
    known = [i for i, name in enumerate(names) if canonical(name) in ten_five_places()]
    return known if len(known) >= max(6, 0.6 * len(names)) else []


def upright(names: Sequence[str], positions: np.ndarray, notes: list[str]) -> np.ndarray:
    """Turn the axes if 10-05 names show them not to be x right, y forward and z up."""
    known = named_by_ten_five(names)
    if not known:
        return positions
    given = positions[known]
    given = given - given.mean(axis=0)
    standard = np.array([ten_five_places()[canonical(names[i])] for i in known])
    standard = standard - standard.mean(axis=0)
    left, _, right = np.linalg.svd(given.T @ standard)  # The orthogonal Procrustes problem.
    turn = left @ right
    spread = np.linalg.svd(standard, compute_uv=False)
    nearly_upright = np.diag(turn).min() > np.cos(np.pi / 6)
    flat = spread[2] < 0.05 * spread[0]
    if nearly_upright or flat:
        return positions
    notes.append("Going by their 10-05 names, the positions had other axes and were turned.")
    swap = np.rint(turn * 0.55 / np.cos(np.pi / 6))  # Exact, when the axes are only exchanged.
    is_orthogonal = np.allclose(swap @ swap.T, np.eye(3))
    return positions @ (swap if is_orthogonal else turn)
