"""Which sensors make a map: the radial ones of a helmet, and contacts that cover a surface."""

import numpy as np
from scipy.spatial import KDTree

from wavesim.geometry.projections import MIDDLE_OF_THE_HEAD
from wavesim.geometry.sphere import fit_sphere, is_flat
from wavesim.geometry.surface import component_labels

#: A coil whose axis has a lower cosine to the head's radius measures the tangential field.
_LEAST_RADIAL = 0.4
#: Coils this near, in metres, are the axes of one sensor.
_ONE_SENSOR = 0.005
MIN_ROWS = 3
MIN_GRID_CONTACTS = MIN_ROWS**2
#: Contacts of one array are linked by steps of at most this many spacings.
MAX_LINK = 2.5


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


def is_sheet(points: np.ndarray) -> bool:
    """Whether contacts cover a surface of three rows or more, which one plane can show."""
    if len(points) < MIN_GRID_CONTACTS:
        return False
    step = spacing(points)
    length, width, thickness = _spreads(points)
    # Two rows spread over 0.5 of their spacing, and three over 0.82. A half sphere is half as
    # thick as it is long.
    is_wide = width > 0.7 * step and thickness < min(0.7 * width, 0.5 * length)
    # A bent strip is wide too, but not around any one of its contacts.
    _, nearest = KDTree(points).query(points, k=MIN_GRID_CONTACTS)
    lengths, widths, thicknesses = _spreads(points[nearest]).T
    is_surface = (widths > np.maximum(0.6 * step, 0.45 * lengths)) & (thicknesses < 0.6 * widths)
    return bool(is_wide and is_surface.mean() > 0.5)


def _spreads(points: np.ndarray) -> np.ndarray:
    """Measure the SD along the principal axes of each set in ``(..., point, 3)``."""
    offsets = points - points.mean(axis=-2, keepdims=True)
    return np.linalg.svdvals(offsets) / np.sqrt(points.shape[-2])


def linked_pieces(points: np.ndarray) -> list[np.ndarray]:
    """Split contacts where a wide gap lies between them."""
    if len(points) < 2:
        return [np.arange(len(points))]
    links = KDTree(points).query_pairs(MAX_LINK * spacing(points), output_type="ndarray")
    labels = component_labels(links[:, 0], links[:, 1], len(points))
    return [np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist())]
