"""A simulation in three dimensions."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wavesim.errors import InputError, require_choice
from wavesim.formats.whole_file import whole_file
from wavesim.generators.tacs import Tacs
from wavesim.geometry.surface import Surface
from wavesim.head.fem import tdcs_fields
from wavesim.head.model import Head
from wavesim.report.three_d import Body, can_render, inflated, plotter, write_series
from wavesim.runs.folder import whole_folder
from wavesim.runs.outputs import write_summary
from wavesim.validation.cortical_truth import cortical_activity, has_cortical_wave
from wavesim.validation.truth import GeneratorTruth, TrialTruth

if TYPE_CHECKING:
    from wavesim.runs.simulation import Simulation


def show(simulation: "Simulation", time_s: float | None, trial: int, path: Path | None) -> Any:
    """The pyvista Plotter, or None without OpenGL."""
    if path and (path.suffix.lower() != ".png" or not path.parent.is_dir()):
        raise InputError("must end in .png, in a folder that exists.", where=str(path))
    (bodies,) = _bodies(simulation, [time_s], trial).values()
    if not can_render():
        warnings.warn(
            "There is no OpenGL here, so nothing was drawn in 3D. The results are not affected. "
            "Install Mesa (libosmesa6 on Debian), or export to VTK and use ParaView.",
            stacklevel=3,
        )
        return None
    truth = simulation.truth
    sources = [g.sources["positions_mm"] for g in truth.trials[trial].generators]
    offsets = np.nan_to_num(
        np.vstack([truth.positions_mm[:1], *sources]) - truth.positions_mm.mean(axis=0)
    )
    level = offsets.mean(axis=0)[:2] - [1, 0]
    view = plotter(bodies, np.append(level / np.linalg.norm(level), 0.5), True if path else None)
    if path:
        with whole_file(path, ".png") as partial:
            view.screenshot(partial)
    return view


def export_vtk(
    simulation: "Simulation",
    folder: Path,
    times_s: Sequence[float | None],
    trial: int,
    overwrite: bool,
) -> None:
    """A folder that appears whole or not at all."""
    moments = _bodies(simulation, times_s, trial)
    with whole_folder(folder, overwrite) as partial:
        write_series(partial, moments)
        write_summary(
            partial, {"name": simulation.scenario.name, "frame": simulation.truth.frame}, []
        )


def _bodies(
    simulation: "Simulation", times_s: Sequence[float | None], trial: int
) -> dict[float, dict[str, Body]]:
    truth, head = simulation.truth, simulation.head
    require_choice("trial", str(trial), map(str, range(len(truth.trials))))
    if not len(times_s) or any(t is not None and not 0 <= t <= truth.times_s[-1] for t in times_s):
        raise InputError(f"must be from 0 to {truth.times_s[-1]:g} s.", ("time_s",))
    one, scalp = truth.trials[trial], head.scalp
    peak = int(one.signal_v.std(axis=0).argmax())
    samples = [peak if t is None else int(np.abs(truth.times_s - t).argmin()) for t in times_s]
    settings = simulation.scenario.variants[one.condition].generators
    tacs = [(g, t) for g, t in zip(settings, one.generators, strict=True) if isinstance(g, Tacs)]

    bodies = _wave(head, one, samples) | _tacs_field(head, tacs, samples)
    if (dense := one.field_v) is not None:
        points = _lifted(scalp, truth.dense_positions_mm, 1)
        values = {"potential_uv": 1e6 * dense[:, samples]}
        bodies["scalp_potential"] = Body(points, truth.dense_faces, values)
    bodies["head"] = Body(1000 * scalp.vertices, scalp.faces)
    bodies["electrodes"] = Body(_lifted(scalp, truth.positions_mm, 2))
    places = np.vstack([np.empty((0, 3)), *(t.sources["positions_mm"] for _, t in tacs)])
    if len(places := places[np.isfinite(places).all(axis=1)]):
        bodies["stimulating_electrodes"] = Body(_lifted(scalp, places, 2))
    return {
        float(truth.times_s[sample]): {
            name: replace(body, values={label: v[:, i] for label, v in body.values.items()})
            for name, body in bodies.items()
        }
        for i, sample in enumerate(samples)
    }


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

    hemispheres = [inflated(part) for part in active.values()]
    if len(hemispheres) == 2:  # Inflated, they would overlap.
        left, right = hemispheres
        overlap = left[:, 0].max() - right[:, 0].min()
        left[:, 0] -= overlap + 0.005
    smooth = Surface(np.vstack(hemispheres), cortex.faces)
    eye = smooth.vertex_normals[patch].sum(axis=0) + np.array([0, -0.1, 0])
    return {
        name: Body(1000 * surface.vertices, surface.faces, {"moment_nam_mm2": wave}, eye)
        for name, surface in (("cortex", cortex), ("inflated_cortex", smooth))
    }


def _tacs_field(
    head: Head, generators: list[tuple[Tacs, GeneratorTruth]], samples: list[int]
) -> dict[str, Body]:
    """Its strength on the cortex, if the embedded solver gave all of it."""
    if not head.cortex or {(g.solver, g.fields) for g, _ in generators} != {("embedded", ())}:
        return {}
    volume, cortex = head.volume(), head.whole_cortex()
    volts = np.zeros((len(volume.nodes), len(samples)))
    for settings, truth in generators:
        discs = (truth.sources["positions_mm"] / 1000, settings.electrode_diameter_mm / 1000)
        volts += tdcs_fields(volume, head.conductivities, *discs) @ truth.waveforms[:-1, samples]
    elements = volume.locate(cortex.vertices)
    slopes = volume.hat_gradients(elements).mT @ volts[volume.tetrahedra[elements]]
    sizes = np.where(elements[:, None] < 0, np.nan, np.linalg.norm(slopes, axis=1))
    return {"tacs_on_the_cortex": Body(1000 * cortex.vertices, cortex.faces, {"field_v_m": sizes})}


def _lifted(scalp: Surface, points_mm: np.ndarray, millimetres: float) -> np.ndarray:
    """Off the scalp, which would else hide them in places."""
    return points_mm + millimetres * (scalp.interpolation(points_mm / 1000) @ scalp.vertex_normals)
