"""False alarms and power of the flow's tests, classes and verdicts.

Property 1 says that patterns keep their places, which fixed sources do. So only noise is a null
for its clusters. Likewise only noise should be called noise, and a rhythm that waxes and wanes is
rightly called modulated.
"""

import mne
import numpy as np
from known import scalp_signal
from nulls import background, null_data

import wavesim

CAP = {"rate": 100, "montage": "biosemi32"}
NOISE = ("white noise", "1/f dipoles")
W = 2 * np.pi * 10


def significant(p_values):
    return bool((p_values < 0.05).any())


def alarms(null, seed, clusters=True):
    feature = ("phase", "amplitude")[seed % 2]
    long = wavesim.analyze(null_data(null, seed, None, 22, **CAP), "alpha", feature, threads=1)
    epochs = null_data(null, seed + 10**6, 8, 1.6, **CAP)
    trials = wavesim.analyze(epochs, "alpha", "phase", intervals_s={"all": [0, 2]}, threads=1)
    unfiltered = wavesim.analyze(epochs[0], threads=1)
    found = {
        "flow: transitions": significant(long.transitions["p_value"]),
        "flow: births and durations": significant(long.chance["p_value"]),
        "flow: trend of counts (S_p)": significant(trials.intervals["q_value"]),
        "flow: a speed": trials.motion.speed_m_s is not None,
        "flow: a motion class": trials.motion_class != "UN",
        "flow: a speed, unfiltered, one trial": unfiltered.motion.speed_m_s is not None,
        "flow: regime out of phase": long.regime.name == "out_of_phase_standing",
    }
    if null in NOISE:
        found["flow: noise not called noise"] = long.regime.name != "noise"
        found["flow: Property 2"] = long.property2.verdict in ("holds", "approximate")
        if clusters:
            found["flow: Property 1"] = long.property1.verdict in ("holds", "approximate")
    elif null == "standing wave":
        found["flow: wrong regime"] = long.regime.name in ("modulated", "noise")
    else:
        found["flow: wrong regime"] = "standing" in long.regime.name
    return found


def with_noise(volts, seconds, seed, share):
    raw = scalp_signal(volts, seconds, 100, "biosemi32")
    noise = background(np.random.default_rng(seed), "biosemi32", 1, raw.n_times, 100)[0]
    return mne.io.RawArray(raw.get_data() + 1e-5 * share * noise, raw.info, verbose=False)


def sources_then_sinks(seed, seconds=40):
    """A ring wave that turns from outward to inward and back at random moments."""
    rng = np.random.default_rng(seed)

    def volts(x, y, t):
        turns = np.searchsorted(np.cumsum(rng.uniform(0.6, 1.4, 2 * seconds)), t)
        return np.cos(np.where(turns % 2, 2, -2) * np.hypot(x, y) - W * t)

    return with_noise(volts, seconds, seed, 0.1)


def rising_counts(seed):
    """Trials of a wave that fades into noise, which has more patterns."""
    trials = [
        with_noise(lambda x, y, t: 3 * 0.03**t * np.cos(y - W * t), 2, 100 * seed + i, 0.3)
        for i in range(30)
    ]
    return mne.EpochsArray([raw.get_data() for raw in trials], trials[0].info, verbose=False)


def effects(seed):
    if seed % 4:
        return {}
    turning = wavesim.analyze(sources_then_sinks(seed), "alpha", "phase", threads=1)
    rising = wavesim.analyze(rising_counts(seed), "alpha", "phase", bin_s=0.05, threads=1)
    trends = rising.intervals.query("increase_share > 0.5")
    forward = with_noise(lambda x, y, t: np.cos(y - W * t), 4, seed, 1)
    standing = with_noise(lambda x, y, t: x * np.cos(W * t), 4, seed, 0.5)
    fixed = wavesim.analyze(
        null_data("two rhythms", seed, None, 22, **CAP), "alpha", "phase", threads=1
    )
    return {
        "flow: transitions of a wave that turns": significant(turning.transitions["p_value"]),
        "flow: its births and durations": significant(turning.chance["p_value"]),
        "flow: counts that rise": significant(trends["q_value"]),
        "flow: class of a forward wave": wavesim.analyze(forward, "alpha").motion_class == "OF",
        "flow: regime of a standing wave": wavesim.analyze(standing, "alpha").regime.name
        == "standing",
        "flow: Property 1 of two fixed sources": fixed.property1.verdict == "approximate",
    }
