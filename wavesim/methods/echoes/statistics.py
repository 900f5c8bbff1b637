"""Tests on phases."""

from typing import NamedTuple

import numpy as np

_SIGNS = np.array([-1, 1], np.float32)
_SURROGATES_AT_ONCE = 100


class Rayleigh(NamedTuple):
    """Rayleigh's test of angles."""

    mean: np.ndarray
    z: np.ndarray
    p_value: np.ndarray


class Locking(NamedTuple):
    """For each lag."""

    value: np.ndarray
    p_value: np.ndarray


def rayleigh(angles: np.ndarray) -> Rayleigh:
    """Along the first axis, with p by Zar's approximation."""
    count = len(angles)
    total = np.exp(1j * angles).sum(axis=0)
    length = np.minimum(np.abs(total), count)
    p_value = np.exp(np.sqrt(1 + 4 * count + 4 * (count**2 - length**2)) - (1 + 2 * count))
    return Rayleigh(np.angle(total), length**2 / count, p_value)


def mean_angle(numbers: np.ndarray) -> np.ndarray:
    """The circular mean of their angles, over the last axis."""
    return np.angle(np.exp(1j * np.angle(numbers)).sum(axis=-1))


def phase_locking(people: list[np.ndarray], surrogates: int, shuffle: str) -> Locking:
    """For each lag: the locking across participants of two echoes' phase difference, and its p.

    Each participant is ``(trial, 2, channel, lag)``, analytic. The value is the mean over channels.
    """
    rng = np.random.default_rng(0)
    means = np.array([person.mean(axis=0) for person in people])
    differences = _unit(means[:, 0] * means[:, 1].conj())
    observed = np.abs(differences.mean(axis=0)).mean(axis=0)
    as_high = np.zeros(len(observed))
    for done in range(0, surrogates, _SURROGATES_AT_ONCE):
        count = min(_SURROGATES_AT_ONCE, surrogates - done)
        if shuffle == "participants":  # Swapping the labels conjugates a difference.
            signs = rng.choice(_SIGNS, (count, len(people)))
            sums = np.hypot(differences.real.sum(axis=0), np.tensordot(signs, differences.imag, 1))
        else:
            sums = np.abs(sum(_with_trials_swapped(person, count, rng) for person in people))
        as_high += (sums.mean(axis=1) / len(people) >= observed - 1e-6).sum(axis=0)
    return Locking(observed, (1 + as_high) / (1 + surrogates))


def _with_trials_swapped(person: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    signs = rng.choice(_SIGNS, (count, len(person)))
    both = person.sum(axis=(0, 1))
    apart = np.tensordot(signs, person[:, 0] - person[:, 1], 1)
    return _unit((both + apart) * (both - apart).conj())


def _unit(numbers: np.ndarray) -> np.ndarray:
    return numbers / np.maximum(np.abs(numbers), 1e-35)
