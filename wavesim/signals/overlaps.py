"""Where trials lie in the recording that they were cut from, and which of them overlap."""

from dataclasses import replace

import mne
import numpy as np

from wavesim.signals.reader import SensorData
from wavesim.signals.stretches import Reader, Stretch

#: Trials may share this much of their samples, and still count as independent.
MOST_OVERLAP = 0.05


def placed(
    data: SensorData, stretches: list[Stretch], read: Reader, notes: list[str]
) -> list[Stretch]:
    """With their offsets, and with those marked that repeat an earlier one's samples."""
    offsets = _offsets(data, read)
    if offsets is None:
        return stretches
    marked = []
    reached = -np.inf
    for stretch in stretches:
        offset = float(offsets[stretch.epoch])
        repeats = reached - offset - stretch.wanted.start > MOST_OVERLAP * len(stretch.wanted)
        marked.append(replace(stretch, offset=offset, repeats=bool(repeats)))
        if not repeats:
            reached = offset + stretch.wanted.stop
    if count := sum(stretch.repeats for stretch in marked):
        notes.append(
            f"{count} of {len(marked)} trials overlap an earlier one, so they are not independent. "
            "Tests against chance leave them out."
        )
    return marked


def _offsets(data: SensorData, read: Reader) -> np.ndarray | None:
    """Of each epoch. Those made from arrays have events that say nothing of any recording."""
    if not isinstance(data, mne.BaseEpochs):
        return np.zeros(1)
    # Events count the samples of the recording, which may have had another rate.
    # MNE keeps that as a number, or from a file as an array of one.
    recorded_hz = np.ravel(getattr(data, "_raw_sfreq", None) or data.info["sfreq"])[0]
    offsets = data.events[:, 0] * data.info["sfreq"] / recorded_hz
    steps = np.diff(offsets)
    samples = len(data.times)
    if not len(steps) or steps.min() <= 1 or np.allclose(steps, samples):
        return None
    nearest = int(steps.argmin())
    step = round(steps[nearest])
    if step < (1 - MOST_OVERLAP) * samples:
        earlier = np.diff(read(nearest, step, samples))
        later = np.diff(read(nearest + 1, 0, samples - step))
        if not np.nansum(earlier * later) > 0.3 * np.nansum(earlier**2):
            return None
    return offsets
