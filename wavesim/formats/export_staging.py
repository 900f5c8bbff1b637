"""Putting an export's files in place all at once, and never over a user's own."""

import os
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from wavesim.errors import InputError
from wavesim.formats.bids.export_paths import dataset_root, is_exported
from wavesim.formats.whole_file import is_among

#: Files or folders that open a recording.
_RECORDINGS = (".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".ds", ".con", ".sqd", ".nwb")


class StagedExport(NamedTuple):
    """A recording that is written, and not yet in its place."""

    path: Path
    #: Holds the recording and its sidecars, under their final names.
    folder: Path
    #: The texts of the files at the dataset's root, which are written only where none is.
    of_dataset: dict[Path, str]

    @property
    def targets(self) -> list[Path]:
        """Where the files go. The recording's header is last, as it opens the others."""
        targets = sorted(self.path.with_name(file.name) for file in self.folder.iterdir())
        return sorted(targets, key=lambda target: target == self.path)


def staging_folder(path: Path) -> "tempfile.TemporaryDirectory[str]":
    """Make a temporary folder on the disk of ``path``, without making the folders of ``path``."""
    root = dataset_root(path)
    outermost = path.parent if root is None else root.parent
    nearest = next(folder for folder in path.absolute().parents if os.path.lexists(folder))
    if not outermost.is_dir():
        raise InputError("there is no such folder.", where=str(outermost))
    if not nearest.is_dir():
        raise InputError("is no folder, and the export needs one there.", where=str(nearest))
    return tempfile.TemporaryDirectory(dir=nearest, prefix=".", suffix=".partial")


def require_replaceable(export: StagedExport, overwrite: bool, inputs: Collection[Path]) -> None:
    """Let ``overwrite`` replace the named recording with its own files, and earlier exports."""
    path = export.path
    existing = [target for target in export.targets[::-1] if os.path.lexists(target)]
    if sources := [target for target in existing if is_among(target, inputs)]:
        cause = "is the simulation's own file, or one that it was made from. Choose another name."
        raise InputError(cause, where=str(sources[0]))
    if existing and not overwrite:
        cause = "already exists. Overwrite it, or choose another name."
        raise InputError(cause, where=str(existing[0]))
    if folders := [target for target in existing if target.is_dir()]:
        raise InputError("is a folder. Choose another name.", where=str(folders[0]))
    others = [path.with_suffix(suffix) for suffix in _RECORDINGS if suffix != path.suffix]
    owner = next((other for other in others if other.exists()), None)
    beside = [target for target in existing if target != path]
    if beside and not is_exported(path) and (owner or path not in existing):
        whose = f"belongs to {owner.name}" if owner else "is not from an earlier export"
        cause = f"{whose}, and exporting {path.name} would replace it. Choose another name."
        raise InputError(cause, where=str(beside[0]))


def put_in_place(export: StagedExport) -> None:
    """Move the files to their targets, and start a dataset if they lie in a new one."""
    export.path.parent.mkdir(parents=True, exist_ok=True)
    for target in export.targets:
        (export.folder / target.name).replace(target)
    for file, text in export.of_dataset.items():
        if not os.path.lexists(file):
            file.write_text(text, "utf-8", newline="")
