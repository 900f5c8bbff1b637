"""A trial's waveforms by frequency: which keep a lag to each other, and which lie in a band."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import fft

#: Time courses that are no sines are copies of each other if, at some delay, they correlate so
#: well. Independent rhythms reach this only in a trial too short to tell them from a lagged pair.
LEAST_CORRELATION = 0.9
#: A broad component with this share of its power in a band is kept whole.
WHOLE_SHARE = 0.9
#: One with less than this share, -40 dB, has nothing in the band but leakage.
LEAKAGE_SHARE = 1e-4
#: An echo's mean frequency is within this share of its response's.
_ECHO_DETUNING = 0.25
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Component:
    """Rows of waveforms that belong together. Their field is ``patterns @ analytic``."""

    #: ``(point, row)``.
    patterns: np.ndarray
    #: ``(row, t)``.
    analytic: np.ndarray
    #: If all rows are sines of one frequency, under any envelope and resets.
    sine_hz: float | None

    @property
    def weighted(self) -> np.ndarray:
        """``(row, t)``: each row times the size of its pattern."""
        return np.linalg.norm(self.patterns, axis=0)[:, None] * self.analytic

    def has_lag(self) -> bool:
        """Whether at any moment the phases of the field are other than equal or opposite."""
        if self.sine_hz == 0:
            return False
        mixed = (self.patterns.T @ self.patterns) @ self.analytic
        # |Σ z²| reaches Σ |z|² only if they are.
        power = (self.analytic.conj() * mixed).real.sum()
        in_phase = np.abs((self.analytic * mixed).sum(axis=0)).sum()
        return bool(power - in_phase > 1e-8 * power)


@dataclass(frozen=True, eq=False)
class GeneratorField:
    """What is known of one generator's ``patterns @ analytic``, sampled at ``rate`` Hz."""

    patterns: np.ndarray
    analytic: np.ndarray
    rate: float
    #: Of its sines.
    frequencies_hz: np.ndarray
    travels: bool
    is_echo: bool

    def components(self) -> list[Component]:
        """All rows as one if it travels. Else each row, with its share of any return current."""
        if self.travels:
            return [self._component(self.patterns, self.analytic)]
        drives = len(self.analytic) - self._return_count()
        patterns = self.patterns[:, :drives]
        if drives < len(self.analytic):
            patterns = patterns - self.patterns[:, drives:].mean(axis=1, keepdims=True)
        return [self._component(patterns[:, [row]], self.analytic[[row]]) for row in range(drives)]

    def in_band(self, band_hz: tuple[float, float]) -> np.ndarray:
        """``(row, t)``: the part of `analytic` in a band."""
        parts = []
        for component in self.components():
            narrow_hz = component.sine_hz
            if self.is_echo:
                narrow_hz = _echo_hz(component, self.frequencies_hz, self.rate)
            parts.append(_part_in_band(component, narrow_hz, band_hz, self.rate))
        drives = np.vstack(parts)
        if np.array_equal(drives, self.analytic[: len(drives)]):
            return self.analytic
        return_count = len(self.analytic) - len(drives)
        returns = [-drives.sum(axis=0) / return_count for _ in range(return_count)]
        return np.vstack([drives, *returns])

    def _component(self, patterns: np.ndarray, analytic: np.ndarray) -> Component:
        is_active = patterns.any(axis=0) & analytic.any(axis=1)
        rows = analytic[is_active] if is_active.any() else analytic
        return Component(patterns, analytic, _sine_hz(rows, self.frequencies_hz, self.rate))

    def _return_count(self) -> int:
        """If the rows add up to zero, the last equal ones may mix the others' frequencies."""
        imbalance = np.abs(self.analytic.sum(axis=0)).max()
        if self.travels or imbalance >= _ROUNDING * np.abs(self.analytic).max():
            return 0
        equals_last = (self.analytic == self.analytic[-1]).all(axis=1)
        return int(equals_last[::-1].argmin())


def _sine_hz(analytic: np.ndarray, frequencies_hz: np.ndarray, rate: float) -> float | None:
    """The frequency by which each row's phase advances, in most steps of its power."""
    steps = analytic[:, 1:] * analytic[:, :-1].conj()
    advances = np.angle(steps)
    weights = np.abs(steps)
    for frequency in frequencies_hz:
        is_exact = np.abs(advances - 2 * np.pi * frequency / rate) < _ROUNDING
        if ((weights * is_exact).sum(axis=1) >= weights.sum(axis=1) / 2).all():
            return float(frequency)
    return None


def coherent_groups(components: Iterable[Component]) -> list[Component]:
    """Join those that can keep a lag. Different groups only beat against each other."""
    groups: list[list[Component]] = []
    for component in components:
        if not component.weighted.any():
            continue
        for group in groups:
            if _keep_a_lag(group[0], component):
                group.append(component)
                break
        else:
            groups.append([component])
    return [_joined(group) for group in groups]


def _keep_a_lag(first: Component, second: Component) -> bool:
    if first.sine_hz is not None and second.sine_hz is not None:
        return abs(first.sine_hz - second.sine_hz) < _ROUNDING
    length = fft.next_fast_len(2 * first.analytic.shape[1])
    first_spectrum = fft.fft(_strongest_row(first), length)
    second_spectrum = fft.fft(_strongest_row(second), length)
    correlations = fft.ifft(first_spectrum * second_spectrum.conj())
    return bool(np.abs(correlations).max() >= LEAST_CORRELATION)


def _strongest_row(component: Component) -> np.ndarray:
    """With a norm of 1."""
    rows = component.weighted
    norms = np.linalg.norm(rows, axis=1)
    return rows[norms.argmax()] / norms.max()


def _joined(group: list[Component]) -> Component:
    patterns = np.hstack([component.patterns for component in group])
    analytic = np.vstack([component.analytic for component in group])
    are_sines = all(component.sine_hz is not None for component in group)
    return Component(patterns, analytic, group[0].sine_hz if are_sines else None)


def _echo_hz(component: Component, frequencies_hz: np.ndarray, rate: float) -> float | None:
    """The frequency of the sine that an echo rings at, if its response is one."""
    rows = component.weighted
    mean_hz = rate * np.angle(np.vdot(rows[:, :-1], rows[:, 1:])) / (2 * np.pi)
    near = [f for f in frequencies_hz if abs(f - mean_hz) <= _ECHO_DETUNING * f]
    return min(near, key=lambda frequency: abs(frequency - mean_hz), default=None)


def _part_in_band(
    component: Component, narrow_hz: float | None, band_hz: tuple[float, float], rate: float
) -> np.ndarray:
    """Its analytic rows: whole or zero if it is narrow, and else filtered."""
    analytic = component.analytic
    nothing = np.zeros_like(analytic)
    if narrow_hz is not None:
        return analytic if is_within(narrow_hz, band_hz) else nothing
    rows = component.weighted
    if _share_in_band(rows, band_hz, rate) >= WHOLE_SHARE:
        return analytic
    samples = analytic.shape[1]
    taper = np.hanning(samples + 2)[1:-1]
    if _share_in_band(rows * taper, band_hz, rate) < LEAKAGE_SHARE:
        return nothing
    length = 2 * samples  # So that the trial's end does not ring into its start.
    passed = is_within(fft.fftfreq(length, 1 / rate), band_hz)
    return fft.ifft(fft.fft(analytic, length) * passed)[:, :samples]


def is_within(frequencies_hz: float | np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    """A band includes both its limits."""
    low, high = band_hz
    return np.logical_and(frequencies_hz >= low - _ROUNDING, frequencies_hz <= high + _ROUNDING)


def _share_in_band(rows: np.ndarray, band_hz: tuple[float, float], rate: float) -> float:
    power = (np.abs(fft.fft(rows)) ** 2).sum(axis=0)
    inside = is_within(fft.fftfreq(len(power), 1 / rate), band_hz)
    return float(power[inside].sum() / power.sum()) if power.any() else 0.0
