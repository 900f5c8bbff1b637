"""The flat map of the scalp: an azimuthal equidistant projection onto a disc of 67 × 67 cells.

It is the head seen from above. x grows towards the right ear and y towards the nose, so draw a
map with row 0 at the bottom. The outermost electrode lies on the rim. A helmet is shown in the
same way, and a grid in its own plane.
"""

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import ConvexHull, Delaunay, KDTree
from scipy.special import xlogy

from wavesim.compilation import kernel
from wavesim.errors import InputError
from wavesim.geometry.sphere import is_flat
from wavesim.signals.stretches import Signals
from wavesim.signals.views import SCALP, SensorView

SIZE = 67
RADIUS = (SIZE - 1) / 2
FEWEST_ELECTRODES = 6
ZONES = ("frontal", "parietal", "occipital", "left_temporal", "right_temporal")

_CELLS = np.stack(np.meshgrid(np.arange(SIZE), np.arange(SIZE)), axis=-1).astype(float)
MASK = np.linalg.norm(_CELLS - RADIUS, axis=-1) <= RADIUS


class ScalpMap:
    """The map of one set of electrodes, given in metres in MNE's head frame."""

    def __init__(
        self, names: tuple[str, ...], positions: np.ndarray, view: SensorView = SCALP
    ) -> None:
        _check_layout(names, positions, view)
        self.view = view
        self.names = names
        self.positions = positions
        self.projection = projection = view.projection(positions)
        arcs = projection.flat(positions)
        #: ``(electrode, 2)``: in metres along the scalp, rightward and forward of its top.
        self.arcs = projection.radius * arcs
        rim_angle = np.linalg.norm(arcs, axis=1).max()
        #: The angle from the top of the head to the rim.
        self.rim_angle = rim_angle
        #: ``(electrode, 2)``: x and y in cells.
        self.electrodes = RADIUS + RADIUS * arcs / rim_angle

        cells = _CELLS.reshape(-1, 2)
        #: ``(cell, electrode)``: the biharmonic (thin-plate) spline, exact for any plane.
        self.weights = self.weights_at(cells)
        #: ``(y, x)``: the cells between electrodes. Elsewhere the spline extrapolates.
        self.covered = MASK & (Delaunay(self.electrodes).find_simplex(_CELLS) >= 0)
        #: ``(y, x)``: the index of the nearest electrode.
        self.nearest = KDTree(self.electrodes).query(_CELLS)[1]

        flat = (_CELLS - RADIUS) * rim_angle / RADIUS
        #: ``(y, x, 3)``: where each cell lies on a smooth scalp through the electrodes.
        self.places = projection.raised(flat, self.interpolate(projection.heights(positions)))
        rays = self.places - (view.middle if view.plane else projection.centre)
        #: ``(y, x)``: an index into `ZONES`.
        self.zones = _zones(rays / np.linalg.norm(rays, axis=-1, keepdims=True))

        along_y, along_x = np.gradient(self.places, axis=(0, 1))
        tangents = np.stack([along_x, along_y], axis=-1)
        _, lengths, axes = np.linalg.svd(tangents, full_matrices=False)
        #: ``(y, x, 2, 2)``: takes a step in cells to metres on the scalp, rightward and forward.
        self.stretch = axes.mT @ (lengths[..., None] * axes)
        #: ``(y, x)``: each cell's square metres of scalp; zero outside the electrodes.
        self.areas = lengths.prod(axis=-1) * self.covered

    @classmethod
    def of(cls, signals: Signals) -> "ScalpMap":
        """Of their channels."""
        return cls(signals.names, signals.positions, signals.view)

    @property
    def outline(self) -> np.ndarray:
        """``(corner, 2)`` in cells: the hull of the electrodes."""
        return self.electrodes[ConvexHull(self.electrodes).vertices]

    def weights_at(self, cells: np.ndarray) -> np.ndarray:
        """``(point, electrode)``: the spline at any ``(point, 2)`` of the map."""
        return RBFInterpolator(self.electrodes, np.eye(len(self.names)))(cells)

    def unresolved_share(self, values: np.ndarray) -> float:
        """The power of a map that the other electrodes fail to predict at each inner one.

        It is near 0 for a map that they resolve, and 1 or more for one that they alias. Rippa
        (1999) gives the errors without a spline for each electrode.
        """
        count = len(self.names)
        distances = np.linalg.norm(self.electrodes[:, None] - self.electrodes, axis=2) / RADIUS
        plane = np.column_stack([np.ones(count), self.electrodes / RADIUS])
        system = np.block([[xlogy(distances**2, distances), plane], [plane.T, np.zeros((3, 3))]])
        inverse = np.linalg.inv(system)[:count, :count]
        errors = inverse @ values / np.diag(inverse)
        inner = np.setdiff1d(np.arange(count), ConvexHull(self.electrodes).vertices)
        if not len(inner):
            return 0.0
        return float(np.mean(np.abs(errors[inner]) ** 2) / np.mean(np.abs(values) ** 2))

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """``(..., electrode)`` to ``(..., y, x)``."""
        if np.iscomplexobj(values):  # Half the work of a complex product.
            maps = np.empty((*values.shape[:-1], SIZE, SIZE), complex)
            maps.real, maps.imag = self.interpolate(values.real), self.interpolate(values.imag)
            return maps
        flat = np.ascontiguousarray(values) @ self.weights.T
        return flat.reshape(*values.shape[:-1], SIZE, SIZE)

    def gradient(self, maps: np.ndarray) -> np.ndarray:
        """``(..., y, x)`` to ``(..., y, x, 2)``: the rise per metre, rightward and forward."""
        (xx, xy), (yx, yy) = np.moveaxis(np.linalg.inv(self.stretch), (2, 3), (0, 1))
        along_x, along_y = np.gradient(maps, axis=(-1, -2))
        return np.stack([xx * along_x + xy * along_y, yx * along_x + yy * along_y], axis=-1)

    def place(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """``(point, 3)``: where points of the map lie on the scalp, in metres."""
        return bilinear(self.places, x, y)


def bilinear(image: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """``(point, layer)``, from ``(y, x, layer)``. The points must be on the map."""
    return _bilinear(*(np.array(each, float, order="C") for each in (image, x, y)))


@kernel
def _bilinear(image: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    values = np.empty((len(x), image.shape[2]))
    for i in range(len(x)):
        column = min(max(int(x[i]), 0), SIZE - 2)
        row = min(max(int(y[i]), 0), SIZE - 2)
        right = x[i] - column
        up = y[i] - row
        for k in range(image.shape[2]):
            below = (1 - right) * image[row, column, k] + right * image[row, column + 1, k]
            above = (1 - right) * image[row + 1, column, k] + right * image[row + 1, column + 1, k]
            values[i, k] = (1 - up) * below + up * above
    return values


def cell_of(points: np.ndarray) -> np.ndarray:
    """The flat index of the cell nearest to each point."""
    return np.rint(points["y"]).astype(np.intp) * SIZE + np.rint(points["x"]).astype(np.intp)


def _zones(rays: np.ndarray) -> np.ndarray:
    """Temporal from about C5 outwards; frontal before, and occipital behind, the C and P rows."""
    x, y, z = np.moveaxis(rays, -1, 0)
    tilt = np.degrees(np.arctan2(y, z))
    return np.select([x < -0.85, x > 0.85, tilt > 10, tilt < -60], [3, 4, 0, 2], 1).astype(np.int8)


def makes_a_map(signals: Signals) -> bool:
    """Whether their channels are enough, and spread out."""
    try:
        _check_layout(signals.names, signals.positions, signals.view)
    except InputError:
        return False
    return True


def _check_layout(names: tuple[str, ...], positions: np.ndarray, view: SensorView) -> None:
    if len(names) < FEWEST_ELECTRODES:
        raise InputError(
            f"a map needs at least {FEWEST_ELECTRODES} usable electrodes, spread over "
            f"{view.place}; there are {len(names)}."
        )
    if coincident := KDTree(positions).query_pairs(5e-5 if view.plane else 5e-4):
        i, j = min(coincident)
        raise InputError(f"'{names[i]}' and '{names[j]}' are at the same place. Drop one of them.")
    if view.plane:
        flat = view.plane.flat(positions)
        length, width = np.linalg.svdvals(flat - flat.mean(axis=0))
        if width < 0.05 * length:
            raise InputError("the grid's good contacts lie on a line, and make no map.")
    elif is_flat(positions) or np.ptp(positions[:, :2], axis=0).min() < 0.01:
        raise InputError(
            "the electrodes are collinear, or lie on one line or ring over the scalp. A map needs "
            f"at least {FEWEST_ELECTRODES} spread from front to back and from side to side."
        )
