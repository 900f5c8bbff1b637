"""Standing rhythms at different frequencies, kept from leaking into each other.

A trial's ends spread a sine over the bins of another, where the two seem to lag. The effect is
small, but sines that are steady or locked to the trials repeat it until it is significant.
"""

from dataclasses import dataclass, replace

import numpy as np

from wavesim.signals.lags.components import Background
from wavesim.signals.lags.spectra import Spectra

#: A line has this many times the power that the noise's strongest axis has in a bin.
LEAST_HEIGHT = 2.5
#: It is apart from a stronger one in whose bin it has less than this share of its peak. A sine
#: leaks up to 0.11 over one and a half bins.
MOST_LEAKAGE = 0.15
_MOST_AXES = 6
#: A squared cosine.
_SAME_AXIS = 0.8


@dataclass(frozen=True, eq=False)
class _Line:
    #: Its peak, counted within the band.
    bin: int
    #: Unit vectors among the components, at right angles to those of all other lines.
    axes: list[np.ndarray]


def without_leakage(background: Background) -> Spectra | None:
    """With each line taken out of the bins that are nearer to another. None without two lines.

    Only the real part of the cross-spectrum is looked at, so this makes no lag.
    """
    lines = _lines(background)
    if len(lines) < 2:
        return None
    spectra = background.spectra
    filters = background.unit_noise_filters
    values = spectra.values.copy()
    for index, column in enumerate(np.flatnonzero(spectra.in_band)):
        nearest = min(lines, key=lambda line: abs(line.bin - index))
        others = np.vstack([line.axes for line in lines if line is not nearest]).T
        courses = values[:, column] @ (filters @ others)
        patterns = background.shape @ filters @ others
        values[:, column] -= (courses @ patterns.T).astype(values.dtype)
    return replace(spectra, values=values)


def _lines(background: Background) -> list[_Line]:
    """Take the strongest axis of any bin, again and again. A wave's two axes share a line."""
    spectra = background.spectra
    weights = background.piece_weights
    cells = spectra.band @ background.unit_noise_filters * weights[:, None, None]
    by_bin = np.einsum("pbi,pbj->bij", cells, cells.conj()).real / np.sum(weights**2)
    noise = background.band_power
    # The edge of the Marchenko–Pastur law, for two real numbers from each piece.
    highest_noise = noise * (1 + np.sqrt(by_bin.shape[1] / (2 * len(cells)))) ** 2
    unused = np.eye(by_bin.shape[1])
    lines: list[_Line] = []
    for _ in range(min(_MOST_AXES, len(unused))):
        powers, axes = np.linalg.eigh(unused @ by_bin @ unused)
        peak = int(powers[:, -1].argmax())
        if powers[peak, -1] <= LEAST_HEIGHT * highest_noise:
            break
        axis = axes[peak, :, -1]
        spectrum = axis @ by_bin @ axis - noise
        is_high = spectrum > MOST_LEAKAGE * spectrum[peak]
        alike = np.flatnonzero(is_high & ((axes[:, :, -1] @ axis) ** 2 > _SAME_AXIS))
        # A wave that turns back has its second axis in two side bands, with a gap at the line.
        shared = [line for line in lines if is_high[line.bin] or alike[0] < line.bin < alike[-1]]
        if shared:
            max(shared, key=lambda line: spectrum[line.bin]).axes.append(axis)
        else:
            lines.append(_Line(peak, [axis]))
        unused -= np.outer(axis, axis)
    return lines
