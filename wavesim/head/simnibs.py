"""SimNIBS's head meshes and results, and running an installed SimNIBS 4."""

import hashlib
import json
import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wavesim import progress
from wavesim.errors import InputError, reading
from wavesim.formats.electrode_tables import read_electrode_table
from wavesim.formats.gmsh import read_gmsh
from wavesim.geometry.checks import solid
from wavesim.geometry.surface import Surface
from wavesim.geometry.volume import Volume
from wavesim.head.anatomy import HEMISPHERES, in_metres, read_surfaces, require_head_size
from wavesim.head.cache import cached
from wavesim.head.model import Head
from wavesim.head.template import estimated_fiducials


@dataclass(frozen=True)
class Tissue:
    """As SimNIBS names it, with its default in S/m."""

    name: str
    conductivity: float


#: By tag.
TISSUES = {
    1: Tissue("wm", 0.126),
    2: Tissue("gm", 0.275),
    3: Tissue("csf", 1.654),
    4: Tissue("bone", 0.010),
    5: Tissue("scalp", 0.465),
    6: Tissue("eye_balls", 0.5),
    7: Tissue("compact_bone", 0.008),
    8: Tissue("spongy_bone", 0.025),
    9: Tissue("blood", 0.6),
    10: Tissue("muscle", 0.16),
    11: Tissue("cartilage", 0.88),
    12: Tissue("fat", 0.078),
}
#: Electrodes' rubber, gel and sponges have tags from here up.
FIRST_ELECTRODE_TAG = 100
#: How far an electrode may be from the scalp of a result, in metres.
FARTHEST_ELECTRODE = 0.01
#: Of the electrodes that SimNIBS is asked to model, in millimetres.
ELECTRODE_THICKNESS = 2.0

# Runs in SimNIBS's own Python. What varies reaches it as JSON, and never as code.
_SCRIPT = """\
import json, sys
from simnibs import sim_struct

def main(job):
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


@dataclass(frozen=True, eq=False)
class TissueMesh:
    """The head in a mesh, without its electrodes."""

    volume: Volume
    #: The field that was asked for, at each node; None if the file lacks it.
    values: np.ndarray | None


class ScalpPotential(NamedTuple):
    """What one run of SimNIBS gives on the scalp."""

    scalp: Surface
    #: At each vertex, with their mean over the area removed.
    volts: np.ndarray


def read_tissues(path: Path, field: str | None = None) -> TissueMesh:
    """The tissues of a mesh, with the node data named ``field``."""
    mesh = read_gmsh(path, field)
    with reading(path, "a head mesh"):
        is_tissue = (mesh.tags >= 0) & (mesh.tags < FIRST_ELECTRODE_TAG)
        if not is_tissue.any():
            raise InputError(f"has no tissue: SimNIBS's have tags below {FIRST_ELECTRODE_TAG}.")
        head = solid(in_metres(mesh.nodes), mesh.tetrahedra[is_tissue], mesh.tags[is_tissue])
        if len(head.volume.tetrahedra) < 0.9 * is_tissue.sum():
            raise InputError("falls into separate pieces. Tissues must share their nodes.")
    values = None if mesh.values is None else mesh.values[head.kept_nodes]
    return TissueMesh(head.volume, values)


def mesh_head(path: Path, fiducials: np.ndarray | None, notes: list[str]) -> Head:
    """From a mesh or an m2m folder, with that folder's cortex and fiducials. NaN is unknown S/m."""
    folder = path if path.is_dir() else path.parent
    if path.is_dir():
        path = _mesh_of_folder(folder)
    with progress.step("Reading the head mesh"):
        volume = read_tissues(path).volume
        scalp = volume.boundary.surface
    require_head_size(scalp)
    sigmas = np.full(FIRST_ELECTRODE_TAG, np.nan)
    for tag, tissue in TISSUES.items():
        sigmas[tag] = tissue.conductivity
    files = {side: folder / "surfaces" / f"{h}.central.gii" for side, h in HEMISPHERES.items()}
    present = {side: file for side, file in files.items() if file.is_file()}
    cortex = read_surfaces(present, to_scanner=False, notes=notes).by_name
    fiducials_file = folder / "eeg_positions" / "Fiducials.csv"
    if fiducials is None and fiducials_file.is_file():
        landmarks = read_electrode_table(fiducials_file, notes).fiducials
        fiducials = landmarks.stacked() / 1000 if landmarks else None
    if fiducials is None:
        fiducials = estimated_fiducials(scalp, None, notes)
    frame = "the mesh's coordinates"
    return Head(frame, scalp, fiducials, sigmas, lambda: volume, cortex, mesh_file=str(path))


def _mesh_of_folder(folder: Path) -> Path:
    """The mesh with the subject's name, in or beside the m2m folder; or else its only mesh."""
    name = f"{folder.name.removeprefix('m2m_')}.msh"
    for file in (folder / name, folder.parent / name):
        if file.is_file():
            return file
    meshes = list(folder.glob("*.msh"))
    if len(meshes) != 1:
        raise InputError(f"the folder '{folder}' holds no head mesh {name}.")
    return meshes[0]


def scalp_potential(path: Path) -> ScalpPotential:
    """From a result file of SimNIBS."""
    mesh = read_tissues(path, "v")
    if mesh.values is None:
        cause = "holds no potential. In SimNIBS, add 'v' to 'fields' and run it again."
        raise InputError(cause, where=str(path))
    scalp = mesh.volume.boundary.surface
    volts = mesh.values[mesh.volume.boundary.nodes]
    if not np.isfinite(volts).all():
        raise InputError("its potential 'v' is missing on part of the scalp.", where=str(path))
    return ScalpPotential(scalp, volts - np.average(volts, weights=scalp.vertex_areas))


def executable() -> str:
    """SimNIBS's Python."""
    typed = os.environ.get("WAVESIM_SIMNIBS_PYTHON") or "simnibs_python"
    found = shutil.which(typed)
    if found is None:
        raise InputError(
            f"SimNIBS was not found ('{typed}'). It is not on PyPI: install version 4 from "
            "simnibs.org, and put simnibs_python on the PATH or name it in WAVESIM_SIMNIBS_PYTHON. "
            "The embedded solver needs none of this."
        )
    return os.path.abspath(found)  # noqa: PTH100 (following its link would leave its environment)


def run_tdcs(head: Head, electrodes: np.ndarray, diameter: float) -> list[ScalpPotential]:
    """As `scalp_potential`, for 1 A from each electrode to the last, with all of them in place."""
    assert head.mesh_file is not None
    with Path(head.mesh_file).open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    tags = np.unique(head.volume().tissues).tolist()
    fields = []
    for source in np.eye(len(electrodes))[:-1]:
        job = {
            "currents_a": [*(1e-3 * source[:-1]).tolist(), -1e-3],
            "conductivities": [[tag, float(head.conductivities[tag])] for tag in tags],
            "centres_mm": (1000 * electrodes).tolist(),
            "diameter_mm": 1000 * diameter,
            "thickness_mm": ELECTRODE_THICKNESS,
        }
        inputs = (digest, executable(), json.dumps(job))
        run = partial(_run, job | {"mesh": head.mesh_file})
        per_milliampere = cached("simnibs.npz", inputs, run, _save_potential, _load_potential)
        fields.append(ScalpPotential(per_milliampere.scalp, 1000 * per_milliampere.volts))
    return fields


def _save_potential(path: Path, potential: ScalpPotential) -> None:
    np.savez(path, potential.scalp.vertices, potential.scalp.faces, potential.volts)


def _load_potential(path: Path) -> ScalpPotential:
    with np.load(path) as file:
        vertices, faces, volts = file.values()
    return ScalpPotential(Surface(vertices, faces), volts)


def _run(job: dict[str, object]) -> ScalpPotential:
    with tempfile.TemporaryDirectory() as name, progress.step("Running SimNIBS"):
        folder = Path(name)
        (folder / "run.py").write_text(_SCRIPT)
        (folder / "job.json").write_text(json.dumps(job | {"folder": str(folder / "out")}))
        our_python = ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV")
        done = subprocess.run(
            [executable(), folder / "run.py", folder / "job.json"],
            env={key: value for key, value in os.environ.items() if key not in our_python},
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            check=False,
        )
        result = folder / "out" / "field_scalar.msh"
        if done.returncode or not result.is_file():
            output = done.stdout.decode(errors="replace")
            last = "\n".join(output.splitlines()[-12:])
            raise InputError(f"SimNIBS gave no result (exit code {done.returncode}):\n{last}")
        return scalp_potential(result)
