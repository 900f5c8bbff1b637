"""The study of bioRxiv 242412: a radial wave from each of 28 epicenters, left and bilateral."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wavesim.analysis.motion_classes import classify_motion
from wavesim.analysis.scalp_map import ScalpMap
from wavesim.errors import InputError
from wavesim.formats.tables import write_csv
from wavesim.formats.yaml_document import parse_yaml
from wavesim.generators.cortical_wave import CorticalWave
from wavesim.head.inverse import cortex_gain, minimum_norm
from wavesim.head.lead_field import LeadField
from wavesim.head.model import Head
from wavesim.report.epicenters import write_study
from wavesim.resources import bundled
from wavesim.runs.folder import default_folder, whole_folder
from wavesim.runs.outputs import write_simulation, write_summary
from wavesim.runs.scenario_file import load_scenario
from wavesim.runs.simulation import set_up
from wavesim.validation.cortical_truth import cortical_activity
from wavesim.validation.truth import TrialTruth

HEMISPHERES = ("left", "both")


def run_epicenters(
    overrides: Mapping[str, Any], output: Path | None, overwrite: bool
) -> tuple[Path, dict[str, Any]]:
    """Write the study's folder. Returns it and the headline figures."""
    study = parse_yaml(
        (bundled("scenarios") / "studies" / "epicenters.yaml").read_text("utf-8"), ""
    ).data
    table = pd.DataFrame(study["rows"], columns=study["columns"])
    table.insert(0, "epicenter", table.index + 1)
    conditions = {
        f"{number} {side}": {"generators.0.epicenter_mm": row[:3], "generators.0.hemisphere": side}
        for side in HEMISPHERES
        for number, row in enumerate(study["rows"], 1)
    }
    scenario = load_scenario(study["scenario"] | {"conditions": conditions}, overrides)
    wave, *others = scenario.generators
    if others or scenario.trials != 1 or not isinstance(wave, CorticalWave):
        raise InputError("the study has one trial of one cortical wave for each epicenter.")
    setup = set_up(scenario)
    head, cap, output = setup.scene.head, setup.scene.cap, output or default_folder("epicenters")
    with whole_folder(output, overwrite) as folder:
        cortex = head.whole_cortex()
        gain = cortex_gain(wave.conductor(head), cortex, cap.positions)
        if wave.solver == "auto" and wave.method == "elem":  # One gain matrix serves all waves.
            tabled = replace(
                head, lead_field=LeadField(cap.names, cap.positions, cortex.vertices, gain)
            )
            setup = replace(setup, scene=replace(setup.scene, head=tabled))
        simulation = setup.simulate()
        names, data = simulation.truth.channels, simulation.epochs.get_data()
        kernel = minimum_norm(gain[list(map(cap.index, names))], cortex.vertex_normals)
        kernel *= 1e3 / np.where(cortex.vertex_areas > 0, cortex.vertex_areas, np.inf)[:, None]
        scalp = ScalpMap(names, np.array([ch["loc"][:3] for ch in simulation.epochs.info["chs"]]))
        fits = [
            np.corrcoef(_on_cortex(head, trial).ravel(), (kernel @ volts).ravel())[0, 1]
            for trial, volts in zip(simulation.truth.trials, data, strict=True)
        ]
        correlations, figures = {}, {}
        for side, part in zip(HEMISPHERES, np.split(np.arange(len(data)), 2), strict=True):
            table[f"{side}_uv"] = 1e6 * np.abs(data[part]).max(axis=(1, 2))
            table[f"{side}_class"] = [classify_motion(scalp, v.T[:-1], v.T[1:]) for v in data[part]]
            table[f"{side}_estimate_correlation"] = np.array(fits)[part]
            correlations[side] = np.corrcoef(data[part].reshape(len(part), -1))
            figures[side] = _figures(table, side, correlations[side])
        left, peak = head.cortex["left"], data[0].std(axis=0).argmax()
        true = _on_cortex(head, simulation.truth.trials[0])[:, peak]
        estimate = kernel @ data[0, :, peak]
        example = (left, true[: len(left.vertices)], estimate[: len(left.vertices)])
        write_csv(folder / "epicenters.csv", [table])
        write_csv(folder / "correlations.csv", [_pairs(*each) for each in correlations.items()])
        write_study(folder / "report.html", table, correlations, figures, example)
        write_simulation(folder, scenario, simulation.epochs, simulation.truth)
        write_summary(folder, {"name": scenario.name, "epicenters": figures}, [])
    return output, figures


def _on_cortex(head: Head, trial: TrialTruth) -> np.ndarray:
    """``(vertex, t)`` in nA·m/mm², over both hemispheres."""
    activity = cortical_activity(trial)
    left_count = len(head.cortex["left"].vertices)
    right_count = len(head.cortex["right"].vertices)
    whole = np.zeros((left_count + right_count, activity.densities_nam_mm2.shape[1]))
    whole[activity.whole_cortex_vertices(left_count)] = activity.densities_nam_mm2
    return whole


def _figures(table: pd.DataFrame, side: str, correlations: np.ndarray) -> dict[str, Any]:
    others = correlations[~np.eye(len(table), dtype=bool)].reshape(len(table), -1)
    peaks, classes, theirs = table[f"{side}_uv"], table[f"{side}_class"], table[f"paper_{side}_uv"]
    return {
        "median_peak_uv": float(peaks.median()),
        "paper_median_peak_uv": float(theirs.median()),
        "peak_correlation_with_paper": float(peaks.corr(theirs)),
        "same_class_as_paper": int((classes == table[f"paper_{side}_class"]).sum()),
        "along_the_midline": int(classes.str.contains("FO|OF").sum()),
        "front_to_back": int(classes.str.contains("FO").sum()),
        "mean_correlation": float(others.mean()),
        "median_best_correlation": float(np.median(others.max(axis=1))),
        "median_estimate_correlation": float(table[f"{side}_estimate_correlation"].median()),
    }


def _pairs(side: str, correlations: np.ndarray) -> pd.DataFrame:
    first, second = np.triu_indices(len(correlations), 1)
    columns = {
        "epicenter": first + 1,
        "other": second + 1,
        "correlation": correlations[first, second],
    }
    return pd.DataFrame({"hemisphere": side, **columns})
