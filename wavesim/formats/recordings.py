"""EEG and MEG recordings, in any format that MNE reads."""

from pathlib import Path
from typing import TypeAlias

import mne

from wavesim.errors import InputError, listed, reading
from wavesim.formats import edf, matlab_recordings
from wavesim.formats import recording_files as files
from wavesim.formats.fieldtrip import read_fieldtrip
from wavesim.formats.fif import joined_averages, read_fif
from wavesim.formats.head_positions import add_head_position
from wavesim.formats.meg_companions import bti_runs, is_bti_run
from wavesim.formats.meg_recordings import read_bti, read_kit
from wavesim.formats.neuroscan import read_neuroscan
from wavesim.formats.reader_warnings import noting_warnings
from wavesim.formats.triggers import find_triggers

#: In quotes, because MNE imports the module of each class when it is first named.
RecordedData: TypeAlias = (
    "mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked | mne.SourceEstimate | mne.VectorSourceEstimate"
    " | mne.VolSourceEstimate | mne.VolVectorSourceEstimate | mne.MixedSourceEstimate"
    " | mne.MixedVectorSourceEstimate"
)
#: KIT's files begin with the place and the size of the entries in their table of contents.
_KIT_START = bytes([0, 0, 0, 0, 16, 0, 0, 0])
_CONVERT = "Convert it to FIF, EDF, BDF, BrainVision or EEGLAB's format."


def read_recording(path: Path, notes: list[str]) -> RecordedData:
    """An MNE object, left on disk where it can be. MNE's warnings go to ``notes``."""
    _require_content(path)
    path = _with_header(path, notes)
    remarks: list[str] = []
    with noting_warnings(remarks), reading(path, "a recording"):
        recording = _read(path, notes)
        if isinstance(recording, mne.io.BaseRaw):
            _require_last_sample(recording)
        if hasattr(recording, "info"):
            add_head_position(recording.info, path, notes)
    # Both of these are put right when the signals are read.
    handled = ["mixed sampling frequencies"]
    if path.suffix.lower() in edf.SUFFIXES and edf.read_header(path).is_discontinuous:
        handled.append("data range")
    notes += [remark for remark in remarks if not any(words in remark for words in handled)]
    return recording


def _require_content(path: Path) -> None:
    start = b""
    if path.is_file():
        with reading(path, "a recording"), path.open("rb") as file:
            start = file.read(40)
    if start.startswith((b"version https://git-lfs", b"/annex/objects")) or (
        path.is_symlink() and not path.exists()
    ):
        cause = "only points to data that are not here. Fetch them, as with 'datalad get'."
        raise InputError(cause, where=str(path))
    if not path.exists():
        raise InputError("there is no such file.", where=str(path))
    if path.is_file() and not start:
        raise InputError("is empty.", where=str(path))


def _require_last_sample(raw: "mne.io.BaseRaw") -> None:
    if not raw.n_times:
        raise InputError("holds no samples.")
    try:
        raw.get_data(start=raw.n_times - 1)
    except (ValueError, RuntimeError, AssertionError, IndexError):
        raise InputError(
            f"is cut short or damaged: the last of the {raw.n_times:,} samples that it counts "
            "cannot be read. Copy it again, with any data file."
        ) from None


def _with_header(path: Path, notes: list[str]) -> Path:
    suffix = path.suffix.lower()
    if header := files.header_of(path):
        notes.append(f"{path.name} is part of {header.name}, which was opened.")
        return header
    if suffix == ".eeg" and not files.is_nihon_kohden(path):
        if files.starts_with(path, b"Version 3.0"):
            cause = "holds Neuroscan's epochs, which MNE cannot read. Name the .cnt file instead."
            raise InputError(cause, where=str(path))
    elif suffix in (".eeg", ".dat") or suffix not in files.HEADERS:
        return path
    header = path.with_suffix(files.HEADERS[suffix][0])
    raise InputError(f"it needs the file {header.name}, which is missing.", where=str(path))


def _read(path: Path, notes: list[str]) -> RecordedData:
    """Choose the reader by the suffix. `mne.io.read_raw` takes those that need only a name."""
    match ".fif" if path.name.lower().endswith(".fif.gz") else path.suffix.lower():
        case _ if files.is_estimate_file(path):
            return _source_estimate(path)
        case ".fif":
            return read_fif(path, notes)
        case ".edf" | ".bdf" | ".rec":
            return _edf(path, notes)
        case ".vhdr" | ".ahdr":
            return _brainvision(path, notes)
        case ".set":
            return matlab_recordings.read_eeglab(path)
        case ".mat":
            return read_fieldtrip(path, notes)
        case ".cnt":
            is_ant = files.starts_with(path, b"RIFF", b"RF64")
            return mne.io.read_raw_ant(path) if is_ant else read_neuroscan(path, notes)
        case ".raw" | ".ave" if files.starts_with(path, _KIT_START):
            return read_kit(path, notes)
        case ".raw":
            return mne.io.read_raw_egi(path)
        case ".mff":
            return _mff(path)
        case ".data":
            return mne.io.read_raw_nicolet(path, "eeg")
        case ".avr" | ".mul":
            return mne.read_evoked_besa(path)
        case ".ncs":
            return mne.io.read_raw_neuralynx(path.parent)
        case ".con" | ".sqd":
            return read_kit(path, notes)
        case ".mrk":
            raise InputError(
                "holds markers, and no signals. Name the recording that it belongs to."
            )
        case ".dat" if files.is_bci2000(path):
            return mne.io.read_raw_bci2k(path)
        case suffix if suffix in files.CURRY_SUFFIXES:
            return mne.io.read_raw_curry(path)
        case suffix if suffix in files.BLACKROCK_SUFFIXES:
            return mne.io.read_raw_nsx(path)
        case ".gdf" | ".eeg" | ".lay" | ".nedf" | ".nxe" | ".mefd" | ".ds":
            return mne.io.read_raw(path)
        case ".snirf" | ".hdr" | ".bin":
            return mne.io.read_raw(path)
    return _without_a_known_suffix(path, notes)


def _without_a_known_suffix(path: Path, notes: list[str]) -> "mne.io.BaseRaw":
    if path.is_dir() and any(path.glob("*.ncs")):
        return mne.io.read_raw_neuralynx(path)
    if bti_runs(path) if path.is_dir() else is_bti_run(path):
        return read_bti(path, notes)
    if path.is_dir():
        raise InputError(_what_to_name_in(path))
    if path.parent.suffix.lower() == ".ds" or (path.name in ("config", "hs_file")):
        raise InputError("is only a part of a recording. Name the folder that it is in.")
    kind = f"'{path.suffix}' files" if path.suffix else "files without a suffix"
    raise InputError(f"MNE has no reader of EEG or MEG in {kind}. {_CONVERT}")


def _what_to_name_in(folder: Path) -> str:
    entries = sorted(folder.iterdir())
    if any(map(is_bti_run, entries)):
        return "it needs the file config, which is missing."
    if names := [entry.name for entry in entries if files.is_recording(entry)]:
        return f"is a folder. Name one recording in it: {listed(names, 4)}."
    return "is a folder. Name one recording's file, or give a dataset to 'wavesim study'."


def _source_estimate(path: Path) -> RecordedData:
    for file in files.hemisphere_files(path):
        if not file.exists():
            raise InputError(f"it needs the file {file.name}, which is missing.")
    return mne.read_source_estimate(path)


def _edf(path: Path, notes: list[str]) -> "mne.io.BaseRaw":
    header = edf.read_header(path)
    if header.is_text.all():
        raise InputError(
            "holds only annotations, such as sleep stages, and no signals. Name the recording "
            "that they belong to."
        )
    faster = header.faster_than_the_eeg()
    triggers = [label for label in faster if label.lower() in edf.TRIGGERS]
    if others := [label for label in faster if label not in triggers]:
        notes.append(f"Channels left out as sampled faster than the EEG: {listed(others)}.")
    read = mne.io.read_raw_bdf if header.bytes_per_sample == 3 else mne.io.read_raw_edf
    suffix = ".bdf" if header.bytes_per_sample == 3 else ".edf"
    if path.suffix.lower() != suffix:
        raise InputError(f"is in the {suffix[1:].upper()} format. Rename it to end in {suffix}.")
    try:
        raw = read(path, exclude=faster)
    except Exception as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        notes.append("The annotations are not in UTF-8, and were read as Latin-1.")
        raw = read(path, exclude=faster, encoding="latin1")
    for label in triggers:
        notes.append(f"{label} is sampled faster than the EEG, so its codes became annotations.")
        (line,) = read(path, include=[label], encoding="latin1").get_data()
        rate = header.samples[header.labels.index(label)] / header.record_s
        found = find_triggers(line, rate, label)
        raw.annotations.append(found.samples / rate, 0, found.codes.astype(str))
    return raw


def _brainvision(path: Path, notes: list[str]) -> "mne.io.BaseRaw":
    """The header names its two other files, and goes on doing so when all three are renamed."""
    named = files.brainvision_names(path)
    overrides: dict[str, object] = {}
    for key, override in (("DataFile", "data_fname"), ("MarkerFile", "marker_fname")):
        name = named.get(key, "")
        if not name or (path.parent / name).is_file():
            continue
        renamed = path.with_suffix(Path(name).suffix)
        if renamed.is_file() and renamed != path:
            notes.append(f"{path.name} names {name}, which is missing: {renamed.name} was read.")
            overrides[override] = renamed.name
        elif key == "MarkerFile":
            notes.append(f"{path.name} names {name}, which is missing. So there are no markers.")
            overrides[override] = False
        else:
            raise InputError(f"it needs the file {name}, which is missing.")
    return mne.io.read_raw_brainvision(path, overrides=overrides)


def _mff(path: Path) -> RecordedData:
    categories = path / "categories.xml"
    if categories.is_file() and b"Average" in categories.read_bytes():
        return joined_averages(mne.read_evokeds_mff(path))
    return mne.io.read_raw_egi(path)
