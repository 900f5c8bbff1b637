"""Does one lag recur? The imaginary cross-spectrum, summed over trials, against sign flips.

Volume conduction is instantaneous, so it makes no imaginary part (Nolte et al. 2004). Independent
sources make one by chance, but as often with either sign.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from wavesim.signals.lags.components import Background, Components
from wavesim.signals.lags.spectra import Spectra
from wavesim.signals.surrogates import generator, p_value, sign_flips

FLIPS = 1999
#: A weak lag is clearest in few components, and a rich one in many. Each number is tried.
COMPONENT_COUNTS = (2, 3, 5, 8, 16)
#: A narrow peak leaks into its neighbours, which makes the sum over bins vary this much more.
#: Set on two rhythms of SD 0.5 Hz in single trials of 2 s.
LEAKAGE = 1.2
#: Pieces of one recording can hide a factor of 2 in that variance. One beyond it is from bursts.
MOST_HIDDEN_VARIANCE = 2.0
#: And one beyond this is from a sine, whose lag lies in one bin of the whole recording.
LINE_RATIO = 5.0
_MOST_UNITS = 500


@dataclass(frozen=True, eq=False)
class Recurrence:
    """The test, and the view in which the lag is clearest."""

    p_value: float
    components: Components


def lag_features(cells: np.ndarray) -> np.ndarray:
    """``(..., component)`` to ``(..., pair)``. The pairs of the first k components come first."""
    later, earlier = np.tril_indices(cells.shape[-1], -1)
    return cells.imag[..., earlier] * cells.real[..., later] - (
        cells.real[..., earlier] * cells.imag[..., later]
    )


def recurrence_of(background: Background) -> Recurrence | None:
    """Over trials or pieces; in a short recording, over cells. None if no two components exist."""
    spectra = background.spectra
    views = [view for view in background.views if view.filters.shape[1] > 1]
    if not spectra.has_enough_units:  # Successive moments are not independent, as bins are.
        views = [view for view in views if not view.in_time]
    if not views:
        return None
    features = [_by_unit(background, view) for view in views]
    signs = sign_flips(len(features[0]), FLIPS, generator())
    scores = []
    tried = []
    for view, by_unit in zip(views, features, strict=True):
        counts = sorted({min(count, view.filters.shape[1]) for count in COMPONENT_COUNTS})
        last_pairs = [count * (count - 1) // 2 - 1 for count in counts]
        sums = np.cumsum((signs @ by_unit) ** 2, axis=1)[:, last_pairs]
        sums[0] /= _hidden_variance(background, view)[last_pairs]
        roots = np.cbrt(sums)  # Of a χ², this is nearly normal.
        scores.append((roots - roots[1:].mean(axis=0)) / (roots[1:].std(axis=0) + 1e-9))
        tried += [Components(view.filters[:, :n], view.weights, view.in_time) for n in counts]
    standardised = np.hstack(scores)
    return Recurrence(float(p_value(standardised.max(axis=1))), tried[standardised[0].argmax()])


def _by_unit(background: Background, view: Components) -> np.ndarray:
    """``(unit, pair)``."""
    spectra = background.spectra
    cells = view.weighted(spectra.band @ view.filters)
    if not spectra.has_enough_units:
        return lag_features(cells.reshape(-1, cells.shape[-1])).astype(np.float32)
    later, earlier = np.tril_indices(cells.shape[-1], -1)
    by_piece = (cells.mT @ cells.conj()).imag[:, earlier, later]
    units = spectra.units // -(-(spectra.units.max() + 1) // _MOST_UNITS)
    sums = np.zeros((units.max() + 1, by_piece.shape[1]), np.float32)
    np.add.at(sums, units, by_piece)
    return sums


def _hidden_variance(background: Background, view: Components) -> np.ndarray:
    """By how much chance exceeds what the flips give, for the first so many pairs.

    Pieces of one recording share its fine spectrum, so their lags can agree by chance. The bins of
    the whole recording are independent, and give the variance that the pieces hide.
    """
    spectra = background.spectra
    pairs = math.comb(view.filters.shape[1], 2)
    if not spectra.has_enough_units:
        return np.full(pairs, LEAKAGE * spectra.bin_overlap)
    if spectra.starts is None:
        return np.ones(pairs)
    unweighted = Components(view.filters, background.piece_weights[:, None], in_time=False)
    fine_bins = _whole_spectrum(spectra, unweighted.weighted(spectra.band @ view.filters))
    of_bins = np.cumsum(np.sum(lag_features(fine_bins.astype(np.complex64)) ** 2, axis=0))
    of_units = np.cumsum(np.sum(_by_unit(background, unweighted) ** 2, axis=0))
    ratios = of_bins / np.maximum(of_units, 1e-30)
    # The pieces' tapers blur the fine spectrum, and so hide a little more.
    hidden = np.clip(ratios, 1, MOST_HIDDEN_VARIANCE) * spectra.bin_overlap**2
    return np.where(ratios > LINE_RATIO, 1, hidden)


def _whole_spectrum(spectra: Spectra, cells: np.ndarray) -> np.ndarray:
    """``(fine bin, component)``: the pieces' bands in their places, with zeros between them.

    It is scaled so that its lag features have the variance of the cells', gaps or no gaps.
    """
    assert spectra.starts is not None
    kept = spectra.independent
    bins = cells.shape[1]
    starts = (spectra.starts[kept] - spectra.starts.min()) / spectra.size
    places = np.rint(starts * bins).astype(int)
    numbers = np.rint(spectra.frequencies[spectra.in_band] / spectra.bin_hz)
    # Each piece's phases count from its own start, which lies between two of the band's moments.
    turns = np.outer(starts, numbers) - np.outer(places / bins, np.arange(bins))
    moments = fft.ifft(cells[kept] * np.exp(-2j * np.pi * turns)[..., None], axis=1, norm="ortho")
    whole = np.zeros((places.max() + bins, cells.shape[-1]), np.complex64)
    np.add.at(whole, places[:, None] + np.arange(bins), moments)
    filled = min(1, kept.sum() * bins / len(whole))
    return fft.fft(whole, axis=0, norm="ortho") / filled**0.25
