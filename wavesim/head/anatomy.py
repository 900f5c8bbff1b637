"""Heads from users' files, checked before any long solve."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans

from wavesim.errors import InputError, reading
from wavesim.formats.reader_warnings import noting_warnings
from wavesim.formats.surfaces import MOST_VERTICES, read_surface
from wavesim.geometry.checks import repaired, require_nested
from wavesim.geometry.surface import Surface, unit_sphere
from wavesim.geometry.volume import Volume, layered_volume
from wavesim.head.fiducials import Landmarks
from wavesim.head.model import SHELLS, SIDES, SPHERE_FRAME, Head
from wavesim.head.template import CONDUCTIVITIES

HEMISPHERES = dict(zip(SIDES, ("lh", "rh"), strict=True))


def in_metres(points: np.ndarray) -> np.ndarray:
    """Millimetres are told from metres by size: no head is a metre wide, nor a millimetre."""
    points = np.asarray(points, float)
    return points / 1000 if points.size and np.ptp(points, axis=0).max() > 1 else points


class HeadSurfaces(NamedTuple):
    """Surfaces that were read together, in metres."""

    by_name: dict[str, Surface]
    #: The 4 × 4 transform from surface RAS to scanner RAS, if a file gave one that is wanted.
    to_scanner: np.ndarray | None


def read_surfaces(
    files: Mapping[str, str | Path], to_scanner: bool, notes: list[str]
) -> HeadSurfaces:
    """Those that are named in `SHELLS` must be closed.

    A FreeSurfer file that does not state its ``c_ras`` shares it with the others.
    """
    contents = {name: read_surface(Path(file)) for name, file in files.items()}
    stated = [each.to_scanner for each in contents.values() if each.to_scanner is not None]
    shared = stated[0] if stated and to_scanner else None
    if shared is not None and not np.allclose(shared, np.eye(4)):
        offset = np.round(1000 * shared[:3, 3], 2).tolist()
        is_turned = not np.allclose(shared[:3, :3], np.eye(3), atol=1e-4)
        turn = " They were also turned, since their volume is not conformed." if is_turned else ""
        notes.append(
            f"Surfaces were moved from surface RAS to scanner RAS by c_ras, {offset} mm.{turn}"
        )
    surfaces = {}
    for name, content in contents.items():
        with reading(files[name], "a surface"):
            if len(content.vertices) > MOST_VERTICES:
                raise InputError(f"has over {MOST_VERTICES:,} vertices, which is the limit.")
            remarks: list[str] = []
            surface = repaired(content.vertices, content.faces, name in SHELLS, remarks)
        notes += [f"{Path(files[name]).name} {remark}" for remark in remarks]
        used = surface.vertices[surface.vertex_areas > 0]
        metres_per_unit = 1e-3 if np.ptp(used, axis=0).max() > 1 else 1
        surface = Surface(surface.vertices * metres_per_unit, surface.faces)
        if shared is not None and content.surface_ras:
            own = content.to_scanner
            surface = transformed(surface, shared if own is None else own)
        if name in SHELLS:  # Without its unused vertices.
            surface = surface.part(surface.areas > 0).surface
        surfaces[name] = surface
    return HeadSurfaces(surfaces, shared)


def transformed(surface: Surface, transform: np.ndarray) -> Surface:
    """With its faces still outward, if the 4 × 4 transform mirrors it."""
    faces = surface.faces if np.linalg.det(transform) > 0 else surface.faces[:, ::-1]
    return Surface(apply_trans(transform, surface.vertices), faces)


def shell_head(
    frame: str, surfaces: Mapping[str, Surface], landmarks: Landmarks, notes: list[str]
) -> Head:
    """From the three shells and any hemispheres, by name."""
    shells = tuple(surfaces[name] for name in SHELLS)
    require_head_size(shells[-1])
    require_nested(dict(zip(SHELLS, shells, strict=True)))

    @cache
    def volume() -> Volume:
        return layered_volume(resampled(shells, 5), shells[0].centre)

    fiducials = landmarks.on(shells[-1], shells[0], notes)
    cortex = {side: surfaces[side] for side in SIDES if side in surfaces}
    sigmas = np.array(list(CONDUCTIVITIES.values()))
    return Head(frame, shells[-1], fiducials, sigmas, volume, cortex, shells)


def require_head_size(scalp: Surface) -> None:
    """Catches centimetres, and files that hold something else."""
    width = np.ptp(scalp.vertices, axis=0).min()
    if not 0.06 <= width <= 0.4:
        raise InputError(
            f"the head would be {1000 * width:.3g} mm wide. Its files must be in millimetres "
            "or metres."
        )


def resampled(shells: Sequence[Surface], subdivisions: int) -> list[Surface]:
    """Nested shells with the triangles of an icosphere, along rays from the innermost's centre."""
    centre = shells[0].centre
    rays = unit_sphere(subdivisions)
    moved = [Surface(shell.where_rays_leave(centre, rays.vertices), rays.faces) for shell in shells]
    radii = [np.linalg.norm(shell.vertices - centre, axis=1) for shell in moved]
    if (np.diff(radii, axis=0) <= 0).any():
        raise InputError("the shells do not all surround the centre of the inner skull.")
    return moved


def sphere_head(radii: Sequence[float], cortex_radius: float) -> Head:
    """Concentric spheres round the origin. The cortex is a sphere too, cut at x = 0."""
    ball = unit_sphere(5)
    surfaces = {
        name: Surface(radius * ball.vertices, ball.faces)
        for name, radius in zip(SHELLS, radii, strict=True)
    }
    cortex = Surface(cortex_radius * ball.vertices, ball.faces)
    for side, sign in zip(SIDES, (-1, 1), strict=True):
        on_this_side = (sign * cortex.corners[..., 0] > -1e-9).all(axis=1)
        surfaces[side] = cortex.part(on_this_side).surface
    return shell_head(SPHERE_FRAME, surfaces, Landmarks(), [])


def subject_head(folder: Path, landmarks: Landmarks, notes: list[str]) -> Head:
    """A FreeSurfer subject with MNE's BEM surfaces. It stays in surface RAS, as MNE has it."""
    if not folder.is_dir():
        raise InputError(f"there is no folder '{folder}'.")
    surfaces = read_surfaces(_subject_files(folder), to_scanner=False, notes=notes).by_name
    for side in SIDES:
        white = surfaces.get(side)
        pial = surfaces.get(f"{side} pial")
        if white and pial and white.vertices.shape == pial.vertices.shape:
            surfaces[side] = Surface((white.vertices + pial.vertices) / 2, white.faces)
    fiducials_file = folder / "bem" / f"{folder.name}-fiducials.fif"
    if landmarks.fiducials is None and fiducials_file.is_file():
        with reading(fiducials_file, "fiducials"), noting_warnings(notes):
            points, _ = mne.io.read_fiducials(fiducials_file)
            in_order = sorted(points, key=lambda point: point["ident"])
            landmarks = Landmarks(np.array([point["r"] for point in in_order], float))
    if landmarks.axes == "auto":
        landmarks = Landmarks(landmarks.fiducials, "ras")
    return shell_head("FreeSurfer's surface RAS", surfaces, landmarks, notes)


def _subject_files(folder: Path) -> dict[str, Path]:
    """The three shells, and those white and pial surfaces that are there."""
    files = {}
    for name, stem in zip(SHELLS, ("inner_skull", "outer_skull", "outer_skin"), strict=True):
        places = [f"{stem}.surf", f"flash/{stem}.surf", f"watershed/{folder.name}_{stem}_surface"]
        candidates = [folder / "bem" / place for place in places]
        found = [path for path in candidates if path.is_file()]
        if not found:
            cause = f"'{folder}' has no bem/{stem}.surf. 'mne watershed_bem' makes the surfaces."
            raise InputError(cause)
        files[name] = found[0]
    for side, hemisphere in HEMISPHERES.items():
        for name, kind in ((side, "white"), (f"{side} pial", "pial")):
            path = folder / "surf" / f"{hemisphere}.{kind}"
            if path.is_file():
                files[name] = path
    return files


def read_trans(path: str) -> np.ndarray:
    """From the head frame to the MRI frame, whichever way the file has it."""
    with reading(path, "a head-to-MRI transform"):
        trans = mne.read_trans(path, verbose="error")
        if {trans["from"], trans["to"]} != {FIFF.FIFFV_COORD_HEAD, FIFF.FIFFV_COORD_MRI}:
            raise InputError("is not a transform between the head and the MRI frame.")
    return np.linalg.inv(trans["trans"]) if trans["to"] == FIFF.FIFFV_COORD_HEAD else trans["trans"]
