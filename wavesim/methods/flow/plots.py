"""The pictures and tables that the map and the meshes share."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wavesim.flow.kinds import SADDLE
from wavesim.methods.flow.excerpts import Excerpt
from wavesim.methods.flow.features import VALID
from wavesim.report import drawing
from wavesim.report.sections import Panel

DURATION_CAVEAT = (
    "Durations depend on the sampling rate, since a higher one resolves more brief tracks. Compare "
    "them only at one rate; the one weighted by time depends on it least."
)


def draw_gamma(ax: Axes, excerpt: Excerpt) -> Figure:
    """γ(t), and the two counts that it is the difference of."""
    frames = excerpt.frames
    times = excerpt.time(np.arange(len(frames)))
    blank = np.where(frames["state"] == VALID, 0, np.nan)
    gamma = frames["gamma"] + blank
    saddle_frames = excerpt.points["frame"][excerpt.points["kind"] == SADDLE]
    saddles = np.bincount(saddle_frames, minlength=len(frames)) + blank
    nodes = gamma + saddles
    ax.step(times, nodes, where="mid", color=drawing.VERMILION, lw=0.9, label="nodes and spirals")
    ax.step(times, saddles, "--", where="mid", color="0.3", lw=0.9, label="saddles")
    ax.step(times, gamma, where="mid", color=drawing.BLUE, lw=2.2, label="γ")
    crossed = np.flatnonzero(np.abs(np.diff(frames["winding"] + blank)) > 0) + 1
    below = min(frames["gamma"].min(), 0) - 0.7
    ax.plot(times[crossed], np.full(len(crossed), below), "k|", label="rim crossing")
    ax.set(xlabel="time (s)", ylabel="count")
    ax.margins(x=0, y=0.1)
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    drawing.legend_above(ax)
    return drawing.figure_of(ax)


def kind_panel(kinds: pd.DataFrame) -> Panel:
    """From a result's table of that name."""
    columns = {
        "Detections": kinds["detections"].map("{:,}".format),
        "Share": kinds["share"].map("{:.1%}".format),
        "Tracks": kinds["tracks"].map("{:,}".format),
        "Mean duration (ms)": (1000 * kinds["mean_duration_s"]).round(1),
        "Median (ms)": (1000 * kinds["median_duration_s"]).round(1),
        "Weighted by time (ms)": (1000 * kinds["weighted_duration_s"]).round(1),
    }
    table = pd.DataFrame(columns).rename(index=drawing.spoken).rename_axis("Kind")
    return Panel("Share and duration, over the whole signal", DURATION_CAVEAT, table)
