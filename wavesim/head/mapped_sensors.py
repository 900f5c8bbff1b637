"""Which of a helmet's sensors make a map, and how far apart a map's sensors are."""

import numpy as np
from scipy.spatial import KDTree

from wavesim.geometry.projections import MIDDLE_OF_THE_HEAD
from wavesim.geometry.sphere import fit_sphere, is_flat

#: A coil whose axis has a lower cosine to the head's radius measures the tangential field.
_LEAST_RADIAL = 0.4
#: Coils this near, in metres, are the axes of one sensor.
_ONE_SENSOR = 0.005


def radial_signs(positions: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """1 for a coil that measures the outward field, −1 the inward one, and else 0."""
    fits_a_sphere = len(np.unique(positions.round(2), axis=0)) >= 10 and not is_flat(positions)
    rays = positions - (fit_sphere(positions).centre if fits_a_sphere else MIDDLE_OF_THE_HEAD)
    cosines = np.vecdot(rays, axes) / np.linalg.norm(rays, axis=1)
    signs = np.sign(cosines) * (np.abs(cosines) >= _LEAST_RADIAL)
    for pair in KDTree(positions).query_pairs(_ONE_SENSOR):
        signs[min(pair, key=lambda coil: abs(cosines[coil]))] = 0
    return signs


def spacing(positions: np.ndarray) -> float:
    """The usual distance from a sensor to the next."""
    distances, _ = KDTree(positions).query(positions, k=2)
    return float(np.median(distances[:, 1]))
