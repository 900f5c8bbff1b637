"""EEG recordings, in any format that MNE reads."""

import warnings
from pathlib import Path
from typing import TypeAlias

import mne

from wavesim.errors import InputError, reading

#: In quotes, because MNE imports the module of each class when it is first named.
RecordedData: TypeAlias = (
    "mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked | mne.SourceEstimate | mne.VectorSourceEstimate"
    " | mne.VolSourceEstimate | mne.VolVectorSourceEstimate | mne.MixedSourceEstimate"
    " | mne.MixedVectorSourceEstimate"
)


def read_recording(path: Path, notes: list[str]) -> RecordedData:
    """An MNE object, left on disk where it can be. MNE's warnings go to ``notes``."""
    if not path.exists():
        raise InputError("there is no such file.", where=str(path))
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "This filename .* does not conform")
        with reading(path, "a recording"):
            recording = _read(path)
            if isinstance(recording, mne.io.BaseRaw):  # A file that is cut short fails here.
                recording.get_data(start=recording.n_times - 1)
    messages = [warning.message for warning in caught if warning.category is RuntimeWarning]
    notes.extend(dict.fromkeys(f"MNE's reader warns: {message}" for message in messages))
    return recording


def _read(path: Path) -> RecordedData:
    name = path.name.lower()
    if name.endswith((".stc", "-stc.h5")):
        return mne.read_source_estimate(path)
    content = mne.what(path) if name.endswith((".fif", ".fif.gz")) else None
    if content == "epochs":
        return mne.read_epochs(path, preload=False)
    if content == "evoked":
        averages = mne.read_evokeds(path)
        if len(averages) > 1:
            raise ValueError(f"it holds {len(averages)} averages; save the one to analyse alone.")
        return averages[0]
    try:
        return mne.io.read_raw(path)
    except TypeError:  # How MNE says that an EEGLAB file has several trials.
        if not name.endswith(".set"):
            raise
        return mne.read_epochs_eeglab(path)
