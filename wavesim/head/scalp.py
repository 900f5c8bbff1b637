"""Parts of a head's scalp."""

from functools import lru_cache

import numpy as np

from wavesim.geometry.sphere import Sphere, fit_sphere
from wavesim.geometry.surface import Surface, unit_sphere
from wavesim.head.model import Head


@lru_cache(maxsize=1)
def cranium(head: Head) -> Sphere:
    """The sphere that fits the scalp above the fiducials."""
    _, nasion, _ = head.fiducials
    up = head.to_head[2, :3]
    heights = (head.scalp.vertices - nasion) @ up
    return fit_sphere(head.scalp.vertices[heights >= min(0, np.median(heights))])


def scalp_under(head: Head, electrodes: np.ndarray) -> Surface:
    """An even mesh, about 7 mm fine, from the top of the head to below the lowest electrode."""
    centre = cranium(head).centre
    up = head.to_head[2, :3]
    offsets = electrodes - centre
    cosines = offsets @ up / np.linalg.norm(offsets, axis=1)
    widest_angle = np.arccos(cosines.min().clip(-1, 1))
    rim_angle = np.clip(widest_angle + np.radians(10), np.radians(90), np.radians(150))
    ball = unit_sphere(4)
    above_rim = (ball.corners @ up >= np.cos(rim_angle)).all(axis=1)
    rays = ball.part(above_rim).surface
    return Surface(head.scalp.where_rays_leave(centre, rays.vertices), rays.faces)
