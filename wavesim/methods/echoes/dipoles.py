"""Dipoles fitted to the echoes' templates."""

import numpy as np
import pandas as pd

from wavesim.head.dipole_fit import fit_dipoles
from wavesim.signals.recording import HeadWithCap

#: A template is fitted at so many moments of its cycle.
MOMENTS = 12
FITS = ("plain", "rectified")


def dipole_table(
    anatomy: HeadWithCap, templates: np.ndarray, stimuli: list[str], frequency_hz: float
) -> pd.DataFrame:
    """From complex ``(stimulus, channel)`` in volts."""
    cycle = np.arange(MOMENTS) / MOMENTS
    plain = (templates[:, None] * np.exp(2j * np.pi * cycle)[:, None]).imag
    maps = np.stack([plain, np.maximum(plain, 0)], axis=1).reshape(-1, templates.shape[1])
    fits = fit_dipoles(anatomy.head, anatomy.cap.positions, maps)
    index = pd.MultiIndex.from_product(
        [stimuli, FITS, cycle / frequency_hz], names=["stimulus", "fit", "time_s"]
    )
    columns = {
        **{f"{axis}_mm": 1000 * fits.positions[:, i] for i, axis in enumerate("xyz")},
        **{f"moment_{axis}_nam": 1e9 * fits.moments[:, i] for i, axis in enumerate("xyz")},
        "explained": fits.explained,
    }
    return pd.DataFrame(columns, index).reset_index()
