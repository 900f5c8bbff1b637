"""What every result can show of itself."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wavesim.flow.kinds import SADDLE
from wavesim.methods.flow.excerpts import Excerpt
from wavesim.methods.flow.result import FlowResult, Result
from wavesim.report import drawing
from wavesim.report.sections import Panel, html_table


class Shown(Result):
    """Each ``plot_`` method draws into ``ax``, or a new figure, and returns the figure."""

    @abstractmethod
    def _panels(self) -> list[Panel]:
        """Its section of the report."""

    def _repr_html_(self) -> str:
        return html_table(self.settings.label, self._headlines(), self.notes)


class ShownFlow(FlowResult, Shown):
    """``trial`` is the first by default, and ``window_s`` its first second."""

    def plot_gamma(
        self, trial: int | None = None, window_s: Sequence[float] | None = None, ax: Any = None
    ) -> Figure:
        """γ(t), and the two counts that it is the difference of."""
        part, ax = Excerpt.of(self._findings, trial, window_s), drawing.axes(ax)
        frames, points, times = part.frames, part.points, part.time(np.arange(len(part.span)))
        blank = np.where(frames["state"], np.nan, 0)
        saddles = (
            np.bincount(points["frame"][points["kind"] == SADDLE], minlength=len(frames)) + blank
        )
        thin = {"where": "mid", "linewidth": 0.9}
        ax.step(
            times, frames["gamma"] + saddles, color="#D55E00", label="nodes and spirals", **thin
        )
        ax.step(times, saddles, "--", color="0.3", label="saddles", **thin)
        ax.step(
            times, frames["gamma"] + blank, where="mid", color="#0072B2", linewidth=2.2, label="γ"
        )
        crossed = np.flatnonzero(np.abs(np.diff(frames["winding"] + blank)) > 0) + 1
        below = min(frames["gamma"].min(), 0) - 0.7
        ax.plot(times[crossed], np.full(len(crossed), below), "k|", label="rim crossing")
        ax.set(xlabel="time (s)", ylabel="count")
        ax.margins(x=0, y=0.1)
        ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        drawing.legend_above(ax)
        return ax.figure

    def _kind_panel(self) -> Panel:
        kinds = self.kinds.rename(index=drawing.spoken)
        columns = {
            "Detections": kinds["detections"].map("{:,}".format),
            "Share": kinds["share"].map("{:.1%}".format),
            "Tracks": kinds["tracks"].map("{:,}".format),
            "Mean duration (ms)": (1000 * kinds["mean_duration_s"]).round(1),
            "Median (ms)": (1000 * kinds["median_duration_s"]).round(1),
        }
        return Panel(
            "Share and duration, over the whole signal",
            "",
            kinds[[]].assign(**columns).rename_axis("Kind"),
        )
