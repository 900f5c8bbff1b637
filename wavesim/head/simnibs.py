"""SimNIBS's head meshes and results, and running an installed SimNIBS 4."""

import hashlib
import json
import os
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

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

#: By tag: SimNIBS's name and its default in S/m.
TISSUES = {
    1: ("wm", 0.126),
    2: ("gm", 0.275),
    3: ("csf", 1.654),
    4: ("bone", 0.010),
    5: ("scalp", 0.465),
    6: ("eye_balls", 0.5),
    7: ("compact_bone", 0.008),
    8: ("spongy_bone", 0.025),
    9: ("blood", 0.6),
    10: ("muscle", 0.16),
    11: ("cartilage", 0.88),
    12: ("fat", 0.078),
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


def read_tissues(path: Path, field: str | None = None) -> tuple[Volume, np.ndarray | None]:
    """The head in a mesh, without its electrodes, and a field at its nodes."""
    mesh = read_gmsh(path, field)
    with reading(path, "a head mesh"):
        if not (tissue := (mesh.tags >= 0) & (mesh.tags < FIRST_ELECTRODE_TAG)).any():
            raise InputError(f"has no tissue: SimNIBS's have tags below {FIRST_ELECTRODE_TAG}.")
        volume, kept = solid(in_metres(mesh.nodes), mesh.tetrahedra[tissue], mesh.tags[tissue])
        if len(volume.tetrahedra) < 0.9 * tissue.sum():
            raise InputError("falls into separate pieces. Tissues must share their nodes.")
    return volume, None if mesh.values is None else mesh.values[kept]


def mesh_head(path: Path, fiducials: np.ndarray | None, notes: list[str]) -> Head:
    """From a mesh or an m2m folder, with that folder's cortex and fiducials. NaN is unknown S/m."""
    folder = path if path.is_dir() else path.parent
    if path.is_dir():
        name = f"{path.name.removeprefix('m2m_')}.msh"
        found = [file for file in (path / name, path.parent / name) if file.is_file()]
        if not found and len(found := list(path.glob("*.msh"))) != 1:
            raise InputError(f"the folder '{path}' holds no head mesh {name}.")
        path = found[0]
    with progress.step("Reading the head mesh"):
        volume = read_tissues(path)[0]
        scalp = volume.boundary[0]
    require_head_size(scalp)
    sigmas = np.array([TISSUES.get(tag, ("", np.nan))[1] for tag in range(FIRST_ELECTRODE_TAG)])
    files = {side: folder / "surfaces" / f"{h}.central.gii" for side, h in HEMISPHERES.items()}
    cortex = read_surfaces({side: f for side, f in files.items() if f.is_file()}, False, notes)[0]
    if fiducials is None and (table := folder / "eeg_positions" / "Fiducials.csv").is_file():
        marks = read_electrode_table(table, notes).fiducials
        fiducials = marks.stacked() / 1000 if marks else None
    if fiducials is None:
        fiducials = estimated_fiducials(scalp, None, notes)
    frame = "the mesh's coordinates"
    return Head(frame, scalp, fiducials, sigmas, lambda: volume, cortex, mesh_file=str(path))


def scalp_potential(path: Path) -> tuple[Surface, np.ndarray]:
    """The scalp of a result, and its volts at each vertex with their mean over the area removed."""
    volume, values = read_tissues(path, "v")
    if values is None:
        cause = "holds no potential. In SimNIBS, add 'v' to 'fields' and run it again."
        raise InputError(cause, where=str(path))
    scalp, nodes = volume.boundary
    if not np.isfinite(volts := values[nodes]).all():
        raise InputError("its potential 'v' is missing on part of the scalp.", where=str(path))
    return scalp, volts - np.average(volts, weights=scalp.vertex_areas)


def executable() -> str:
    """SimNIBS's Python."""
    typed = os.environ.get("WAVESIM_SIMNIBS_PYTHON") or "simnibs_python"
    if (found := shutil.which(typed)) is None:
        raise InputError(
            f"SimNIBS was not found ('{typed}'). It is not on PyPI: install version 4 from "
            "simnibs.org, and put simnibs_python on the PATH or name it in WAVESIM_SIMNIBS_PYTHON. "
            "The embedded solver needs none of this."
        )
    return os.path.abspath(found)  # noqa: PTH100 (following its link would leave its environment)


def run_tdcs(
    head: Head, electrodes: np.ndarray, diameter: float
) -> list[tuple[Surface, np.ndarray]]:
    """As `scalp_potential`, for 1 A from each electrode to the last, with all of them in place."""
    assert head.mesh_file is not None
    with Path(head.mesh_file).open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    tags, fields = np.unique(head.volume().tissues).tolist(), []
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
        arrays = cached("simnibs.npz", inputs, run, lambda path, a: np.savez(path, *a), _arrays)
        fields.append((Surface(*arrays[:2]), 1000 * arrays[2]))
    return fields


def _arrays(path: Path) -> list[np.ndarray]:
    with np.load(path) as file:
        return list(file.values())


def _run(job: dict[str, object]) -> list[np.ndarray]:
    with tempfile.TemporaryDirectory() as name, progress.step("Running SimNIBS"):
        folder = Path(name)
        (folder / "run.py").write_text(_SCRIPT)
        (folder / "job.json").write_text(json.dumps(job | {"folder": str(folder / "out")}))
        ours = ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV")
        done = subprocess.run(
            [executable(), folder / "run.py", folder / "job.json"],
            env={key: value for key, value in os.environ.items() if key not in ours},
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            check=False,
        )
        if done.returncode or not (result := folder / "out" / "field_scalar.msh").is_file():
            last = "\n".join(done.stdout.decode(errors="replace").splitlines()[-12:])
            raise InputError(f"SimNIBS gave no result (exit code {done.returncode}):\n{last}")
        scalp, volts = scalp_potential(result)
    return [scalp.vertices, scalp.faces, volts]
