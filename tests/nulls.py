"""Signals in which there is nothing to find, made without wavesim: MNE's sphere is their head."""

import os
from functools import cache
from pathlib import Path

import mne
import numpy as np
from known import cap_info, unit

REFERENCE = Path(
    os.environ.get("WAVESIM_REFERENCE") or Path(__file__).parents[2] / "shared" / "reference"
)
#: The standard deviation of the rhythms' spectral peak.
RHYTHM_SD_HZ = 0.5
SYNTHETIC = ("white noise", "1/f dipoles", "standing wave", "two rhythms", "five rhythms")
NULLS = (*SYNTHETIC, "EEG surrogate")


@cache
def gains(montage):
    """``(channel, dipole)`` of 600 dipoles under the upper scalp, with the average reference."""
    info = cap_info(montage)
    rng = np.random.default_rng(0)
    rays = rng.normal(size=(600, 3))
    rays[:, 2] = abs(rays[:, 2]) - 0.2
    sphere = mne.make_sphere_model("auto", "auto", info, verbose=False)
    places = sphere["r0"] + unit(rays) * rng.uniform(0.55, 0.78, (600, 1)) * sphere.radius
    ones = np.ones(600)
    dipoles = mne.Dipole(np.arange(600), places, ones, unit(rng.normal(size=(600, 3))), ones)
    forward, _ = mne.make_forward_dipole(dipoles, sphere, info, verbose=False)
    gain = forward["sol"]["data"].astype(float)
    return gain - gain.mean(axis=0)


def coloured(rng, shape, rate, amplitude):
    """Gaussian noise of unit variance, cut from a longer signal so that its ends do not meet."""
    size = max(2 * shape[-1], 8 * rate)
    spectra = np.fft.rfft(rng.normal(size=(*shape[:-1], size)))
    noise = np.fft.irfft(spectra * amplitude(np.fft.rfftfreq(size, 1 / rate)), size)
    return (noise / noise.std())[..., : shape[-1]]


def rhythm(rng, shape, rate, sd_hz=RHYTHM_SD_HZ):
    return coloured(rng, shape, rate, lambda f: np.exp(-(((f - 10) / sd_hz) ** 2) / 4))


def background(rng, montage, trials, samples, rate):
    """``(trial, channel, t)`` of unit RMS: 300 independent 1/f dipoles, and some white noise."""
    gain = gains(montage)[:, rng.choice(600, 300, replace=False)]
    left, sizes, _ = np.linalg.svd(gain, full_matrices=False)
    courses = coloured(rng, (trials, len(sizes), samples), rate, lambda f: np.maximum(f, 1) ** -0.5)
    volts = (left * sizes) @ courses
    return volts / volts.std() + 0.1 * rng.normal(size=volts.shape)


def topographies(rng, montage, count):
    """``(channel, count)`` of unit RMS."""
    gain = gains(montage)[:, rng.choice(600, count, replace=False)]
    return gain / gain.std(axis=0)


@cache
def resting_eeg(run, rate):
    """PhysioNet's EEG Motor Movement/Imagery Dataset, subject 3, with eyes open or closed."""
    raw = mne.io.read_raw(REFERENCE / "resting" / f"S003R0{run}.edf", preload=True, verbose="error")
    mne.datasets.eegbci.standardize(raw)
    raw.crop(0, 60).resample(rate, verbose=False)
    return raw.set_montage("fsaverage_1005", verbose=False)


def eeg_surrogate(rng, samples, rate):
    """The spatial modes of real EEG, each with its own random phases, and so with no lag."""
    raw = resting_eeg(rng.integers(1, 3), rate)
    first = rng.integers(raw.n_times - samples + 1)
    volts = raw.get_data(start=first, stop=first + samples)
    left, sizes, courses = np.linalg.svd(volts - volts.mean(axis=1)[:, None], full_matrices=False)
    spectra = np.fft.rfft(courses)
    spectra *= np.exp(2j * np.pi * rng.random(spectra.shape))
    return (left * sizes) @ np.fft.irfft(spectra, samples), raw.info


def null_data(name, seed, trials=20, seconds=2.0, rate=128, montage="biosemi64"):
    """Epochs of one of the `NULLS`, or with ``trials=None`` a Raw. Real EEG lasts 60 s at most."""
    rng = np.random.default_rng([seed, NULLS.index(name)])
    count = trials or 1
    samples = round(seconds * rate)
    if name == "EEG surrogate":
        volts, info = eeg_surrogate(rng, count * samples, rate)
        volts = volts.reshape(-1, count, samples).swapaxes(0, 1)
    else:
        info = cap_info(montage, rate)
        volts = 1e-5 * _synthetic(name, rng, montage, count, samples, rate)
    if trials is None:
        return mne.io.RawArray(volts[0], info, verbose=False)
    return mne.EpochsArray(volts, info, verbose=False)


def _synthetic(name, rng, montage, trials, samples, rate):
    if name == "white noise":
        return rng.normal(size=(trials, len(gains(montage)), samples))
    noise = background(rng, montage, trials, samples, rate)
    if name == "1/f dipoles":
        return noise
    noise *= 10 ** rng.uniform(-1, 0.3)
    if name == "standing wave":
        phases = rng.uniform(0, 2 * np.pi, (trials, 1, 1))
        angles = 2 * np.pi * rng.uniform(9, 11) * np.arange(samples) / rate + phases
        return noise + topographies(rng, montage, 1) * np.sqrt(2) * np.sin(angles)
    count = 2 if name == "two rhythms" else 5
    patterns = topographies(rng, montage, count) * np.r_[1, rng.uniform(0.3, 1, count - 1)]
    return noise + patterns @ rhythm(rng, (trials, count, samples), rate)
