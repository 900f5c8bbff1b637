"""False alarms, power and intervals of the test for a lag, and of the detectors that rest on it."""

from functools import lru_cache

import mne
import numpy as np
from nulls import null_data

import wavesim

JITTER = {"phase_deg": "uniform", "frequency_hz": 0.5}
CUNEUS = {"kind": "cortical_wave", "epicenter_mm": [0, -73.3, 15.3], "jitter": JITTER}
PLANE = {"kind": "scalp_pattern", "pattern": "plane", "jitter": JITTER}
BURSTS = {"envelope": {"bursts": {"duration_s": 0.5, "every_s": 2}}}
FOUR_WAYS = {str(way): {"generators.0.direction_deg": way} for way in (0, 90, 180, 270)}


def lag(data):
    return wavesim.analyze(data, "alpha", method="lag")


def alarms(null, seed):
    epochs = null_data(null, seed)
    among_waves = wavesim.find_waves(_with_waves(epochs, seed), "optical_flow")
    return {
        "lag: 20 trials of 2 s": lag(epochs).p_value < 0.05,
        "lag: 40 s, continuous": lag(null_data(null, seed + 10**6, None, 40)).p_value < 0.05,
        "lag: 4 trials of 2 s": lag(epochs[:4]).p_value < 0.05,
        "lag: one trial of 2 s": lag(epochs[10]).p_value < 0.05,
        "lag: 8 s, continuous": lag(null_data(null, seed + 10**6, None, 8)).p_value < 0.05,
        "find_waves: a trial among true waves": bool((among_waves["trial"] == 0).any()),
    }


def _with_waves(epochs, seed):
    """Half of the trials also get a strong wave, so that the recording as a whole has a lag."""
    forward = np.array([channel["loc"][1] for channel in epochs.info["chs"]])
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, (10, 1, 1))
    data = epochs.get_data()
    data[10:] += 2 * data.std() * np.sin(20 * np.pi * epochs.times - 20 * forward[:, None] + phases)
    return mne.EpochsArray(data, epochs.info, verbose=False)


def scenario(generator, snr_db, seed, trials=20, seconds=2, **more):
    """64 electrodes under the average reference, in the template's background noise."""
    return {
        "seed": seed,
        "trials": trials,
        "time": {"duration_s": seconds, "sampling_hz": 128},
        "generators": [generator],
        "noise": {"sensor": {"rms_uv": 2}, "background": {}, "snr_db": snr_db, "band": "alpha"},
        **more,
    }


@lru_cache(maxsize=1)
def _signal_and_noise(block):
    """Ten recordings of the cuneus wave at 0 dB, apart from their noise."""
    sim = wavesim.simulate(scenario(CUNEUS, 0, block, trials=200))
    signal = sim.truth.signal_v
    return sim, signal, sim.epochs.get_data() - signal


def cuneus_recording(snr_db, seed):
    """Its Epochs, and the truth's direction and mean speed."""
    sim, signal, noise = _signal_and_noise(seed // 10)
    trials = slice(20 * (seed % 10), 20 * (seed % 10 + 1))
    data = signal[trials] + noise[trials] / 10 ** (snr_db / 20)
    first = sim.truth.trials[0]
    frequencies = [trial.generators[0].frequencies_hz[0] for trial in sim.truth.trials[trials]]
    speed = first.speed_m_s * np.mean(frequencies) / first.generators[0].frequencies_hz[0]
    return mne.EpochsArray(data, sim.epochs.info, verbose=False), first.direction_deg, speed


@lru_cache(maxsize=8)
def _cuneus(snr_db, seed):
    epochs, direction, speed = cuneus_recording(snr_db, seed)
    return lag(epochs), direction, speed


def _turn(angle):
    return (angle + 180) % 360 - 180


def effects(seed):
    found = {}
    for snr_db in (-5, -10):
        found[f"lag: the cuneus wave at {snr_db} dB"] = _cuneus(snr_db, seed)[0].p_value < 0.05
    for snr_db in (0, 10):
        result, direction, speed = _cuneus(snr_db, seed)
        found[f"lag: its speed within 15% at {snr_db} dB"] = (
            abs((result.speed_m_s or 0) / speed - 1) <= 0.15
        )
        is_near = (
            result.direction_deg is not None and abs(_turn(result.direction_deg - direction)) <= 10
        )
        found[f"lag: its direction within 10° at {snr_db} dB"] = is_near
    others = {
        "bursts of 0.5 s at -10 dB": scenario(CUNEUS | BURSTS, -10, seed),
        "40 s, continuous, at -5 dB": scenario(CUNEUS, -5, seed, 1, 40),
        "plane bursts in four directions at -5 dB": scenario(
            PLANE | BURSTS, -5, seed, 5, conditions=FOUR_WAYS
        ),
    }
    if seed % 4 == 0:  # Each takes a simulation of its own.
        for name, keys in others.items():
            found[f"lag: {name}"] = lag(wavesim.simulate(keys)).p_value < 0.05
    return found


def covers(seed):
    covered = {}
    for snr_db in (10, 0, -5, -10):
        result, direction, speed = _cuneus(snr_db, seed)
        speeds = result.speed_interval_m_s
        directions = result.direction_interval_deg
        covered[f"lag: speed at {snr_db} dB"] = speeds and speeds[0] <= speed <= speeds[1]
        covered[f"lag: direction at {snr_db} dB"] = directions and bool(
            abs(_turn(direction - np.mean(directions))) <= np.ptp(directions) / 2
        )
    return covered
