"""False alarms and power of the echo statistics, one seeded run at a time.

Every null is these statistics' own, since its EEG does not follow the stimuli. Tests that take an
echo for granted also get a harder null: the same EEG with a standing echo of one stimulus only.
The two stimuli always correlate, by 0.6.
"""

import mne
import numpy as np
from nulls import null_data

import wavesim

ALPHA = 0.05
RATE = 128
PARTICIPANTS = 8
#: Three trials for each participant fill the 60 s of real EEG.
TRIALS = 24
SECONDS = 2.5
PICKS = ["Fp1", "Fp2", "F3", "F4", "T7", "Cz", "T8", "P3", "Pz", "P4", "O1", "O2"]
LAGS_S = np.arange(RATE * 3 // 4) / RATE
WAVELENGTH_M = 0.5


def alarms(null: str, seed: int) -> dict[str, bool | None]:
    rng = np.random.default_rng([seed, 100])
    noise = _noise(null, seed)
    sequences = _sequences(rng)
    single = _analysed(noise, sequences)
    group = _analysed(noise, sequences, participants=PARTICIPANTS)
    by_trial = _analysed(noise, sequences, participants=PARTICIPANTS, shuffle="trials")
    size = 10 ** rng.uniform(-1, 0.5)
    standing = _echo(rng, noise, sequences["a"], size * rng.normal(size=len(PICKS)))
    one_echo = _analysed(_with(noise, standing), sequences, participants=PARTICIPANTS)
    without_echo = one_echo.template[one_echo.template["stimulus"] == "b"]
    return {
        "echo": _any(single.waves["echo_q_value"]),
        "echo, group": _any(group.waves["echo_q_value"]),
        "echo speed": bool(group.waves["speed_m_s"].notna().any()),
        "echo template q": _any(single.template["q_value"]),
        "echo template q, group": _any(group.template["q_value"]),
        "echo differences q": _any(single.differences["q_value"]),
        "echo differences q, group": _any(group.differences["q_value"]),
        "locked lags": group.summary()["locked_lags"] > 0,
        "locked lags, trials swapped": _any(by_trial.locking["q_value"]),
        "echo speed, standing echo": bool(one_echo.waves["speed_m_s"].notna()["a"]),
        "echo template p, the other's echo": _any(without_echo["p_value"].iloc[:1]),
        "echo differences q, one echo": _any(one_echo.differences["q_value"]),
        "locked lags, one echo": _any(one_echo.locking["q_value"]),
    }


def effects(seed: int) -> dict[str, bool]:
    """Two echoes cross in 1/f noise. Each participant's have their own absolute phase."""
    rng = np.random.default_rng([seed, 101])
    noise = _noise("1/f dipoles", seed)
    sequences = _sequences(rng)
    rightward_m = np.array([channel["loc"][0] for channel in noise.info["chs"]])
    wave = np.exp(-2j * np.pi * rightward_m / WAVELENGTH_M)
    rightward = _echo(np.random.default_rng(seed), noise, sequences["a"], wave)
    leftward = _echo(np.random.default_rng(seed), noise, sequences["b"], wave.conj())
    epochs = _with(noise, rightward + leftward)
    group = _analysed(epochs, sequences, participants=PARTICIPANTS, reference="keep")
    headings = np.cos(np.radians(group.waves["direction_deg"])) * [1, -1]
    return {
        "echo, group": bool((group.waves["echo_q_value"] <= ALPHA).all()),
        "echo speed": bool((headings > np.cos(np.radians(20))).all()),
        "echo template q, group": _any(group.template.query("channel != 'Pz'")["q_value"]),
        "echo differences q, group": _any(group.differences["q_value"]),
        "locked lags": group.summary()["locked_lags"] > 0,
    }


def _noise(null, seed):
    return null_data(null, seed, TRIALS, SECONDS, RATE, "biosemi32").pick(PICKS)


def _sequences(rng):
    first, other = rng.normal(size=(2, TRIALS, round(SECONDS * RATE)))
    return {"a": first, "b": 0.6 * first + 0.8 * other}


def _echo(rng, noise, sequences, pattern):
    """``(trial, channel, t)``, as large as the noise where the complex pattern is 1."""
    response = (LAGS_S / 0.2) ** 2 * np.exp(-LAGS_S / 0.1 + 20j * np.pi * LAGS_S)
    courses = np.array([np.convolve(each, response)[: len(each)] for each in sequences])
    courses *= noise.get_data().std() / courses.real.std()
    phases = np.repeat(rng.uniform(0, 2 * np.pi, PARTICIPANTS), TRIALS // PARTICIPANTS)
    courses *= np.exp(1j * phases)[:, None]
    return (pattern[:, None] * courses[:, None]).real


def _with(epochs, volts):
    return mne.EpochsArray(epochs.get_data() + volts, epochs.info, verbose=False)


def _analysed(epochs, sequences, **options):
    options |= {"template_electrode": "Pz", "edges_s": 0.1, "surrogates": 399}
    return wavesim.analyze(epochs, method="echoes", sequences=sequences, **options)


def _any(values):
    return bool((values <= ALPHA).any())
