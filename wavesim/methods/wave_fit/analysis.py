"""From a recording and a head to the fit."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from wavesim.errors import InputError, listed, under
from wavesim.head.covariances import read_covariance
from wavesim.head.model import Head
from wavesim.methods.wave_fit.dictionary import Dictionary, dictionary_of
from wavesim.methods.wave_fit.fitting import Fits, fit
from wavesim.methods.wave_fit.maps import MapFinder, noise_in, steadied
from wavesim.methods.wave_fit.picked_electrodes import PickedElectrodes
from wavesim.methods.wave_fit.result import WaveFit
from wavesim.methods.wave_fit.sensor_model import SensorModel
from wavesim.methods.wave_fit.settings import WaveFitSettings
from wavesim.methods.wave_fit.spectra import Piece, Spectra, pieces_of
from wavesim.signals.recording import Recording
from wavesim.signals.scalp_map import ScalpMap
from wavesim.signals.source_estimates import is_source_estimate
from wavesim.threads import thread_count

FEWEST_CHANNELS = 16


@dataclass(frozen=True, eq=False)
class FitPlan:
    """An analysis that has passed its checks."""

    settings: WaveFitSettings
    head: Head
    models: list[SensorModel]
    pieces: list[Piece]
    baseline: list[Piece]
    #: Of the channels, if one was given.
    covariance: np.ndarray | None
    notes: list[str]

    def run(self, threads: int | None) -> WaveFit:
        """Do the long work."""
        fits = self.fits(thread_count(threads))
        return WaveFit(self.settings, self.notes, self.head, self.models, fits)

    def fits(self, threads: int) -> Fits:
        """Without the verdict."""
        largest_radius = self.settings.largest_radius_mm / 1000
        dictionary = dictionary_of(self.head, self.models, largest_radius, threads)
        with threadpool_limits(1, "blas"):
            spectra = self._spectra(self.pieces, dictionary)
            if not spectra.values[:, spectra.in_band].any():
                raise InputError("the signal has nothing in this band.", ("band",))
            return fit(dictionary, MapFinder(spectra, self._noise(spectra, dictionary)), threads)

    def _spectra(self, pieces: list[Piece], dictionary: Dictionary) -> Spectra:
        assert self.settings.band_hz is not None
        signals = [model.signals for model in self.models]
        return Spectra.of(signals, pieces, dictionary.basis, self.settings.band_hz)

    def _noise(self, spectra: Spectra, dictionary: Dictionary) -> np.ndarray:
        given = None
        if self.covariance is not None:
            given = dictionary.basis.T @ self.covariance @ dictionary.basis
        if self.baseline:
            given = steadied(self._spectra(self.baseline, dictionary).values, dictionary)
        return noise_in(spectra, dictionary, given)


def plan(recording: Recording, settings: WaveFitSettings) -> FitPlan:
    """Check the sensors, the head, the band and the noise."""
    assert settings.band_hz is not None
    notes = settings.fourier_notes()
    head = recording.loaded_head(notes)
    with under("head"):
        head.whole_cortex()
    models = [
        _model(recording, settings, kind, head, notes) for kind in _kinds(recording, settings)
    ]
    signals = models[0].signals
    rate = signals.sampling_hz
    if settings.band_hz[1] >= rate / 2:
        raise InputError(f"must lie below the Nyquist frequency, {rate / 2:g} Hz.", ("band",))
    pieces = pieces_of(signals.stretches, rate, settings.band_hz)
    covariance = _covariance(settings.covariance, models) if settings.covariance else None
    baseline = _baseline(recording, settings, models[0]) if settings.baseline_s else []
    return FitPlan(settings, head, models, pieces, baseline, covariance, notes)


def _kinds(recording: Recording, settings: WaveFitSettings) -> list[str]:
    if settings.sensors != "auto" or is_source_estimate(recording.data):
        return ["eeg", "mag"] if settings.sensors == "both" else [settings.sensors]
    types = recording.data.get_channel_types()
    kinds = [kind for kind in ("eeg", "mag") if types.count(kind) >= FEWEST_CHANNELS]
    if not kinds:
        raise InputError(
            f"a fit needs {FEWEST_CHANNELS} or more electrodes or magnetometers, and there are "
            f"{types.count('eeg')} and {types.count('mag')}."
        )
    return kinds


def _model(
    recording: Recording, settings: WaveFitSettings, kind: str, head: Head, notes: list[str]
) -> SensorModel:
    reference = "average" if kind == "eeg" else "auto"
    chosen = settings.model_copy(update={"sensors": kind, "reference": reference})
    signals = recording.signals(chosen, notes)
    ScalpMap.of(signals)
    if len(signals.names) < FEWEST_CHANNELS:
        raise InputError(f"a fit needs {FEWEST_CHANNELS} good channels, not {len(signals.names)}.")
    if kind == "mag":
        return SensorModel.of_meg(signals, recording.data.info, head, notes)
    return SensorModel.of_eeg(signals, PickedElectrodes.of(recording, signals, head, notes))


def _covariance(path: str, models: list[SensorModel]) -> np.ndarray:
    names = [name for model in models for name in model.signals.names]
    with under("covariance"):
        matrix, is_there = read_covariance(path, names)
        if not is_there.all():
            missing = listed(np.array(names)[~is_there])
            raise InputError(f"lacks the channels {missing}. Mark them as bad.")
    scales = np.concatenate([model.scales for model in models])
    return matrix * np.outer(scales, scales)


def _baseline(recording: Recording, settings: WaveFitSettings, model: SensorModel) -> list[Piece]:
    assert settings.band_hz is not None
    kind = model.signals.view.kind.name
    chosen = settings.model_copy(update={"sensors": kind, "window_s": settings.baseline_s})
    try:
        signals = recording.signals(chosen, [])
        return pieces_of(signals.stretches, signals.sampling_hz, settings.band_hz)
    except InputError:
        raise InputError("holds too little of the signal for this band.", ("baseline_s",)) from None
