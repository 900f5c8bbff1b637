"""The unit, axes and landmarks that ``coordsystem.json`` gives a table of electrodes."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wavesim.errors import InputError
from wavesim.formats.axes import axes_of_system
from wavesim.formats.bids.inheritance import bids_name, read_json, sidecars
from wavesim.formats.landmarks import Point, layout_of
from wavesim.formats.layout import UNITS, Layout


def with_coordinate_system(layout: Layout, path: Path, notes: list[str]) -> Layout:
    """The layout that was read from ``path``, with what BIDS says of it."""
    if not path.name.endswith("electrodes.tsv"):
        return layout
    refuse_pixels(path)
    space = _space(path)
    files = _coordinate_files(path)
    about = read_json(files)
    modality = "iEEG" if "iEEGCoordinateSystem" in about else "EEG"
    system = str(about.get(f"{modality}CoordinateSystem") or space or "")
    unit = _unit(about.get(f"{modality}CoordinateUnits"))
    description = str(about.get(f"{modality}CoordinateSystemDescription", ""))
    axes = _axes(system, description)
    if modality == "iEEG" and "captrak" in f"{system} {description}".casefold():
        layout = replace(layout, frame="head")
    if axes == "ars":
        notes.append(
            "The coordinate system is given as ARS, which EEGLAB's exporter wrote over positions "
            "with x forward and y left. They were read so; if y does point right, state the axes."
        )
        axes = "als"
    layout = replace(layout, unit=unit or layout.unit, axes=axes or layout.axes, system=system)
    if layout.fiducials is not None:
        return layout
    try:
        landmarks = _landmarks(about, system, unit)
    except (ValueError, TypeError, AttributeError):
        cause = "needs a name and three numbers for each landmark."
        raise InputError(cause, where=str(files[0])) from None
    return replace(layout, fiducials=layout_of(landmarks, path.name, []).fiducials)


def is_in_pixels(path: Path) -> bool:
    """Whether a table's name, its coordinate system or its unit says that it holds pixels."""
    if not path.name.endswith("electrodes.tsv"):
        return False
    about = read_json(_coordinate_files(path))
    keys = [f"{kind}Coordinate{what}" for kind in ("EEG", "iEEG") for what in ("System", "Units")]
    stated = [_space(path), *map(about.get, keys)]
    return any(str(word).casefold() in ("pixel", "pixels") for word in stated)


def refuse_pixels(path: Path) -> None:
    """Refuse a table of electrodes whose positions were marked on a photograph."""
    if is_in_pixels(path):
        raise InputError(
            "its positions are pixels of a photograph, which give no distances, and so no speed. "
            "Give a table in mm as the montage. For a flat grid, x and y are enough."
        )


def _coordinate_files(path: Path) -> list[Path]:
    space = _space(path)
    return [file for file in sidecars(path, "coordsystem.json") if _space(file) in (None, space)]


def _space(path: Path) -> str | None:
    name = bids_name(path)
    return name.entities.get("space") if name else None


def _unit(stated: object) -> str | None:
    unit = str(stated).lower()
    return unit if unit in UNITS else None


def _axes(system: str, description: str) -> str | None:
    """By the system's name, or else by its description: three capitals, or another's name."""
    capitals = [word.lower() for word in re.findall(r"\b[A-Z]{3}\b", description)]
    for words in ([system.casefold()], capitals, re.findall(r"\w+", description.casefold())):
        codes = {code for word in words if (code := axes_of_system(word))}
        if len(codes) == 1:
            return codes.pop()
    return None


def _landmarks(about: Mapping[str, Any], system: str, unit: str | None) -> list[Point]:
    """Those that are in the electrodes' system, in the electrodes' unit."""
    for kind in ("AnatomicalLandmark", "Fiducials"):
        places = about.get(f"{kind}Coordinates")
        if places in (None, "n/a") or about.get(f"{kind}CoordinateSystem", system) != system:
            continue
        own_unit = _unit(about.get(f"{kind}CoordinateUnits"))
        scale = UNITS[own_unit] / UNITS[unit] if own_unit and unit else 1
        return [
            Point(name, scale * np.array(place, float).reshape(3), is_landmark=True)
            for name, place in places.items()
            if place != "n/a"
        ]
    return []
