"""The files that a job reads: what must not be replaced, and what its results depend on."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from pydantic import BaseModel

from wavesim.errors import InputError
from wavesim.formats.bids.contact_channels import channel_tables
from wavesim.formats.bids.sidecars import sidecar_files
from wavesim.formats.recording_files import is_recording, recording_files
from wavesim.formats.split_files import opening_path
from wavesim.runs.loading import Output
from wavesim.runs.scenario import Scenario, file_of

#: What is read from a FreeSurfer subject. Such a folder also holds gigabytes that are not.
_OF_A_SUBJECT = (
    *("bem/*.surf", "bem/flash/*.surf", "bem/watershed/*_surface", "bem/*-fiducials.fif"),
    *("surf/?h.white", "surf/?h.pial"),
)
#: What is read from beside a SimNIBS head mesh.
_OF_A_MESH = ("surfaces/?h.central.gii", "eeg_positions/Fiducials.csv")


def files_of(path: Path) -> list[Path]:
    """List the files that are read for one path, such as a recording with its sidecars."""
    if path.is_dir() and not is_recording(path):
        beside = path.parent / f"{path.name.removeprefix('m2m_')}.msh"
        files = [*_matching(path, (*_OF_A_SUBJECT, *_OF_A_MESH, "*.msh")), beside]
    elif path.suffix.lower() == ".msh":
        files = [path, *_matching(path.parent, _OF_A_MESH)]
    else:
        opened = opening_path(path, [])
        files = [path, *recording_files(opened), *sidecar_files(opened)]
        # A table of contacts takes their groups from any channels.tsv beside it.
        files += channel_tables(path)
    return [file for file in dict.fromkeys(files) if file.is_file()]


def files_named(*settings: object) -> list[Path]:
    """List the files that are read for any paths in these settings, with all their conditions."""
    paths = dict.fromkeys(_paths_in(settings))
    return list(dict.fromkeys(file for path in paths for file in files_of(path)))


def inputs_of(scenario: Scenario) -> list[Path]:
    """List the files that a scenario names, and its own file if it has one."""
    return [*files_named(scenario), *filter(None, [file_of(scenario)])]


def inputs_of_output(output: Output) -> list[Path]:
    """List a simulation's files in its output folder, and those that it was made from."""
    own = [output.folder / name for name in output.summary["files"]]
    try:
        return [*own, *inputs_of(output.scenario)]
    except InputError:  # The signals can be used without their scenario.
        return own


def _paths_in(value: object) -> Iterator[Path]:
    """Checked settings hold each path as an absolute one, so no key needs to be listed here."""
    if isinstance(value, Scenario):
        value = [dict(each) | {"conditions": None} for each in (value, *value.variants.values())]
    if isinstance(value, BaseModel):
        value = dict(value)
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _paths_in(item)
    elif isinstance(value, Path):
        yield value.absolute()
    # Path.exists raises on a long text, such as a description.
    elif isinstance(value, str) and Path(value).is_absolute() and os.path.exists(value):  # noqa: PTH110
        yield Path(value)


def _matching(folder: Path, patterns: tuple[str, ...]) -> list[Path]:
    return [file for pattern in patterns for file in sorted(folder.glob(pattern))]
