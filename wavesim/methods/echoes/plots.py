"""The pictures of echoes. Each draws into its axes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from wavesim.head.model import Head
from wavesim.methods.echoes.responses import Responses
from wavesim.report import drawing
from wavesim.signals.scalp_map import ScalpMap


def draw_responses(
    ax: Axes, responses: Responses, stimulus: int, channel: int, name: str
) -> Figure:
    """Every channel over what mispaired trials give, with one of them picked out."""
    lags = responses.lags_s
    paired = 1e6 * responses.paired[stimulus]
    drawing.draw_lines(ax, lags, paired, [drawing.SKY_BLUE], "all channels")
    drawing.draw_lines(ax, lags, 1e6 * responses.mispaired[stimulus], ["0.4"], "mispaired")
    ax.plot(lags, paired[channel], color=drawing.VERMILION, label=drawing.as_label(name))
    ax.set(xlabel="lag (s)", ylabel="µV per unit of stimulus")
    drawing.legend_above(ax)
    return drawing.figure_of(ax)


def draw_template(
    ax: Axes, scalp: ScalpMap, wave: np.ndarray, frequency_hz: float, time_s: float
) -> Figure:
    """A complex ``(channel,)`` at a moment of its cycle."""
    image = scalp.interpolate((wave * np.exp(2j * np.pi * frequency_hz * time_s)).imag)
    top = np.abs(wave).max() or 1
    drawing.draw_map(ax, scalp, image, drawing.ColourScale("RdBu_r", -top, top))
    ax.set_title(f"{1000 * time_s:.0f} ms", fontsize=10)
    return drawing.figure_of(ax)


def mark_as_noise(ax: Axes) -> None:
    """Across a picture of an echo that was not found."""
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8}
    words = "no clear echo:\nmay be noise"
    ax.text(0.5, 0.5, words, transform=ax.transAxes, ha="center", va="center", bbox=box)


def draw_locking(ax: Axes, rows: pd.DataFrame) -> Figure:
    """With a mark under each significant lag."""
    locked = rows.loc[rows["q_value"] < 0.05, "lag_s"]
    ax.plot(rows["lag_s"], rows["locking"], color=drawing.BLUE)
    heights = np.full(len(locked), 0.03)
    ax.plot(locked, heights, "s", color=drawing.VERMILION, markersize=3, label="q < 0.05")
    ax.set(xlabel="lag (s)", ylabel="phase locking", ylim=(0, 1.05))
    drawing.legend_above(ax)
    return drawing.figure_of(ax)


def draw_dipoles(ax: Axes, head: Head, rows: pd.DataFrame, title: str) -> Figure:
    """Seen from the right."""
    outline = 1000 * (head.shells[0] if head.shells else head.scalp).vertices[:, 1:]
    ax.fill(*outline[ConvexHull(outline).vertices].T, color="0.93")
    moments = rows.filter(like="moment").to_numpy()
    arrows = 20 * moments[:, 1:] / np.linalg.norm(moments, axis=1, keepdims=True).clip(1e-30)
    drawn = ax.quiver(
        rows["y_mm"],
        rows["z_mm"],
        *arrows.T,
        1000 * rows["time_s"],
        cmap="viridis",
        angles="xy",
        scale_units="xy",
        scale=1,
    )
    ax.figure.colorbar(drawn, ax=ax, shrink=0.7, label="time (ms)")
    ax.set(aspect="equal", title=title, xlabel="y (mm)", ylabel="z (mm)")
    return drawing.figure_of(ax)
