"""The built-in methods: our optical flow, and two that are common in the literature."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from wavesim.errors import InputError, suggestion
from wavesim.geometry.sphere import fit_sphere, flattened
from wavesim.methods.flow.map.pipeline import MapPlan, plan_map
from wavesim.methods.flow.settings import AnalysisSettings
from wavesim.methods.optical_flow.detector import rhythms, steady_waves
from wavesim.settings import validated
from wavesim.signals.sensors import open_signals
from wavesim.validation.answers import answer_table

Rows = Iterator[dict[str, Any]]
_SHUFFLES = 99


def phase_plane(plan: MapPlan) -> Rows:
    """The plane wave that best fits the phases, if it beats 95% of shuffled electrodes."""
    flat, rng = _arcs(plan), np.random.default_rng(0)
    # Wavelengths from 15 cm, which 19 electrodes still resolve, to 3 m.
    waves = np.outer(np.linspace(2, 42, 41), np.exp(1j * np.radians(np.arange(0, 360, 3)))).ravel()
    waves = np.append(0, waves)
    basis = np.exp(1j * np.outer(flat[:, 0], waves.real) + 1j * np.outer(flat[:, 1], waves.imag))
    for rhythm in rhythms(plan):
        middle = len(rhythm.maps) // 2
        phases = np.exp(1j * np.angle(rhythm.maps[middle]))
        fits = np.abs(
            np.array([phases, *(rng.permutation(phases) for _ in range(_SHUFFLES))]) @ basis
        )
        if (wave := waves[fits[0].argmax()]) and fits[0].max() > np.percentile(
            fits[1:].max(axis=1), 95
        ):
            speed = 2 * np.pi * rhythm.frequencies[middle] / abs(wave)
            motion = {"direction_deg": np.angle(wave, deg=True) % 360, "speed_m_s": speed}
            yield {"trial": rhythm.trial, "kind": "wave", **motion}


def midline_fft(plan: MapPlan) -> Rows:
    """The 2D spectrum of the midline electrodes: a wave if one way has 3 dB more than the other."""
    flat, signals = _arcs(plan), plan.prepared.signals
    if len(line := np.flatnonzero(np.abs(flat[:, 0]) < 0.012)) < 3:
        raise InputError("the 2D FFT needs three electrodes on the midline.")
    along = flat[line, 1]
    highest = np.pi * (len(line) - 1) / np.ptp(along)
    numbers = np.linspace(-highest, highest, 129)
    basis, (low, high) = np.exp(1j * np.outer(numbers, along)), plan.prepared.analytic.band
    for stretch in signals.stretches:
        data = signals.read(stretch.epoch, stretch.usable.start, stretch.usable.stop)
        data = (data - signals.average * data.mean(axis=0))[line]
        frequencies = np.fft.rfftfreq(data.shape[1], 1 / signals.sampling_hz)
        inside = (frequencies >= low) & (frequencies <= high)
        spectra = np.fft.rfft(data * signal.windows.hann(data.shape[1]))[:, inside]
        power = np.abs(basis @ (spectra - spectra.mean(axis=0))) ** 2
        forward, backward = power[numbers > 0].max(), power[numbers < 0].max()
        if max(forward, backward) > 2 * min(forward, backward):
            number, frequency = np.unravel_index(power.argmax(), power.shape)
            speed = 2 * np.pi * frequencies[inside][frequency] / abs(numbers[number])
            motion = {"direction_deg": 90 if forward > backward else 270, "speed_m_s": speed}
            yield {"trial": stretch.trial, "kind": "wave", **motion}


def _arcs(plan: MapPlan) -> np.ndarray:
    """The electrodes in metres along the scalp, rightward and forward of its top."""
    centre, radius = fit_sphere(plan.prepared.signals.positions)
    return radius * flattened(plan.prepared.signals.positions - centre)


METHODS: dict[str, Callable[[MapPlan], Rows]] = {
    "optical_flow": steady_waves,
    "phase_plane": phase_plane,
    "midline_fft": midline_fft,
}


def find_waves(
    data: Any, method: str = "optical_flow", band: str | Sequence[float] = "alpha"
) -> pd.DataFrame:
    """Say in which trials a wave travels, and how, in the table that `score` takes.

    Parameters
    ----------
    data
        An MNE Epochs, Raw or Evoked.
    method
        ``"optical_flow"``, ``"phase_plane"`` or ``"midline_fft"``.
    band
        As for `analyze`.
    """
    if method not in METHODS:
        raise InputError(f"unknown method '{method}'. {suggestion(method, METHODS)}")
    settings = validated(AnalysisSettings, {"band": band, "feature": "phase"})
    if settings.band is None:
        raise InputError("these methods need a band.", ("band",))
    plan = plan_map(open_signals(data, settings, None, None, []), settings, [])
    return answer_table(list(METHODS[method](plan)))
