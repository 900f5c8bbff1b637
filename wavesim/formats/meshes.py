"""Mesh files. They hold millimetres; callers get metres."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import nibabel as nib
import numpy as np


class TriangleMesh(NamedTuple):
    """Vertices ``(n, 3)`` in metres, and faces ``(m, 3)``."""

    vertices: np.ndarray
    faces: np.ndarray


@dataclass(frozen=True, eq=False)
class TetrahedralMesh:
    """Nodes ``(n, 3)`` in metres, tetrahedra ``(m, 4)`` and a tissue number for each of those."""

    nodes: np.ndarray
    tetrahedra: np.ndarray
    tissues: np.ndarray


def read_gifti(path: Path) -> TriangleMesh:
    """The vertices and faces of a GIFTI surface."""
    vertices, faces = nib.GiftiImage.from_filename(path).agg_data(("pointset", "triangle"))
    return TriangleMesh(vertices.astype(float) / 1000, faces.astype(np.int64))


def write_gifti(path: Path, vertices: np.ndarray, faces: np.ndarray) -> None:
    """Write a GIFTI surface."""
    arrays = [
        nib.gifti.GiftiDataArray((vertices * 1000).astype(np.float32), intent="pointset"),
        nib.gifti.GiftiDataArray(faces.astype(np.int32), intent="triangle"),
    ]
    nib.GiftiImage(darrays=arrays).to_filename(path)


def read_tetrahedra(path: Path) -> TetrahedralMesh:
    """The nodes, tetrahedra and tissues in an ``.npz`` file."""
    with np.load(path) as file:
        return TetrahedralMesh(
            nodes=file["nodes_mm"].astype(float) / 1000,
            tetrahedra=file["tetrahedra"].astype(np.int64),
            tissues=file["tissues"],
        )


def write_tetrahedra(
    path: Path, nodes: np.ndarray, tetrahedra: np.ndarray, tissues: np.ndarray
) -> None:
    """Write what `read_tetrahedra` reads."""
    np.savez_compressed(
        path,
        nodes_mm=(nodes * 1000).astype(np.float32),
        tetrahedra=np.asfortranarray(tetrahedra, np.int32),  # Columns compress better.
        tissues=tissues,
    )
