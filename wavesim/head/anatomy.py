"""Heads from users' files, checked before any long solve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NoReturn

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans

from wavesim.errors import InputError, reading
from wavesim.formats.surfaces import MOST_VERTICES, read_surface
from wavesim.geometry.checks import repaired, require_nested
from wavesim.geometry.sphere import fit_sphere
from wavesim.geometry.surface import Surface, unit_sphere
from wavesim.geometry.volume import Volume, layered_volume
from wavesim.head.lead_field import LeadField
from wavesim.head.model import SHELLS, SIDES, SPHERE_FRAME, Head
from wavesim.head.template import CONDUCTIVITIES, estimated_fiducials

HEMISPHERES = dict(zip(SIDES, ("lh", "rh"), strict=True))


def in_metres(points: np.ndarray) -> np.ndarray:
    """Millimetres are told from metres by size: no head is a metre wide, nor a millimetre."""
    points = np.asarray(points, float)
    return points / 1000 if points.size and np.ptp(points, axis=0).max() > 1 else points


@dataclass(frozen=True, eq=False)
class HeadSurfaces:
    """Surfaces that were read together, in metres."""

    by_name: dict[str, Surface]
    #: The offset from surface RAS to scanner RAS, if one was added.
    c_ras: np.ndarray | None


def read_surfaces(
    files: Mapping[str, str | Path], to_scanner: bool, notes: list[str]
) -> HeadSurfaces:
    """Those that are named in `SHELLS` must be closed.

    A FreeSurfer file that does not state its ``c_ras`` shares it with the others.
    """
    contents = {name: read_surface(Path(file)) for name, file in files.items()}
    stated = [each.c_ras / 1000 for each in contents.values() if each.c_ras is not None]
    c_ras = stated[0] if stated and to_scanner else None
    if c_ras is not None and np.any(c_ras):
        offset = np.round(1000 * c_ras, 2).tolist()
        notes.append(f"Surfaces were moved from surface RAS to scanner RAS by c_ras, {offset} mm.")
    surfaces = {}
    for name, content in contents.items():
        with reading(files[name], "a surface"):
            if len(content.vertices) > MOST_VERTICES:
                raise InputError(f"has over {MOST_VERTICES:,} vertices, which is the limit.")
            surface = repaired(content.vertices, content.faces, closed=name in SHELLS)
        used = surface.vertices[surface.vertex_areas > 0]
        metres_per_unit = 1e-3 if np.ptp(used, axis=0).max() > 1 else 1
        vertices = surface.vertices * metres_per_unit
        if c_ras is not None and content.surface_ras:
            vertices += c_ras if content.c_ras is None else content.c_ras / 1000
        surface = Surface(vertices, surface.faces)
        if name in SHELLS:  # Without its unused vertices.
            surface = surface.part(surface.areas > 0).surface
        surfaces[name] = surface
    return HeadSurfaces(surfaces, c_ras)


def shell_head(
    frame: str, surfaces: Mapping[str, Surface], fiducials: np.ndarray | None, notes: list[str]
) -> Head:
    """From the three shells and any hemispheres, by name."""
    shells = tuple(surfaces[name] for name in SHELLS)
    require_head_size(shells[-1])
    require_nested(dict(zip(SHELLS, shells, strict=True)))

    @cache
    def volume() -> Volume:
        return layered_volume(resampled(shells, 5), shells[0].centre)

    if fiducials is None:
        fiducials = estimated_fiducials(shells[-1], shells[0], notes)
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
    return shell_head(SPHERE_FRAME, surfaces, None, [])


def subject_head(folder: Path, fiducials: np.ndarray | None, notes: list[str]) -> Head:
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
    if fiducials is None and fiducials_file.is_file():
        with reading(fiducials_file, "fiducials"):
            points, _ = mne.io.read_fiducials(fiducials_file, verbose="error")
            in_order = sorted(points, key=lambda point: point["ident"])
            fiducials = np.array([point["r"] for point in in_order], float)
    return shell_head("FreeSurfer's surface RAS", surfaces, fiducials, notes)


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


def forward_head(path: str, notes: list[str]) -> Head:
    """The gains, electrodes and cortex of an MNE forward solution. Its scalp is only a sphere."""
    with reading(path, "a forward solution"):
        forward = mne.read_forward_solution(path, verbose="error")
        if not len(mne.pick_types(forward["info"], eeg=True, exclude=[])):
            raise InputError("has no EEG channels.")
        if forward["sol"]["ncol"] != 3 * forward["nsource"]:
            raise InputError("has fixed orientations. Compute it with free ones.")
        forward = forward.pick_channels(
            [ch["ch_name"] for ch in forward["info"]["chs"] if ch["kind"] == FIFF.FIFFV_EEG_CH]
        )
        forward = mne.convert_forward_solution(forward, surf_ori=False, verbose="error")
        trans = np.linalg.inv(forward["mri_head_t"]["trans"])
        to_mri = trans if forward["coord_frame"] == FIFF.FIFFV_COORD_HEAD else np.eye(4)
        places = {ch["ch_name"]: ch["loc"][:3] for ch in forward["info"]["chs"]}
        names = tuple(forward["sol"]["row_names"])
        lead_field = LeadField(
            names,
            apply_trans(trans, np.array([places[name] for name in names])),
            apply_trans(to_mri, forward["source_rr"]),
            forward["sol"]["data"].reshape(len(names), -1, 3) @ to_mri[:3, :3].T,
        )
        cortex = {
            side: repaired(apply_trans(to_mri, space["rr"]), space["tris"], closed=False)
            for side, space in zip(SIDES, forward["src"], strict=False)
            if space["type"] == "surf"
        }
    notes.append("Each dipole has the gain of the nearest source of the forward solution.")
    sphere = fit_sphere(lead_field.electrodes)
    ball = unit_sphere(4)
    fiducials_in_head = 0.85 * sphere.radius * np.array([[-1, 0, 0], [0, 1.2, 0], [1, 0, 0]])
    return Head(
        frame="the forward solution's MRI frame",
        scalp=Surface(sphere.centre + sphere.radius * ball.vertices, ball.faces),
        fiducials=apply_trans(trans, fiducials_in_head),
        conductivities=np.empty(0),
        volume=_no_volume,
        cortex=cortex,
        lead_field=lead_field,
        trans=trans,
    )


def _no_volume() -> NoReturn:
    raise InputError("a forward solution has no conductor. Add head.subject, surfaces or mesh.")
