"""Standing, out-of-phase standing or modulated (Volpert et al., Section 2.1 and Appendix C.2)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

#: A signal is modulated, or else out of phase, when that measure exceeds this.
THRESHOLD = 0.1

_DESCRIPTIONS = {
    "standing": "Standing wave: amplitudes are constant and all channels cross zero together.",
    "out_of_phase_standing": (
        "Out-of-phase standing wave: amplitudes are constant, but channels are shifted in phase. "
        "A steady travelling wave falls in this class too."
    ),
    "modulated": "Modulated wave: the channels' amplitudes change over time.",
    "undetermined": "No regime: there are not enough cycles of any rhythm to judge.",
}


@dataclass(frozen=True)
class Regime:
    """The class of the signal's dynamics, with the measures that decide it."""

    #: ``standing``, ``out_of_phase_standing``, ``modulated`` or ``undetermined``.
    name: str
    #: The envelopes' standard deviation over time, as a share of their RMS.
    modulation: float | None
    #: The imaginary share of the cross-spectrum: 0 in phase, 1 for a pure rotation.
    phase_spread: float | None
    #: Global field power: the standard deviation across channels.
    gfp_min_uv: float
    gfp_mean_uv: float
    gfp_max_uv: float

    @property
    def description(self) -> str:
        """In a sentence."""
        return _DESCRIPTIONS[self.name]


@dataclass
class Moments:
    """Sums over time of an analytic signal, enough to tell its regime."""

    samples: int
    envelopes: np.ndarray
    cross: np.ndarray

    @classmethod
    def of(cls, analytic: np.ndarray) -> "Moments":
        """From ``(t, channel)``."""
        return cls(len(analytic), np.abs(analytic).sum(axis=0), analytic.T @ analytic.conj())

    def __add__(self, other: "Moments") -> "Moments":
        sums = (self.envelopes + other.envelopes, self.cross + other.cross)
        return Moments(self.samples + other.samples, *sums)

    def measures(self) -> tuple[float, float, int]:
        """Modulation, phase spread, and the samples behind them."""
        power = np.trace(self.cross).real
        if self.samples < 2 or power == 0:
            return 0.0, 0.0, 0
        modulation = np.sqrt(max(0, 1 - (self.envelopes**2).sum() / self.samples / power))
        spread = np.sqrt(2) * np.linalg.norm(self.cross.imag) / np.linalg.norm(self.cross)
        return float(modulation), float(spread), self.samples


def classify_regime(measures: Iterable[tuple[float, float, int]], gfp: np.ndarray) -> Regime:
    """From each stretch's `Moments.measures` and the global field power in volts."""
    table = np.array(list(measures))
    power = (1e6 * float(gfp.min()), 1e6 * float(gfp.mean(dtype=float)), 1e6 * float(gfp.max()))
    if not table[:, 2].any():
        return Regime("undetermined", None, None, *power)
    modulation, spread = map(float, np.average(table[:, :2], axis=0, weights=table[:, 2]))
    steady = "out_of_phase_standing" if spread > THRESHOLD else "standing"
    return Regime("modulated" if modulation > THRESHOLD else steady, modulation, spread, *power)
