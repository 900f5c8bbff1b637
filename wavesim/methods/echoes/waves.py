"""Whether an echo lags from place to place, and then which way and how fast it moves.

Every product is of different trials. Their noise is independent, so it adds nothing on average:
neither its power, nor the lags of waves that have nothing to do with the stimulus.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavesim.methods.echoes.presence import FLIPS
from wavesim.signals.phase_velocity import LEAST_CONSISTENCY, PhaseVelocity
from wavesim.signals.scalp_map import ScalpMap
from wavesim.signals.surrogates import generator, p_value, sign_flips

_MOST_FOLDS = 10
#: A lag of fewer radians is rounding, in responses of single precision.
_LEAST_LAG_RAD = 1e-5


@dataclass(frozen=True, eq=False)
class EchoMaps:
    """The echo in each trial, with phases that count from its standing part."""

    #: ``(trial, channel)``, complex.
    maps: np.ndarray
    #: ``(channel,)``, real and of unit length: the standing map that explains most of the echo.
    standing: np.ndarray
    frequency_hz: float


def echo_maps(people: Sequence[np.ndarray], sampling_hz: float) -> EchoMaps:
    """Each participant is ``(trial, channel, lag)``, analytic. One at least has two trials.

    A trial is projected on the echo's time course in its participant's other trials.
    """
    repeated = [person.astype(complex) for person in people if len(person) > 1]
    means = np.hstack([person.mean(axis=0) for person in repeated])
    _, patterns = np.linalg.eigh((means @ means.conj().T).real)
    standing = patterns[:, -1]
    maps = []
    turn = 0j
    for person in repeated:
        courses = standing @ person
        others = (courses.sum(axis=0) - courses) / (len(person) - 1)
        maps.append(np.einsum("tcl,tl->tc", person, others.conj()))
        turn += np.vdot(others[:, :-1], courses[:, 1:])
    frequency_hz = float(np.angle(turn)) * sampling_hz / (2 * np.pi)
    return EchoMaps(np.concatenate(maps), standing, frequency_hz)


def lag_p_value(echo: EchoMaps) -> float:
    """Of the mean map a quarter of a cycle on, against sign flips of the trials.

    In a standing echo that map is noise. A flip reverses a trial in time about the echo's crest.
    """
    quadrature = echo.maps.imag
    quadrature = quadrature - np.outer(quadrature @ echo.standing, echo.standing)
    if np.linalg.norm(quadrature) <= _LEAST_LAG_RAD * np.linalg.norm(echo.maps):
        return 1.0
    sums = sign_flips(len(quadrature), FLIPS, generator(1)) @ quadrature
    return float(p_value(np.sum(sums**2, axis=1)))


def echo_velocity(scalp: ScalpMap, echo: EchoMaps) -> PhaseVelocity:
    """As `phase_velocity`, ``2π f Σ A² / Σ |J|``, but cross-validated.

    Noise adds to ``|J|``, and would slow the wave. So each fold of the trials is multiplied by the
    rest, and that current is measured along the rest's own.
    """
    count = min(_MOST_FOLDS, len(echo.maps))
    sums = np.array([echo.maps[fold::count].sum(axis=0) for fold in range(count)])
    folds = scalp.interpolate(sums)
    rests = folds.sum(axis=0) - folds
    currents = (_current(scalp, folds, rests) + _current(scalp, rests, folds)) / 2
    headings = np.exp(1j * np.angle(_current(scalp, rests, rests)))
    power = np.sum(scalp.areas * (folds * rests.conj()).real)
    total = np.sum(scalp.areas * (currents * headings.conj()).real)
    net = np.sum(scalp.areas * currents)
    if min(power, total, echo.frequency_hz) <= 0:
        return PhaseVelocity(np.nan, np.nan)
    direction = np.angle(net, deg=True) % 360 if abs(net) > LEAST_CONSISTENCY * total else np.nan
    speed = 2 * np.pi * echo.frequency_hz * power / total
    return PhaseVelocity(float(direction), float(speed))


def _current(scalp: ScalpMap, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """``−Im(first* ∇second)``, with rightward as its real part and forward as its imaginary."""
    return -(first.conj()[..., None] * scalp.gradient(second)).imag @ [1, 1j]
