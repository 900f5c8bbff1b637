"""Fitting an electrode layout onto a scalp."""

from dataclasses import dataclass

import mne
import numpy as np

from wavesim.errors import InputError, suggestion
from wavesim.formats.channel_names import canonical
from wavesim.formats.montages import fiducials_of, named_by_ten_five, ten_five_places, upright
from wavesim.geometry.sphere import fit_sphere, is_flat
from wavesim.head.model import Head, as_sphere, head_frame
from wavesim.head.template import template_head

#: A cap lies on the scalp when nine electrodes in ten are this near, in metres.
_ON_SCALP = 0.006
#: On the unit sphere of a cap whose equator passes through Fpz and T7.
_USUAL_FIDUCIALS = np.array([[-0.92, 0, -0.39], [0, 0.92, -0.39], [0.92, 0, -0.39]])


@dataclass(frozen=True, eq=False)
class Cap:
    """Named places on the scalp, in the head's MRI frame."""

    names: tuple[str, ...]
    positions: np.ndarray

    def find(self, name: str) -> int | None:
        """The index of an electrode, however its name is spelt."""
        if name in self.names:
            return self.names.index(name)
        return next((i for i, n in enumerate(self.names) if canonical(n) == canonical(name)), None)

    def index(self, name: str) -> int:
        """As `find`, for a name that must be there."""
        index = self.find(name)
        if index is None:
            raise InputError(f"there is no electrode '{name}'. {suggestion(name, self.names)}")
        return index

    def picked(self, indices: list[int]) -> "Cap":
        """Some of the electrodes."""
        return Cap(tuple(self.names[i] for i in indices), self.positions[indices])


def fit_cap(
    montage: "mne.channels.DigMontage", head: Head, placement: str, notes: list[str]
) -> Cap:
    """Put each electrode of a montage on the nearest scalp point, after any stretching.

    Unless ``placement`` is ``fit``, positions that already lie on the scalp stay there, and so do
    digitised ones if the head has a transform. To stretch a cap over the head, 10-05 names serve
    best, since they hold in any unit and axes. Without them it takes the fiducials and the shape.
    """
    layout = montage.get_positions()
    names = tuple(layout["ch_pos"])
    points = np.array(list(layout["ch_pos"].values()), float)
    digitised = layout["coord_frame"] == "head" and head.trans is not None
    given = mne.transforms.apply_trans(head.trans, points) if digitised else points
    if placement != "fit":
        distances = np.abs(head.scalp.depths(given))
        if placement == "as_given" or digitised:
            if distances.max() > 4 * _ON_SCALP:
                farthest = names[distances.argmax()]
                raise InputError(
                    f"{farthest} is {1000 * distances.max():.0f} mm from the scalp. Check "
                    "the unit, the frame and any head.trans, or set 'placement: fit'."
                )
            return Cap(names, head.scalp.projected(given))
        if layout["coord_frame"] == "mri" and head.is_template:
            return Cap(names, head.scalp.projected(given))
        if np.percentile(distances, 90) < _ON_SCALP and upright(names, given, []) is given:
            return Cap(names, head.scalp.projected(given))
    landmarks = fiducials_of(montage)
    fiducials = landmarks.stacked() if landmarks else None
    fitted = _stretched(names, points, fiducials, head, notes)
    return Cap(names, head.scalp.projected(fitted))


def _stretched(
    names: tuple[str, ...],
    points: np.ndarray,
    fiducials: np.ndarray | None,
    head: Head,
    notes: list[str],
) -> np.ndarray:
    """The cap's points near the scalp, by the best means that the cap and the head allow."""
    if sphere := as_sphere(head.scalp):
        return sphere.centre + sphere.radius * _directions(names, points, fiducials, notes)
    by_names = _by_names(names, points, head)
    if by_names is not None:
        return by_names
    if fiducials is not None:
        return _by_fiducials(points, fiducials, head)
    notes.append(
        "The cap has neither fiducials nor 10-05 names, so it was placed by its shape alone, "
        "taking x as right, y as forward and z as the top of the head."
    )
    directions = _directions(names, points, None, notes)
    return _by_fiducials(directions, _USUAL_FIDUCIALS, head)


def _directions(
    names: tuple[str, ...], points: np.ndarray, fiducials: np.ndarray | None, notes: list[str]
) -> np.ndarray:
    """From the centre of the cap's own sphere."""
    if len(points) < 6:
        raise InputError(
            "these positions are not on the scalp, and too few to be fitted. Give them in the "
            "head's frame, or with the three fiducials."
        )
    if fiducials is not None:
        points = mne.transforms.apply_trans(head_frame(fiducials), points)
    points = upright(names, points, notes)
    offsets = points - fit_sphere(points).centre
    return offsets / np.linalg.norm(offsets, axis=1, keepdims=True)


def _by_names(names: tuple[str, ...], points: np.ndarray, head: Head) -> np.ndarray | None:
    """The affine map that best takes the electrodes to their namesakes on the head."""
    known = named_by_ten_five(names)
    if not known or is_flat(points[known]):
        return None
    centred = points - points[known].mean(axis=0)
    places = ten_five_places()
    if not head.is_template:
        moved = _by_fiducials(np.array(list(places.values())), template_head().fiducials, head)
        places = dict(zip(places, moved, strict=True))
    targets = np.array([places[canonical(names[i])] for i in known])
    middle = targets.mean(axis=0)
    linear_map, *_ = np.linalg.lstsq(centred[known], targets - middle)
    return middle + centred @ linear_map


def _by_fiducials(points: np.ndarray, fiducials: np.ndarray, head: Head) -> np.ndarray:
    """Line up the fiducials, then stretch and shift along each axis until the cap fits."""
    apply = mne.transforms.apply_trans
    to_head = head_frame(head.fiducials)
    left, nasion, right = fiducials
    if not np.linalg.norm(np.cross(nasion - left, right - left)) > 0:
        raise InputError("the cap's three fiducials lie in a line.")
    cap = apply(head_frame(fiducials), np.vstack([points, fiducials]))
    anchors = apply(to_head, head.fiducials)
    fitted = cap * np.ptp(anchors[:, 0]) / np.ptp(cap[-3:, 0])
    # Each fiducial counts for a tenth of the cap: enough to stop it sliding over the scalp.
    weights = np.sqrt(np.r_[np.ones(len(points)), np.full(3, len(points) / 10)])
    to_mri = np.linalg.inv(to_head)
    for _ in range(20):
        on_scalp = head.scalp.projected(apply(to_mri, fitted[:-3]))
        targets = np.vstack([apply(to_head, on_scalp), anchors])
        for axis, along in enumerate(cap.T):
            line = np.polyfit(along, targets[:, axis], 1, w=weights)
            fitted[:, axis] = np.polyval(line, along)
    return apply(to_mri, fitted[:-3])
