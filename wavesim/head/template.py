"""The bundled head, fsaverage, and its landmarks carried over to other heads."""

import json
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from wavesim.formats.meshes import read_gifti, read_tetrahedra
from wavesim.geometry.surface import Surface
from wavesim.geometry.volume import Volume
from wavesim.head.model import SHELLS, SIDES, Head, as_sphere
from wavesim.resources import bundled

#: In S/m (bioRxiv 242412).
CONDUCTIVITIES = {"brain": 0.33, "skull": 0.0041, "scalp": 0.33}


@cache
def template_head() -> Head:
    """In MNI coordinates."""
    places = json.loads((bundled("meshes") / "fiducials.json").read_text())
    shells = tuple(map(_surface, SHELLS))
    return Head(
        frame="MNI",
        scalp=shells[-1],
        fiducials=np.array([places[f"{p}_mm"] for p in ("lpa", "nasion", "rpa")]) / 1000,
        conductivities=np.array(list(CONDUCTIVITIES.values())),
        volume=_volume,
        cortex={side: _surface(f"cortex_{side}") for side in SIDES},
        shells=shells,
    )


def _surface(name: str) -> Surface:
    mesh = read_gifti(bundled("meshes") / f"{name}.gii")
    return Surface(mesh.vertices, mesh.faces)


@cache
def _volume() -> Volume:
    mesh = read_tetrahedra(bundled("meshes") / "volume.npz")
    return Volume(mesh.nodes, mesh.tetrahedra, mesh.tissues)


def estimated_fiducials(
    scalp: Surface, inner_skull: Surface | None, notes: list[str]
) -> np.ndarray:
    """On a sphere's equator; else the template's, once it is turned, scaled and shifted to fit."""
    if sphere := as_sphere(scalp):
        return sphere.centre + sphere.radius * np.array([[-1, 0, 0], [0, 1, 0], [1, 0, 0]])
    notes.append("The head's fiducials were estimated from its shape; head.fiducials_mm sets them.")
    template = template_head()
    moving = template.shells[0] if inner_skull else template.scalp
    target = inner_skull or scalp
    sample = moving.vertices[:642]  # An even sample, of which the neck would only mislead.
    above_neck = sample[:, 2] > -0.07
    points = np.vstack([sample[above_neck], template.fiducials])
    points += _crown(target) - _crown(moving)
    for _ in range(30):  # Iterated closest points, measured along the normals.
        sample = points[:-3]
        middle = sample.mean(axis=0)
        arms = sample - middle
        to_closest = target.interpolation(sample)
        normals = to_closest @ target.vertex_normals
        residuals = np.vecdot(to_closest @ target.vertices - sample, normals)
        jacobian = np.column_stack([np.cross(arms, normals), normals, np.vecdot(arms, normals)])
        full_step, *_ = np.linalg.lstsq(jacobian, residuals)
        step = 0.7 * full_step
        rotation = Rotation.from_rotvec(step[:3])
        shift = step[3:6]
        scale = 1 + step[6]
        points = rotation.apply(points - middle) * scale
        points += middle + shift
    return scalp.projected(points[-3:])


def _crown(surface: Surface) -> np.ndarray:
    """The centre of the top 7 cm."""
    high = surface.vertices[:, 2] > surface.vertices[:, 2].max() - 0.07
    return np.average(surface.vertices[high], 0, surface.vertex_areas[high])
