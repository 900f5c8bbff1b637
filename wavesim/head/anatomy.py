"""Heads from users' files, checked before any long solve."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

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


def read_surfaces(
    files: Mapping[str, str | Path], to_scanner: bool, notes: list[str]
) -> tuple[dict[str, Surface], np.ndarray | None]:
    """By name; those in `SHELLS` must be closed. Also the ``c_ras`` that was added, in metres.

    A FreeSurfer file that does not state the offset shares it with the others.
    """
    read = {name: read_surface(Path(file)) for name, file in files.items()}
    stated = [each.c_ras / 1000 for each in read.values() if each.c_ras is not None and to_scanner]
    if stated and np.any(stated[0]):
        offset = np.round(1000 * stated[0], 2).tolist()
        notes.append(f"Surfaces were moved from surface RAS to scanner RAS by c_ras, {offset} mm.")
    surfaces = {}
    for name, each in read.items():
        with reading(files[name], "a surface"):
            if len(each.vertices) > MOST_VERTICES:
                raise InputError(f"has over {MOST_VERTICES:,} vertices, which is the limit.")
            surface = repaired(each.vertices, each.faces, closed=name in SHELLS)
        used = surface.vertices[surface.vertex_areas > 0]
        vertices = surface.vertices * (1e-3 if np.ptp(used, axis=0).max() > 1 else 1)
        if stated and each.surface_ras:
            vertices += stated[0] if each.c_ras is None else each.c_ras / 1000
        surface = Surface(vertices, surface.faces)
        surfaces[name] = surface.part(surface.areas > 0)[0] if name in SHELLS else surface
    return surfaces, stated[0] if stated else None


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
    if not 0.06 <= (width := np.ptp(scalp.vertices, axis=0).min()) <= 0.4:
        raise InputError(
            f"the head would be {1000 * width:.3g} mm wide. Its files must be in millimetres "
            "or metres."
        )


def resampled(shells: Sequence[Surface], subdivisions: int) -> list[Surface]:
    """Nested shells with the triangles of an icosphere, along rays from the innermost's centre."""
    centre, rays = shells[0].centre, unit_sphere(subdivisions)
    moved = [Surface(shell.where_rays_leave(centre, rays.vertices), rays.faces) for shell in shells]
    if (np.diff([np.linalg.norm(s.vertices - centre, axis=1) for s in moved], axis=0) <= 0).any():
        raise InputError("the shells do not all surround the centre of the inner skull.")
    return moved


def sphere_head(radii: Sequence[float], cortex_radius: float) -> Head:
    """Concentric spheres round the origin. The cortex is a sphere too, cut at x = 0."""
    ball = unit_sphere(5)
    surfaces = {
        n: Surface(r * ball.vertices, ball.faces) for n, r in zip(SHELLS, radii, strict=True)
    }
    cortex = Surface(cortex_radius * ball.vertices, ball.faces)
    for side, sign in zip(SIDES, (-1, 1), strict=True):
        surfaces[side] = cortex.part((sign * cortex.corners[..., 0] > -1e-9).all(axis=1))[0]
    return shell_head(SPHERE_FRAME, surfaces, None, [])


def subject_head(folder: Path, fiducials: np.ndarray | None, notes: list[str]) -> Head:
    """A FreeSurfer subject with MNE's BEM surfaces. It stays in surface RAS, as MNE has it."""
    if not folder.is_dir():
        raise InputError(f"there is no folder '{folder}'.")
    files = {}
    for name, stem in zip(SHELLS, ("inner_skull", "outer_skull", "outer_skin"), strict=True):
        places = [f"{stem}.surf", f"flash/{stem}.surf", f"watershed/{folder.name}_{stem}_surface"]
        found = [path for place in places if (path := folder / "bem" / place).is_file()]
        if not found:
            cause = f"'{folder}' has no bem/{stem}.surf. 'mne watershed_bem' makes the surfaces."
            raise InputError(cause)
        files[name] = found[0]
    for side, hemisphere in HEMISPHERES.items():
        for name, kind in ((side, "white"), (f"{side} pial", "pial")):
            if (path := folder / "surf" / f"{hemisphere}.{kind}").is_file():
                files[name] = path
    surfaces = read_surfaces(files, False, notes)[0]
    for side in SIDES:
        white, pial = surfaces.get(side), surfaces.get(f"{side} pial")
        if white and pial and white.vertices.shape == pial.vertices.shape:
            surfaces[side] = Surface((white.vertices + pial.vertices) / 2, white.faces)
    if fiducials is None and (path := folder / "bem" / f"{folder.name}-fiducials.fif").is_file():
        with reading(path, "fiducials"):
            points = mne.io.read_fiducials(path, verbose="error")[0]
            fiducials = np.array([p["r"] for p in sorted(points, key=lambda p: p["ident"])], float)
    return shell_head("FreeSurfer's surface RAS", surfaces, fiducials, notes)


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
    centre, radius = fit_sphere(lead_field.electrodes)
    scalp = Surface(centre + radius * (ball := unit_sphere(4)).vertices, ball.faces)
    fiducials = apply_trans(trans, 0.85 * radius * np.array([[-1, 0, 0], [0, 1.2, 0], [1, 0, 0]]))
    frame = "the forward solution's MRI frame"
    return Head(frame, scalp, fiducials, np.empty(0), _no_volume, cortex, (), lead_field, trans)


def _no_volume() -> Any:
    raise InputError("a forward solution has no conductor. Add head.subject, surfaces or mesh.")
