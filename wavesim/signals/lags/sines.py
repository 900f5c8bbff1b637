"""Is a single piece a steady sine with a lag?

A sine has one frequency, so its lag cannot be seen to recur over bins. It must beat two other
explanations: a standing sine in noise, and two independent rhythms that happen to look steady.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, stats

from wavesim.signals.lags.components import Background, power
from wavesim.signals.lags.spectra import Spectra, taper

#: What the sine leaves is measured within so many bins of its frequency.
NEAR_BINS = 2.5
#: Two rhythms leave shares x and y of their sines with a chance below this factor times x y.
#: It was set on rhythms whose spectral SD is half a bin. Narrower ones are sines, as far as the
#: piece can tell.
STEADY_FACTOR = 1.5
_OVERSAMPLING = 8


@dataclass(frozen=True, eq=False)
class Sines:
    """The best steady sine of each piece."""

    frequencies: np.ndarray
    #: ``(piece, channel)``, complex.
    maps: np.ndarray
    #: ``(piece, bin)``: the spectrum of each with a map of 1.
    courses: np.ndarray

    def residuals(self, spectra: Spectra) -> np.ndarray:
        """``(piece, bin, channel)``: what they leave."""
        return spectra.values - self.courses[..., None] * self.maps[:, None]


def fit_sines(background: Background) -> Sines:
    """By least squares, with the frequency that is clearest over the noise."""
    spectra = background.spectra
    in_band = spectra.frequencies[spectra.in_band]
    trial_hz = np.linspace(
        in_band[0] - spectra.bin_hz / 2,
        in_band[-1] + spectra.bin_hz / 2,
        _OVERSAMPLING * len(in_band) + 1,
    )
    frequencies = np.empty(len(spectra.pieces))
    courses = np.empty(spectra.values.shape[:2], np.complex64)
    lengths = np.array([len(piece.samples) for piece in spectra.pieces])
    for length in np.unique(lengths):
        of_length = np.flatnonzero(lengths == length)
        kernel = _Kernel(spectra, length)
        candidates = kernel.at(trial_hz)
        candidates /= np.linalg.norm(candidates, axis=1, keepdims=True)
        cells = spectra.values[of_length] @ background.unit_noise_filters
        frequencies[of_length] = _peaks(trial_hz, power(candidates.conj() @ cells))
        courses[of_length] = kernel.at(frequencies[of_length])
    maps = np.einsum("pb,pbc->pc", courses.conj(), spectra.values) / power(courses)[:, None]
    return Sines(frequencies, maps, courses)


class _Kernel:
    """The spectrum of a tapered sine of any frequency."""

    def __init__(self, spectra: Spectra, samples: int) -> None:
        self._spectra = spectra
        self._middle_s = samples / 2 / spectra.sampling_hz
        window = taper(samples, spectra.ramp)
        size = 32 * spectra.size
        self._offsets = fft.rfftfreq(size, 1 / spectra.sampling_hz)
        centred = fft.rfft(window, size) * np.exp(2j * np.pi * self._offsets * self._middle_s)
        self._gains = centred.real / window.sum()

    def at(self, frequencies: np.ndarray) -> np.ndarray:
        """``(frequency, bin)``."""
        offsets = self._spectra.frequencies - frequencies[:, None]
        gains = np.interp(np.abs(offsets), self._offsets, self._gains)
        return gains * np.exp(-2j * np.pi * offsets * self._middle_s)


def _peaks(grid: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Where each row is highest, by a parabola through three points."""
    best = heights.argmax(axis=1).clip(1, len(grid) - 2)
    before, at, after = np.take_along_axis(heights, best[:, None] + [-1, 0, 1], axis=1).T
    bend = np.minimum(before - 2 * at + after, -1e-300)
    return grid[best] + np.clip((before - after) / (2 * bend), -1, 1) * (grid[1] - grid[0])


def sine_p_values(background: Background, sines: Sines) -> np.ndarray:
    """For each piece, the larger of the p-values against the two explanations."""
    spectra = background.spectra
    band = spectra.in_band
    sizes = np.sqrt(power(sines.courses))
    # Components chosen by one piece's own sine would favour it, and among many they do not.
    whitener = background.unit_noise_filters if spectra.has_enough_units else background.whitener
    maps = sines.maps * sizes[:, None] @ whitener
    left = spectra.band - sines.courses[:, band, None] * sines.maps[:, None]
    left = left @ whitener
    # Turned so that the real part is the ellipse's major axis, and the imaginary part its minor.
    maps *= np.exp(-0.5j * np.angle(np.sum(maps**2, axis=1)))[:, None]
    offsets = spectra.frequencies[band] - sines.frequencies[:, None]
    near = np.abs(offsets) <= NEAR_BINS * spectra.bin_hz
    shares = _left_share(maps.real, left, near) * _left_share(maps.imag, left, near)
    against_rhythms = STEADY_FACTOR * shares

    free_cells = np.maximum(near.sum(axis=1) - 1, 1)
    noise = np.sum(power(left) * near, axis=1) / free_cells * spectra.bin_overlap
    noise = np.maximum(noise, power(spectra.noise_floor * whitener.ravel()))
    freedom = np.minimum(_degrees_of_freedom(left), _degrees_of_freedom(left * near[..., None]))
    ratios = 2 * power(maps.imag) / noise
    against_noise = band.sum() * stats.f.sf(ratios, freedom / 2, freedom * free_cells)
    return np.minimum(np.maximum(against_noise, against_rhythms), 1)


def _left_share(axes: np.ndarray, left: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Along each piece's axis: the power that the sine leaves near it, over its own."""
    along = np.abs(np.einsum("pbc,pc->pb", left, axes)) ** 2
    per_bin = np.sum(along * near, axis=1) / np.maximum(near.sum(axis=1) - 1, 1)
    return per_bin * (2 * NEAR_BINS - 1) / np.maximum(power(axes) ** 2, 1e-300) + 1e-9


def _degrees_of_freedom(left: np.ndarray) -> np.ndarray:
    """For each piece, those of the χ² that a cell of its noise is like: 2 (tr Σ)² / tr Σ²."""
    sizes = power(left)
    products = np.sum(np.abs(left @ left.conj().mT) ** 2, axis=(1, 2)) - np.sum(sizes**2, axis=1)
    squared_trace = sizes.sum(axis=1) ** 2 - np.sum(sizes**2, axis=1)
    return np.clip(2 * squared_trace / np.maximum(products, 1e-300), 2, 2 * left.shape[2])
