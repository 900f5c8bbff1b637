"""A simulation in three dimensions."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wavesim.errors import InputError, require_choice
from wavesim.formats.axes import to_ras
from wavesim.formats.whole_file import whole_file
from wavesim.generators.tacs import Tacs
from wavesim.geometry.surface import Surface
from wavesim.head.fem import tdcs_fields
from wavesim.head.model import Head
from wavesim.report.three_d import Body, can_render, inflated, plotter, write_series
from wavesim.runs.folder import whole_folder
from wavesim.runs.inputs import inputs_of
from wavesim.runs.outputs import write_summary
from wavesim.runs.scenario import Scenario
from wavesim.validation.cortical_truth import cortical_activity, has_cortical_wave
from wavesim.validation.generator_truth import GeneratorTruth
from wavesim.validation.truth import TrialTruth, Truth

if TYPE_CHECKING:
    from pyvista import Plotter


def plot_3d(
    scenario: Scenario,
    head: Head,
    truth: Truth,
    time_s: float | None,
    trial: int,
    path: Path | None,
) -> "Plotter | None":
    """None without OpenGL. A time of None is the signal's peak."""
    if path and (path.suffix.lower() != ".png" or not path.parent.is_dir()):
        raise InputError("must end in .png, in a folder that exists.", where=str(path))
    (bodies,) = _bodies_by_time(scenario, head, truth, [time_s], trial).values()
    if not can_render():
        warnings.warn(
            "There is no OpenGL here, so nothing was drawn in 3D. The results are not affected. "
            "Install Mesa (libosmesa6 on Debian), or export to VTK and use ParaView.",
            stacklevel=3,
        )
        return None
    off_screen = True if path else None
    turn = to_ras(head.axes)
    window = plotter(bodies, _towards_the_sources(truth, trial, turn), turn[:, 2], off_screen)
    if path:
        with whole_file(path, ".png") as partial:
            window.screenshot(partial)
    return window


def export_vtk(
    scenario: Scenario,
    head: Head,
    truth: Truth,
    times_s: Sequence[float | None],
    trial: int,
    folder: Path,
    overwrite: bool,
) -> None:
    """A folder that appears whole or not at all."""
    series = _bodies_by_time(scenario, head, truth, times_s, trial)
    with whole_folder(folder, overwrite, inputs_of(scenario)) as partial:
        write_series(partial, series)
        write_summary(partial, {"name": scenario.name, "frame": truth.frame}, [])


def _towards_the_sources(truth: Truth, trial: int, turn: np.ndarray) -> np.ndarray:
    """The direction to see the head from: the sources' side, and a little from above."""
    sources = [generator.source_positions_mm for generator in truth.trials[trial].generators]
    points = np.vstack([truth.positions_mm[:1], *sources])
    offsets = np.nan_to_num(points - truth.positions_mm.mean(axis=0))
    horizontal = (offsets.mean(axis=0) @ turn)[:2] - [1, 0]
    return turn @ np.append(horizontal / np.linalg.norm(horizontal), 0.5)


def _bodies_by_time(
    scenario: Scenario, head: Head, truth: Truth, times_s: Sequence[float | None], trial: int
) -> dict[float, dict[str, Body]]:
    require_choice("trial", str(trial), map(str, range(len(truth.trials))))
    samples = _samples(truth, truth.trials[trial], times_s)
    bodies = _bodies(scenario, head, truth, truth.trials[trial], samples)
    series = {}
    for column, sample in enumerate(samples):
        time = float(truth.times_s[sample])
        series[time] = {name: _at_column(body, column) for name, body in bodies.items()}
    return series


def _samples(truth: Truth, trial: TrialTruth, times_s: Sequence[float | None]) -> list[int]:
    """The nearest to each time. None stands for the peak of the global field power."""
    end = truth.times_s[-1]
    in_trial = all(time is None or 0 <= time <= end for time in times_s)
    if not len(times_s) or not in_trial:
        raise InputError(f"must be from 0 to {end:g} s.", ("time_s",))
    peak = int(trial.signal.std(axis=0).argmax())
    return [peak if t is None else int(np.abs(truth.times_s - t).argmin()) for t in times_s]


def _at_column(body: Body, column: int) -> Body:
    return replace(body, values={name: values[:, column] for name, values in body.values.items()})


def _bodies(
    scenario: Scenario, head: Head, truth: Truth, trial: TrialTruth, samples: list[int]
) -> dict[str, Body]:
    """Their values have a column for each sample."""
    scalp = head.scalp
    generators = scenario.variants[trial.condition].generators
    tacs = [
        (settings, generator)
        for settings, generator in zip(generators, trial.generators, strict=True)
        if isinstance(settings, Tacs)
    ]
    bodies = _wave(head, trial, samples) | _tacs_field(head, tacs, samples)
    is_eeg = truth.sensors == "eeg"
    field = trial.field if is_eeg else None
    if field is not None:
        points = _lifted(scalp, truth.dense_positions_mm, 1)
        values = {"potential_uv": 1e6 * field[:, samples]}
        bodies["scalp_potential"] = Body(points, truth.dense_faces, values)
    bodies["head"] = Body(1000 * scalp.vertices, scalp.faces)
    if is_eeg:
        bodies["electrodes"] = Body(_lifted(scalp, truth.positions_mm, 2))
    others = [seen for seen in (truth, *truth.others.values()) if seen.sensors != "eeg"]
    bodies |= {f"{seen.sensors}_sensors": Body(seen.positions_mm) for seen in others}
    if tacs:
        sites = np.vstack([generator.source_positions_mm for _, generator in tacs])
        known = np.isfinite(sites).all(axis=1)
        if known.any():
            bodies["stimulating_electrodes"] = Body(_lifted(scalp, sites[known], 2))
    return bodies


def _wave(head: Head, trial: TrialTruth, samples: list[int]) -> dict[str, Body]:
    """On the hemispheres that have one, since another would hide a medial wave."""
    if not has_cortical_wave(trial):
        return {}
    activity = cortical_activity(trial, samples)
    active = {side: part for side, part in head.cortex.items() if side in activity.hemispheres}
    cortex = replace(head, cortex=active).whole_cortex()
    left_count = len(active["left"].vertices) if "left" in active else 0
    inside = np.unique(activity.faces)
    patch = activity.whole_cortex_vertices(left_count)[inside]
    wave = np.full((len(cortex.vertices), len(samples)), np.nan)
    wave[patch] = activity.densities_nam_mm2[inside]

    rightward, forward, _ = to_ras(head.axes).T
    hemispheres = [inflated(part) for part in active.values()]
    if len(hemispheres) == 2:  # Inflated, they would overlap.
        left, right = hemispheres
        overlap = (left @ rightward).max() - (right @ rightward).min()
        left -= (overlap + 0.005) * rightward
    smooth = Surface(np.vstack(hemispheres), cortex.faces)
    eye = smooth.vertex_normals[patch].sum(axis=0) - 0.1 * forward
    return {
        name: Body(1000 * surface.vertices, surface.faces, {"moment_nam_mm2": wave}, eye)
        for name, surface in (("cortex", cortex), ("inflated_cortex", smooth))
    }


def _tacs_field(
    head: Head, generators: list[tuple[Tacs, GeneratorTruth]], samples: list[int]
) -> dict[str, Body]:
    """Its strength on the cortex, if the embedded solver gave all of it."""
    embedded = all(tacs.solver == "embedded" and not tacs.fields for tacs, _ in generators)
    if not head.cortex or not generators or not embedded:
        return {}
    volume = head.volume()
    cortex = head.whole_cortex()
    volts = np.zeros((len(volume.nodes), len(samples)))
    for settings, truth in generators:
        sites = truth.source_positions_mm / 1000
        diameter = settings.electrode_diameter_mm / 1000
        fields = tdcs_fields(volume, head.conductivities, sites, diameter)
        volts += fields @ truth.waveforms[:-1, samples]
    elements = volume.locate(cortex.vertices)
    gradients = volume.hat_gradients(elements).mT @ volts[volume.tetrahedra[elements]]
    outside = elements[:, None] < 0
    strengths = np.where(outside, np.nan, np.linalg.norm(gradients, axis=1))
    body = Body(1000 * cortex.vertices, cortex.faces, {"field_v_m": strengths})
    return {"tacs_on_the_cortex": body}


def _lifted(scalp: Surface, points_mm: np.ndarray, millimetres: float) -> np.ndarray:
    """Off the scalp, which would else hide them in places."""
    normals = scalp.interpolation(points_mm / 1000) @ scalp.vertex_normals
    return points_mm + millimetres * normals
