"""Which side of a grid faces out of the head.

From the other side a map is mirrored: angles change, and clockwise becomes anticlockwise. An
origin tells the side only in a frame that is tied to the anatomy.
"""

import re

import numpy as np

from wavesim.formats.layout import Layout
from wavesim.geometry.projections import MIDDLE_OF_THE_HEAD, OwnPlane, outward_by_curvature
from wavesim.sensor_kinds import ECOG
from wavesim.signals.views import SensorView

#: BIDS's coordinate systems whose origin is at or near the anterior commissure.
_ANATOMICAL_SYSTEMS = re.compile(r"acpc|tal|mni|icbm|ixi|fsaverage|fslr|oasis|nihpd", re.IGNORECASE)
#: A point tells a side of the grid's plane if it is at least this far from it, in metres.
_MIN_DEPTH = 0.01
#: The usual and the greatest distance from a grid to the middle of the head, in metres.
_USUAL_DEPTH, _MAX_DEPTH = 0.065, 0.12
#: The other contacts tell the side if this share of them agree, and they are at least a strip.
_MIN_AGREEMENT, _MIN_OTHERS = 0.9, 4


def grid_view(grid: np.ndarray, others: np.ndarray, layout: Layout, notes: list[str]) -> SensorView:
    """Choose the side from which a grid is seen, and say how it was told.

    ``grid`` and the ``others`` of the implant are ``(contact, 3)``, in the frame of ``layout``.
    """
    plane = OwnPlane.of(grid)
    middle = _middle_of_the_head(layout)
    if middle is not None and np.linalg.norm(plane.centre - middle) > _MAX_DEPTH:
        middle = None  # The grid is not on that head, so its frame is not the stated one.
    by_frame = None if middle is None else _away_from(middle, plane)
    evidence = {
        "the other contacts": _away_from_the_others(others, plane),
        "its curvature": outward_by_curvature(grid),
        f"the coordinate system, {layout.system}": by_frame,
    }
    if middle is not None and (layout.fiducials is not None or layout.frame == "head"):
        # Landmarks move with the contacts. Where they leave it open, the grid is a medial one.
        evidence = {"the head's landmarks": by_frame}
    for source, outward in evidence.items():
        if outward is None:
            continue
        plane = OwnPlane.of(grid, outward)
        is_disputed = by_frame is not None and by_frame @ outward < 0
        if middle is None or by_frame is None or is_disputed:
            middle = plane.centre - _USUAL_DEPTH * plane.axes[2]
        view = SensorView(ECOG, plane, middle=middle)
        notes.append(
            f"The grid is seen {view.seen}. Those are 0° and 90°. Its outside was told by {source}."
        )
        if is_disputed:
            notes.append(
                f"By the origin of {layout.system}, the grid's other side would be its outside. If "
                "that origin is right, the grid lies in a hollow, and its map is mirrored."
            )
        return view
    plane = OwnPlane.of(grid, _likely_outward(plane) if middle is None else plane.centre - middle)
    view = SensorView(ECOG, plane, False, plane.centre - _USUAL_DEPTH * plane.axes[2])
    notes.append(
        f"The grid is seen {view.seen}. Those are 0° and 90°. Which side faces the skull cannot be "
        "told from its curvature, the other contacts or the origin, so this side was assumed. From "
        "the other, the map is mirrored: angles differ, and clockwise is anticlockwise. Words such "
        "as 'forward' and speeds hold either way."
    )
    return view


def _middle_of_the_head(layout: Layout) -> np.ndarray | None:
    """Locate it by the landmarks, or by a coordinate system that is tied to the anatomy."""
    if layout.fiducials is not None:
        left, nasion, right = layout.fiducials
        across = (right - left) / np.linalg.norm(right - left)
        between_the_ears = left + ((nasion - left) @ across) * across
        return between_the_ears + MIDDLE_OF_THE_HEAD
    # MNE calls any positions those of its head frame, so that counts only where a sidecar says it.
    is_stated_head_frame = layout.frame == "head" and layout.system
    return (
        MIDDLE_OF_THE_HEAD
        if is_stated_head_frame or _ANATOMICAL_SYSTEMS.match(layout.system)
        else None
    )


def _away_from(middle: np.ndarray, plane: OwnPlane) -> np.ndarray | None:
    """Give None if the plane runs through the middle, as between the hemispheres."""
    height = plane.heights(middle)
    return -np.sign(height) * plane.axes[2] if abs(height) > _MIN_DEPTH else None


def _away_from_the_others(others: np.ndarray, plane: OwnPlane) -> np.ndarray | None:
    """The brain is roughly convex, so whatever else is in it lies under a grid's plane."""
    heights = plane.heights(others)
    signs = np.sign(heights[np.abs(heights) > _MIN_DEPTH])
    if len(signs) < _MIN_OTHERS or abs(signs.mean()) < 2 * _MIN_AGREEMENT - 1:
        return None
    return -np.sign(signs.mean()) * plane.axes[2]


def _likely_outward(plane: OwnPlane) -> np.ndarray:
    """Guess that the origin is in the head. An array through the origin keeps its own axes."""
    normal = plane.axes[2]
    if abs(plane.heights(np.zeros(3))) > _MIN_DEPTH:
        return plane.centre - MIDDLE_OF_THE_HEAD
    return np.eye(3)[np.abs(normal).argmax()]
