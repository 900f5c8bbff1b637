"""Noise that is added to the generators' signal."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Self

import numpy as np
import scipy  # Which loads scipy.signal on first use.
from pydantic import BeforeValidator, Field, model_validator
from scipy import fft

from wavesim.bands import Band, band_limits
from wavesim.errors import InputError, under
from wavesim.generators.artefacts import BadChannels, Blinks, LineNoise, NoiseTruth
from wavesim.generators.background import Background, BackgroundMixing, power_law_noise
from wavesim.generators.base import Scene
from wavesim.generators.covariance_noise import CovarianceNoise, covariance_keys
from wavesim.generators.recorded_noise import (
    RecordedBackground,
    RecordedNoise,
    TrialSpans,
    recording_keys,
)
from wavesim.generators.sensor_levels import per_channel, ranks
from wavesim.generators.timing import random_stream
from wavesim.head.sensors import Sensors
from wavesim.sensor_kinds import SENSOR_KINDS
from wavesim.settings import NonNegative, Number, Settings

_SENSOR_STREAM, _COVARIANCE_STREAM = 0, 29


class SensorNoise(Settings):
    """White Gaussian noise, independent at each sensor."""

    rms_uv: NonNegative = 1.0
    """At each electrode or contact, before the reference is taken."""
    rms_ft: NonNegative = 40.0
    """At each magnetometer or axial gradiometer."""
    rms_ft_cm: NonNegative = 20.0
    """At each planar gradiometer."""

    def draw(self, seed: int, trial: int, sensors: Sensors, samples: int) -> np.ndarray:
        """``(input, t)``. Each group of sensors has its own numbers."""
        rng = random_stream(seed, trial, _SENSOR_STREAM)
        parts = [rng.standard_normal((len(sensors.eeg.names), samples))[ranks(sensors.eeg.names)]]
        for array in sensors.arrays:
            rng = random_stream(seed, trial, _SENSOR_STREAM, *array.kinds[0].encode())
            parts.append(rng.standard_normal((len(array.names), samples))[ranks(array.names)])
        levels = per_channel(sensors.input_kinds, self.rms_uv, self.rms_ft, self.rms_ft_cm)
        return levels[:, None] * np.vstack(parts)


class Noise(Settings):
    """None by default."""

    sensor: SensorNoise | None = None
    """Noise of the sensors and amplifiers; `{}` takes its defaults."""
    background: Background | None = None
    """Ongoing activity of the brain; `{}` takes its defaults."""
    snr_db: Annotated[Number, Field(ge=-200, le=200)] | None = None
    """Each trial's ratio of power at each kind of sensor. With `recording` it scales the signal."""
    band: Band = None
    """The band in which `snr_db` holds. By default all frequencies."""
    recording: Annotated[
        RecordedNoise | None,
        BeforeValidator(recording_keys, json_schema_input_type=RecordedNoise | str | None),
    ] = None
    """Your own data as the background."""
    covariance: Annotated[
        CovarianceNoise | None,
        BeforeValidator(covariance_keys, json_schema_input_type=CovarianceNoise | str | None),
    ] = None
    """Noise with the covariance of your data."""
    blinks: Blinks | None = None
    """`{}` takes the defaults. This and the next two do not count for `snr_db`."""
    line: LineNoise | None = None
    """From the mains."""
    bad_channels: BadChannels | None = None
    """Noisy or flat ones."""

    @model_validator(mode="after")
    def _something_to_scale(self) -> Self:
        if self.snr_db is not None and not self.counts_for_the_ratio:
            raise InputError(
                "needs noise to scale. Add 'sensor: {}' or 'background: {}'.", ("snr_db",)
            )
        return self

    @property
    def counts_for_the_ratio(self) -> bool:
        """Whether there is any noise other than artefacts."""
        return bool(self.sensor or self.background or self.recording or self.covariance)

    def check(self, scene: Scene, sensors: Sensors, seed: int) -> None:
        """Refuse, quickly, what `source` would."""
        if not self._in_band(scene.times).any():
            raise InputError("holds no frequency of so short a trial at this rate.", ("band",))
        if self.background:
            with under("background"):
                self.background.sources(scene)
        if self.covariance:
            with under("covariance", "file"):
                self.covariance.mixing(sensors, scene.notes)
        if self.line and self.line.frequency_hz >= (nyquist := 0.5 / scene.times[1]):
            cause = f"must lie below the Nyquist frequency, {nyquist:g} Hz."
            raise InputError(cause, ("line", "frequency_hz"))
        if self.bad_channels:
            with under("bad_channels"):
                self.bad_channels.chosen(seed, sensors)
        if self.snr_db is not None and not (self.recording or self.covariance):
            self._require_noise_at_each(sensors)

    def source(
        self, scene: Scene, sensors: Sensors, seed: int, recorded: RecordedBackground | None
    ) -> "NoiseSource":
        """Ready to draw from."""
        with under("background"):
            mixing = self.background.mixing(scene, sensors) if self.background else None
        in_band = self._in_band(scene.times)
        return NoiseSource(self, scene, sensors, seed, mixing, recorded, in_band)

    def _require_noise_at_each(self, sensors: Sensors) -> None:
        for name in sensors.rows:
            kind = SENSOR_KINDS[name]
            of_the_brain = {"eeg": "rms_uv", "mag": "rms_ft", "grad": "rms_ft"}
            levels = (
                getattr(self.sensor, f"rms_{kind.suffix}", 0),
                getattr(self.background, of_the_brain.get(name, "contact_rms_uv"), 0),
            )
            if not any(levels):
                raise InputError(
                    f"needs noise to scale, and the {kind.title} has none.", ("snr_db",)
                )

    def _in_band(self, times: np.ndarray) -> np.ndarray:
        frequencies = fft.rfftfreq(len(times), times[1])
        low, high = band_limits(self.band) or (0, np.inf)
        return (frequencies >= low - 1e-9) & (frequencies <= high + 1e-9)


@dataclass(frozen=True, eq=False)
class Added:
    """What one trial was given."""

    #: By which its signal was scaled.
    signal_factor: float
    #: By kind of sensor.
    truths: dict[str, NoiseTruth]


@dataclass(frozen=True, eq=False)
class NoiseSource:
    """A scenario's noise at its sensors."""

    settings: Noise
    scene: Scene
    sensors: Sensors
    seed: int
    mixing: BackgroundMixing | None
    recorded: RecordedBackground | None
    #: Whether each frequency of a trial's spectrum counts for `snr_db`.
    in_band: np.ndarray

    def add(self, trial: int, signal: np.ndarray) -> Added:
        """To ``(channel, t)``. What is added depends on the seed and the trial's index alone."""
        truth = NoiseTruth()
        factor = 1.0
        if self.settings.counts_for_the_ratio:
            noise, truth = self._noise(trial, signal.shape[1])
            if self.settings.snr_db is not None and self.settings.recording:
                factor = 1 / self._excess(trial, signal, noise, self._recorded_kind)
                signal *= factor
            elif self.settings.snr_db is not None:
                for kind, rows in self.sensors.rows.items():
                    noise[rows] *= self._excess(trial, signal, noise, kind)
            signal += noise
        truth = self._add_artefacts(trial, signal, truth)
        by_kind = {kind: self._at(truth, rows) for kind, rows in self.sensors.rows.items()}
        return Added(factor, by_kind)

    def _noise(self, trial: int, samples: int) -> tuple[np.ndarray, NoiseTruth]:
        settings = self.settings
        truth = NoiseTruth()
        noise = np.zeros((len(self.sensors.inputs), samples))
        if self.mixing:
            noise += self.mixing.draw(self.seed, trial, samples)
        if settings.sensor:
            noise += settings.sensor.draw(self.seed, trial, self.sensors, samples)
        if settings.covariance:
            rng = random_stream(self.seed, trial, _COVARIANCE_STREAM)
            mixing = self._covariance_mixing
            noise += mixing @ power_law_noise(
                rng, mixing.shape[1], samples, settings.covariance.exponent
            )
        if settings.recording and self.recorded:
            span = self._recorded_spans.of_trial(trial)
            values = self.recorded.read(settings.recording, span, self.seed, trial)
            rows = self._recorded_rows
            noise[rows >= 0] += values[rows[rows >= 0]]
            start_s = span.start_s(self.recorded.signals.sampling_hz)
            truth = NoiseTruth(recording_start_s=start_s, recording_epoch=span.stretch.epoch)
        return self.sensors.referenced(noise), truth

    def _excess(self, trial: int, signal: np.ndarray, noise: np.ndarray, kind: str) -> float:
        """The factor by which the signal's amplitude is above the ratio that is wanted."""
        rows = self.sensors.rows[kind]
        signal, noise = signal[rows], noise[rows]
        signal_power = self._power(signal)
        if signal_power <= 1e-20 * np.vdot(signal, signal):
            cause = f"trial {trial} has no signal in the band to set it against. Use rms_uv."
            raise InputError(cause, ("snr_db",))
        if self.settings.recording:  # An offset is no noise, and a drift would leak into a band.
            noise = scipy.signal.detrend(noise, type="linear" if self.settings.band else "constant")
        noise_power = self._power(noise)
        if not noise_power:
            cause = f"needs noise to scale, and the {SENSOR_KINDS[kind].title} has none."
            raise InputError(cause, ("snr_db",))
        return np.sqrt(signal_power / noise_power / 10 ** ((self.settings.snr_db or 0) / 10))

    def _add_artefacts(self, trial: int, data: np.ndarray, truth: NoiseTruth) -> NoiseTruth:
        times = self.scene.times
        if blinks := self.settings.blinks:
            peaks_s = blinks.peaks_s(self.seed, trial, times)
            data += np.outer(self._blink_pattern, blinks.time_course(peaks_s, times))
            truth = replace(truth, blinks_s=peaks_s, blink_pattern=self._blink_pattern)
        if line := self.settings.line:
            pickup = self.sensors.referenced(line.pickup(self.seed, self.sensors)[:, None])[:, 0]
            phasors = pickup * line.turn(self.seed, trial)
            data += np.outer(phasors, np.exp(2j * np.pi * line.frequency_hz * times)).real
            truth = replace(truth, line_hz=line.frequency_hz, line_phasors=phasors)
        if bad := self.settings.bad_channels:
            bad.spoil(self.seed, trial, self.sensors, data)
            names = np.array(self.sensors.names)[bad.chosen(self.seed, self.sensors)]
            truth = replace(truth, bad_channels=tuple(names.tolist()))
        return truth

    def _at(self, truth: NoiseTruth, rows: np.ndarray) -> NoiseTruth:
        names = {self.sensors.names[row] for row in rows}
        return replace(
            truth,
            blink_pattern=None if truth.blink_pattern is None else truth.blink_pattern[rows],
            line_phasors=None if truth.line_phasors is None else truth.line_phasors[rows],
            bad_channels=tuple(name for name in truth.bad_channels if name in names),
        )

    @cached_property
    def _recorded_spans(self) -> TrialSpans:
        assert self.recorded is not None
        return self.recorded.spans(self.seed, len(self.scene.times))

    @cached_property
    def _recorded_rows(self) -> np.ndarray:
        assert self.recorded is not None
        return self.recorded.rows_of(self.sensors.inputs)

    @cached_property
    def _recorded_kind(self) -> str:
        """The first kind of sensor that the recording has."""
        kinds = self.sensors.input_kinds[self._recorded_rows >= 0]
        return next(kind for kind in self.sensors.rows if kind in kinds)

    @cached_property
    def _covariance_mixing(self) -> np.ndarray:
        assert self.settings.covariance is not None
        return self.settings.covariance.mixing(self.sensors, [])

    @cached_property
    def _blink_pattern(self) -> np.ndarray:
        assert self.settings.blinks is not None
        pattern = self.settings.blinks.pattern(self.scene.head, self.sensors)
        return self.sensors.referenced(pattern[:, None])[:, 0]

    def _power(self, data: np.ndarray) -> float:
        if self.settings.band is None:
            return np.vdot(data, data)
        spectra = fft.rfft(data)[:, self.in_band]
        return 2 * np.linalg.norm(spectra) ** 2 / data.shape[1]
