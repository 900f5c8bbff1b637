"""Perceptual echoes: activity as the response to a flickering stimulus.

After Lozano-Soldevilla and VanRullen. A generator's waveform, faded in and out, is its impulse
response.
"""

import zlib
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from wavesim.errors import InputError, under
from wavesim.formats.series import read_columns
from wavesim.generators.timing import random_stream
from wavesim.settings import File, Positive, Settings

_STIMULUS_STREAM = 3


class Echo(Settings):
    """The response is the waveform times ``(t/peak)² exp(2 − 2 t/peak)``."""

    stimulus: Annotated[str, Field(pattern=r"^[ -~]+$")] = "luminance"
    """The stimulus's name, and that of its channel. Generators with one name share a stimulus."""
    peak_s: Positive = 0.2
    """The lag at which the response is largest."""
    sequences: File | None = None
    """A table with a column for each trial, at the sampling rate. By default flat random ones."""

    def fading(self, times: np.ndarray) -> np.ndarray:
        """The response's envelope."""
        return (times / self.peak_s) ** 2 * np.exp(2 - 2 * times / self.peak_s)

    def stimuli(self, seed: int, trials: list[int], samples: int) -> list[np.ndarray]:
        """The luminance in each of these trials."""
        if self.sequences is None:
            name_hash = zlib.crc32(self.stimulus.encode())
            streams = [random_stream(seed, trial, _STIMULUS_STREAM, name_hash) for trial in trials]
            return [flat_sequence(rng, samples) for rng in streams]
        with under("sequences"):
            table = read_columns(Path(self.sequences)).samples
            if len(table) < samples or table.shape[1] <= max(trials):
                raise InputError(
                    f"has {len(table):,} rows and {table.shape[1]} columns; it needs {samples:,} "
                    f"samples of {max(trials) + 1} trials."
                )
        return list(table[:samples, trials].T)


def flat_sequence(rng: np.random.Generator, samples: int) -> np.ndarray:
    """Random, from 0 to 1, with the same power at every frequency."""
    spectrum = np.fft.rfft(rng.random(samples))
    whitened = np.exp(1j * np.angle(spectrum))
    values = np.fft.irfft(whitened, samples)
    return (values - values.min()) / np.ptp(values)
