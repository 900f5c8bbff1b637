"""Whole jobs, from their input to an output folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wavesim import progress
from wavesim.analysis.settings import AnalysisSettings
from wavesim.errors import InputError, under
from wavesim.formats.recordings import read_recording
from wavesim.formats.yaml_document import Document
from wavesim.generators.cortical_wave import CorticalWave
from wavesim.report.page import Subject, write_report
from wavesim.report.showing import Shown
from wavesim.runs.analyzing import Extras, Planned, analysis_settings, plan_analysis
from wavesim.runs.folder import default_folder, whole_folder
from wavesim.runs.outputs import write_analyses, write_simulation, write_summary
from wavesim.runs.overrides import apply_overrides
from wavesim.runs.scenario import located
from wavesim.runs.setup_figure import setup_panel
from wavesim.runs.simulation import Setup, Simulation


@dataclass(frozen=True)
class Outcome:
    """A finished job."""

    folder: Path
    analyses: Sequence[Shown]
    notes: Sequence[str]


def run_scenario(
    setup: Setup, output: Path | None, overwrite: bool, threads: int | None = None
) -> Outcome:
    """Simulate, analyse and write. Every check comes before the long work."""
    _check_analyses(setup)
    scenario = setup.scenario
    output = output or default_folder(scenario.name)
    with whole_folder(output, overwrite) as folder:
        simulation = setup.simulate()
        analyses = [run(threads) for run in plan_scenario(simulation)]
        truth, time = simulation.truth, scenario.time
        first = simulation.epochs.get_data("eeg", item=[0])[0]
        facts = (
            f"Simulated EEG: {len(truth.channels)} channels, reference {truth.reference}, "
            f"{len(truth.trials)} × {time.duration_s:g} s at {time.sampling_hz:g} Hz."
        )
        description = f"{scenario.description} {facts}".strip()
        panel = partial(setup_panel, setup.scene.head.scalp, truth, first)
        subject = Subject(scenario.name, description, simulation.notes, panel, scenario.to_yaml())
        write_simulation(folder, scenario, simulation.epochs, truth)
        about = {"name": scenario.name, "reference": truth.reference, "frame": truth.frame}
        _finish(folder, subject, analyses, about)
    return Outcome(output, analyses, simulation.notes)


def analyze_recording(
    path: Path,
    entries: Sequence[Mapping[str, Any]],
    overrides: Mapping[str, Any],
    extras: Extras,
    output: Path | None,
    overwrite: bool,
) -> Outcome:
    """Run each analysis entry, with the overrides, on a recording, and write the results."""
    settings, notes = [], list[str]()
    apply_overrides(
        head := Document({}), {k: v for k, v in overrides.items() if k.split(".")[0] == "head"}
    )
    for entry in entries:
        apply_overrides(
            document := Document(entry),
            {k: v for k, v in overrides.items() if k.split(".")[0] != "head"},
        )
        try:
            settings.append(analysis_settings(document.data))
        except InputError as error:
            raise document.locate(error) from None
    recording, extras = read_recording(path, notes), replace(extras, head=head.data.get("head"))
    try:
        plans = [plan_analysis(recording, each, extras) for each in settings]
    except InputError as error:
        raise Document(None, str(path)).locate(error) from None
    output = output or default_folder(path.stem)
    with whole_folder(output, overwrite) as folder:
        analyses = [run(None) for run in plans]
        facts = f"A recording at {analyses[0].summary()['sampling_hz']:g} Hz."
        about = {"name": path.stem, "recording": path.name, "montage": extras.montage}
        _finish(folder, Subject(path.name, facts, notes), analyses, about)
    return Outcome(output, analyses, notes)


def plan_scenario(simulation: Simulation) -> list[Planned]:
    """Its scenario's analyses, checked against the signals."""
    plans = []
    for index, settings in enumerate(simulation.scenario.analysis):
        with located(simulation.scenario), under("analysis", index):
            plans.append(plan_analysis(simulation, settings, Extras()))
    return plans


def _check_analyses(setup: Setup) -> None:
    """On a stand-in for the signal, with its channels, trials, length and slowest rhythm."""
    scenario = setup.scenario
    generators = [g for variant in scenario.variants.values() for g in variant.generators]
    frequencies = [f for g in generators for f in g.frequencies().values() if f]
    wave = np.sin(
        2 * np.pi * min(frequencies, default=scenario.time.sampling_hz / 8) * setup.scene.times
    )
    sizes = np.linspace(1e-6, 2e-6, len(setup.recorder.channels.names) + len(scenario.stimuli))
    counted = any(settings.method == "echoes" for settings in scenario.analysis)
    shape = ((scenario.trials if counted else 1) * len(scenario.variants), len(sizes), len(wave))
    probe = (
        setup.epochs(np.broadcast_to(np.outer(sizes, wave), shape)) if scenario.analysis else None
    )
    for index, settings in enumerate(scenario.analysis):
        with located(scenario), under("analysis", index):
            if isinstance(settings, AnalysisSettings) and settings.space in ("cortex", "estimate"):
                with under("space"):
                    setup.scene.head.whole_cortex()
                    if settings.space == "cortex" and CorticalWave not in map(type, generators):
                        raise InputError(
                            "needs a cortical_wave. For other generators use 'estimate'."
                        )
                settings = settings.model_copy(update={"space": "map", "spike": None})
            plan_analysis(probe, settings.model_copy(update={"dipoles": False}), Extras())


def _finish(
    folder: Path, subject: Subject, analyses: Sequence[Shown], about: dict[str, Any]
) -> None:
    with progress.step("Writing the tables"):
        write_analyses(folder, analyses)
    write_report(folder / "report.html", subject, analyses)
    write_summary(folder, about | {"notes": list(subject.notes)}, analyses)
