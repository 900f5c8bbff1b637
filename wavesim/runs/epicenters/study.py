"""Simulating the waves of all epicenters, and measuring them on the scalp and the cortex."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from wavesim.errors import InputError
from wavesim.formats.tables import write_csv
from wavesim.formats.yaml_document import parse_yaml
from wavesim.generators.cortical_wave import CorticalWave
from wavesim.geometry.surface import Surface
from wavesim.head.inverse import cortex_gain, minimum_norm
from wavesim.head.lead_field import LeadField
from wavesim.head.model import Head
from wavesim.methods.flow.map.motion_classes import classify_motion
from wavesim.report.cap import CapView
from wavesim.resources import bundled
from wavesim.runs.epicenters.page import InverseExample, write_page
from wavesim.runs.epicenters.statistics import pair_table, study_statistics
from wavesim.runs.folder import default_folder, whole_folder
from wavesim.runs.inputs import inputs_of
from wavesim.runs.outputs import write_simulation, write_summary
from wavesim.runs.scenario import Scenario
from wavesim.runs.scenario_file import load_scenario
from wavesim.runs.setting_up import Setup, set_up
from wavesim.runs.simulation import simulation_of
from wavesim.runs.simulation_result import Simulation
from wavesim.signals.scalp_map import ScalpMap
from wavesim.validation.cortical_truth import cortical_activity
from wavesim.validation.truth import TrialTruth

HEMISPHERES = ("left", "both")


def run_epicenters(
    overrides: Mapping[str, object], output: Path | None, overwrite: bool
) -> tuple[Path, dict[str, dict[str, float]]]:
    """Write the study's folder. Returns it, and the headline figures as in its summary."""
    table, scenario = _load_study(overrides)
    wave = _only_wave(scenario)
    setup = set_up(scenario)
    head = setup.scene.head
    cap = setup.scene.cap
    output = output or default_folder("epicenters")
    with whole_folder(output, overwrite, inputs_of(scenario)) as folder:
        cortex = head.whole_cortex()
        gain = cortex_gain(wave.conductor(head), cortex, cap.positions)
        if wave.solver == "auto" and wave.method == "elem":  # One gain matrix serves all waves.
            lead_field = LeadField(cap.names, cap.positions, cortex.vertices, gain)
            setup = _with_lead_field(setup, lead_field)
        simulation = simulation_of(setup)
        data = simulation.epochs.get_data()
        recording = [cap.index(name) for name in simulation.truth.channels]
        kernel = _density_kernel(gain[recording], cortex)

        measures = _measures(simulation, data, kernel)
        correlations = {}
        statistics = {}
        halves = np.split(np.arange(len(data)), 2)
        for side, trials in zip(HEMISPHERES, halves, strict=True):
            for name in measures:
                table[f"{side}_{name}"] = measures[name].to_numpy()[trials]
            correlations[side] = np.corrcoef(data[trials].reshape(len(trials), -1))
            statistics[side] = study_statistics(table, side, correlations[side])
        example = _inverse_example(head, simulation.truth.trials[0], data[0], kernel)

        pairs = [pair_table(side, matrix) for side, matrix in correlations.items()]
        headlines = {side: asdict(figures) for side, figures in statistics.items()}
        write_csv(folder / "epicenters.csv", [table])
        write_csv(folder / "correlations.csv", pairs)
        view = CapView.on(head, simulation.truth.channels, simulation.truth.positions_mm / 1000)
        write_page(folder / "report.html", table, correlations, statistics, example, view)
        write_simulation(folder, scenario, simulation.epochs, simulation.truth)
        write_summary(folder, {"name": scenario.name, "epicenters": headlines}, [])
    return output, headlines


def _load_study(overrides: Mapping[str, object]) -> tuple[pd.DataFrame, Scenario]:
    """The paper's Table 1, and a scenario with a condition for each of its rows and sides."""
    path = bundled("scenarios") / "studies" / "epicenters.yaml"
    study = parse_yaml(path.read_text("utf-8"), "").data
    table = pd.DataFrame(study["rows"], columns=study["columns"])
    table.insert(0, "epicenter", table.index + 1)
    conditions = {}
    for side in HEMISPHERES:
        for number, row in enumerate(study["rows"], 1):
            conditions[f"{number} {side}"] = {
                "generators.0.epicenter_mm": row[:3],
                "generators.0.hemisphere": side,
            }
    scenario = load_scenario(study["scenario"] | {"conditions": conditions}, overrides)
    return table, scenario


def _only_wave(scenario: Scenario) -> CorticalWave:
    wave, *others = scenario.generators
    if others or scenario.trials != 1 or not isinstance(wave, CorticalWave):
        raise InputError("the study has one trial of one cortical wave for each epicenter.")
    return wave


def _with_lead_field(setup: Setup, lead_field: LeadField) -> Setup:
    head = replace(setup.scene.head, lead_field=lead_field)
    scene = replace(setup.scene, head=head)
    return replace(setup, scene=scene)


def _density_kernel(gain: np.ndarray, cortex: Surface) -> np.ndarray:
    """``(vertex, channel)``: from volts to the minimum-norm estimate in nA·m/mm²."""
    kernel = minimum_norm(gain, cortex.vertex_normals)
    areas = np.where(cortex.vertex_areas > 0, cortex.vertex_areas, np.inf)
    kernel *= 1e3 / areas[:, None]
    return kernel


def _measures(simulation: Simulation, data: np.ndarray, kernel: np.ndarray) -> pd.DataFrame:
    """A row for each trial: its peak, its class of motion, and how well the estimate fits it."""
    truth = simulation.truth
    positions = np.array([channel["loc"][:3] for channel in simulation.epochs.info["chs"]])
    scalp = ScalpMap(truth.channels, positions)
    classes = []
    correlations = []
    for trial, volts in zip(truth.trials, data, strict=True):
        frames = volts.T
        classes.append(classify_motion(scalp, frames[:-1], frames[1:]))
        true = _on_cortex(simulation.head, trial)
        estimate = kernel @ volts
        correlations.append(np.corrcoef(true.ravel(), estimate.ravel())[0, 1])
    peaks_uv = 1e6 * np.abs(data).max(axis=(1, 2))
    return pd.DataFrame({"uv": peaks_uv, "class": classes, "estimate_correlation": correlations})


def _inverse_example(
    head: Head, trial: TrialTruth, volts: np.ndarray, kernel: np.ndarray
) -> InverseExample:
    """On the left hemisphere, at the peak of the global field power."""
    left = head.cortex["left"]
    count = len(left.vertices)
    peak = volts.std(axis=0).argmax()
    true = _on_cortex(head, trial)[:, peak]
    estimate = kernel @ volts[:, peak]
    return InverseExample(left, true[:count], estimate[:count])


def _on_cortex(head: Head, trial: TrialTruth) -> np.ndarray:
    """``(vertex, t)`` in nA·m/mm², over both hemispheres."""
    activity = cortical_activity(trial)
    left_count = len(head.cortex["left"].vertices)
    right_count = len(head.cortex["right"].vertices)
    whole = np.zeros((left_count + right_count, activity.densities_nam_mm2.shape[1]))
    whole[activity.whole_cortex_vertices(left_count)] = activity.densities_nam_mm2
    return whole
