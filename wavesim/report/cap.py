"""The picture of the electrodes as they were placed, by which a user can check the axes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from mne.transforms import apply_trans
from scipy.spatial import ConvexHull

from wavesim.geometry.sphere import Sphere, fit_sphere, flattened
from wavesim.head.model import Head
from wavesim.head.scalp import cranium
from wavesim.report import drawing
from wavesim.report.sections import Panel
from wavesim.signals.views import SCALP, SensorView

_MOST_NAMES, _MOST_LONG_NAMES = 70, 20
_GREY = "0.93"


@dataclass(frozen=True, eq=False)
class CapView:
    """In metres in MNE's head frame."""

    names: Sequence[str]
    positions: np.ndarray
    sphere: Sphere
    #: The vertices of the scalp that the cap was put on, if any.
    scalp: np.ndarray | None = None
    view: SensorView = SCALP

    @classmethod
    def alone(cls, names: Sequence[str], positions: np.ndarray, view: SensorView) -> "CapView":
        """From positions in the head frame."""
        sphere = Sphere(view.middle, 0.08) if view.plane else fit_sphere(positions)
        return cls(names, positions, sphere, view=view)

    @classmethod
    def on(
        cls, head: Head, names: Sequence[str], positions: np.ndarray, view: SensorView = SCALP
    ) -> "CapView":
        """From positions in the head's MRI frame."""
        centre, radius = cranium(head)
        sphere = Sphere(apply_trans(head.to_head, centre), radius)
        scalp = apply_trans(head.to_head, head.scalp.vertices)
        return cls(names, apply_trans(head.to_head, positions), sphere, scalp, view)


def draw_cap(ax: Axes, cap: CapView) -> None:
    """Flattened, from above. The circle is the head's widest level. A grid is in its plane."""
    if plane := cap.view.plane:
        flat = plane.flat(cap.positions)
        flat /= np.abs(flat).max()
    else:
        flat = flattened(cap.positions - cap.sphere.centre) / (np.pi / 2)
        ax.add_patch(Circle((0, 0), 1, facecolor=_GREY, edgecolor="0.6"))
        ax.plot([-0.1, 0, 0.1], [0.995, 1.12, 0.995], color="0.6", linewidth=1)
    ax.plot(*flat.T, ".", color=drawing.BLUE, markersize=4)
    for index in _spread(flat, _MOST_NAMES if cap.view.kind.name == "eeg" else _MOST_LONG_NAMES):
        name = drawing.as_label(cap.names[index][:12])
        x, y = flat[index]
        ax.text(x, y + 0.025, name, fontsize=7, ha="center", va="bottom")
    reach = max(1.15, np.abs(flat).max() + 0.14)
    east, north, west, _ = cap.view.ways
    title = f"from {cap.view.side}; the top is {north}" if plane else "from above, nose up"
    ax.text(-reach, 0, west, rotation=90, ha="right", va="center")
    ax.text(reach, 0, east, rotation=-90, ha="left", va="center")
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", title=title)
    ax.set_axis_off()


def cap_panel(cap: CapView) -> Panel:
    """From above with names, and from the right and from behind to scale."""
    figure = drawing.new_figure(4.8, left=0.4)
    top, side, back = figure.subplots(1, 3, width_ratios=(1.7, 1, 1), gridspec_kw={"wspace": 0.35})
    draw_cap(top, cap)
    _draw_profile(side, cap, 1, "from the right", "forward (mm)")
    _draw_profile(back, cap, 0, "from behind", "rightward (mm)")
    caption = (
        f"The {len(cap.names)} electrodes as they were placed, in MNE's head frame, on a head of "
        f"{1000 * cap.sphere.radius:.0f} mm radius. Directions and speeds are only as right as "
        "this: check that the front, the left and the size are those of your cap."
    )
    if cap.view.kind.name != "eeg":
        caption = (
            f"The {len(cap.names)} {cap.view.sensors} that make the map. Directions and speeds are "
            f"those on {cap.view.place}, and only as right as these positions."
        )
    return Panel("", caption, figure)


def _spread(points: np.ndarray, most: int) -> list[int]:
    """Those to name: each time the one that is farthest from all named so far."""
    chosen = [0]
    distances = np.linalg.norm(points - points[0], axis=1)
    while len(chosen) < min(len(points), most):
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return chosen


def _draw_profile(ax: Axes, cap: CapView, across: int, title: str, label: str) -> None:
    plane = [across, 2]
    if cap.scalp is None:
        x, z = 1000 * cap.sphere.centre[plane]
        ax.add_patch(Circle((x, z), 1000 * cap.sphere.radius, color=_GREY))
    else:
        shadow = 1000 * cap.scalp[:, plane]
        ax.fill(*shadow[ConvexHull(shadow).vertices].T, color=_GREY)
    ax.plot(*1000 * cap.positions[:, plane].T, ".", color=drawing.BLUE, markersize=4)
    ax.set(aspect="equal", title=title, xlabel=label, ylabel="upward (mm)")
