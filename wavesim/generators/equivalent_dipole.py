"""The one dipole that stands for a sheet of them (bioRxiv 242412)."""

import numpy as np

_SAMPLES_AT_ONCE = 1000


def equivalent_dipole(
    positions: np.ndarray, moments: np.ndarray, waveforms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Its position and moment, ``(t, 3)`` each, from ``(source, 3, k)`` and real ``(k, t)``.

    The moment is the sum of the dipoles. The position is the mean of theirs, weighted by how much
    each adds along that sum; those that oppose it count for nothing.
    """
    total = (moments.sum(axis=0) @ waveforms).T
    centroids = np.tile(positions.mean(axis=0), (len(total), 1))
    flat_moments = moments.reshape(len(moments), -1)
    for start in range(0, len(total), _SAMPLES_AT_ONCE):
        block = slice(start, start + _SAMPLES_AT_ONCE)
        outer = total[block, :, None] * waveforms.T[block, None]
        along_total = outer.reshape(len(outer), -1) @ flat_moments.T
        weights = np.maximum(along_total, 0)
        sums = weights.sum(axis=1, keepdims=True)
        np.divide(weights @ positions, sums, out=centroids[block], where=sums > 0)
    return centroids, total
