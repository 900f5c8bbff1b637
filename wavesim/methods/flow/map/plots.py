"""The flow on the flat map, with its pictures."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from wavesim.errors import require_choice
from wavesim.flow.kinds import KINDS
from wavesim.methods.flow.excerpts import Excerpt
from wavesim.methods.flow.features import JUDGED, STATES
from wavesim.methods.flow.map.result import MapResult
from wavesim.methods.flow.plots import ShownFlow
from wavesim.report import drawing
from wavesim.report.animation import save_frames
from wavesim.report.sections import Panel
from wavesim.signals.scalp_map import SIZE, ZONES

_ENDS = {"x": "left to right", "y": "back to front"}
_MOST_GROUPS = 4
Window = Sequence[float] | None


class Analysis(MapResult, ShownFlow):
    """Patterns, verdicts and statistics of one band and feature on the map. `analyze` makes it.

    Each ``plot_`` method draws into ``ax``, or a new figure, and returns the figure. ``trial`` is
    the first by default, and ``window_s`` its first second.
    """

    def plot_traces(
        self, trial: int | None = None, window_s: Window = None, ax: Any = None
    ) -> Figure:
        """Every channel as it was analysed, and the global field power."""
        part, ax = Excerpt.of(self._findings, trial, window_s), drawing.axes(ax)
        drawing.draw_traces(ax, part.time(np.arange(len(part.values)) - 0.5), part.values.real.T)
        return ax.figure

    def plot_map(
        self,
        time_s: float | None = None,
        trial: int | None = None,
        colorbar: bool = True,
        ax: Any = None,
    ) -> Figure:
        """The feature, its flow and its patterns at one moment, seen from above."""
        (index, frame), alone = self._findings.locate(trial, time_s), ax is None
        part = Excerpt.starting(self._findings, index, max(frame - 100, 0))
        ax = drawing.axes(ax, 4.8, 4.4)
        drawn = self._draw_maps([ax], part, np.array([frame - part.span.start]))
        if colorbar:
            ax.figure.colorbar(drawn, ax=ax, shrink=0.7, label=part.colours()[3])
        if alone:
            ax.figure.legend(
                handles=drawing.kind_marks(), loc="outside lower center", ncols=3, frameon=False
            )
        return ax.figure

    def plot_locations(
        self, axis: str = "y", trial: int | None = None, window_s: Window = None, ax: Any = None
    ) -> Figure:
        """Where the patterns are over time, along ``x`` or ``y`` (Volpert et al., Figure 5)."""
        require_choice("axis", axis, _ENDS)
        part, alone, ax = Excerpt.of(self._findings, trial, window_s), ax is None, drawing.axes(ax)
        drawing.draw_points(
            ax, part.time(part.points["frame"]), part.points[axis], part.points["kind"], 2.6
        )
        ax.set(xlim=part.time(np.array([-0.5, len(part.span)])), ylim=(0, SIZE - 1))
        ax.set(xlabel="time (s)", ylabel=f"{axis} (cells), {_ENDS[axis]}")
        if alone:
            drawing.legend_above(ax, handles=drawing.kind_marks())
        return ax.figure

    def plot_peak_path(
        self, trial: int | None = None, window_s: Window = None, ax: Any = None
    ) -> Figure:
        """The potential's maximum, by default over a cycle (Volpert et al., Figure 3)."""
        part, ax = Excerpt.of(self._findings, trial, window_s), drawing.axes(ax, 4.8, 4)
        frames = np.array(part.cycle() if window_s is None else range(len(part.span)))
        y, x = np.divmod(part.frames["peak"][frames], SIZE)
        drawing.draw_head(ax, self._findings.scanner.scalp)
        ax.plot(x, y, color="0.3", linewidth=0.8)
        dots = ax.scatter(x, y, c=part.time(frames - 0.5), s=30, cmap="viridis", zorder=3)
        ax.figure.colorbar(dots, ax=ax, shrink=0.7, label="time (s)")
        return ax.figure

    def plot_density(self, kind: str = "source", ax: Any = None) -> Figure:
        """One kind's density, with its clusters outlined (Volpert et al., Figure 7)."""
        require_choice("kind", kind, KINDS)
        ax, density, clusters = drawing.axes(ax, 4, 4), self.density[kind], self.clusters[kind]
        if clusters.any():
            ax.contour(clusters, [0.5], colors="#D55E00", linewidths=1.2)
        drawing.draw_map(
            ax,
            self._findings.scanner.scalp,
            density,
            drawing.ColourScale("Blues", 0, density.max() or 1),
        )
        ax.set_title(drawing.spoken(kind), fontsize=10)
        return ax.figure

    def plot_counts(self, zone: str = "all", kind: str | None = None, ax: Any = None) -> Figure:
        """Patterns per frame over time, for up to four trial groups (Volpert et al., Figure 10)."""
        require_choice("zone", zone, ("all", *ZONES))
        require_choice("kind", kind or KINDS[0], KINDS)
        table, alone, ax = self.counts_over_time, ax is None, drawing.axes(ax)
        table = table[(table["zone"] == zone) & table["kind"].isin([kind] if kind else KINDS)]
        groups = list(table.groupby("group", sort=False))[:_MOST_GROUPS]
        for (group, rows), colour in zip(groups, drawing.COLOURS, strict=False):
            series = rows.groupby("time_s")["per_frame"].sum()
            ax.plot(
                series.index,
                series.to_numpy(),
                color=colour,
                linewidth=0.8,
                label=drawing.as_label(group),
            )
        for start, stop in self.settings.intervals_s.values():
            ax.axvspan(start, stop, facecolor="0.93", edgecolor="0.6")
        ax.set_title(drawing.spoken(zone), fontsize=10, loc="left")
        if alone:
            ax.set(xlabel="time (s)", ylabel="patterns per frame")
            drawing.legend_above(ax)
        return ax.figure

    def plot_mode(self, mode: int = 0, ax: Any = None) -> Figure:
        """One of the flow's leading singular modes."""
        require_choice("mode", str(mode), map(str, range(len(self.modes.shares))))
        drawing.draw_head(ax := drawing.axes(ax, 4, 4), self._findings.scanner.scalp)
        drawing.draw_flow(ax, self.modes.fields[mode])
        ax.set_title(f"mode {mode}: {self.modes.shares[mode]:.0%}", fontsize=10)
        return ax.figure

    def plot_transitions(self, ax: Any = None) -> Figure:
        """Observed over expected transitions. A star marks p < 0.05."""
        table, ax = self.transitions, drawing.axes(ax, 8, 3.5)
        names = [drawing.spoken(name) for name in table["to_kind"].unique()]
        ratios, p_values = (
            table[c].to_numpy().reshape(len(names), -1) for c in ("ratio", "p_value")
        )
        ax.imshow(np.clip(ratios, 0.25, 4), cmap="PuOr_r", norm=LogNorm(1 / 8, 8), aspect="auto")
        for row, column in np.argwhere(np.isfinite(ratios)):
            text = f"{ratios[row, column]:.2f}" + "*" * int(p_values[row, column] < 0.05)
            ax.text(column, row, text, ha="center", va="center")
        ax.set_xticks(range(len(names)), names)
        ax.set_yticks(range(len(names)), names)
        ax.set(xlabel="begins", ylabel="after the end of")
        return ax.figure

    def save_animation(
        self,
        path: str | os.PathLike[str],
        trial: int | None = None,
        window_s: Window = None,
        fps: int = 20,
    ) -> None:
        """The map as a ``.gif`` or ``.mp4`` of up to 200 frames; by default one cycle."""
        part, figure = Excerpt.of(self._findings, trial, window_s), Figure(figsize=(5, 4.6))
        frames = np.array(part.cycle() if window_s is None else range(len(part.span)))
        ax = figure.add_axes((0.02, 0.14, 0.78, 0.79))
        bar = figure.add_axes((0.82, 0.25, 0.03, 0.55))
        figure.colorbar(self._draw_maps([ax], part, frames[:1]), bar, label=part.colours()[3])
        figure.legend(handles=drawing.kind_marks(), loc="lower center", ncols=3, frameon=False)

        def draw(frame: int) -> None:
            ax.clear()
            self._draw_maps([ax], part, np.array([frame]))

        most = 50 if window_s is None else 200
        save_frames(Path(path), figure, draw, frames[:: -(-len(frames) // most)], fps)

    def _draw_maps(self, axes: Sequence[Any], part: Excerpt, chosen: np.ndarray) -> Any:
        scanner, (colours, low, high, _) = self._findings.scanner, part.colours()
        for ax, frame, image, flow in zip(axes, chosen, *part.maps(scanner, chosen), strict=False):
            drawn = drawing.draw_map(
                ax, scanner.scalp, image, drawing.ColourScale(colours, low, high), alpha=0.75
            )
            state, points = part.frames["state"][frame], part.points[part.points["frame"] == frame]
            drawing.draw_flow(ax, flow)
            drawing.draw_points(ax, points["x"], points["y"], points["kind"], 10)
            remark = "" if state == JUDGED else f" ({STATES[state]})"
            ax.set_title(f"{part.time(frame):.3f} s{remark}", fontsize=10)
        return drawn

    def _panels(self) -> list[Panel]:
        from wavesim.methods.flow.map.panels import map_panels

        return map_panels(self)
