"""Epochs as EDF, BrainVision, EEGLAB or FIF: one recording with an event for each trial."""

import warnings
from collections.abc import Callable, Collection
from contextlib import ExitStack
from pathlib import Path

import mne
import numpy as np

from wavesim.errors import InputError, listed
from wavesim.formats.bids.export_paths import (
    holds,
    recording_under,
    require_own_cap,
    stated_modality,
    unlisted_participant,
)
from wavesim.formats.bids.writing import files_for
from wavesim.formats.edf_writer import write_edf
from wavesim.formats.export_staging import (
    StagedExport,
    put_in_place,
    require_replaceable,
    staging_folder,
)
from wavesim.formats.joined_trials import MODALITIES, JoinedTrials, modalities_in
from wavesim.formats.reader_warnings import noting_warnings

#: MATLAB's version 5 files hold no larger array.
_MOST_EEGLAB_BYTES = 2**31


def export_epochs(
    epochs: "mne.BaseEpochs",
    path: Path,
    overwrite: bool,
    sensors: str = "auto",
    inputs: Collection[Path] = (),
) -> list[str]:
    """Write the format of the path's suffix, with BIDS's sidecars. Return remarks for the user.

    A path with no suffix becomes a BIDS dataset. A BIDS path gets the modality that it names.
    Nothing is put in place until all is written and checked, so a refusal changes nothing. No
    file among ``inputs`` is replaced.
    """
    notes: list[str] = []
    recordings = _recordings(path, modalities_in(epochs.info), sensors, notes)
    with ExitStack() as cleanup:
        staged = []
        for file, modalities in recordings.items():
            folder = Path(cleanup.enter_context(staging_folder(file)))
            staged.append(_stage(_only(epochs, modalities), file, folder, notes))
            require_replaceable(staged[-1], overwrite, inputs)
        for each in staged:
            put_in_place(each)
    return list(dict.fromkeys(notes))


def _recordings(
    path: Path, present: list[str], sensors: str, notes: list[str]
) -> dict[Path, list[str]]:
    """Decide which files to write, and which modalities each holds."""
    modalities = _chosen(present, sensors)
    is_folder = not path.suffix and (not path.exists() or path.is_dir())
    if not is_folder and path.suffix not in _WRITERS:
        cause = "must end in .edf, .vhdr, .set or .fif, or else be a folder for a BIDS dataset."
        raise InputError(cause, where=str(path))
    held = modalities
    if stated := stated_modality(path):
        _require_modality(path, stated, present, modalities)
        # BIDS keeps whatever was recorded together with MEG in the MEG's file.
        held = modalities if stated == "meg" and path.suffix == ".fif" else [stated]
    if is_folder:
        files = {recording_under(path, modality): [modality] for modality in held}
        notes += [f"The recording is {file}." for file in files]
    else:
        if path.suffix != ".fif":
            held = [modality for modality in held if modality != "meg"][:1]
        if not held:
            raise InputError("cannot hold MEG. Use .fif, or a folder for BIDS.", where=str(path))
        if stated in ("eeg", "ieeg") and path.suffix == ".fif":
            notes.append(
                "BIDS allows .fif only for MEG. For a valid dataset use .vhdr, .edf or .set."
            )
        files = {path: held}
    if left_out := [modality for modality in modalities if modality not in held]:
        holder = "a BIDS dataset's root folder" if stated else "a .fif file or a BIDS folder"
        notes.append(f"This file holds no {listed(left_out)}: {holder} holds all.")
    return files


def _require_modality(path: Path, stated: str, present: list[str], chosen: list[str]) -> None:
    if stated not in present:
        raise InputError(
            f"is a BIDS path for {stated}, and the simulation has only {listed(present)}. Name "
            f"it for {present[0]}, or give the dataset's root folder.",
            where=str(path),
        )
    if stated not in chosen:
        cause = f"is a BIDS path for {stated}, but 'sensors' chooses {listed(chosen)}."
        raise InputError(cause, where=str(path))


def _chosen(present: list[str], sensors: str) -> list[str]:
    word = sensors.strip().lower()
    wanted = [name for name in present if word in ("auto", name, *MODALITIES[name])]
    if not wanted:
        raise InputError(f"there is no '{sensors}', only {listed(present)}.", ("sensors",))
    return wanted


def _only(epochs: "mne.BaseEpochs", modalities: list[str]) -> "mne.BaseEpochs":
    """Pick the channels of these modalities, and any stimuli."""
    if modalities == modalities_in(epochs.info):
        return epochs
    kinds = [kind for modality in modalities for kind in MODALITIES[modality]]
    return epochs.copy().pick([*kinds, "misc"], exclude=())


def _stage(epochs: "mne.BaseEpochs", path: Path, folder: Path, notes: list[str]) -> StagedExport:
    """Write a recording and its sidecars into a temporary folder."""
    trials = JoinedTrials.of(epochs)
    try:
        with noting_warnings(notes, "The exporter"):
            written = _WRITERS[path.suffix](trials, folder / path.name, notes)
    except InputError as error:
        raise InputError(error.cause, where=str(path)) from None
    except (ValueError, RuntimeError) as error:
        raise InputError(f"cannot hold these signals: {error}", where=str(path)) from None
    own, shared, of_dataset = files_for(written, path)
    require_own_cap(path, shared)
    changed = {name: text for name, text in shared.items() if not holds(path.with_name(name), text)}
    for name, text in (own | changed).items():
        (folder / name).write_text(text, "utf-8", newline="")
    notes += _misleading_names(trials.conditions) + unlisted_participant(path)
    return StagedExport(path, folder, of_dataset)


def _misleading_names(conditions: list[str]) -> list[str]:
    names = [name for name in dict.fromkeys(conditions) if name.lower().startswith(("bad", "edge"))]
    if not names:
        return []
    return [f"MNE takes events named {listed(names)} for bad spans or joins. Rename the condition."]


def _write_brainvision(trials: JoinedTrials, path: Path, notes: list[str]) -> JoinedTrials:
    """Markers are given in samples: MNE's exporter rounds their times down."""
    from pybv import write_brainvision

    if not path.name.isprintable() or path.name != path.name.strip() or "%" in path.name:
        raise InputError("cannot be named in a BrainVision header. Choose a plainer name.")
    events = []
    for start, length, text in trials.marks():
        coded = text.replace(",", r"\1")
        events.append({"onset": start, "duration": length, "description": coded, "type": "Comment"})
    warnings.filterwarnings("ignore", "Encountered unsupported non-voltage")
    write_brainvision(
        data=trials.data,
        sfreq=trials.sampling_hz,
        ch_names=trials.info.ch_names,
        fname_base=path.stem,
        folder_out=path.parent,
        events=events,
        unit=["µV" if in_volts else "n/a" for in_volts in trials.in_volts],
    )
    _add_coordinates(path, [1000 * trials.places.get(n, np.zeros(3)) for n in trials.info.ch_names])
    return trials


def _add_coordinates(header: Path, places_mm: list[np.ndarray]) -> None:
    """Radius, angle from the top (negative on the left), and angle from the right ear."""
    lines = []
    for number, (x, y, z) in enumerate(places_mm, 1):
        side = -1 if x < 0 else 1
        radius = np.linalg.norm([x, y, z])
        theta = np.degrees(side * np.arctan2(np.hypot(x, y), z))
        phi = np.degrees(np.arctan2(side * y, abs(x)))
        lines.append(f"Ch{number}={radius:.4f},{theta:.4f},{phi:.4f}\n")
    before, mark, after = header.read_text("utf-8").rpartition("\n[Comment]")
    header.write_text(f"{before}\n[Coordinates]\n{''.join(lines)}{mark}{after}", "utf-8")


def _write_eeglab(trials: JoinedTrials, path: Path, notes: list[str]) -> JoinedTrials:
    if 4 * trials.data.size >= _MOST_EEGLAB_BYTES:
        raise InputError("EEGLAB's format holds at most 2 GB of signals. Use .vhdr.")
    _as_raw(trials).export(path)
    return trials


def _write_fif(trials: JoinedTrials, path: Path, notes: list[str]) -> JoinedTrials:
    _as_raw(trials).save(path, verbose="error")
    return trials


def _as_raw(trials: JoinedTrials) -> "mne.io.RawArray":
    starts, lengths, texts = zip(*trials.marks(), strict=True)
    marks = mne.Annotations(*np.divide([starts, lengths], trials.sampling_hz), texts)
    return mne.io.RawArray(trials.data, trials.info).set_annotations(marks, emit_warning=False)


#: Each gives the trials as it wrote them.
_WRITERS: dict[str, Callable[[JoinedTrials, Path, list[str]], JoinedTrials]] = {
    ".edf": write_edf,
    ".vhdr": _write_brainvision,
    ".set": _write_eeglab,
    ".fif": _write_fif,
}
