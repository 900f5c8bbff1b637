"""A finished simulation: its signals and truth, and the ways to show and export them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import mne

from wavesim.formats.exports import export_epochs
from wavesim.head.model import SIDES, Head
from wavesim.runs.inputs import inputs_of
from wavesim.runs.scenario import Scenario
from wavesim.validation.cortical_truth import cortical_activity
from wavesim.validation.truth import Truth

# Whatever draws is imported on first use, so that simulating needs no matplotlib or pyvista.
if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure
    from pyvista import Plotter


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` returns."""

    #: With every default filled in.
    scenario: Scenario
    #: All channels in MNE's units, with positions. Each condition is an event.
    epochs: mne.EpochsArray
    truth: Truth
    #: What was left out or assumed, in sentences.
    notes: tuple[str, ...]
    #: The anatomy and conductivities that it was simulated with.
    head: Head

    def __repr__(self) -> str:
        size = f"{len(self.epochs)} × {self._channel_count} × {len(self.truth.times_s)}"
        return f"<Simulation | {self.scenario.name}: {size} (trials, channels, samples)>"

    @property
    def _channel_count(self) -> int:
        return sum(len(seen.channels) for seen in (self.truth, *self.truth.others.values()))

    def _repr_html_(self) -> str:
        from wavesim.report.sections import html_table

        truth = self.truth
        time = self.scenario.time
        kinds = dict.fromkeys(g.kind for trial in truth.trials for g in trial.generators)
        rows = {
            "Generators": ", ".join(kinds) or "none",
            "Signals": f"{self._channel_count} channels, reference {truth.reference}",
            "Trials": f"{len(truth.trials)} × {time.duration_s:g} s at {time.sampling_hz:g} Hz",
        }
        if self.scenario.conditions:
            rows["Conditions"] = ", ".join(self.scenario.conditions)
        return html_table(self.scenario.name, rows, self.notes)

    def plot_setup(
        self, view: str = "above", trial: int = 0, ax: "Axes | None" = None
    ) -> "Figure | SubFigure":
        """A figure of the electrodes and sources, from ``above``, ``right`` or ``back``."""
        from wavesim.runs.setup_figure import plot_setup

        return plot_setup(self.head, self.truth, trial, view, ax)

    def plot_3d(
        self,
        time_s: float | None = None,
        trial: int = 0,
        path: str | os.PathLike[str] | None = None,
    ) -> "Plotter | None":
        """Any cortical wave and tACS field, beside the scalp potential, as a ``pyvista.Plotter``.

        Call its ``show()``, or give a ``path`` for a PNG made off-screen. The time is by default
        the signal's peak. Without OpenGL it warns and returns None.
        """
        from wavesim.runs.figure_3d import plot_3d

        png = None if path is None else Path(path)
        return plot_3d(self.scenario, self.head, self.truth, time_s, trial, png)

    def export_vtk(
        self,
        folder: str | os.PathLike[str],
        times_s: Sequence[float] | None = None,
        trial: int = 0,
        overwrite: bool = False,
    ) -> None:
        """What `plot_3d` shows, as time series for ParaView. It needs no OpenGL."""
        from wavesim.runs.figure_3d import export_vtk

        times: Sequence[float | None] = [None] if times_s is None else times_s
        export_vtk(self.scenario, self.head, self.truth, times, trial, Path(folder), overwrite)

    def export(
        self, path: str | os.PathLike[str], overwrite: bool = False, sensors: str = "auto"
    ) -> list[str]:
        """Write the signals as ``.edf``, ``.vhdr``, ``.set`` or ``.fif``, with BIDS's sidecars.

        A path with no suffix becomes a BIDS dataset. ``sensors`` keeps only ``eeg``, ``meg`` or
        ``ieeg``. Returns remarks, such as EDF's step size.
        """
        return export_epochs(self.epochs, Path(path), overwrite, sensors, inputs_of(self.scenario))

    def source_estimate(self, trial: int = 0) -> mne.SourceEstimate:
        """The cortical waves as an ``mne.SourceEstimate``: A·m along each vertex's normal.

        It is the wave at the vertex times the vertex's area. The EEG comes from a finer mesh.
        """
        activity = cortical_activity(self.truth.trials[trial])
        vertices = [activity.vertices[activity.hemispheres == side] for side in SIDES]
        on_template = self.head.is_template and not self.scenario.head.own_cortex
        subject = "fsaverage" if on_template else None
        moments = 1e-9 * activity.densities_nam_mm2 * activity.areas_mm2[:, None]
        return mne.SourceEstimate(moments, vertices, 0, self.truth.times_s[1], subject)
