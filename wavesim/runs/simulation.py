"""From a scenario to signals and their truth."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from wavesim import progress
from wavesim.errors import InputError, under
from wavesim.formats.exports import export_epochs
from wavesim.generators.base import Generator, Realised, Scene
from wavesim.generators.tacs import Tacs
from wavesim.generators.timing import random_stream
from wavesim.head.electrodes import Recorder
from wavesim.head.model import SIDES, Head
from wavesim.head.scalp import scalp_under
from wavesim.head.settings import HeadSettings
from wavesim.head.simnibs import mesh_head
from wavesim.runs.scenario import Scenario, in_condition, located
from wavesim.runs.scenario_file import ScenarioSource, load_scenario
from wavesim.validation.cortical_truth import cortical_activity
from wavesim.validation.scalp_truth import DenseScalp
from wavesim.validation.truth import GeneratorTruth, TrialTruth, Truth

_JITTER_STREAM = 2


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` returns."""

    #: With every default filled in.
    scenario: Scenario
    #: ``mne.Epochs`` in volts, with positions. Each condition is an event.
    epochs: Any
    truth: Truth
    #: What was left out or assumed, in sentences.
    notes: tuple[str, ...]
    #: The anatomy and conductivities that it was simulated with.
    head: Head

    def __repr__(self) -> str:
        size = f"{len(self.epochs)} × {len(self.truth.channels)} × {len(self.truth.times_s)}"
        return f"<Simulation | {self.scenario.name}: {size} (trials, channels, samples)>"

    def _repr_html_(self) -> str:
        from wavesim.report.showing import html_table

        truth, time = self.truth, self.scenario.time
        kinds = dict.fromkeys(g.kind for trial in truth.trials for g in trial.generators)
        rows = {
            "Generators": ", ".join(kinds) or "none",
            "Signals": f"{len(truth.channels)} channels, reference {truth.reference}",
            "Trials": f"{len(truth.trials)} × {time.duration_s:g} s at {time.sampling_hz:g} Hz",
        }
        rows |= (
            {"Conditions": ", ".join(self.scenario.conditions)} if self.scenario.conditions else {}
        )
        return html_table(self.scenario.name, rows, self.notes)

    def plot_setup(self, view: str = "above", trial: int = 0, ax: Any = None) -> Any:
        """A figure of the electrodes and sources, from ``above``, ``right`` or ``back``."""
        from wavesim.runs.setup_figure import plot_setup

        return plot_setup(self.head.scalp, self.truth, trial, view, ax)

    def plot_3d(
        self,
        time_s: float | None = None,
        trial: int = 0,
        path: str | os.PathLike[str] | None = None,
    ) -> Any:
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

    def export(self, path: str | os.PathLike[str], overwrite: bool = False) -> list[str]:
        """Write the signals as ``.edf``, ``.vhdr`` or ``.set``, with positions and events.

        Returns remarks, such as the size of EDF's steps.
        """
        return export_epochs(self.epochs, Path(path), overwrite)

    def source_estimate(self, trial: int = 0) -> Any:
        """The cortical waves as an ``mne.SourceEstimate``: A·m along each vertex's normal.

        It is the wave at the vertex times the vertex's area. The EEG comes from a finer mesh.
        """
        activity = cortical_activity(self.truth.trials[trial])
        vertices = [activity.vertices[activity.hemispheres == side] for side in SIDES]
        on_template = self.head.is_template and not self.scenario.head.own_cortex
        subject = "fsaverage" if on_template else None
        moments = 1e-9 * activity.densities_nam_mm2 * activity.areas_mm2[:, None]
        return mne.SourceEstimate(moments, vertices, 0, self.truth.times_s[1], subject)


def simulate(scenario: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Simulation:
    """Simulate a scenario's EEG. The arguments are those of `load_scenario`.

    The scenario's ``analysis`` entries are not run: pass ``.epochs`` to `analyze`.
    """
    return set_up(load_scenario(scenario, overrides)).simulate()


@dataclass(frozen=True, eq=False)
class Setup:
    """A scenario that has passed every check, with its head and electrodes in place."""

    scenario: Scenario
    scene: Scene
    recorder: Recorder

    def epochs(self, data: np.ndarray) -> Any:
        """``(trial, channel, t)``, stimuli last, as Epochs that know their reference is chosen."""
        scenario = self.scenario
        info = self.recorder.info(self.scene.head, scenario.time.sampling_hz, scenario.stimuli)
        trials, names = np.arange(len(data)), list(scenario.variants)[: len(data)]
        events = np.column_stack([trials * data.shape[2], 0 * trials, trials % len(names) + 1])
        codes = {name: code for code, name in enumerate(names, 1)}
        epochs = mne.EpochsArray(data, info, events, event_id=codes, verbose=False)
        return epochs.set_eeg_reference([], verbose=False)

    def simulate(self) -> Simulation:
        """Do the long work."""
        scenario, scene, recorder = self.scenario, self.scene, self.recorder
        to_mri = np.linalg.inv(scene.head.to_head)
        to_mri[:3, 3] *= 1000
        dense = scalp_under(scene.head, scene.cap.positions)
        places = 1000 * recorder.channels.positions
        scalp = DenseScalp.from_mri(to_mri, 1000 * dense.vertices, dense.faces, places)
        points, count = np.vstack([recorder.points, dense.vertices]), len(places)
        total, trials = scenario.trials * len(scenario.variants), {}
        data = np.zeros((total, count + len(scenario.stimuli), len(scene.times)))
        for first, (name, variant) in enumerate(scenario.variants.items()):
            indices = range(first, total, len(scenario.variants))
            with _blaming(scenario, name):
                parts = [
                    self._realise(g, i, indices, points, data)
                    for i, g in enumerate(variant.generators)
                ]
                with under("noise"):
                    noise = variant.noise.source(scene, recorder, scenario.seed)
                    with progress.step("Simulating trials", len(indices)) as advance:
                        for index, *generators in zip(indices, *parts, strict=True):
                            trials[index] = TrialTruth(name, tuple(generators), scene.times, scalp)
                            data[index, :count] = trials[index].signal_v
                            noise.add(index, data[index, :count])
                            advance(1)
        truth = Truth(
            times_s=scene.times,
            channels=recorder.channels.names,
            positions_mm=places,
            reference=recorder.reference,
            frame=scene.head.frame,
            head_to_mri_mm=to_mri,
            dense_positions_mm=1000 * dense.vertices,
            dense_faces=dense.faces,
            trials=tuple(trials[index] for index in range(total)),
        )
        notes = tuple(dict.fromkeys(scene.notes))
        return Simulation(scenario, self.epochs(data), truth, notes, scene.head)

    def _realise(
        self, generator: Generator, index: int, trials: range, points: np.ndarray, data: np.ndarray
    ) -> list[GeneratorTruth]:
        """The generator in each trial. Its stimulus, if it has one, goes into ``data``."""
        seed, recorder, seen = self.scenario.seed, self.recorder, {}
        draws = {
            t: generator.jitter.draw(random_stream(seed, t, _JITTER_STREAM, index)) for t in trials
        }
        with under("generators", index):
            realised = generator.realise(self.scene, points, draws, seed)
        for trial, each in zip(trials, realised, strict=True):
            if generator.echo:
                row = self.scenario.stimuli.index(generator.echo.stimulus)
                data[trial, len(recorder.channels.names) + row] = each.stimulus
            if (activity := each.activity) not in seen:
                at_electrodes, dense = np.split(activity.patterns, [len(recorder.points)])
                dense = dense - recorder.weights @ at_electrodes
                seen[activity] = (
                    recorder.referenced(at_electrodes),
                    None if np.isnan(dense).any() else dense,
                )
        return [_truth_of(generator, each, *seen[each.activity]) for each in realised]


def _truth_of(
    generator: Generator, realised: Realised, patterns: np.ndarray, dense: np.ndarray | None
) -> GeneratorTruth:
    draw, activity = realised.draw, realised.activity
    frequencies = np.unique([f for f in generator.frequencies().values() if f is not None])
    resets = [(reset.time_s + draw.delay_s, reset.jump_deg) for reset in generator.resets]
    return GeneratorTruth(
        kind=generator.kind,
        parameters=asdict(draw) | {"shift_mm": np.array(draw.shift_mm)},
        frequencies_hz=frequencies + draw.frequency_shift_hz,
        patterns=patterns,
        dense_patterns=dense,
        waveform_unit=activity.waveform_unit,
        sources=activity.sources,
        travels=activity.travels,
        resets=np.reshape(resets, (-1, 2)),
        responses=None if realised.response is None else realised.response.real,
        _analytic=realised.waveforms,
    )


@contextmanager
def _blaming(scenario: Scenario, condition: str) -> Iterator[None]:
    with located(scenario), in_condition(condition, scenario.conditions.get(condition, {})):
        yield


def set_up(scenario: Scenario) -> Setup:
    """Load the head, fit the electrodes and check the generators."""
    notes: list[str] = []
    with located(scenario):
        head = _load_head(scenario, notes)
        with under("electrodes"):
            cap = scenario.electrodes.fit(head, notes)
        scenario.require_room(len(scenario.electrodes.channels or cap.names))
    scene, covered = Scene(head, cap, scenario.time.times(), notes), np.zeros(len(cap.names), bool)
    for name, variant in scenario.variants.items():
        with _blaming(scenario, name):
            for index, generator in enumerate(variant.generators):
                with under("generators", index):
                    generator.check_timing(scene.times)
                    generator.check(scene)
                    covered |= generator.covers(scene)
                    if generator.echo and generator.echo.stimulus in cap.names:
                        raise InputError("is an electrode's name.", ("echo", "stimulus"))
            with under("noise"):
                variant.noise.check(scene)
    with located(scenario), under("electrodes"):
        return Setup(scenario, scene, scenario.electrodes.recorder(cap, covered, notes))


def _load_head(scenario: Scenario, notes: list[str]) -> Head:
    """SimNIBS's results bring their own head, if nothing else needs the template."""
    generators = [g for variant in scenario.variants.values() for g in variant.generators]
    runs = [g.fields[0].file for g in generators if isinstance(g, Tacs) and g.fields]
    alone = len(runs) == len(generators) and not scenario.noise.background
    if runs and alone and scenario.head == HeadSettings():
        notes.append("The head is that of SimNIBS's results.")
        with under("generators", 0, "fields", 0, "file"):
            return mesh_head(Path(runs[0]), None, notes)
    with under("head"):
        return scenario.head.load(notes)
