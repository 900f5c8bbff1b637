"""The small studies, bench and sweep whose folders the second release left in its fixture.

Each job takes its output folder. It must stay as it is, since the stored folders are its own.
"""

import os
from pathlib import Path
from unittest.mock import patch

import mne
import numpy as np

import wavesim
from wavesim.runs.bench import suite

LAG = {"method": "lag", "band": "alpha"}
NAMES = "{participant}_{condition}-epo"
#: The second release knew a recording by its size and by this time of its last change.
WRITTEN_AT_S = 1_700_000_000
WAVE_IN_NOISE = {
    "head": {"sphere": {}},
    "electrodes": {"montage": "biosemi16"},
    "time": {"duration_s": 1, "sampling_hz": 64},
    "trials": 12,
    "generators": [
        {"kind": "scalp_pattern", "pattern": "plane", "jitter": {"phase_deg": "uniform"}}
    ],
    "noise": {"sensor": {}, "snr_db": 5},
    "analysis": [LAG],
}
POPULATION = WAVE_IN_NOISE | {
    "conditions": {"rest": {}, "task": {"generators.0.direction_deg": 180}},
    "study": {
        "participants": 2,
        "groups": {"young": {}, "old": {"noise.snr_db": 0}},
        "vary": {"generators.0.wavelength_mm": {"normal": [300, 20]}},
    },
}


def write_recordings(folder):
    """Write the epochs of three participants, whose wave goes forward at rest and left in a task.

    Returns the folder.
    """
    folder.mkdir(parents=True, exist_ok=True)
    montage = mne.channels.make_standard_montage("biosemi16")
    info = mne.create_info(montage.ch_names, 64.0, "eeg").set_montage(montage)
    right, forward, _ = np.transpose([channel["loc"][:3] for channel in info["chs"]])
    times = np.arange(64) / 64
    rng = np.random.RandomState(0)  # Unlike a Generator's, its stream is the same in every NumPy.
    for participant in ("p1", "p2", "p3"):
        for condition, distances in {"rest": forward, "task": -right}.items():
            starts = rng.uniform(0, 2 * np.pi, (12, 1, 1))
            wave = np.cos(2 * np.pi * (10 * times - distances[:, None] / 0.3) + starts)
            volts = 1e-5 * (wave + 0.5 * rng.standard_normal(wave.shape))
            path = folder / f"{participant}_{condition}-epo.fif"
            mne.EpochsArray(volts, info, verbose="error").save(path, verbose="error")
            os.utime(path, (WRITTEN_AT_S, WRITTEN_AT_S))
    return folder


def _recordings_beside(output):
    """The folder ``recordings``, which is written if it is missing."""
    folder = Path(output).with_name("recordings")
    return folder if folder.exists() else write_recordings(folder)


def study_of_recordings(output):
    return wavesim.study(_recordings_beside(output), output, names=NAMES, **LAG)


def study_at_rest(output):
    """One condition keeps the finished folder small."""
    files = sorted(_recordings_beside(output).glob("*_rest-epo.fif"))
    return wavesim.study(files, output, names=NAMES, **LAG)


def simulated_study(output):
    return wavesim.study(POPULATION, output)


def smallest_suite():
    """A context in which the quick suite has two blocks: a cortical wave, and a drawn one."""
    return patch.dict(suite.SIZES, quick=(("19 electrodes", "32 electrodes"), 1))


def bench(output):
    with smallest_suite():
        return wavesim.bench(output, methods=["lag"])


def sweep(output):
    grid = {"generators.0.direction_deg": [90, 180], "noise.snr_db": [5, 10]}
    settings = {"scenario": WAVE_IN_NOISE, "grid": grid, "methods": ["lag"], "sensors": "eeg"}
    return wavesim.sweep(settings, output)


#: By the name of the folder in the fixture.
HALF_FINISHED = {
    "half-finished-study": study_of_recordings,
    "half-finished-simulated-study": simulated_study,
    "half-finished-bench": bench,
    "half-finished-sweep": sweep,
}
FINISHED = {"finished-study": study_at_rest, "finished-bench": bench}
