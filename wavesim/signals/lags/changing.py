"""Is there a lag in each trial, whichever way it goes?

Lags that change direction cancel in a sum over trials. But a wave's components are a quarter of a
cycle apart, one way or the other, and independent sources are as often in phase. So the square of
the imaginary coherence exceeds that of the real one. That holds even for sources that wax and wane
together, whose coherence within a trial is high.
"""

import numpy as np

from wavesim.signals.lags.components import LEAK_RATIO, Background
from wavesim.signals.surrogates import generator, p_value, sign_flips

FLIPS = 1999
COMPONENTS = 8
_MOST_PIECES = 500


def changing_p_value(background: Background) -> float:
    """Against surrogates that turn random pieces' coherences by a quarter of a cycle."""
    spectra = background.spectra
    chosen = np.flatnonzero(spectra.independent)
    chosen = chosen[:: -(-len(chosen) // _MOST_PIECES)]
    signs = sign_flips(len(chosen), FLIPS, generator())
    scores = [np.zeros(1 + FLIPS)]
    for view in background.views[1:]:
        filters = view.filters[:, :COMPONENTS]
        powers = np.mean(np.abs(spectra.values[chosen] @ filters) ** 2, axis=0)
        own = powers.max(axis=0) < LEAK_RATIO * powers[spectra.in_band].max(axis=0)
        cells = view.weighted(spectra.band @ filters[:, own])[chosen]
        cells /= np.maximum(np.linalg.norm(cells, axis=1, keepdims=True), 1e-300)
        later, earlier = np.tril_indices(own.sum(), -1)
        coherences = (cells.mT @ cells.conj())[:, earlier, later]
        quadrature = coherences.imag**2 - coherences.real**2
        by_pair = signs @ quadrature / np.maximum(np.linalg.norm(quadrature, axis=0), 1e-6)
        sums = np.cumsum(np.maximum(by_pair, 0) ** 2, axis=1)
        for pairs in sorted({min(1, len(later)), min(6, len(later)), len(later)} - {0}):
            roots = np.cbrt(sums[:, pairs - 1])
            scores.append((roots - roots[1:].mean()) / (roots[1:].std() + 1e-9))
    return float(p_value(np.max(scores, axis=0)))
