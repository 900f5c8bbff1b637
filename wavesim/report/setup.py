"""The picture of what was simulated."""

from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from wavesim.geometry.surface import Surface
from wavesim.report import drawing
from wavesim.report.sections import Panel
from wavesim.validation.truth import Truth

VIEWS = {"above": (0, 1), "right": (1, 2), "back": (0, 2)}


def draw_setup(ax: Any, scalp: Surface, truth: Truth, trial: int, view: str) -> None:
    """The head's outline, the electrodes, and a trial's sources."""
    across, up = axes = list(VIEWS[view])
    outline = 1000 * scalp.vertices[:, axes]
    ax.fill(*outline[ConvexHull(outline).vertices].T, color="0.93")
    ax.plot(*truth.positions_mm[:, axes].T, ".", color="#0072B2", markersize=4, label="electrodes")
    for generator, colour in zip(
        truth.trials[trial].generators, drawing.COLOURS[1:] * 1000, strict=False
    ):
        places = generator.sources["positions_mm"]
        style = {"color": colour, "markersize": 7 if len(places) < 50 else 1.5}
        ax.plot(*places[:, axes].T, "o", label=drawing.spoken(generator.kind), **style)
    title = {"above": "from above", "right": "from the right", "back": "from behind"}[view]
    ax.set(aspect="equal", title=title, xlabel=f"{'xyz'[across]} (mm)", ylabel=f"{'xyz'[up]} (mm)")


def setup_panel(scalp: Surface, truth: Truth, volts: np.ndarray) -> Panel:
    """Two views, and the first second of the first trial's ``(channel, t)``."""
    figure = drawing.new_figure(3.4, bottom=0.9)
    top, side, traces = figure.subplots(
        1, 3, width_ratios=(1, 1.1, 2.4), gridspec_kw={"wspace": 0.35}
    )
    draw_setup(top, scalp, truth, 0, "above")
    draw_setup(side, scalp, truth, 0, "right")
    figure.legend(handles=top.lines[:6], loc="lower left", ncols=6, frameon=False)
    shown = max(2, np.count_nonzero(truth.times_s <= 1))
    drawing.draw_traces(traces, truth.times_s[:shown], volts[:, :shown])
    caption = (
        "Recording electrodes and sources, and the start of the first trial. The frame is "
        f"{truth.frame}."
    )
    return Panel("", caption, figure)
