"""The flow on a mesh, with its pictures."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wavesim.errors import require_choice
from wavesim.methods.flow.excerpts import Excerpt
from wavesim.methods.flow.plots import ShownFlow
from wavesim.methods.flow.surface.result import SurfaceResult
from wavesim.report import drawing
from wavesim.report.cortex import SIDE_VIEWS, VIEWS, draw_cortex, draw_on_surface, screen_axes
from wavesim.report.sections import Panel

_FIELDS = ("activity", "u", "a")


class SurfaceAnalysis(SurfaceResult, ShownFlow):
    """Patterns, verdicts and spikes on the curved scalp or the cortex. `analyze` makes it."""

    def plot_surface(
        self,
        time_s: float | None = None,
        trial: int | None = None,
        field: str = "activity",
        part: str | None = None,
        view: str | None = None,
        ax: Any = None,
    ) -> Figure:
        """The ``activity`` with its flow, or the flow's ``u`` or ``a``, at one moment.

        ``part`` is the ``left`` or ``right`` hemisphere, and ``view`` is from the ``left``,
        ``right`` or ``back`` or from ``above``.
        """
        first, usual = next(iter(self._views().values()))
        require_choice("field", field, _FIELDS)
        require_choice("part", part := part or first, self._findings.scanner.space.whole)
        require_choice("view", view := view or (usual if part == first else part), VIEWS)
        fields, ax = self._fields_at(time_s, trial), drawing.axes(ax, 6, 4)
        scale = self._draw(ax, fields, field, part, view)
        ax.figure.colorbar(scale, ax=ax, shrink=0.7, label=self._label(field))
        return ax.figure

    def plot_energy(self, trial: int | None = None, ax: Any = None) -> Figure:
        """The displacement energy over time; for a spike, with the power, source and sink."""
        index, ax = self._findings.locate(trial, None)[0], drawing.axes(ax)
        segment = self._findings.segments[index]
        times = segment.time(np.arange(len(segment.frames)))
        if not self._findings.spikes:
            ax.plot(times, segment.frames["energy"], color="#0072B2")
            ax.set(xlabel="time (s)", ylabel="displacement energy (m⁴/s²)")
            return ax.figure
        spike = self._findings.spikes[index]
        ax.plot(
            times,
            spike.energy / (spike.energy.max() or 1),
            color="#0072B2",
            label="displacement energy",
        )
        samples = segment.time(np.arange(len(spike.power)) - 0.5)
        ax.plot(samples, spike.power / (spike.power.max() or 1), "k--", label="global field power")
        for kind, moment in spike.moments.items():
            colour, marker = drawing.STYLES[kind]
            height = spike.energy[moment.frame] / spike.energy.max()
            ax.plot(times[moment.frame], height, marker, color=colour, markersize=10, label=kind)
        ax.set(xlabel="time (s)", ylabel="share of the peak")
        drawing.legend_above(ax)
        return ax.figure

    def _fields_at(self, time_s: float | None, trial: int | None) -> dict[str, np.ndarray]:
        index, frame = self._findings.locate(trial, time_s)
        parts = self._decomposer(flow := self.flow(time_s, trial))
        return {"u": parts.u, "a": parts.a, "flow": flow, "activity": self._activity(index, frame)}

    def _activity(self, index: int, frame: int) -> np.ndarray:
        values = self._findings.values(index, range(frame, frame + 1))
        return self._findings.scanner.features(values.mean(axis=0, keepdims=True))[0]

    def _label(self, field: str) -> str:
        if field != "activity":
            return f"{field.upper()} (m²/s)"
        plain = self.settings.feature == "potential" and self.settings.space != "scalp"
        unit = "rad" if self.settings.feature == "phase" else self._findings.scanner.space.unit
        return (field if plain else self.settings.feature) + f" ({unit})" * bool(unit)

    def _views(self) -> dict[str, tuple[str, str]]:
        """By title: the part, and where it is seen from."""
        present = [side for side in SIDE_VIEWS if side in self._findings.scanner.space.sides]
        if not present:
            return {
                f"from {view.replace('back', 'behind')}": ("scalp", view)
                for view in ("above", "back")
            }
        names = ("lateral", "medial")
        return {
            f"{s}, {n}": (s, v) for s in present for n, v in zip(names, SIDE_VIEWS[s], strict=True)
        }

    def _draw(
        self, ax: Any, fields: dict[str, np.ndarray], field: str, part: str, view: str
    ) -> Any:
        space = self._findings.scanner.space
        whole, mine, surface = space.whole[part], space.sides == part, space.surface
        values = np.full(len(whole.vertices), np.nan)
        values[space.numbers[mine]] = fields[field][mine]
        circular = field == "activity" and self.settings.feature == "phase"
        # U and A share a scale, so that the smaller looks so.
        sizes = fields[field] if field == "activity" else np.r_[fields["u"], fields["a"]]
        top = np.pi if circular else np.abs(sizes).max() or 1
        scale = draw_cortex(ax, whole, values, view, top, circular)
        if field == "activity":
            faces = mine[surface.faces[:, 0]] & (surface.normals @ screen_axes(view)[2] > 0.2)
            draw_on_surface(
                ax, whole, surface.corners[faces].mean(axis=1), fields["flow"][faces], view
            )
        return scale

    def _sheet(self, fields: dict[str, np.ndarray], vertex: int | None = None) -> Figure:
        """A row for each field and a column for each view, of a vertex's side or of all."""
        space, figure = self._findings.scanner.space, drawing.new_figure(6.4, 0.1, 1.3, 0.1)
        views = {
            t: v for t, v in self._views().items() if vertex is None or v[0] == space.sides[vertex]
        }
        figure.subplots_adjust(wspace=0.03, hspace=0.12)
        for row, (field, axes) in enumerate(
            zip(_FIELDS, figure.subplots(3, len(views)), strict=True)
        ):
            for ax, (title, (part, view)) in zip(axes, views.items(), strict=True):
                scale = self._draw(ax, fields, field, part, view)
                ax.set_title("" if row else title, fontsize=10)
                if vertex is not None and field == "u":
                    place = screen_axes(view)[:2] @ space.surface.vertices[vertex]
                    ax.plot(*place, "o", color="k", fillstyle="none", markersize=12)
            bar = figure.add_axes((0.9, 0.68 - 0.32 * row, 0.012, 0.23))
            figure.colorbar(scale, bar, label=self._label(field))
        return figure

    def _panels(self) -> list[Panel]:
        key = "The flow runs from low U (blue) to high U, and counter-clockwise round high A (red)."
        panels, rate = [], self._findings.sampling_hz
        for spike in self._findings.spikes[:1]:
            for kind, at in spike.moments.items():
                fields = {name: rate * x for name, x in at.fields.items()}
                sheet = self._sheet(fields | {"activity": self._activity(0, at.frame)}, at.vertex)
                caption = (
                    f"{key} The ring marks the {kind}, which may lie hidden in a fold or on "
                    "the far side."
                )
                panels.append(
                    Panel(f"The spike's {kind}: activity and flow, U and A", caption, sheet)
                )
        if not panels:
            part = Excerpt.of(self._findings)
            time = float(
                part.time(int(np.argmax(part.frames["gfp"] * (part.frames["energy"] > 0))))
            )
            panels.append(
                Panel(
                    f"Activity and flow, U and A at {time:.3f} s",
                    key,
                    self._sheet(self._fields_at(time, None)),
                )
            )
        energy, gamma = (drawing.new_figure(2.8).subplots() for _ in range(2))
        panels.append(
            Panel(
                "Displacement energy",
                "The flow's squared speed, summed over the surface.",
                self.plot_energy(ax=energy),
            )
        )
        if any(self.counts.values()):
            caption = (
                "On a closed surface γ is its Euler characteristic, 2 for each hemisphere, "
                "whatever the brain does."
            )
            panels += [Panel("γ(t)", caption, self.plot_gamma(ax=gamma)), self._kind_panel()]
        return panels
