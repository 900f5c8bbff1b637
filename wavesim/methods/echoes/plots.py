"""Echoes, with their pictures."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from wavesim.errors import InputError, require_choice
from wavesim.methods.echoes.result import EchoResult
from wavesim.methods.flow.plots import Shown
from wavesim.report import drawing
from wavesim.report.sections import Panel


class Echoes(EchoResult, Shown):
    """Impulse responses and their waves. ``stimulus`` is one of `stimuli`, by default the first."""

    def plot_responses(self, stimulus: str | None = None, ax: Any = None) -> Figure:
        """Every channel's impulse response, over what mispaired trials give."""
        index, ax = self._stimulus(stimulus), drawing.axes(ax)
        responses, channel = 1e6 * self.responses[index], self._findings.plan.template_channel
        drawing.draw_lines(ax, self.lags_s, responses, colours=["#56B4E9"], label="all channels")
        drawing.draw_lines(
            ax, self.lags_s, 1e6 * self.mispaired[index], colours=["0.4"], label="mispaired"
        )
        ax.plot(
            self.lags_s,
            responses[channel],
            color="#D55E00",
            label=drawing.as_label(self.channels[channel]),
        )
        ax.set(xlabel="lag (s)", ylabel="µV per unit of stimulus")
        drawing.legend_above(ax)
        return ax.figure

    def plot_template(
        self, time_s: float = 0, stimulus: str | None = None, ax: Any = None
    ) -> Figure:
        """The wave template at a moment of its cycle."""
        wave, scalp = self._templates[self._stimulus(stimulus)], self._findings.plan.scalp
        image = scalp.interpolate((wave * np.exp(2j * np.pi * self._frequency * time_s)).imag)
        ax, top = drawing.axes(ax, 4, 4), np.abs(wave).max() or 1
        drawing.draw_map(ax, scalp, image, drawing.ColourScale("RdBu_r", -top, top))
        ax.set_title(f"{1000 * time_s:.0f} ms", fontsize=10)
        return ax.figure

    def plot_locking(self, ax: Any = None) -> Figure:
        """The phase locking across participants of the first two echoes' difference."""
        if not len(rows := self.locking[: len(self.lags_s)]):
            raise InputError("phase locking needs two stimuli and two participants.")
        ax, locked = drawing.axes(ax), rows[rows["q_value"] < 0.05]
        ax.plot(rows["lag_s"], rows["locking"], color="#0072B2")
        ax.plot(
            locked["lag_s"],
            np.full(len(locked), 0.03),
            "s",
            color="#D55E00",
            markersize=3,
            label="q < 0.05",
        )
        ax.set(xlabel="lag (s)", ylabel="phase locking", ylim=(0, 1.05))
        drawing.legend_above(ax)
        return ax.figure

    def plot_dipoles(
        self, fit: str = "plain", stimulus: str | None = None, ax: Any = None
    ) -> Figure:
        """The ``plain`` or ``rectified`` fits over a cycle, seen from the right."""
        require_choice("fit", fit, ("plain", "rectified"))
        name, ax = self.stimuli[self._stimulus(stimulus)], drawing.axes(ax, 5, 4)
        rows = self.dipoles[(self.dipoles["stimulus"] == name) & (self.dipoles["fit"] == fit)]
        head, moments = self._findings.plan.anatomy()[0], rows.filter(like="moment").to_numpy()
        outline = 1000 * (head.shells[0] if head.shells else head.scalp).vertices[:, 1:]
        ax.fill(*outline[ConvexHull(outline).vertices].T, color="0.93")
        arrows = 20 * moments[:, 1:] / np.linalg.norm(moments, axis=1, keepdims=True).clip(1e-30)
        style = {"cmap": "viridis", "angles": "xy", "scale_units": "xy", "scale": 1}
        drawn = ax.quiver(rows["y_mm"], rows["z_mm"], *arrows.T, 1000 * rows["time_s"], **style)
        ax.figure.colorbar(drawn, ax=ax, shrink=0.7, label="time (ms)")
        ax.set(aspect="equal", title=fit, xlabel="y (mm)", ylabel="z (mm)")
        return ax.figure

    def _stimulus(self, name: str | None) -> int:
        require_choice("stimulus", name := name or self.stimuli[0], self.stimuli)
        return self.stimuli.index(name)

    def _panels(self) -> list[Panel]:
        panels = []
        for name in self.stimuli[:4]:
            responses = self.plot_responses(name, drawing.new_figure(2.8).subplots())
            cycle = drawing.new_figure(2.1, 0.1, 0.1, 0.05)
            for step, ax in enumerate(cycle.subplots(1, 6)):
                self.plot_template(step / 6 / self._frequency, name, ax)
            panels += [
                Panel(
                    f"Impulse response to {name}",
                    "Grey is what is left when each trial gets another's stimulus.",
                    responses,
                ),
                Panel(
                    f"Wave template of {name}",
                    "One cycle, seen from above. Red is positive.",
                    cycle,
                ),
            ]
            if self.settings.dipoles:
                fits = drawing.new_figure(3.6)
                for fit, ax in zip(("plain", "rectified"), fits.subplots(1, 2), strict=True):
                    self.plot_dipoles(fit, name, ax)
                caption = "Seen from the right. Neither fit can tell whether anything travels."
                panels.append(Panel(f"Dipoles over a cycle of {name}", caption, fits))
        if len(self.locking):
            caption = (
                f"Against surrogates with the labels swapped at random in {self.settings.shuffle}."
                " The band-pass smears an echo over some 0.3 s, also into negative lags."
            )
            figure = self.plot_locking(drawing.new_figure(2.6).subplots())
            panels.append(Panel("Phase locking across participants", caption, figure))
        return panels
