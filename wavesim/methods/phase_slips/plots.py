"""Phase slips, with their pictures."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wavesim.errors import InputError, require_choice
from wavesim.methods.flow.plots import Shown
from wavesim.methods.phase_slips.result import SlipResult
from wavesim.report import drawing
from wavesim.report.sections import Panel

_RATE = "counts per ms"


class PhaseSlips(SlipResult, Shown):
    """Phase slip rates and true jumps. ``band`` is one of `bands`, by default the first."""

    def plot_rates(self, ax: Any = None) -> Figure:
        """Each band's rate over time, averaged over channels and trial groups."""
        ax = drawing.axes(ax)
        for band, rates, colour in zip(
            self.bands, self._mean_rates(), drawing.COLOURS, strict=False
        ):
            ax.plot(self.times_s, rates.mean(axis=0), color=colour, linewidth=1, label=band)
        for start, stop in self.settings.intervals_s.values():
            ax.axvspan(start, stop, facecolor="0.93", edgecolor="0.6")
        ax.set(xlabel="time (s)", ylabel=_RATE)
        drawing.legend_above(ax)
        return ax.figure

    def plot_map(
        self, time_s: float, band: str | None = None, colorbar: bool = True, ax: Any = None
    ) -> Figure:
        """The rate over the scalp, in the bin nearest to a time."""
        rates, scalp = self._mean_rates()[self._band(band)], self._findings.plan.scalp
        nearest = np.abs(self.times_s - time_s).argmin()
        step = np.diff(self.times_s).max(initial=1e-3)
        if abs(self.times_s[nearest] - time_s) > step:
            raise InputError(
                f"must be from {self.times_s[0]:g} to {self.times_s[-1]:g} s.", ("time_s",)
            )
        ax, limits = drawing.axes(ax, 4.8, 4), {"vmin": 0, "vmax": np.nanmax(rates) or 1}
        drawn = drawing.draw_map(
            ax,
            scalp,
            scalp.interpolate(rates[:, nearest]),
            drawing.ColourScale("viridis", *limits.values()),
        )
        ax.set_title(f"{self.times_s[nearest]:.3f} s", fontsize=10)
        if colorbar:
            ax.figure.colorbar(drawn, ax=ax, shrink=0.7, label=_RATE)
        return ax.figure

    def plot_jumps(self, band: str | None = None, ax: Any = None) -> Figure:
        """When the true jumps are, and how large, in all channels and trials."""
        jumps, ax = self.jumps[self.jumps["band"] == self.bands[self._band(band)]], drawing.axes(ax)
        ax.plot(
            jumps["time_s"],
            jumps["jump_deg"],
            "o",
            color="#D55E00",
            markersize=4,
            alpha=0.4,
            rasterized=True,
        )
        ax.set(xlabel="time (s)", ylabel="jump (°)", ylim=(-195, 195), yticks=range(-180, 181, 90))
        ax.set_xlim(self.times_s[0] - 1e-3, self.times_s[-1] + 1e-3)
        return ax.figure

    def _band(self, band: str | None) -> int:
        require_choice("band", band := band or self.bands[0], self.bands)
        return self.bands.index(band)

    def _mean_rates(self) -> np.ndarray:
        return np.ma.masked_invalid(self.rates).mean(axis=1).filled(np.nan)

    def _panels(self) -> list[Panel]:
        band = str(self.overall["jumps"].idxmax())
        maps = drawing.new_figure(2.4, 0.1, 1.1, 0.1)
        shown = np.linspace(self.times_s[0], self.times_s[-1], 7)[1:-1]
        for time, ax in zip(shown, axes := maps.subplots(1, len(shown)), strict=True):
            self.plot_map(time, band, False, ax)
        maps.colorbar(axes[0].images[0], maps.add_axes((0.92, 0.12, 0.012, 0.7)), label=_RATE)
        panels = [
            Panel(
                f"True phase jumps, band {band}",
                "A dot for each channel in which a steady rhythm goes on with a new phase.",
                self.plot_jumps(band, drawing.new_figure(2.6, top=0.1).subplots()),
            ),
            Panel(
                "The published phase slip rate",
                "It counts samples whose frequency is steady, so it is highest for a pure sine, "
                "falls at a true jump, and depends on the sampling rate.",
                self.plot_rates(drawing.new_figure(2.8).subplots()),
            ),
            Panel(f"The rate over the scalp, band {band}", "Seen from above, nose up.", maps),
        ]
        if len(contrasts := self.contrasts.query("channel == 'all'").drop(columns="channel")):
            caption = (
                "The second interval less the first, over all channels. The test needs five trials."
            )
            panels.append(
                Panel(
                    "Named intervals",
                    caption,
                    contrasts.set_index("band").rename(columns=drawing.spoken),
                )
            )
        return panels
