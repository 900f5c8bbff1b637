"""The single dipole that best explains a scalp map."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.interpolate import RegularGridInterpolator

from wavesim.head.conductors import DipoleSolver
from wavesim.head.model import Head
from wavesim.head.scalp import cranium

#: Gains are computed on a grid of this step, in metres, and interpolated to a seventh of it.
STEP = 0.007


class DipoleFits(NamedTuple):
    """One dipole for each map."""

    #: ``(map, 3)`` in metres.
    positions: np.ndarray
    #: ``(map, 3)`` in A·m.
    moments: np.ndarray
    #: The share of each map's variance that its dipole explains.
    explained: np.ndarray


@dataclass(frozen=True, eq=False)
class _Fit:
    position: np.ndarray
    moment: np.ndarray
    explained: float


def fit_dipoles(head: Head, electrodes: np.ndarray, maps: np.ndarray) -> DipoleFits:
    """The best dipole for each of ``(map, electrode)``.

    Every grid point in the brain is tried, so no start or local minimum decides the answer.
    """
    conductor = DipoleSolver().conductor(head)
    sphere = cranium(head)
    steps = int(1.2 * sphere.radius / STEP)
    axes = [middle + STEP * np.arange(-steps, steps + 1) for middle in sphere.centre]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    refused = conductor.refuses(grid.reshape(-1, 3))
    inside = ~refused.mask.reshape(grid.shape[:3])
    places = grid[inside]
    gain = conductor.gain(places, electrodes).swapaxes(0, 1)
    gain -= gain.mean(axis=1, keepdims=True)
    # A grid point outside the brain takes the gain of the nearest one inside.
    place_number = (np.cumsum(inside) - 1).reshape(inside.shape)
    nearest = ndimage.distance_transform_edt(~inside, return_distances=False, return_indices=True)
    gain_at = RegularGridInterpolator(
        axes, gain[place_number[tuple(nearest)]], bounds_error=False, fill_value=None
    )
    fine_axis = STEP * np.arange(-6, 7) / 7
    fine_offsets = np.stack(np.meshgrid(fine_axis, fine_axis, fine_axis), axis=-1).reshape(-1, 3)
    fits = []
    for volts in maps - maps.mean(axis=1, keepdims=True):
        coarse = _best_fit(places, gain, volts)
        fine_places = coarse.position + fine_offsets
        fits.append(_best_fit(fine_places, gain_at(fine_places), volts))
    return DipoleFits(
        positions=np.array([fit.position for fit in fits]),
        moments=np.array([fit.moment for fit in fits]),
        explained=np.array([fit.explained for fit in fits]),
    )


def _best_fit(places: np.ndarray, gain: np.ndarray, volts: np.ndarray) -> _Fit:
    """By least squares at each place, given the gain ``(place, electrode, 3)``."""
    projections = volts @ gain
    moments = np.linalg.solve(gain.mT @ gain, projections[..., None])[..., 0]
    explained = np.vecdot(moments, projections) / max(volts @ volts, 1e-300)
    best = explained.argmax()
    return _Fit(places[best], moments[best], float(explained[best]))
