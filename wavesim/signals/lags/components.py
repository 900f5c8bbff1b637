"""Spatial components and weights that bring a rhythm out of its background.

All are made from the real part of the cross-spectrum, which reversing a trial leaves as it is. So
they are blind to any lag, and choosing them by the data does not bias a test of it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, stats

from wavesim.signals.lags.spectra import Spectra

MOST_COMPONENTS = 16
#: What is this many times as strong in a flank as in the band has only leaked into the band.
LEAK_RATIO = 30
#: Directions with less than this share of the strongest one's power are rounding error.
_LEAST_POWER = 1e-8
#: The rhythm's presence in a cell is judged from so many leading components.
_LEADING = 2
_MOST_FLANK_CELLS = 20_000


def covariance(cells: np.ndarray) -> np.ndarray:
    """The real part of the cross-spectrum, summed over all axes of ``(..., channel)`` but that."""
    rows = cells.reshape(-1, cells.shape[-1])
    total = np.zeros((rows.shape[1], rows.shape[1]))
    for start in range(0, len(rows), 4096):
        part = rows[start : start + 4096]
        parts = np.concatenate([part.real, part.imag], dtype=float)
        total += parts.T @ parts
    return total


def whitening(matrix: np.ndarray, most: int | None = None) -> np.ndarray:
    """``(channel, component)``: a covariance's leading eigenvectors, scaled to unit power."""
    powers, vectors = np.linalg.eigh(matrix)
    kept = np.flatnonzero(powers > _LEAST_POWER * max(powers[-1], 1e-300))[::-1][:most]
    return vectors[:, kept] / np.sqrt(powers[kept])


def power(values: np.ndarray) -> np.ndarray:
    """Summed over the last axis."""
    return np.sum(values.real**2 + values.imag**2, axis=-1)


@dataclass(frozen=True, eq=False)
class Components:
    """One way of looking at the band."""

    #: ``(channel, component)``, strongest first.
    filters: np.ndarray
    #: ``(piece, cell)``: factors on the amplitude.
    weights: np.ndarray
    #: Whether the cells are moments of the band's envelope, which suits bursts, or bins.
    in_time: bool

    def weighted(self, band: np.ndarray) -> np.ndarray:
        """``(piece, bin, any)`` as weighted cells."""
        cells = fft.ifft(band, axis=1, norm="ortho") if self.in_time else band
        return cells * self.weights[..., None]


@dataclass(frozen=True, eq=False)
class Background:
    """The noise of some spectra, as their flanks show it."""

    spectra: Spectra
    #: Whether one view weighs moments, which mixes the band's frequencies.
    with_bursts: bool = True

    @cached_property
    def piece_weights(self) -> np.ndarray:
        """Below 1 for a piece that is far noisier than most, so that no artefact decides all.

        It is 0 for a piece that repeats another's samples.
        """
        noise = power(self.spectra.values)[:, ~self.spectra.in_band].sum(axis=1, dtype=float)
        usual = 2 * np.quantile(noise, 0.75)
        weights = np.sqrt(usual / np.maximum(noise, usual)) if usual else np.ones(len(noise))
        return weights * self.spectra.independent

    @cached_property
    def flank_cells(self) -> np.ndarray:
        """``(cell, channel)``, with the same mean power, 1, at every frequency."""
        spectra = self.spectra
        step = -(-spectra.values[:, :, 0].size // _MOST_FLANK_CELLS)
        chosen = np.flatnonzero(spectra.independent)[::step]
        cells = spectra.values[chosen][:, ~spectra.in_band] * self.piece_weights[chosen, None, None]
        sizes = np.sqrt(power(cells).mean(axis=0))
        cells = cells[:, sizes > 0] / sizes[sizes > 0, None]
        return cells.reshape(-1, cells.shape[-1])

    @cached_property
    def measured(self) -> np.ndarray:
        """The noise's covariance, with a trace of 1."""
        return covariance(self.flank_cells) / max(len(self.flank_cells), 1)

    @cached_property
    def band_power(self) -> float:
        """That of the noise in a cell of the band, by the power law of the flanks."""
        spectra = self.spectra
        flanks = ~spectra.in_band
        powers = self.piece_weights**2 @ power(spectra.values) / np.sum(self.piece_weights**2)
        if flanks.sum() < 4 or not powers[flanks].all():
            return 0.0
        logs = np.log(spectra.frequencies)
        line = stats.theilslopes(np.log(powers[flanks]), logs[flanks], method="joint")
        return float(np.exp(line.intercept + line.slope * logs[spectra.in_band]).mean())

    @cached_property
    def shape(self) -> np.ndarray:
        """That covariance, shrunk as far as its few cells demand."""
        channels = self.spectra.values.shape[-1]
        cells = len(self.flank_cells)
        shrinkage = min(1.0, 1e-3 + 0.25 * channels / (channels + 2 * cells)) if cells else 1.0
        return (1 - shrinkage) * self.measured + shrinkage * np.eye(channels) / channels

    @cached_property
    def whitener(self) -> np.ndarray:
        """``(channel, channel)``."""
        return whitening(self.shape)

    @cached_property
    def strongest(self) -> np.ndarray:
        """Filters for the band's components of most power."""
        return whitening(self._band_covariance, MOST_COMPONENTS)

    @cached_property
    def clearest(self) -> np.ndarray:
        """Filters for those of most power over the noise (Nikulin et al. 2011)."""
        whitened = self.whitener.T @ self._band_covariance @ self.whitener
        return self.whitener @ whitening(whitened, MOST_COMPONENTS)

    @cached_property
    def unit_noise_filters(self) -> np.ndarray:
        """The `clearest`, with noise of the same power in each."""
        return self.clearest / np.sqrt(np.sum(self.clearest * (self.shape @ self.clearest), axis=0))

    @cached_property
    def views(self) -> list[Components]:
        """Those that suit a broad rhythm, a narrow one, and bursts."""
        flat = np.broadcast_to(self.piece_weights[:, None], self.spectra.band.shape[:2])
        views = [
            Components(self.strongest, flat, in_time=False),
            Components(self.clearest, flat, in_time=False),
            self._peaks(Components(self.clearest, flat, in_time=False)),
        ]
        if self.with_bursts:
            views.append(self._peaks(Components(self.clearest, flat, in_time=True)))
        return views

    def _peaks(self, flat: Components) -> Components:
        """Weigh each cell as a Wiener filter would, and choose the components again."""
        cells = flat.weighted(self.spectra.band)
        strength = power(cells @ flat.filters[:, :_LEADING])
        usual = max(np.median(strength[self.spectra.independent]), 1e-6 * strength.mean(), 1e-300)
        wiener = np.maximum(1 - usual / np.maximum(strength, 1e-300), 0)
        weighted = self.whitener.T @ covariance(cells * wiener[..., None]) @ self.whitener
        filters = self.whitener @ whitening(weighted, MOST_COMPONENTS)
        return Components(filters, flat.weights * wiener, flat.in_time)

    @cached_property
    def _band_covariance(self) -> np.ndarray:
        return covariance(self.spectra.band * self.piece_weights[:, None, None].astype(np.float32))
