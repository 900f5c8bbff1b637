"""Flat views of sensors: a cap or a helmet from above, and a grid in its own plane."""

from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import Delaunay

from wavesim.geometry.sphere import fit_sphere, flattened, to_pole
from wavesim.geometry.surface import Surface

#: Well inside the brain, both in MNE's head frame and in MNI's.
MIDDLE_OF_THE_HEAD = np.array([0.0, 0.0, 0.025])
#: A grid whose normal has more than this along z lies on the top or the base of the brain.
_LEVEL = 0.7
#: A curvature counts from this many times its standard error.
_MIN_CURVATURE_T = 4
#: A brain's radii of curvature, in metres. A tighter bend is that of a gyrus or of a sulcus.
_MIN_RADIUS, _MAX_RADIUS = 0.025, 0.25


@dataclass(frozen=True, eq=False)
class FromAbove:
    """The azimuthal equidistant projection about the top of a sphere."""

    centre: np.ndarray
    radius: float

    @classmethod
    def of(cls, points: np.ndarray) -> "FromAbove":
        """On the sphere that fits them."""
        return cls(*fit_sphere(points))

    def flat(self, points: np.ndarray) -> np.ndarray:
        """``(point, 2)``, in units of the radius."""
        return flattened(points - self.centre)

    def heights(self, points: np.ndarray) -> np.ndarray:
        """What `flat` leaves out: the distance from the centre."""
        return np.linalg.norm(points - self.centre, axis=-1)

    def raised(self, flat: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """The reverse of `flat` and `heights`."""
        angles = np.linalg.norm(flat, axis=-1, keepdims=True)
        rays = np.concatenate([flat * np.sinc(angles / np.pi), np.cos(angles)], axis=-1)
        return self.centre + rays * heights[..., None]

    def turns(self, surface: Surface) -> np.ndarray:
        """``(face, 3, 3)``: takes a vector along each face to the map's axes."""
        return to_pole(surface.corners.mean(axis=1) - self.centre)


@dataclass(frozen=True, eq=False)
class OwnPlane:
    """The orthographic projection onto the plane that fits best."""

    #: The length of a unit of `flat`, about as on a head.
    radius: ClassVar[float] = 0.1

    centre: np.ndarray
    #: Rows: the picture's right, its top, and towards the viewer.
    axes: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, towards: np.ndarray | None = None) -> "OwnPlane":
        """Fit the plane, and view it from the side that ``towards`` points to.

        By default that is the side away from the middle of a head in MNE's head frame. The
        picture's top is z; or y, if the points lie on top of the brain or under it.
        """
        centre = points.mean(axis=0)
        normal = np.linalg.svd(points - centre, full_matrices=False).Vh[-1]
        if normal @ (centre - MIDDLE_OF_THE_HEAD if towards is None else towards) < 0:
            normal = -normal
        top = np.eye(3)[1 if abs(normal[2]) > _LEVEL else 2]
        right = np.cross(top, normal)
        right /= np.linalg.norm(right)
        return cls(centre, np.array([right, np.cross(normal, right), normal]))

    def flat(self, points: np.ndarray) -> np.ndarray:
        """As `FromAbove.flat`."""
        return (points - self.centre) @ self.axes[:2].T / self.radius

    def heights(self, points: np.ndarray) -> np.ndarray:
        """Over the plane."""
        return (points - self.centre) @ self.axes[2]

    def raised(self, flat: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """The reverse of `flat` and `heights`."""
        return self.centre + self.radius * flat @ self.axes[:2] + heights[..., None] * self.axes[2]

    def turns(self, surface: Surface) -> np.ndarray:
        """As `FromAbove.turns`."""
        return to_pole(surface.normals @ self.axes.T) @ self.axes


def outward_by_curvature(points: np.ndarray) -> np.ndarray | None:
    """Find the normal on the convex side of a sheet that is bent like a brain, in metres.

    A paraboloid is fitted over the sheet's own plane, so the origin does not matter. The result is
    None if scatter hides the mean curvature, or if its radius is not that of a brain.
    """
    plane = OwnPlane.of(points)
    flat = plane.flat(points)
    size = np.abs(flat).max()
    x, y = flat.T / size
    terms = np.column_stack([x**2, y**2, x * y, x, y, np.ones(len(x))])
    weights, squares, *_ = np.linalg.lstsq(terms, plane.heights(points))
    if not len(squares):
        return None
    variance = squares[0] / (len(x) - terms.shape[1])
    error = np.sqrt(variance * np.linalg.inv(terms.T @ terms)[:2, :2].sum())
    bend = weights[0] + weights[1]
    curvature = abs(bend) / (size * plane.radius) ** 2
    if abs(bend) <= _MIN_CURVATURE_T * error or not 1 / _MAX_RADIUS <= curvature <= 1 / _MIN_RADIUS:
        return None
    return -np.sign(bend) * plane.axes[2]


Projection: TypeAlias = FromAbove | OwnPlane


def sheet_through(projection: Projection, points: np.ndarray, step: float) -> Surface:
    """A smooth surface through points and a little beyond, with edges of ``step`` on the map."""
    flat = projection.flat(points) * projection.radius
    reach = int(1.5 * np.linalg.norm(flat, axis=1).max() / step) + 4
    rows, columns = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    # Off the centre, so that no symmetric pattern falls on a vertex.
    lattice = step * np.column_stack([columns + rows / 2 + 0.31, rows * np.sqrt(0.75) + 0.17])
    side = 2 * reach + 1
    corners = np.flatnonzero((rows < reach) & (columns < reach))[:, None]
    faces = np.vstack(
        [corners + np.array(offsets) for offsets in ([0, 1, side], [1, side + 1, side])]
    )
    ring = 2 * step * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    widened = Delaunay((flat[:, None] + ring).reshape(-1, 2))
    is_inside = widened.find_simplex(lattice) >= 0
    part, _ = Surface(lattice / projection.radius, faces).part(is_inside[faces].all(axis=1))
    heights = RBFInterpolator(projection.flat(points), projection.heights(points))(part.vertices)
    return Surface(projection.raised(part.vertices, heights), part.faces)
