"""The exact zeros of a bilinearly interpolated flow, classed by their Jacobian."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import ndimage

from wavesim.array_checks import mask_for, real_array
from wavesim.compilation import inlined, kernel, summing_kernel
from wavesim.flow.jacobian import node_kind
from wavesim.flow.kinds import KINDS, SADDLE
from wavesim.threads import in_threads, thread_count

#: A node is a spiral when its eigenvalues' imaginary part exceeds this share of their real part.
#: A round source has equal eigenvalues, so with no margin rounding error would decide its kind.
LEAST_TWIST = 0.05

#: ``spin`` is +1 for counter-clockwise, with x right and y up. ``radius`` is the distance to the
#: nearest other point or the edge: how far out a circle round the point keeps its winding number.
POINT = np.dtype(
    [
        ("frame", np.int32),
        ("x", np.float32),
        ("y", np.float32),
        ("radius", np.float32),
        ("track", np.int32),
        ("kind", np.int8),
        ("spin", np.int8),
    ]
)


def critical_points(
    flow: ArrayLike, mask: ArrayLike | None = None, *, threads: int | None = None
) -> pd.DataFrame:
    """The sources, sinks, spirals and saddles of a flow.

    Parameters
    ----------
    flow
        ``(frame, y, x, 2)``, as `optical_flow` returns it.
    mask
        ``(y, x)``. A square is searched when its four corners are in the mask and are not NaN.
    threads
        As for `optical_flow`.

    Returns
    -------
    A row for each point: ``frame``, ``x`` and ``y`` (zero-based cells) and ``kind``.
    """
    field = real_array(flow, "flow", ("frame", "y", "x", 2))
    detector = Detector(mask_for(mask, field.shape[1:3]))
    parts = in_threads(
        lambda start: detector.find(field[start : start + 128], start)[0],
        range(0, len(field), 128),
        thread_count(threads),
    )
    points = np.concatenate([np.empty(0, POINT), *parts])
    places = {"x": points["x"].astype(float), "y": points["y"].astype(float)}
    kinds = pd.Index(KINDS).take(points["kind"])
    return pd.DataFrame({"frame": points["frame"].astype(int), **places, "kind": kinds})


class Detector:
    """Finds critical points within one mask."""

    def __init__(self, mask: np.ndarray) -> None:
        # A square goes by its corner of least x and y.
        squares = np.zeros(mask.shape, np.int8)
        squares[:-1, :-1] = mask[:-1, :-1] & mask[1:, :-1] & mask[:-1, 1:] & mask[1:, 1:]
        # Each square's sides, counter-clockwise: inner ones cancel and the rim is left.
        rim = []
        for axis, step, sign in ((0, 1, 1), (1, mask.shape[1], -1)):
            sense = sign * np.diff(squares, axis=axis, prepend=0).ravel()
            start = np.flatnonzero(sense)
            rim.append(np.column_stack([start, start + step, sense[start]]))
        interior = ndimage.binary_erosion(mask, np.ones((3, 3)))
        #: From each cell to the rim of the searched area.
        self.edge_distance = ndimage.distance_transform_edt(interior)
        self._layout = (np.repeat(mask.ravel(), 2), squares.ravel(), np.vstack(rim))

    def find(self, flow: np.ndarray, first_frame: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """The points in ``(frame, y, x, 2)``, and each frame's winding number round the rim."""
        values, windings = flow.reshape(len(flow), -1), np.empty(len(flow), np.int16)
        scales = _scales(values, self._layout[0])
        room = 64 * len(flow)
        while True:
            points = np.zeros(room, POINT)
            count = _search(values, scales, *self._layout[1:], self.edge_distance, points, windings)
            if count <= room:
                points["frame"][:count] += first_frame
                return points[:count].copy(), windings
            room = count


@summing_kernel
def _scales(values: Any, inside: Any) -> Any:
    """Each frame's mean absolute value, over what is finite and inside."""
    scales = np.empty(len(values))
    for frame in range(len(values)):
        total = 0.0
        for i in range(values.shape[1]):
            size = abs(values[frame, i])
            total += size if inside[i] & (size < np.inf) else 0.0
        scales[frame] = total / values.shape[1]
    return scales


@kernel
def _search(
    values: Any, scales: Any, squares: Any, rim: Any, edge: Any, points: Any, windings: Any
) -> int:
    """Fill ``points`` as far as it has room, and return how many there are."""
    width, count = edge.shape[1], 0
    signs, mixed = np.zeros(len(squares) + width + 1, np.int8), np.zeros(len(squares), np.int8)
    right, above, across = signs[1:], signs[width:], signs[width + 1 :]
    for frame in range(len(values)):
        field, scale, first = values[frame], scales[frame], count
        # This nudge moves a zero that lies exactly on a grid line into a single square.
        du, dv = 1e-11 * scale, 0.6180339887e-11 * scale
        for i in range(len(squares)):
            signs[i] = (field[2 * i] > -du) + 2 * (field[2 * i + 1] > -dv)
        for i in range(len(squares)):
            differing = (signs[i] ^ right[i]) | (signs[i] ^ above[i]) | (signs[i] ^ across[i])
            mixed[i] = differing * squares[i]
        for i in range(len(squares)):
            if mixed[i] == 3:  # Both components change sign.
                u, v = _bilinear(field, 2 * i, width, du), _bilinear(field, 2 * i + 1, width, dv)
                for x, y in _zeros(u, v):
                    if 0 <= x < 1 and 0 <= y < 1:
                        kind, spin = _classify(u, v, x, y, scale)
                        if kind >= 0 and count < len(points):
                            point = points[count]
                            point.frame, point.kind, point.spin = frame, kind, spin
                            point.x, point.y = i % width + x, i // width + y
                            point.radius = _interpolated(edge, i % width + x, i // width + y)
                        count += kind >= 0
        _limit_radii(points, first, min(count, len(points)))
        windings[frame] = _winding(field, rim, du, dv)
    return count


@inlined
def _bilinear(field: Any, i: int, width: int, nudge: float) -> Any:
    """The coefficients of 1, x, y and xy in a square."""
    here, right = np.float64(field[i]), np.float64(field[i + 2])
    above, across = np.float64(field[i + 2 * width]), np.float64(field[i + 2 * width + 2])
    return here + nudge, right - here, above - here, (across - above) - (right - here)


@inlined
def _zeros(u: Any, v: Any) -> Any:
    """Both common zeros; one that does not exist is NaN or infinite. Eliminating y gives x."""
    a = u[1] * v[3] - v[1] * u[3]
    b = u[0] * v[3] + u[1] * v[2] - v[0] * u[3] - v[1] * u[2]
    c = u[0] * v[2] - v[0] * u[2]
    q = -0.5 * (b + np.copysign(np.sqrt(b * b - 4 * a * c), b))
    return (c / q, _height(u, v, c / q)), (q / a, _height(u, v, q / a))


@inlined
def _height(u: Any, v: Any, x: float) -> Any:
    steeper = u if abs(u[2] + u[3] * x) > abs(v[2] + v[3] * x) else v
    return -(steeper[0] + steeper[1] * x) / (steeper[2] + steeper[3] * x)


@inlined
def _classify(u: Any, v: Any, x: float, y: float, scale: float) -> Any:
    """Kind and spin. The kind is −1 for a zero that is not isolated, to within rounding."""
    ux, uy, vx, vy = u[1] + u[3] * y, u[2] + u[3] * x, v[1] + v[3] * y, v[2] + v[3] * x
    trace, determinant, size = ux + vy, ux * vy - uy * vx, ux * ux + uy * uy + vx * vx + vy * vy
    if not (abs(determinant) > 1e-7 * size and size > (1e-9 * scale) ** 2):
        return -1, 0
    if determinant < 0:
        return SADDLE, 0
    return node_kind(trace, determinant, vx - uy, LEAST_TWIST)


@inlined
def _interpolated(image: Any, x: float, y: float) -> Any:
    """An image's value between its cells."""
    column, row = min(int(x), image.shape[1] - 2), min(int(y), image.shape[0] - 2)
    x, y = x - column, y - row
    low = image[row, column] * (1 - x) + image[row, column + 1] * x
    high = image[row + 1, column] * (1 - x) + image[row + 1, column + 1] * x
    return low * (1 - y) + high * y


@inlined
def _limit_radii(points: Any, start: int, stop: int) -> None:
    for i in range(start, stop):
        a, least = points[i], points[i].radius ** 2
        for j in range(start, stop):
            if j != i:
                least = min(least, (a.x - points[j].x) ** 2 + (a.y - points[j].y) ** 2)
        a.radius = np.sqrt(least)


@inlined
def _winding(field: Any, rim: Any, du: float, dv: float) -> int:
    """Counts the times that the vector passes the +u axis. Along a side it changes linearly."""
    turns = 0
    for side in range(len(rim)):
        i, j = 2 * rim[side, 0], 2 * rim[side, 1]
        u0, v0, u1, v1 = field[i] + du, field[i + 1] + dv, field[j] + du, field[j + 1] + dv
        if (v0 > 0) != (v1 > 0) and (u0 * v1 - u1 * v0 > 0) == (v1 > 0):
            turns += rim[side, 2] if v1 > 0 else -rim[side, 2]
    return turns
