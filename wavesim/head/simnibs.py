"""Head meshes and results, as SimNIBS and Gmsh write them."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wavesim import progress
from wavesim.errors import InputError, reading
from wavesim.formats.electrode_tables import read_electrode_table
from wavesim.formats.gmsh import GmshMesh, read_gmsh
from wavesim.geometry.checks import solid
from wavesim.geometry.surface import Surface
from wavesim.geometry.volume import Volume
from wavesim.head.anatomy import HEMISPHERES, in_metres, read_surfaces, require_head_size
from wavesim.head.fiducials import Landmarks
from wavesim.head.model import Head
from wavesim.head.tissues import FIRST_ELECTRODE_TAG, identify_tissues, kind_of

#: How far an electrode may be from the scalp of a result, in metres.
FARTHEST_ELECTRODE = 0.01
_LAST_TAG = 100_000
#: The rubber of channel n has the tag 100 + n, and its gel or sponge has 500 + n.
_MAX_CHANNELS = 400


@dataclass(frozen=True, eq=False)
class TissueMesh:
    """The head in a mesh, without its electrodes."""

    volume: Volume
    #: The field that was asked for, at each node; None if the file lacks it.
    values: np.ndarray | None
    #: The names of the physical groups, by tag.
    names: dict[int, str]
    notes: list[str]
    #: The volume's nodes that the electrodes touch, by SimNIBS's channel number.
    contact_nodes: dict[int, np.ndarray]


class ScalpPotential(NamedTuple):
    """What one run of SimNIBS gives on the scalp."""

    scalp: Surface
    #: The potential at each vertex, with its mean over the area removed.
    volts: np.ndarray


def read_tissues(path: Path, field: str | None = None) -> TissueMesh:
    """The tissues of a mesh, with the node data named ``field``."""
    mesh = read_gmsh(path, field)
    with reading(path, "a head mesh"):
        named = [tag for tag, name in mesh.names.items() if kind_of(name) and tag <= _LAST_TAG]
        is_tissue = (mesh.tags >= 0) & (mesh.tags < FIRST_ELECTRODE_TAG) | np.isin(mesh.tags, named)
        if not is_tissue.any():
            raise InputError(f"has no tissue: SimNIBS's have tags below {FIRST_ELECTRODE_TAG}.")
        head = solid(in_metres(mesh.nodes), mesh.tetrahedra[is_tissue], mesh.tags[is_tissue])
        if len(head.volume.tetrahedra) < 0.9 * is_tissue.sum():
            raise InputError("falls into separate pieces. Tissues must share their nodes.")
    values = None if mesh.values is None else mesh.values[head.kept_nodes]
    contact_nodes = _contact_nodes(mesh, ~is_tissue, head.kept_nodes)
    return TissueMesh(head.volume, values, mesh.names, mesh.notes, contact_nodes)


def _contact_nodes(
    mesh: GmshMesh, is_outside: np.ndarray, is_head_node: np.ndarray
) -> dict[int, np.ndarray]:
    """The nodes that each channel's electrodes share with the head, in the head's numbering."""
    layers, channels = np.divmod(mesh.tags[is_outside] - FIRST_ELECTRODE_TAG, _MAX_CHANNELS)
    is_electrode = np.isin(layers, (0, 1))
    tetrahedra = mesh.tetrahedra[is_outside][is_electrode]
    channels = channels[is_electrode]
    head_nodes = np.flatnonzero(is_head_node)
    shared = {
        int(channel): np.flatnonzero(np.isin(head_nodes, tetrahedra[channels == channel]))
        for channel in np.unique(channels)
    }
    return {channel: nodes for channel, nodes in shared.items() if len(nodes)}


def mesh_head(path: Path, landmarks: Landmarks, notes: list[str]) -> Head:
    """Read a mesh, or an m2m folder with its cortex and fiducials. Unknown S/m are NaN."""
    folder = path if path.is_dir() else path.parent
    if path.is_dir():
        path = _mesh_of_folder(folder)
    with progress.step("Reading the head mesh"):
        mesh = read_tissues(path)
        volume = mesh.volume
        scalp = volume.boundary.surface
    require_head_size(scalp)
    tissues = identify_tissues(volume, mesh.names)
    notes += mesh.notes
    if tissues.doubt or not folder.name.startswith("m2m_"):
        notes.append(tissues.describe())
    files = {side: folder / "surfaces" / f"{h}.central.gii" for side, h in HEMISPHERES.items()}
    present = {side: file for side, file in files.items() if file.is_file()}
    cortex = read_surfaces(present, to_scanner=False, notes=notes).by_name
    fiducials_file = folder / "eeg_positions" / "Fiducials.csv"
    if landmarks.fiducials is None and fiducials_file.is_file():
        stated = read_electrode_table(fiducials_file, notes).fiducials
        landmarks = landmarks if stated is None else Landmarks(stated / 1000)
    return Head(
        frame="the mesh's coordinates",
        scalp=scalp,
        fiducials=landmarks.on(scalp, None, notes),
        conductivities=tissues.default_conductivities(),
        volume=lambda: volume,
        cortex=cortex,
        tissues=tissues,
    )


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


def read_result(path: Path) -> TissueMesh:
    """Read a result file of SimNIBS, which must have the potential all over the scalp."""
    mesh = read_tissues(path, "v")
    if mesh.values is None:
        cause = "holds no potential. In SimNIBS, add 'v' to 'fields' and run it again."
        raise InputError(cause, where=str(path))
    if not np.isfinite(mesh.values[mesh.volume.boundary.nodes]).all():
        raise InputError("its potential 'v' is missing on part of the scalp.", where=str(path))
    return mesh


def on_scalp(result: TissueMesh) -> ScalpPotential:
    """The scalp's part of what `read_result` gave."""
    assert result.values is not None
    scalp, nodes = result.volume.boundary
    volts = result.values[nodes]
    return ScalpPotential(scalp, volts - np.average(volts, weights=scalp.vertex_areas))


def scalp_potential(path: Path) -> ScalpPotential:
    """Read the potential on the scalp from a result file of SimNIBS."""
    return on_scalp(read_result(path))
