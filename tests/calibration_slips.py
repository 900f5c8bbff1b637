"""False alarms and power of the phase slip statistics, one seeded run at a time.

Every null is these statistics' own. All are stationary, so no interval differs from another, and
all are Gaussian or a steady sine in Gaussian noise, so their spectrum explains their jumps.
"""

import mne
import numpy as np
from nulls import null_data

import wavesim

ALPHA = 0.05
RATE = 128
BAND = [7, 12]
PICKS = ["Fp1", "Fp2", "F3", "F4", "T7", "Cz", "T8", "P3", "P4", "O1", "Oz", "O2"]
#: The last is shorter, which skews the differences.
INTERVALS = {"before": [0.8, 2.2], "after": [2.2, 3.6], "brief": [3.8, 4.0]}


def alarms(null: str, seed: int) -> dict[str, bool | None]:
    trials = _epochs(null, seed)
    continuous = null_data(null, seed, None, 16, RATE, "biosemi32").pick(PICKS)
    in_trials = _analysed(trials, intervals_s=INTERVALS)
    contrasts = in_trials.contrasts
    overall = contrasts[contrasts["channel"] == "all"]
    return {
        "jumps in trials": _any(in_trials.overall["jumps_q_value"]),
        "jumps in a recording": _any(_analysed(continuous).overall["jumps_q_value"]),
        "slip contrast p": _any(overall["p_value"].iloc[:1]),
        "slip contrast p, unequal intervals": _any(overall["p_value"].iloc[-1:]),
        "slip contrasts q": _any(contrasts["q_value"]),
    }


def effects(seed: int) -> dict[str, bool]:
    """A rhythm, 10 dB over the 1/f noise, jumps by 120° twice a trial; or sets in at 2.2 s."""
    noise = _epochs("1/f dipoles", seed)
    rng = np.random.default_rng(seed)
    times = noise.times
    pattern = rng.normal(size=(len(PICKS), 1))
    pattern *= np.sqrt(20) * noise.get_data().std() / pattern.std()
    angles = 20 * np.pi * times + rng.uniform(0, 2 * np.pi, (len(noise), 1, 1))
    resets = np.radians(120) * np.digitize(times, [1.7, 3.3])
    jumping = _analysed(_with(noise, pattern * np.sin(angles + resets)))
    starting = _with(noise, pattern * np.sin(angles) * (times >= 2.2))
    contrasts = _analysed(starting, intervals_s=INTERVALS, surrogates=0).contrasts
    return {
        "jumps in trials": bool(_any(jumping.overall["jumps_q_value"])),
        "slip contrast p": bool(_any(contrasts["p_value"].iloc[:1])),
        "slip contrasts q": bool(_any(contrasts["q_value"])),
    }


def _epochs(null, seed):
    return null_data(null, seed, 8, 5, RATE, "biosemi32").pick(PICKS)


def _with(epochs, volts):
    return mne.EpochsArray(epochs.get_data() + volts, epochs.info, verbose=False)


def _analysed(data, surrogates=32, **options):
    return wavesim.analyze(data, BAND, method="phase_slips", surrogates=surrogates, **options)


def _any(values):
    return bool((values <= ALPHA).any()) if values.notna().any() else None
