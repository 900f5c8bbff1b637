"""Users' triangle surfaces: FreeSurfer, GIFTI, and what trimesh reads."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import nibabel as nib
import numpy as np

from wavesim.errors import InputError, reading

MOST_VERTICES = 2_000_000
_FREESURFER = b"\xff\xff\xfe"


@dataclass(frozen=True, eq=False)
class SurfaceFile:
    """As stored, in the file's unit."""

    vertices: np.ndarray
    faces: np.ndarray
    #: Whether the vertices are in FreeSurfer's surface RAS, and not yet in the scanner's.
    surface_ras: bool = False
    #: The millimetres from the one to the other, if the file says.
    c_ras: np.ndarray | None = None


def read_surface(path: Path) -> SurfaceFile:
    """The format is told by the content for FreeSurfer, and else by the name."""
    with reading(path, "a surface"):
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith(_FREESURFER):
            return _freesurfer(path, start)
        if path.name.lower().endswith((".gii", ".gii.gz")):
            return _gifti(path)
        import trimesh

        with warnings.catch_warnings(action="ignore"):
            mesh = trimesh.load_mesh(path, process=False, skip_materials=True)
        return SurfaceFile(np.array(mesh.vertices), np.array(mesh.faces))


def _freesurfer(path: Path, start: bytes) -> SurfaceFile:
    first_line_end = start.index(b"\n")
    body = start.index(b"\n", first_line_end + 1) + 1
    vertex_count, face_count = np.frombuffer(start, ">u4", 2, body).astype(int)
    if vertex_count > MOST_VERTICES:
        raise InputError(f"claims {vertex_count:,} vertices, and the limit is {MOST_VERTICES:,}.")
    footer = body + 8 + 12 * (vertex_count + face_count)
    if footer > path.stat().st_size:
        raise InputError("is cut short: it holds fewer vertices and faces than it claims.")
    with warnings.catch_warnings(action="ignore"):  # Of a missing footer.
        vertices, faces, about = nib.freesurfer.read_geometry(path, read_metadata=True)
    scanner_ras = np.fromfile(path, ">i4", 2, offset=footer).tolist() == [2, 1]  # useRealRAS.
    valid = about.get("valid", "0").startswith("1")
    c_ras = about["cras"] if valid else None
    return SurfaceFile(vertices, faces, surface_ras=not scanner_ras, c_ras=c_ras)


def _gifti(path: Path) -> SurfaceFile:
    image = nib.GiftiImage.from_filename(path)
    points = image.get_arrays_from_intent("pointset")
    triangles = image.get_arrays_from_intent("triangle")
    if not points or not triangles:
        raise InputError("holds no surface: it needs a point set and triangles.")
    meta = points[0].meta
    keys = [f"VolGeomC_{axis}" for axis in "RAS"]
    # A named data space means that the offset has been applied already.
    if points[0].coordsys.dataspace or not all(key in meta for key in keys):
        return SurfaceFile(points[0].data, triangles[0].data)
    c_ras = np.array([float(meta[key]) for key in keys])
    return SurfaceFile(points[0].data, triangles[0].data, surface_ras=True, c_ras=c_ras)
