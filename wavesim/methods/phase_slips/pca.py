"""Pruning principal components, as Ramon et al. do to remove artefacts."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, signal

from wavesim.methods.phase_slips.blocks import cut_blocks, spread_sample
from wavesim.signals.stretches import Signals
from wavesim.signals.surrogates import generator

#: The paper's data are in this band when they are pruned.
BAND_HZ = (3.0, 49.0)
_PIECE_S = 8.0
_MOST_PIECES = 100


def pruning(
    signals: Signals, spatial: np.ndarray, removed: Sequence[int], notes: list[str]
) -> np.ndarray:
    """``(channel, channel)``: takes out components of the spatially filtered signals, from 1 up."""
    variances, patterns = np.linalg.eigh(spatial @ _covariance(signals) @ spatial.T)
    numbers = sorted(set(removed))
    for number in numbers:
        share = abs(variances[-number]) / (variances.sum() or 1)
        peak = signals.names[np.abs(patterns[:, -number]).argmax()]
        notes.append(
            f"Principal component {number} is removed: {share:.0%} of the variance from "
            f"{BAND_HZ[0]:g} to {BAND_HZ[1]:g} Hz, largest at {peak}."
        )
    pruned = patterns[:, [-number for number in numbers]]
    return np.eye(len(spatial)) - pruned @ pruned.T


def _covariance(signals: Signals) -> np.ndarray:
    """In the band, up to a factor, from pieces spread over the recording."""
    rate = signals.sampling_hz
    blocks = cut_blocks(signals, round(_PIECE_S * rate), margin=0)
    covariance = np.zeros((len(signals.names),) * 2)
    for block in spread_sample(blocks, _MOST_PIECES, generator()):
        volts = block.volts(signals)
        samples = volts.shape[1]
        centred = volts - volts.mean(axis=1, keepdims=True)
        spectra = fft.rfft(centred * signal.windows.tukey(samples, 0.25))
        frequencies = fft.rfftfreq(samples, 1 / rate)
        in_band = spectra[:, (frequencies >= BAND_HZ[0]) & (frequencies <= BAND_HZ[1])]
        covariance += (in_band @ in_band.conj().T).real / samples
    return covariance
