"""The weighted minimum-norm estimate of cortical activity."""

import numpy as np

from wavesim.errors import InputError
from wavesim.geometry.surface import Surface
from wavesim.head.conductors import Conductor

#: Depth weights differ by at most this factor in amplitude.
WEIGHT_LIMIT = 10.0


def cortex_gain(conductor: Conductor, cortex: Surface, electrodes: np.ndarray) -> np.ndarray:
    """``(electrode, vertex, 3)``; zero for the few vertices that the conductor cannot take."""
    count = len(cortex.vertices)
    refused = conductor.refuses(cortex.vertices)
    if refused.mask.mean() > 0.1:
        raise InputError(
            f"{refused.mask.sum():,} of the cortex's {count:,} vertices lie {refused.where}."
        )
    usable = ~refused.mask
    gain = np.zeros((len(electrodes), count, 3))
    gain[:, usable] = conductor.gain(cortex.vertices[usable], electrodes)
    return gain


def minimum_norm(
    gain: np.ndarray, normals: np.ndarray, snr: float = 3.0, depth: float = 0.5
) -> np.ndarray:
    """``(vertex, electrode)``: from volts, under any reference, to A·m along the normals.

    ``R Gᵀ (G R Gᵀ + I / snr²)⁻¹``, with ``G R Gᵀ`` scaled to a mean eigenvalue of 1 and
    ``R = |G_vertex|^(−2 depth)`` making up for the weak gain of deep sources.
    """
    gain = gain - gain.mean(axis=0)
    power = np.einsum("evk,evk->v", gain, gain)
    prior = np.minimum((power.max() / np.maximum(power, 1e-300)) ** depth, WEIGHT_LIMIT**2)
    fixed = np.vecdot(gain, normals)
    gram = fixed * prior @ fixed.T
    ridge = np.trace(gram) / (len(gram) - 1) / snr**2
    return np.linalg.solve(gram + ridge * np.eye(len(gram)), fixed * prior).T
