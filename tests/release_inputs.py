"""The files that the second release's stored scenarios name. They must stay as they are."""

import mne
import numpy as np
from mne.io.constants import FIFF

RATE_HZ = 64.0


def write_inputs(folder):
    rng = np.random.RandomState(0)  # Unlike a Generator's, its stream is the same in every NumPy.
    raw = _resting_eeg(rng)
    raw.save(folder / "rest_raw.fif", verbose="error")
    trials = raw.get_data()[:, : 20 * 128].reshape(-1, 20, 128).swapaxes(0, 1)
    epochs = mne.EpochsArray(trials, raw.info, verbose="error")
    epochs.save(folder / "rest-epo.fif", verbose="error")
    _covariance(raw).save(folder / "rest-cov.fif", verbose="error")
    _resting_meg(rng).save(folder / "meg_raw.fif", verbose="error")
    (folder / "contacts.tsv").write_text(_contacts(), "utf-8")
    course = np.sin(np.arange(50) / 4) * np.hanning(50)
    np.savetxt(folder / "course.txt", course, "%.6f")


def _resting_eeg(rng):
    """A minute of correlated noise, with one bad channel and two bad spans."""
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, RATE_HZ, "eeg").set_montage(montage)
    info["bads"] = ["T7"]
    volts = 2e-6 * rng.standard_normal((32, 32)) @ rng.standard_normal((32, 60 * 64))
    raw = mne.io.RawArray(volts, info, verbose="error")
    return raw.set_annotations(mne.Annotations([10.25, 41], [2, 0.5], "BAD_movement"))


def _covariance(raw):
    """It lacks the first two channels."""
    matrix = np.cov(raw.get_data()[2:])
    return mne.Covariance(matrix, raw.ch_names[2:], bads=[], projs=[], nfree=raw.n_times - 1)


def _resting_meg(rng):
    """White noise at 40 radial magnetometers on a dome."""
    count = 40
    info = mne.create_info([f"M{number:02}" for number in range(count)], RATE_HZ, "mag")
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    heights = (np.arange(count) + 0.5) / count
    angles = np.arange(count) * np.pi * (3 - np.sqrt(5))
    for channel, height, angle in zip(info["chs"], heights, angles, strict=True):
        width = np.sqrt(1 - height**2)
        normal = np.array([width * np.cos(angle), width * np.sin(angle), height])
        east = np.array([-np.sin(angle), np.cos(angle), 0])
        position = 0.13 * normal + [0, 0.015, 0.04]
        channel["loc"] = np.concatenate([position, east, np.cross(normal, east), normal])
        channel["coil_type"] = FIFF.FIFFV_COIL_POINT_MAGNETOMETER
    return mne.io.RawArray(1e-13 * rng.standard_normal((count, 20 * 64)), info, verbose="error")


def _contacts():
    """A flat grid of 4 × 4 just under the template's left cortex and a shaft, in millimetres."""
    rows = ["name\tx\ty\tz\ttype"]
    for index in range(16):
        row, column = divmod(index, 4)
        rows.append(f"G{index + 1}\t-58\t{-45 + 8 * column}\t{30 - 8 * row}\tgrid")
    for index in range(6):
        rows.append(f"D{index + 1}\t{-25 - 4 * index}\t-10\t35\tdepth")
    return "\n".join(rows) + "\n"
