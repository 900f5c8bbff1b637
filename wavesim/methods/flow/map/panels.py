"""The report's section on the flow on the flat map."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from wavesim.flow.kinds import KINDS
from wavesim.methods.flow.excerpts import Excerpt
from wavesim.report import drawing
from wavesim.report.sections import Panel
from wavesim.signals.scalp_map import ZONES

if TYPE_CHECKING:
    from wavesim.methods.flow.map.plots import Analysis


def map_panels(result: "Analysis") -> list[Panel]:
    """With no patterns, only the signal."""
    part = Excerpt.of(result._findings)
    panels = [
        Panel(
            "Traces",
            f"Every channel as analysed, at the start of trial {part.segment.trial}.",
            result.plot_traces(ax=drawing.new_figure(2.8).subplots()),
        ),
        Panel(
            "Maps, flow and patterns",
            "One cycle, seen from above with the nose up. Arrows point the way the wave travels "
            "and are scaled in each map. Dots are electrodes; outside them the map is "
            "extrapolated.",
            _cycle(result, part),
        ),
    ]
    if len(episodes := result.episodes.groupby("kind")["duration_s"].agg(["size", "sum"])):
        table = (
            episodes.round(3)
            .rename(index=drawing.spoken)
            .set_axis(["Episodes", "Seconds in all"], axis=1)
        )
        panels.append(Panel("Plane waves and synchrony", "", table.rename_axis("Kind")))
    return panels + (
        _over_time(result, part) + _overall(result) if any(result.counts.values()) else []
    )


def _over_time(result: "Analysis", part: Excerpt) -> list[Panel]:
    return [
        Panel(
            "Pattern locations over time",
            "Under Property 1 the lines are level, and warm and cold marks take turns along them.",
            _locations(result, part),
        ),
        Panel(
            "γ(t)",
            "On a disc, γ always equals the winding number of the flow round the rim (here in "
            f"{result.property2.winding_agreement or 0:.1%} of the frames), so it changes "
            "only when "
            "a pattern crosses the rim. That equality is a theorem: it checks the detector and is "
            "no evidence for Property 2.",
            result.plot_gamma(ax=drawing.new_figure(2.8).subplots()),
        ),
        Panel(
            "Path of the potential's maximum",
            "Over one cycle. A standing wave's maximum jumps between two places; a travelling "
            "wave's glides.",
            result.plot_peak_path(ax=drawing.new_figure(3, 3.6, 3.6, 0.1, 0.1).subplots()),
        ),
    ]


def _overall(result: "Analysis") -> list[Panel]:
    densities, modes = (drawing.new_figure(height, 0.1, 0.1, 0.05) for height in (2.5, 3))
    for kind, ax in zip(KINDS, densities.subplots(1, len(KINDS)), strict=True):
        result.plot_density(kind, ax)
    for mode in range(min(4, len(result.modes.shares))):
        result.plot_mode(mode, modes.add_subplot(1, 4, mode + 1))
    names = ["source, sink", "source, sink, spiral", "source, sink, saddle"]
    overlaps = pd.Series(vars(result.overlap).values(), pd.Index(names, name="Clusters"), float)
    panels = [
        result._kind_panel(),
        Panel(
            "Density and clusters",
            "Each map has its own scale. Outlines mark density over 2 SD. Much overlap arises by "
            "chance, because interpolation puts peaks near electrodes.",
            densities,
        ),
        Panel("", "", overlaps.round(1).to_frame("Overlap (%)")),
        Panel(
            "Counts over time, by scalp zone",
            "All kinds together, averaged over the trials of each group (up to four groups). Grey "
            "marks the named intervals.",
            _counts(result),
        ),
    ]
    if result.settings.intervals_s:
        saddles = result.intervals.query("zone == 'all' and kind == 'saddle'").set_index("interval")
        labels = {
            "group": "Group",
            "per_frame": "Saddles per frame",
            "increase_share": "Share of steps that rise",
        }
        panels.append(
            Panel(
                "",
                "",
                saddles[list(labels)].round(2).rename(columns=labels).rename_axis("Interval"),
            )
        )
    return [
        *panels,
        Panel(
            "Modes of the flow",
            "The leading singular vectors and their shares. Each also occurs with its "
            "arrows reversed.",
            modes,
        ),
        Panel(
            "Transitions, observed over chance",
            "A star marks p < 0.05, corrected for the number of pairs. The test needs five trials "
            "or 45 s.",
            result.plot_transitions(drawing.new_figure(3.2, left=1.3, top=0.1).subplots()),
        ),
    ]


def _cycle(result: "Analysis", part: Excerpt) -> Figure:
    cycle, figure = part.cycle(), drawing.new_figure(5.8, left=0.1, right=1.2, bottom=0.45)
    chosen = np.unique(cycle.start + (np.arange(8) + 0.5) * len(cycle) // 8).astype(int)
    figure.subplots_adjust(wspace=0.03, hspace=0.12)
    drawn = result._draw_maps(
        [figure.add_subplot(2, 4, i + 1) for i in range(len(chosen))], part, chosen
    )
    figure.colorbar(drawn, figure.add_axes((0.91, 0.25, 0.014, 0.55)), label=part.colours()[3])
    drawing.kind_legend(figure)
    return figure


def _locations(result: "Analysis", part: Excerpt) -> Figure:
    figure = drawing.new_figure(4.6, bottom=0.9, top=0.1)
    figure.subplots_adjust(wspace=0.05)
    axes = figure.subplot_mosaic([["x", "map"], ["y", "map"]], width_ratios=(2.6, 1))
    for axis in "xy":
        result.plot_locations(axis, ax=axes[axis])
    axes["x"].set_xlabel("")
    drawing.draw_head(axes["map"], result._findings.scanner.scalp)
    drawing.draw_points(axes["map"], part.points["x"], part.points["y"], part.points["kind"], 5)
    drawing.kind_legend(figure)
    return figure


def _counts(result: "Analysis") -> Figure:
    figure = drawing.new_figure(4.2, top=0.65)
    axes = figure.subplots(2, 3, sharex=True, gridspec_kw={"hspace": 0.3})
    for ax, zone in zip(axes.flat, ("all", *ZONES), strict=True):
        result.plot_counts(zone, ax=ax)
    figure.supxlabel("time (s)", fontsize=10)
    figure.supylabel("patterns per frame", fontsize=10)
    if len(lines := axes[0, 0].lines) > 1:
        figure.legend(handles=lines, loc="upper center", ncols=4, frameon=False)
    return figure
