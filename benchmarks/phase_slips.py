"""The size of Ramon et al.'s data, and the rate at a true jump, after PCA and after averaging.

python benchmarks/phase_slips.py
"""

import sys

import mne
import numpy as np
from measure import in_process
from known import noise_raw
from nulls import null_data

import wavesim

RATE, BAND = 16384, [7, 12]


def at_a_jump():
    times, rng = np.arange(5 * RATE) / RATE, np.random.default_rng(0)
    noise = rng.standard_normal((32, len(times)))
    for name, size, jump in (
        ("steady sine", 1, 0),
        ("90° jump", 1, 90),
        ("180° jump", 1, 180),
        ("noise alone", 0, 0),
    ):
        sine = size * np.sin(
            20 * np.pi * times + np.radians(jump) * (times >= 2.5) + rng.uniform(0, 7, (32, 1))
        )
        # White noise with a hundredth of the sine's power in the band.
        rates = wavesim.phase_slip_rate(sine + noise * np.sqrt(0.005 * RATE / 2 / 5), RATE, BAND)
        print(f"{name}: {rates[:, np.abs(times - 2.5) < 0.05].mean():.1f} counts/ms within 50 ms")
    wide = wavesim.phase_slip_rate(noise, RATE, [3, 49])[:, RATE:-RATE]
    print(f"white noise, 3–49 Hz: {wide.mean():.2f} counts/ms")


def after_pca_and_averaging():
    """29 trials, as in the paper: of noise, and with a 10 Hz response that is locked to them."""
    noise = null_data("1/f dipoles", 0, trials=29, seconds=3, rate=1024, montage="biosemi32")
    forward = np.array([channel["loc"][1] for channel in noise.info["chs"]])
    response = np.outer(forward / forward.std(), np.sin(20 * np.pi * noise.times))
    size = 0.1 * np.sqrt(2) * noise.get_data().std()
    locked = mne.EpochsArray(noise.get_data() + size * response, noise.info, verbose=False)
    steps = {"single trials": {}, "PCA": {"pca_removed": [1]}, "averaged": {"average_trials": True}}
    for name, epochs in (("1/f noise", noise), ("a locked response at −20 dB", locked)):
        for step, keys in steps.items():
            result = wavesim.analyze(epochs, BAND, method="phase_slips", surrogates=0, **keys)
            print(f"{name}, {step}: {result.overall['rate_per_ms'].iloc[0]:.2f} counts/ms")


if __name__ == "__main__":
    if sys.argv[1:]:
        wavesim.analyze(noise_raw(11, montage="biosemi256", sampling_hz=RATE), method="phase_slips")
    else:
        seconds, gigabytes, _ = in_process(__file__, "alone")
        print(f"256 channels × 16,384 Hz × 11 s in four bands: {seconds:.0f} s, {gigabytes:.2f} GB")
        at_a_jump()
        after_pca_and_averaging()
