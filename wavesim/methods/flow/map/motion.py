"""Speed and direction on the scalp, with the stretch of the flat map undone."""

from dataclasses import dataclass

import numpy as np

from wavesim.compilation import summing_kernel
from wavesim.signals.phase_velocity import direction_name
from wavesim.signals.scalp_map import ScalpMap

#: A direction or a rotation is named when it makes up this share of the motion.
LEAST_SHARE = 0.5
#: Fronts are nearly parallel below this mean square sine off their main direction: 18°.
NEARLY_PARALLEL = 0.1


@dataclass(frozen=True)
class Motion:
    """How the flow moves as a whole, over all valid frames."""

    #: One of `DIRECTIONS`, or ``none``.
    direction: str
    #: Of the mean flow: 0° is right and 90° forward.
    direction_deg: float | None
    #: From 0 to 1: the share of the motion that goes that way.
    consistency: float
    #: ``clockwise``, ``counterclockwise`` (seen from above) or ``none``.
    rotation: str
    #: From −1 (clockwise) to 1: the share of the motion that circles the middle of the cap.
    rotation_index: float
    #: The median over frames of the mean over the scalp.
    speed_m_s: float | None

    @property
    def description(self) -> str:
        """In a sentence."""
        if self.speed_m_s is None:
            return "Nothing moves."
        ways = []
        if self.direction != "none":
            ways.append(f"moves {self.direction}")
        if self.rotation != "none":
            ways.append(f"turns {self.rotation} seen from above")
        what = " and ".join(ways) or "keeps no one direction"
        return f"The flow {what}, at about {self.speed_m_s:.3g} m/s on the scalp."


class MotionMeter:
    """Averages flows over the scalp between the electrodes, weighted by true area."""

    def __init__(self, scalp: ScalpMap, sampling_hz: float) -> None:
        areas = scalp.areas / scalp.areas.sum()
        rows, columns = np.indices(areas.shape)
        x, y = columns - (areas * columns).sum(), rows - (areas * rows).sum()
        distance = np.maximum(np.hypot(x, y), 1e-9)
        stretch = scalp.stretch * (sampling_hz * areas)[..., None, None]
        parts = (
            stretch[..., 0, 0],
            stretch[..., 0, 1],
            stretch[..., 1, 1],
            -y / distance,
            x / distance,
        )
        self._geometry = np.array(parts, np.float32).reshape(5, -1)
        self._areas = areas.astype(np.float32).ravel()

    def __call__(self, flow: np.ndarray, fronts: np.ndarray) -> np.ndarray:
        """``(frame, 4)`` in m/s: mean speed, and rightward, forward and circling velocity.

        Where a frame's fronts are nearly parallel, the data say almost nothing of a drift along
        them, and errors of interpolation decide it. That drift is left out.
        """
        xx, xy, yy = np.nan_to_num(fronts, nan=0.5).T
        flow = flow.reshape(len(flow), -1, 2)
        along = np.exp(0.5j * np.arctan2(2 * xy, xx - yy))
        parallel = np.flatnonzero((1 - np.hypot(2 * xy, xx - yy)) / 2 < NEARLY_PARALLEL)
        drift = np.zeros(len(flow), np.complex64)
        for frame in parallel:
            mean = self._areas @ flow[frame] @ [1, 1j]
            drift[frame] = along[frame] * (mean / along[frame]).real
        return _means(flow.reshape(len(flow), -1), drift, self._geometry)


@summing_kernel
def _means(flow: np.ndarray, drift: np.ndarray, geometry: np.ndarray) -> np.ndarray:
    means = np.empty((len(flow), 4))
    for frame in range(len(flow)):
        speed = rightward = forward = circling = np.float32(0)
        for i in range(geometry.shape[1]):
            u = flow[frame, 2 * i] - drift[frame].real
            v = flow[frame, 2 * i + 1] - drift[frame].imag
            x, y = geometry[0, i] * u + geometry[1, i] * v, geometry[1, i] * u + geometry[2, i] * v
            speed += np.sqrt(x * x + y * y)
            rightward += x
            forward += y
            circling += geometry[3, i] * x + geometry[4, i] * y
        means[frame, 0], means[frame, 1] = speed, rightward
        means[frame, 2], means[frame, 3] = forward, circling
    return means


def summarise_motion(velocities: np.ndarray) -> Motion:
    """From rows of `MotionMeter`. Each frame counts equally, however fast it is."""
    velocities = velocities[velocities[:, 0] > 0].astype(float)
    if not len(velocities):
        return Motion("none", None, 0.0, "none", 0.0, None)
    right, forward, circling = (velocities[:, 1:] / velocities[:, :1]).mean(axis=0)
    angle = np.degrees(np.arctan2(forward, right)) % 360
    consistency = np.hypot(right, forward)
    turn = "counterclockwise" if circling > 0 else "clockwise"
    return Motion(
        direction=direction_name(angle) if consistency >= LEAST_SHARE else "none",
        direction_deg=float(angle),
        consistency=float(consistency),
        rotation=turn if abs(circling) >= LEAST_SHARE else "none",
        rotation_index=float(circling),
        speed_m_s=float(np.median(velocities[:, 0])),
    )
