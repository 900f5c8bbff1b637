"""Epochs as EDF, BrainVision or EEGLAB: one continuous recording with an event for each trial."""

import csv
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import mne
import numpy as np

from wavesim.errors import InputError
from wavesim.formats.text import as_text

SUFFIXES = {"edf": ".edf", "brainvision": ".vhdr", "eeglab": ".set"}


def export_epochs(epochs: "mne.BaseEpochs", path: Path, overwrite: bool) -> list[str]:
    """The format goes by the suffix. Positions and events are also written as BIDS tables.

    Returns remarks for the user.
    """
    if path.suffix not in SUFFIXES.values():
        raise InputError("must end in .edf, .vhdr or .set.", where=str(path))
    if not path.parent.is_dir():
        raise InputError("there is no such folder.", where=str(path.parent))
    raw = _continuous(epochs)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".", suffix=".partial") as folder:
        staged = Path(folder) / path.name
        with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
            warnings.simplefilter("always")
            warnings.filterwarnings(
                "ignore", "Encountered (data in 'double'|unsupported non-voltage)"
            )
            try:
                raw.export(staged, physical_range="channelwise")
            except (ValueError, RuntimeError) as error:
                raise InputError(f"cannot hold these signals: {error}", where=str(path)) from None
        notes = list(dict.fromkeys(f"MNE's exporter warns: {each.message}" for each in caught))
        if path.suffix == ".edf":
            steps = 1e6 * np.ptp(raw.get_data("eeg"), axis=1) / 65534
            notes.append(f"EDF has 16 bits: a step is {steps.min():.2g} to {steps.max():.2g} µV.")
        positions = raw.get_montage().get_positions()["ch_pos"]
        places_mm = {name: 1000 * position for name, position in positions.items()}
        if path.suffix == ".vhdr":
            _add_coordinates(staged, [places_mm.get(name, np.zeros(3)) for name in raw.ch_names])
        trials = (mark for mark in raw.annotations if mark["duration"])
        events = [(mark["onset"], mark["duration"], mark["description"]) for mark in trials]
        electrodes = [(name, *place / 1000) for name, place in places_mm.items()]
        _write_tsv(staged, "events", ("onset", "duration", "trial_type"), events)
        _write_tsv(staged, "electrodes", ("name", "x", "y", "z"), electrodes)
        _move_into_place(staged, path, overwrite)
    return notes


def _move_into_place(staged: Path, path: Path, overwrite: bool) -> None:
    """All the files in the folder of ``staged``, and that one, the header, last."""
    files = sorted(staged.parent.iterdir(), key=lambda file: file == staged)
    targets = [path.with_name(file.name) for file in files]
    existing = [target for target in targets if target.exists()]
    if existing and not overwrite:
        cause = "already exists. Overwrite it, or choose another name."
        raise InputError(cause, where=str(existing[0]))
    for file, target in zip(files, targets, strict=True):
        file.replace(target)


def _continuous(epochs: "mne.BaseEpochs") -> "mne.io.BaseRaw":
    raw = mne.io.RawArray(np.hstack(epochs.get_data(copy=False)), epochs.info, verbose=False)
    names = {code: name for name, code in epochs.event_id.items()}
    length = len(epochs.times) / epochs.info["sfreq"]
    starts = length * np.arange(len(epochs))
    trials = mne.Annotations(starts, length, [names[code] for code in epochs.events[:, 2]])
    joins = mne.Annotations(starts[1:], 0, "boundary")  # EEGLAB's word for a break in the data.
    return raw.set_annotations(trials + joins, emit_warning=False)


def _add_coordinates(header: Path, places_mm: list[np.ndarray]) -> None:
    """Radius, angle from the top (negative on the left), and angle from the right ear."""
    lines = []
    for number, (x, y, z) in enumerate(places_mm, 1):
        side = -1 if x < 0 else 1
        radius = np.linalg.norm([x, y, z])
        theta = np.degrees(side * np.arctan2(np.hypot(x, y), z))
        phi = np.degrees(np.arctan2(side * y, abs(x)))
        lines.append(f"Ch{number}={radius:.4f},{theta:.4f},{phi:.4f}\n")
    before, mark, after = header.read_text("utf-8").partition("\n[Comment]")
    header.write_text(f"{before}\n[Coordinates]\n{''.join(lines)}{mark}{after}", "utf-8")


def _write_tsv(
    beside: Path, name: str, header: Sequence[str], rows: Iterable[Sequence[str | float]]
) -> None:
    path = beside.with_name(f"{beside.stem}_{name}.tsv")
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(header)
        for row in rows:
            writer.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in row])
