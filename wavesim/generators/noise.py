"""Noise that is added to the generators' signal."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import fft

from wavesim.bands import Band, band_limits
from wavesim.errors import InputError, under
from wavesim.generators.base import Scene
from wavesim.generators.timing import random_stream
from wavesim.head.conductors import DipoleSolver
from wavesim.head.electrodes import Recorder
from wavesim.settings import Count, NonNegative, Number, Settings

_SENSOR_STREAM = 0
_BACKGROUND_STREAM = 1


class SensorNoise(Settings):
    """White Gaussian noise, independent at each electrode."""

    rms_uv: NonNegative = 1.0
    """At each electrode, before the reference is taken."""


class Background(DipoleSolver):
    """Independent 1/f dipoles, spread evenly over the cortex and normal to it."""

    rms_uv: NonNegative = 5.0
    """Over the electrodes, under the average reference."""
    exponent: Annotated[NonNegative, Field(le=4)] = 1.0
    """Power falls as frequency to this power."""
    dipoles: Annotated[Count, Field(le=100_000)] = 2000
    """How many."""

    def sources(self, scene: Scene) -> tuple[np.ndarray, np.ndarray]:
        """Their positions and orientations."""
        cortex = scene.head.whole_cortex()
        cumulative_area = np.cumsum(cortex.vertex_areas) / cortex.areas.sum()
        quantiles = (np.arange(self.dipoles) + 0.5) / self.dipoles
        chosen = np.searchsorted(cumulative_area, quantiles)
        refused, where = self.conductor(scene.head).refuses(cortex.vertices[chosen])
        if refused.mean() > 0.1:
            raise InputError(f"{refused.sum():,} of {self.dipoles:,} dipoles lie {where}.")
        if refused.any():
            scene.notes.append(f"{refused.sum():,} background dipoles lie {where}: left out.")
        kept = chosen[~refused]
        return cortex.vertices[kept], cortex.vertex_normals[kept]

    def mixing(self, scene: Scene, points: np.ndarray) -> np.ndarray:
        """The root of the covariance. Gaussian noise through it is like that of all the dipoles."""
        positions, normals = self.sources(scene)
        free_gain = self.conductor(scene.head).gain(positions, points)
        gain = np.vecdot(free_gain, normals)
        power_per_dipole = gain.var(axis=0) if len(points) > 1 else gain**2
        gain *= 1e-6 * self.rms_uv / np.sqrt(power_per_dipole.sum())
        vectors, singular_values, _ = np.linalg.svd(gain, full_matrices=False)
        return (vectors * singular_values) @ vectors.T


class Noise(Settings):
    """None by default."""

    sensor: SensorNoise | None = None
    """Noise of the electrodes and amplifiers; `{}` takes its defaults."""
    background: Background | None = None
    """Ongoing activity of the brain; `{}` takes its defaults."""
    snr_db: Annotated[Number, Field(ge=-200, le=200)] | None = None
    """Scales all noise together, so that each trial has this ratio of power over its channels."""
    band: Band = None
    """The band in which `snr_db` holds. By default all frequencies."""

    @model_validator(mode="after")
    def _something_to_scale(self) -> Self:
        has_noise = any(part and part.rms_uv for part in (self.sensor, self.background))
        if self.snr_db is not None and not has_noise:
            raise InputError(
                "needs noise to scale. Add 'sensor: {}' or 'background: {}'.", ("snr_db",)
            )
        return self

    def check(self, scene: Scene) -> None:
        """Refuse, quickly, what `source` would."""
        if not self._in_band(scene.times).any():
            raise InputError("holds no frequency of so short a trial at this rate.", ("band",))
        if self.background:
            with under("background"):
                self.background.sources(scene)

    def source(self, scene: Scene, recorder: Recorder, seed: int) -> "NoiseSource":
        """Ready to draw from."""
        with under("background"):
            mixing = self.background.mixing(scene, recorder.points) if self.background else None
        return NoiseSource(self, recorder, seed, mixing, self._in_band(scene.times))

    def _in_band(self, times: np.ndarray) -> np.ndarray:
        frequencies = fft.rfftfreq(len(times), times[1])
        low, high = band_limits(self.band) or (0, np.inf)
        return (frequencies >= low - 1e-9) & (frequencies <= high + 1e-9)


@dataclass(frozen=True, eq=False)
class NoiseSource:
    """A scenario's noise at its electrodes."""

    settings: Noise
    recorder: Recorder
    seed: int
    mixing: np.ndarray | None
    #: Whether each frequency of a trial's spectrum counts for `snr_db`.
    in_band: np.ndarray

    def add(self, trial: int, signal: np.ndarray) -> None:
        """To ``(channel, t)``. What is added depends on the seed and the trial's index alone."""
        sensor = self.settings.sensor
        background = self.settings.background
        if not sensor and not background:
            return
        # An electrode's noise goes with its name, and not with its place in the list.
        by_name = np.argsort(self.recorder.names)
        rank = np.argsort(by_name)
        samples = signal.shape[1]
        noise = np.zeros((len(rank), samples))
        if background and self.mixing is not None:
            rng = random_stream(self.seed, trial, _BACKGROUND_STREAM)
            independent = _power_law_noise(rng, len(rank), samples, background.exponent)
            noise += self.mixing[:, by_name] @ independent
        if sensor:
            rng = random_stream(self.seed, trial, _SENSOR_STREAM)
            noise += 1e-6 * sensor.rms_uv * rng.standard_normal(noise.shape)[rank]
        noise = self.recorder.referenced(noise)
        if self.settings.snr_db is not None:
            signal_power = self._power(signal)
            if signal_power <= 1e-20 * np.vdot(signal, signal):
                cause = f"trial {trial} has no signal in the band to set it against. Use rms_uv."
                raise InputError(cause, ("snr_db",))
            wanted_ratio = 10 ** (self.settings.snr_db / 10)
            noise *= np.sqrt(signal_power / self._power(noise) / wanted_ratio)
        signal += noise

    def _power(self, data: np.ndarray) -> float:
        if self.settings.band is None:
            return np.vdot(data, data)
        spectra = fft.rfft(data)[:, self.in_band]
        return 2 * np.linalg.norm(spectra) ** 2 / data.shape[1]


def _power_law_noise(
    rng: np.random.Generator, rows: int, samples: int, exponent: float
) -> np.ndarray:
    """Independent Gaussian ``(row, t)`` of unit variance, with power as ``1 / f^exponent``."""
    bins = samples // 2 + 1
    spectra = rng.standard_normal((rows, 2 * bins)).view(complex)
    amplitudes = np.r_[0, np.arange(1, bins) ** (-exponent / 2)]
    spectra *= amplitudes * (samples / 2 / np.linalg.norm(amplitudes))
    return fft.irfft(spectra, samples)
