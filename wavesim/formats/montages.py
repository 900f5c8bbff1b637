"""Electrode layouts from any source, as that source has them."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias, Union

import mne

from wavesim.errors import InputError, reading, suggestion
from wavesim.formats.bids.coordinates import with_coordinate_system
from wavesim.formats.digitisations import read_digitisation
from wavesim.formats.electrode_tables import MOST_BYTES, read_electrode_table
from wavesim.formats.landmarks import Point, layout_of
from wavesim.formats.layout import Layout, in_mnes_head_frame, is_placed, layout_in
from wavesim.formats.reader_warnings import noting_warnings
from wavesim.formats.recording_files import is_recording
from wavesim.formats.recordings import read_recording
from wavesim.formats.standard_montages import builtin_layout, builtin_name
from wavesim.formats.text import read_text

#: The name of one of MNE's, a file, or the positions themselves. Naming that class imports it.
Montage: TypeAlias = Union[str, os.PathLike[str], "mne.channels.DigMontage"]
MOST_ELECTRODES = 2048
_FIDUCIALS = ("lpa", "nasion", "rpa")
#: Recordings that hold positions.
_RECORDINGS = (".set", ".vhdr", ".mff", ".cdt", ".dap", ".rs3", ".gdf", ".ds")


def read_montage(montage: Montage, notes: list[str]) -> Layout:
    """In the unit and axes of its source."""
    if isinstance(montage, mne.channels.DigMontage):
        return _of_montage(montage, notes)
    name = str(montage)
    if builtin := builtin_name(name):
        return builtin_layout(builtin)
    path = Path(name)
    if not path.is_file() and not (path.is_dir() and path.suffix.lower() in _RECORDINGS):
        if path.suffix:
            raise InputError(f"there is no electrode file '{name}'.")
        hint = suggestion(path.name, mne.channels.get_builtin_montages(), most=50)
        raise InputError(f"'{path.name}' is neither an MNE montage nor a file. {hint}")
    with reading(path, "electrode positions"):
        layout = _of_file(path, notes)
        count = len(layout.places)
        if not 1 <= count <= MOST_ELECTRODES:
            cause = f"holds {count:,} electrode positions; 1 to {MOST_ELECTRODES:,} will do."
            raise InputError(cause)
    return layout


def _of_file(path: Path, notes: list[str]) -> Layout:
    if path.name.lower().endswith((".fif", ".fif.gz")):
        with noting_warnings(notes):
            return _of_fif(path, notes)
    if path.suffix.lower() in _RECORDINGS or is_recording(path):
        return _of_eeg_channels(read_recording(path, notes).info)
    if path.suffix.lower() in (".3dd", ".mat", ".xls"):
        raise InputError("this format is not supported. Export it as text: name, x, y and z.")
    is_text = path.suffix.lower() != ".xlsx"
    layout = read_digitisation(read_text(path, MOST_BYTES), path, notes) if is_text else None
    return layout or with_coordinate_system(read_electrode_table(path, notes), path, notes)


def _of_fif(path: Path, notes: list[str]) -> Layout:
    try:
        info = mne.io.read_info(path)
    except ValueError:  # Digitised points alone, with no recording.
        return _of_montage(mne.channels.transform_to_head(mne.channels.read_dig_fif(path)), notes)
    return _of_eeg_channels(info)


def _of_eeg_channels(info: mne.Info) -> Layout:
    kinds = zip(info.ch_names, info.get_channel_types(), strict=True)
    return layout_in(info, [name for name, kind in kinds if kind in ("eeg", "ecog", "seeg", "dbs")])


def _of_montage(montage: "mne.channels.DigMontage", notes: list[str]) -> Layout:
    known = montage.get_positions()
    points = [Point(name, place) for name, place in known["ch_pos"].items() if is_placed(place)]
    points += [Point(name, known[name]) for name in _FIDUCIALS if known[name] is not None]
    layout = layout_of(points, "the montage", notes)
    if known["coord_frame"] == "head":
        return in_mnes_head_frame(layout)
    return replace(layout, axes="ras", frame="mri") if known["coord_frame"] == "mri" else layout
