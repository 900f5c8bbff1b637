"""The phase slip rate of Ramon et al., Section 2.5."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from wavesim.array_checks import real_array
from wavesim.bands import Band, band_limits
from wavesim.errors import InputError
from wavesim.methods.phase_slips.equiripple import Equiripple, Spectrum
from wavesim.settings import Positive, Settings, validated

#: Two successive instantaneous frequencies count as the same within this many Hz.
TOLERANCE_HZ = 0.01
#: The stepping window: the paper's 16 samples at 16,384 Hz.
WINDOW_S = 1 / 1024


class _Arguments(Settings):
    sampling_hz: Positive
    band: Band


def phase_slip_rate(data: ArrayLike, sampling_hz: float, band: str | Sequence[float]) -> np.ndarray:
    """Counts per millisecond, as published, for each sample of ``(channel, t)``.

    A sample counts when its instantaneous frequency is in the band, and has the sign of the last
    one and lies within 0.01 Hz of it. So this measures how *steady* the frequency is: a pure sine
    scores the maximum, one count a sample. It depends on the sampling rate.

    Each channel is only band-passed; `analyze` also takes the reference and filters in space. The
    first and last 0.75 s or so rest on a mirror image of the signal.
    """
    arguments = validated(_Arguments, {"sampling_hz": sampling_hz, "band": band})
    channels = real_array(data, "data", ("channel", "t"))
    limits = band_limits(arguments.band)
    if limits is None:
        raise InputError("phase slips need a band.", ("band",))
    design = Equiripple(limits, arguments.sampling_hz)
    if channels.shape[1] <= design.edge or not np.isfinite(channels).all():
        seconds = (design.edge + 1) / design.sampling_hz
        raise InputError(f"needs {seconds:.3g} s or more, with no NaN or infinity.", ("data",))
    rates = np.empty(channels.shape)
    for channel, out in zip(channels, rates, strict=True):
        out[:] = slip_rate(design, design.spectrum(channel.astype(float)), len(channel))
    return rates


def slip_rate(design: Equiripple, spectrum: Spectrum, samples: int) -> np.ndarray:
    """``(..., t)``, from `Equiripple.spectrum`."""
    rate = design.sampling_hz
    low, high = design.band
    width = max(1, round(WINDOW_S * rate))
    analytic = fft.ifft(spectrum.values, spectrum.size)
    analytic = np.roll(analytic, 2 + width // 2, axis=-1)[..., : samples + width + 1]
    frequency = np.angle(analytic[..., 1:] * analytic[..., :-1].conj()) * (rate / (2 * np.pi))
    now, before = frequency[..., 1:], frequency[..., :-1]
    counts = (
        (now >= low) & (now <= high) & (now * before > 0) & (np.abs(now - before) <= TOLERANCE_HZ)
    )
    sums = np.insert(np.cumsum(counts, axis=-1), 0, 0, axis=-1)
    return (sums[..., width:] - sums[..., :-width]) * (rate / 1000 / width)
