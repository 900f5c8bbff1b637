"""Currents must sum to zero (Volpert et al., Eqs. S4 and S9)."""

from collections.abc import Sequence

import numpy as np

from wavesim.errors import InputError
from wavesim.generators.waveforms import Oscillation


def require_balance(
    sines: Sequence[Oscillation], peaks_ua: Sequence[float], return_key: str
) -> None:
    """Refuse currents that have no return and do not cancel at every frequency."""
    for frequency, waveform in {(sine.frequency_hz, sine.waveform) for sine in sines}:
        net = sum(
            peak * np.exp(1j * np.radians(sine.phase_deg))
            for sine, peak in zip(sines, peaks_ua, strict=True)
            if (sine.frequency_hz, sine.waveform) == (frequency, waveform)
        )
        residual = abs(np.imag(net) if frequency == 0 else net)
        if residual > 1e-9 * np.abs(peaks_ua).sum():
            what = "of a waveform" if frequency is None else f"at {frequency:g} Hz"
            raise InputError(
                f"the currents must sum to zero, but {residual:.3g} µA are left {what}. "
                f"Add '{return_key}' to carry the rest."
            )
