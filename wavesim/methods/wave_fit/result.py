"""The result of the fit of a cortical wave."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wavesim.errors import require_choice
from wavesim.head.model import SIDES, Head
from wavesim.methods.profile import Profile
from wavesim.methods.result import Result, Tables
from wavesim.methods.wave_fit import plots
from wavesim.methods.wave_fit.estimates import WaveEstimate
from wavesim.methods.wave_fit.fitting import Fits
from wavesim.methods.wave_fit.sensor_model import SensorModel
from wavesim.methods.wave_fit.settings import WaveFitSettings
from wavesim.methods.wave_fit.verdict import LEAST_PROMINENCE, verdict_of
from wavesim.report import drawing
from wavesim.report.cap import CapView
from wavesim.report.cortex import SIDE_VIEWS, VIEWS
from wavesim.report.sections import Panel
from wavesim.signals.scalp_map import ScalpMap

_MEASURES = (
    "verdict",
    "reason",
    "hemisphere",
    "region_radius_mm",
    "outward",
    "speed_m_s",
    "radius_mm",
    "falloff_mm",
    "frequency_hz",
    "explained",
)


class WaveFit(Result):
    """The radial wave on the cortex that best explains the sensors. `analyze` makes it.

    Its figures are those of the best wave whatever the verdict, and None if no source stands out.
    Positions are in the head's MRI frame.
    """

    settings: WaveFitSettings

    def __init__(
        self,
        settings: WaveFitSettings,
        notes: Sequence[str],
        head: Head,
        models: Sequence[SensorModel],
        fits: Fits,
    ) -> None:
        super().__init__(settings, models[0].signals, notes)
        assert self.lag is not None
        self.channels = tuple(name for model in models for name in model.signals.names)
        self._head = head
        self._models = models
        self._fits = fits
        self._estimate = estimate = WaveEstimate.of(fits)
        self._has_source = found = fits.maps.prominence >= LEAST_PROMINENCE
        verdict = verdict_of(fits, self.lag.verdict, head.is_template)
        #: ``wave``, ``fixed`` or ``undetermined``, and why.
        self.verdict = verdict.word
        self.reason = verdict.reason
        self._lead = verdict.lead
        self.epicenter_mm = 1000 * estimate.epicenter if found else None
        #: The epicenter's 95% region is the ball of this radius.
        reach = np.linalg.norm(estimate.region - estimate.epicenter, axis=1).max()
        self.region_radius_mm = float(1000 * reach) if found else None
        #: ``(point, 3)``: the places in it that fit, on this head's cortex.
        self.region_mm = 1000 * estimate.region if found else None
        side = "both" if estimate.is_mirrored else SIDES[estimate.side]
        #: ``left``, ``right``, or ``both`` for a mirrored wave, whose epicenter is the left one.
        self.hemisphere = side if found else None
        self.outward = estimate.is_outward if found else None
        #: Along the cortex, with its 95% interval.
        self.speed_m_s = estimate.speed_m_s if found else None
        self.speed_interval_m_s = estimate.speed_interval_m_s if found else None
        self.radius_mm = 1000 * estimate.radius if found else None
        #: The standard deviation of its Gaussian fall, if it has one.
        self.falloff_mm = 1000 * estimate.falloff if found and estimate.falloff else None
        self.frequency_hz = float(fits.maps.frequencies[0])
        #: The share of the held-out trials' whitened maps that the wave explains.
        self.explained = fits.explained["wave", 1]
        self.notes += tuple(self._cautions())

    @property
    def title(self) -> str:
        kinds = " and ".join(model.signals.view.kind.title for model in self._models)
        return f"{self.settings.label}, {kinds}"

    @cached_property
    def models(self) -> pd.DataFrame:
        """The wave and its rivals. Noise and the head's errors leave a ``misfit`` near 1."""
        fits = self._fits
        misfits = {("wave", 1): fits.models.waves.misfits[0]}
        for name, rivals in fits.models.rivals.items():
            misfits |= {(name, count): each.misfit for count, each in enumerate(rivals, 1)}
        size = fits.maps.values.size
        rows = [(*model, fits.explained[model], misfit / size) for model, misfit in misfits.items()]
        return pd.DataFrame(rows, columns=["model", "sources", "explained", "misfit"])

    def dipoles_mm(self, count: int = 1) -> np.ndarray:
        """``(dipole, 3)``: where the best one to four fixed dipoles lie."""
        rivals = self._fits.models.rivals["dipoles"]
        require_choice("count", str(count), map(str, range(1, len(rivals) + 1)))
        return 1000 * rivals[count - 1].positions

    def answer(self) -> pd.DataFrame:
        """What it says of each of its trials, in the table that `score` takes."""
        assert self.lag is not None
        fixed = "lagged_sources" if self.lag.found else "no_lag"
        row: dict[str, object] = {
            "kind": "cortex",
            "wave_class": {"wave": "propagation", "fixed": fixed}.get(self.verdict),
            "cortical_speed_m_s": self.speed_m_s,
            "score": self._lead,
        }
        if self.epicenter_mm is not None:
            row |= {
                f"epicenter_{axis}_mm": at
                for axis, at in zip("xyz", self.epicenter_mm, strict=True)
            }
        trials = dict.fromkeys(stretch.trial for stretch in self._signals.stretches)
        return pd.DataFrame([{"trial": trial, **row} for trial in trials])

    def plot_fit(
        self, side: str | None = None, view: str | None = None, ax: Axes | None = None
    ) -> Figure:
        """How well a wave from each place fits; by default on the epicenter's side."""
        side = side or SIDES[self._estimate.side]
        require_choice("side", side, self._head.cortex)
        require_choice("view", view or side, VIEWS)
        axes = drawing.axes(ax, 5, 3.6)
        plots.draw_fit(axes, self._head, self._fits, self._estimate, side, view or side)
        return drawing.figure_of(axes)

    def plot_wave(self, cycles: float = 0.0, ax: Axes | None = None) -> Figure:
        """The best wave on the cortex round its epicenter, so long after a crest there."""
        axes = drawing.axes(ax, 4.5, 4)
        plots.WavePicture(self._head, self._fits, self._estimate).draw(axes, cycles)
        return drawing.figure_of(axes)

    def plot_maps(self) -> Figure:
        """The measured maps beside the best wave's, at the strongest frequency."""
        figure = drawing.new_figure(2.7 * len(self._models), left=0.1, right=0.1, bottom=0.1)
        rows = figure.subplots(len(self._models), 4, squeeze=False)
        ends = np.cumsum([len(model.positions) for model in self._models])[:-1]
        both = (
            self._fits.dictionary.basis
            @ np.array([self._fits.maps.values[0], self._fits.wave_maps()[0]]).T
        )
        for model, axes, maps in zip(self._models, rows, np.split(both, ends), strict=True):
            plots.draw_maps(list(axes), ScalpMap.of(model.signals), *maps.T)
        return figure

    def cap_view(self) -> CapView | None:
        first = self._models[0]
        positions = first.positions[first.ranks]
        return CapView.on(self._head, first.signals.names, positions, first.signals.view)

    def _cautions(self) -> list[str]:
        cautions = []
        if not self._fits.is_held_out:
            cautions.append(
                "Too few trials to hold any out: the shares explained are of the fitted ones."
            )
        if self.radius_mm and self.radius_mm > 0.98 * self.settings.largest_radius_mm:
            cautions.append("The best wave is as wide as any tried. Raise largest_radius_mm.")
        return cautions

    def profile(self) -> Profile:
        is_wave = self.verdict == "wave"
        numbers = {
            "cortical_speed_m_s": self.speed_m_s if is_wave else None,
            "radius_mm": self.radius_mm if is_wave else None,
            "explained": self.explained,
        }
        return replace(super().profile().adding(numbers), verdict=self.verdict)

    def _answer_subjects(self) -> list[str]:
        return list(self._headlines())[:3]

    def _method(self) -> list[str]:
        head = "the fsaverage template" if self._head.is_template else "the individual head"
        return [
            f"A radial wave of up to {self.settings.largest_radius_mm:g} mm radius was fitted from "
            f"every place on the cortex of {head}, and compared with one to four fixed dipoles or "
            "patches, allowing for errors in the head model."
        ]

    def _measures(self) -> dict[str, object]:
        epicenter = self.epicenter_mm
        return {name: getattr(self, name) for name in _MEASURES} | {
            "epicenter_mm": None if epicenter is None else epicenter.tolist(),
            "speed_interval_m_s": self.speed_interval_m_s and list(self.speed_interval_m_s),
        }

    def _headlines(self) -> dict[str, str]:
        lines = {"Verdict": f"{self.verdict}. {self.reason}"}
        if not self._has_source or self.verdict == "fixed":
            return lines
        estimate = self._estimate
        premise = "" if self.verdict == "wave" else "if it is a wave: "
        place = ", ".join(f"{1000 * each:.0f}" for each in estimate.epicenter)
        side = "mirrored on both sides" if estimate.is_mirrored else f"on the {self.hemisphere}"
        low, high = estimate.speed_interval_m_s
        way = "outward" if estimate.is_outward else "inward"
        return lines | {
            "Epicenter": f"{premise}({place}) mm, {side}; its 95% region reaches "
            f"{self.region_radius_mm:.0f} mm from there.",
            "Speed": f"{premise}{estimate.speed_m_s:.2g} m/s along the cortex (95%: {low:.2g} to "
            f"{high:.2g}), {way} over {self.radius_mm:.0f} mm.",
        }

    def _tables(self) -> Tables:
        return {"fit_models": [self.models]}

    def _arrays(self) -> dict[str, object]:
        return {"epicenter_mm": self.epicenter_mm, "region_mm": self.region_mm}

    def _panels(self) -> list[Panel]:
        if not self._has_source:
            return []
        figure = drawing.new_figure(2.3, left=0.1, right=0.1, bottom=0.05)
        views = [(side, view) for side in self._head.cortex for view in SIDE_VIEWS[side]]
        for ax, (side, view) in zip(figure.subplots(1, len(views)), views, strict=True):
            self.plot_fit(side, view, ax)
        trials = "held-out" if self._fits.is_held_out else "fitted"
        columns = {
            "sources": "Sources",
            "explained": f"Explained, of {trials} trials",
            "misfit": "Misfit",
        }
        table = self.models.set_index("model").rename(columns=columns).round(4).rename_axis("Model")
        return [
            Panel(
                "The fit over the cortex",
                "The darker, the better a wave from there fits; the palest leave "
                f"{plots.MISFIT_RANGE} times the least misfit. The ring is at the epicenter, "
                "which may lie in a fold or on the far side.",
                figure,
            ),
            Panel(
                "The best wave",
                "One cycle, seen from over the epicenter. Red is current out of the cortex.",
                plots.WavePicture(self._head, self._fits, self._estimate).playing(),
            ),
            Panel(
                "Measured and fitted maps",
                f"At {self.frequency_hz:.3g} Hz, seen from above. Each pair has its own scale.",
                self.plot_maps(),
            ),
            Panel(
                "The wave and its rivals",
                "A misfit near 1 is what the noise and the usual errors of a head leave.",
                table,
            ),
        ]
