"""Running an installed SimNIBS 4, and scaling its results to the current that was asked for."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import numpy as np

from wavesim import progress
from wavesim.errors import InputError
from wavesim.formats.reader_warnings import summarised
from wavesim.geometry.surface import Surface
from wavesim.geometry.volume import Volume
from wavesim.head.cache import cached
from wavesim.head.model import Head
from wavesim.head.simnibs import ScalpPotential, TissueMesh, on_scalp, read_result
from wavesim.head.simnibs_currents import channel_currents, electrodes_touch
from wavesim.head.simnibs_mesh import simnibs_tags, with_room_for_discs, write_head

#: The thickness of the gel discs that SimNIBS is asked to model, in millimetres.
ELECTRODE_THICKNESS = 2.0
#: Layered spheres with longer scalp edges, in metres, gave potentials about 2% or more off.
MAX_TRUSTED_EDGE = 0.015
_ASKED_CURRENT_A = 1e-3
#: A solution that has converged loses far less than this share of the current on its way.
_MAX_LOST_CURRENT = 1e-3
_VERSION = re.compile(r"SimNIBS version: *(\S*)")
_WARNING = re.compile(r"(?:WARNING|CRITICAL|\w*Warning)\s*:\s*(.+)")
#: SimNIBS gives these for any mesh outside an m2m folder, and no step that needs one is run.
_HARMLESS = ("m2m folder", "postprocessing options")
#: This warning is about SimNIBS's estimate of the current, which a measurement replaces.
_CALIBRATION = "current calibration error"

# Runs in SimNIBS's own Python. What varies reaches it as JSON, and never as code.
_SCRIPT = """\
import json, sys
import numpy, simnibs
from simnibs import sim_struct

def main(job):
    print("SimNIBS version:", getattr(simnibs, "__version__", ""), flush=True)
    numpy.random.seed(0)  # It draws random numbers while it places electrodes.
    session = sim_struct.SESSION()
    session.fnamehead, session.pathfem = job["mesh"], job["folder"]
    session.fields, session.open_in_gmsh = "ve", False
    run = session.add_tdcslist()
    run.name, run.currents = "field", job["currents_a"]
    for tag, value in job["conductivities"]:
        run.cond[tag - 1].value = value
    for channel, centre in enumerate(job["centres_mm"], 1):
        electrode = run.add_electrode()
        electrode.channelnr, electrode.centre, electrode.shape = channel, centre, "ellipse"
        electrode.dimensions = [job["diameter_mm"]] * 2
        electrode.thickness = [job["thickness_mm"]]
    session.run()

if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        main(json.load(file))
"""


@dataclass(frozen=True)
class _Job:
    """One tDCS run between two discs, as the script reads it."""

    currents_a: list[float]
    #: Pairs of SimNIBS's tag and its conductivity in S/m.
    conductivities: list[tuple[int, float]]
    centres_mm: list[list[float]]
    diameter_mm: float
    thickness_mm: float


@dataclass(frozen=True, eq=False)
class _Result:
    """One run, with the potential as SimNIBS gave it."""

    potential: ScalpPotential
    #: The current that really flowed; NaN if the result has no electrodes to measure it at.
    current_a: float
    was_refined: bool
    #: All that SimNIBS printed.
    output: str


def executable() -> str:
    """Find SimNIBS's own Python."""
    typed = os.environ.get("WAVESIM_SIMNIBS_PYTHON") or "simnibs_python"
    found = shutil.which(typed)
    if found is None:
        raise InputError(
            f"SimNIBS was not found ('{typed}'). It is not on PyPI: install version 4 from "
            "simnibs.org, and put simnibs_python on the PATH or name it in WAVESIM_SIMNIBS_PYTHON. "
            "The embedded solver needs none of this."
        )
    return os.path.abspath(found)  # noqa: PTH100 (following its link would leave its environment)


def scalp_fields(
    head: Head, placements: np.ndarray, diameter: float, points: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Volts for 1 A from each electrode to the last, as ``(placement, point, electrode − 1)``.

    `placements` is ``(placement, electrode, 3)``. Each run has only its own two electrodes. Given
    more, SimNIBS would add up one solution for each pair, each with its own error in the current,
    and no single factor could correct that sum.
    """
    placement_count, electrode_count, _ = placements.shape
    fields = np.empty((placement_count, len(points), electrode_count - 1))
    results = []
    for placement, source in np.ndindex(placement_count, electrode_count - 1):
        result = _pair_result(head, placements[placement, [source, -1]], diameter)
        scalp, volts = result.potential
        current_a = _ASKED_CURRENT_A if np.isnan(result.current_a) else result.current_a
        fields[placement, :, source] = scalp.interpolation(points) @ volts / current_a
        results.append(result)
    notes += _current_notes(results) + _mesh_notes(head.volume(), results) + _warnings(results)
    return fields


def _pair_result(head: Head, centres: np.ndarray, diameter: float) -> _Result:
    volume = head.volume()
    sigmas = head.known_conductivities()
    tags = simnibs_tags(head)
    job = _Job(
        currents_a=[_ASKED_CURRENT_A, -_ASKED_CURRENT_A],
        conductivities=[(new, float(sigmas[tag])) for tag, new in tags.items()],
        centres_mm=(1000 * centres).tolist(),
        diameter_mm=1000 * diameter,
        thickness_mm=ELECTRODE_THICKNESS,
    )
    mesh = (volume.nodes, volume.tetrahedra, volume.tissues)
    inputs = (*mesh, executable(), _SCRIPT, repr(job), repr(tags))
    return cached("simnibs.npz", inputs, partial(_run, job, volume, tags), _save, _load)


def _save(path: Path, result: _Result) -> None:
    scalp, volts = result.potential
    facts = (result.current_a, result.was_refined, result.output)
    np.savez(path, scalp.vertices, scalp.faces, volts, *facts)


def _load(path: Path) -> _Result:
    with np.load(path) as file:
        vertices, faces, volts, current_a, was_refined, output = file.values()
    potential = ScalpPotential(Surface(vertices, faces), volts)
    return _Result(potential, float(current_a), bool(was_refined), str(output))


def _run(job: _Job, volume: Volume, tags: dict[int, int]) -> _Result:
    with tempfile.TemporaryDirectory() as name, progress.step("Running SimNIBS"):
        folder = Path(name)
        centres = np.array(job.centres_mm) / 1000
        refined = with_room_for_discs(volume, centres, job.diameter_mm / 1000)
        write_head(folder / "head.msh", refined, tags)
        paths = {"mesh": str(folder / "head.msh"), "folder": str(folder / "out")}
        (folder / "run.py").write_text(_SCRIPT)
        (folder / "job.json").write_text(json.dumps(asdict(job) | paths))
        exit_code, output = _call(folder)
        result_file = folder / "out" / "field_scalar.msh"
        if exit_code or not result_file.is_file():
            raise _failure(exit_code, output)
        try:
            result = read_result(result_file)
        except InputError as error:
            raise _unusable(f"it {error.cause}") from None
        return _Result(on_scalp(result), _current(result, job), refined is not volume, output)


def _call(folder: Path) -> tuple[int, str]:
    """Run the script in a folder, and return its exit code and all that it printed."""
    our_python = ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV")
    try:
        done = subprocess.run(
            [executable(), folder / "run.py", folder / "job.json"],
            env={key: value for key, value in os.environ.items() if key not in our_python},
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            check=False,
        )
    except OSError as error:
        raise InputError(
            f"SimNIBS's Python ('{executable()}') cannot be started: {error.strerror}. "
            "Name a working simnibs_python in WAVESIM_SIMNIBS_PYTHON."
        ) from None
    return done.returncode, done.stdout.decode(errors="replace")


def _failure(exit_code: int, output: str) -> InputError:
    if "No module named 'simnibs'" in output:
        return InputError(
            f"'{executable()}' is a Python without SimNIBS. Name the simnibs_python of your "
            "SimNIBS installation in WAVESIM_SIMNIBS_PYTHON."
        )
    lines = [f"SimNIBS gave no result (exit code {exit_code}):", *output.splitlines()[-12:]]
    if exit_code in (-9, 128 + 9):  # SIGKILL, directly or as a launcher's shell reports it.
        lines.append("The system stopped it, which usually means that memory ran out.")
    lines.append("With 'solver: embedded', the same head is solved without SimNIBS.")
    return InputError("\n".join(line for line in lines if not _VERSION.match(line)))


def _unusable(cause: str) -> InputError:
    return InputError(f"SimNIBS's result cannot be used: {cause}")


def _current(result: TissueMesh, job: _Job) -> float:
    """Measure the amperes from the first electrode to the second; NaN without electrodes."""
    if electrodes_touch(result):
        raise _unusable(
            "two of its discs touch on the mesh, so current bypassed the head. Choose electrodes "
            "that are farther apart, or a smaller electrode_diameter_mm."
        )
    currents = channel_currents(result, dict(job.conductivities))
    if not currents:
        return np.nan
    entering = currents.get(1, 0.0)
    leaving = -currents.get(2, 0.0)
    if not abs(entering - leaving) < _MAX_LOST_CURRENT * entering:
        raise _unusable(
            f"{1000 * entering:.4g} mA enter the head and {1000 * leaving:.4g} mA leave it, so its "
            "solver did not converge. Check the mesh's quality, or use 'solver: embedded'."
        )
    return entering


def _current_notes(results: list[_Result]) -> list[str]:
    currents_ma = 1000 * np.array([result.current_a for result in results])
    if np.isnan(currents_ma).any():
        return [
            "Warning: SimNIBS's result has no electrodes, so the current that flowed could not be "
            "measured. On a coarse mesh it can be tens of percent off."
        ]
    version = _VERSION.search(results[0].output)
    name = f"SimNIBS {version[1] if version else ''}".strip()
    span = " to ".join(dict.fromkeys(f"{ma:.3f}" for ma in (currents_ma.min(), currents_ma.max())))
    return [
        f"{name} solved the tACS fields. Asked for {1000 * _ASKED_CURRENT_A:g} mA, it drove {span} "
        "mA, so each field was rescaled by the current that was measured in it."
    ]


def _mesh_notes(volume: Volume, results: list[_Result]) -> list[str]:
    notes = []
    if any(result.was_refined for result in results):
        notes.append("The mesh was refined under the electrodes, so that SimNIBS could place them.")
    scalp = volume.boundary.surface
    mean_edge = np.average(scalp.edge_lengths.mean(axis=1), weights=scalp.areas)
    if mean_edge > MAX_TRUSTED_EDGE:
        notes.append(
            f"Warning: the mesh is coarse, with edges of {1000 * mean_edge:.0f} mm on the scalp. "
            f"Above {1000 * MAX_TRUSTED_EDGE:g} mm, potentials can be off by 2% or much more, "
            "even at the right current. Use a finer mesh."
        )
    return notes


def _warnings(results: list[_Result]) -> list[str]:
    """Turn those of SimNIBS's warnings that bear on the potentials into notes."""
    warnings = []
    for result in results:
        ignored = _HARMLESS if np.isnan(result.current_a) else (*_HARMLESS, _CALIBRATION)
        warnings += [
            found[1]
            for found in _WARNING.finditer(result.output)
            if not found[0].startswith(("Deprecation", "Future"))
            and not any(words in found[1] for words in ignored)
        ]
    return summarised(warnings, "SimNIBS")
