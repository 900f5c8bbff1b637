"""Activity that is given at the vertices of the cortex."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np

from wavesim.errors import DoubtfulResult, InputError, reading, under
from wavesim.formats.reader_warnings import noting_warnings
from wavesim.geometry.checks import mended
from wavesim.geometry.manifolds import without_repeats
from wavesim.geometry.surface import Surface
from wavesim.head.model import SIDES, Head
from wavesim.signals import fsaverage
from wavesim.signals.events import whole_epochs
from wavesim.signals.meshes import Space, on_cortex
from wavesim.signals.settings import SignalSettings
from wavesim.signals.stretches import Reader, Signals

#: One of MNE's, its file, or a forward or inverse operator that holds it; the word ``fsaverage``;
#: or a head, whose cortex has the estimate's vertices.
SourceSpace: TypeAlias = mne.SourceSpaces | str | Path | Mapping[str, object] | Head

#: Resampling or smoothing leaves a magnitude slightly negative here and there.
_MAX_NEGATIVE_SHARE = 0.01
_HOW_TO_GIVE = (
    "Give the source space, or the forward or inverse operator, that the estimate was made with: "
    "--source-space FILE, or source_space= in Python."
)
_UNSIGNED = (
    "The estimate has no negative values to speak of, as with magnitudes or free orientations. So "
    "the flow is that of its unsigned strength: sources and sinks are where that spreads and "
    "shrinks, and a rhythm appears at twice its frequency."
)
_PROJECTED = (
    "The estimate's vectors were projected on the cortex's normals, which keeps their sign. They "
    "were taken to be in the source space's frame. MNE's are in that of the inverse operator, so "
    "give that operator as the source space."
)


@dataclass(frozen=True, eq=False)
class SourceActivity:
    """Trials of a value at each vertex of a mesh."""

    space: Space
    read: Reader
    #: The group of each trial.
    groups: list[str]
    times: np.ndarray
    sampling_hz: float

    def signals(self, settings: SignalSettings, notes: list[str]) -> Signals:
        """Give the activity as signals, with a channel for each vertex."""
        stretches = whole_epochs(self.groups, settings.events, self.times, notes)
        if settings.window_s:
            stretches = [each.within(settings.window_s, self.sampling_hz) for each in stretches]
        if len(stretches[0].wanted) < 2:
            raise InputError(
                f"no two samples are left to analyse; the data run from {self.times[0]:g} to "
                f"{self.times[-1]:g} s.",
                ("window_s",) if settings.window_s else (),
            )
        names = tuple(map(str, self.space.numbers))
        no_positions = np.empty((0, 3))
        return Signals(names, no_positions, self.sampling_hz, stretches, self.read, average=False)


def is_source_estimate(data: object) -> bool:
    """Whether it is an estimate of any of MNE's kinds, which share no public base class."""
    return hasattr(data, "vertices") and hasattr(data, "tstep")


def is_unsigned(estimate: "mne.SourceEstimate") -> bool:
    """Whether it holds magnitudes or powers on the cortex. A vector estimate has signs."""
    if not isinstance(estimate, mne.SourceEstimate | mne.MixedSourceEstimate):
        return False
    values = np.real(estimate.data)
    negative, positive = -values[values < 0].sum(), values[values > 0].sum()
    return bool(negative < _MAX_NEGATIVE_SHARE * positive)


def estimated_activity(
    estimate: mne.SourceEstimate,
    source_space: SourceSpace | None,
    trans: np.ndarray | None,
    notes: list[str],
) -> SourceActivity:
    """One trial, on the estimate's own cortex. ``trans`` leads from the head frame to the MRI's."""
    estimate = _on_the_surface(estimate, notes)
    if np.iscomplexobj(estimate.data) or not np.isfinite(estimate.data).all():
        raise InputError("the source estimate must hold real, finite values.")
    with under("source_space"):
        if source_space is None or _names_the_template(source_space):
            estimate, cortex = _on_fsaverage(estimate, source_space is not None, notes)
            normals = _normals_of(cortex)
        else:
            cortex, normals = _cortex_of(source_space, estimate.subject, trans, notes)
        try:
            space = on_cortex(cortex, estimate.vertices)
        except InputError as error:
            raise InputError(
                f"does not fit the estimate ({error.cause[:-1]}). {_HOW_TO_GIVE}"
            ) from None
    values = np.asarray(estimate.data, float)
    if values.ndim == 3:
        notes.append(_PROJECTED)
        sides = zip(SIDES, estimate.vertices, strict=True)
        at_sources = np.vstack([normals[side][numbers] for side, numbers in sides if len(numbers)])
        values = np.einsum("vxt,vx->vt", values, at_sources)
    elif is_unsigned(estimate):
        notes.append(_UNSIGNED)
    return SourceActivity(space, partial(_samples, values), ["all"], estimate.times, estimate.sfreq)


def _on_the_surface(estimate: "mne.SourceEstimate", notes: list[str]) -> "mne.SourceEstimate":
    if isinstance(estimate, mne.MixedSourceEstimate | mne.MixedVectorSourceEstimate):
        notes.append("The estimate's volume sources were left out, and its cortex was analysed.")
        return estimate.surface()
    if not isinstance(estimate, mne.SourceEstimate | mne.VectorSourceEstimate):
        raise InputError(
            "a volume estimate has no surface for a wave to travel on. Make the estimate on the "
            "cortical surface, with a source space from mne.setup_source_space."
        )
    return estimate


def _names_the_template(source_space: SourceSpace) -> bool:
    is_word = isinstance(source_space, str | Path) and not Path(source_space).is_file()
    return is_word and str(source_space).casefold() == "fsaverage"


def _on_fsaverage(
    estimate: "mne.SourceEstimate", is_asked_for: bool, notes: list[str]
) -> "tuple[mne.SourceEstimate, dict[str, Surface]]":
    """The estimate at the template's vertices, and the template's cortex of its grade."""
    is_stated = is_asked_for or bool(re.fullmatch(r"fsaverage[3-7]?", estimate.subject or ""))
    if estimate.subject and not is_stated:
        raise InputError(
            f"is needed, since the estimate is of '{estimate.subject}'. {_HOW_TO_GIVE}"
        )
    grade = fsaverage.grade_of(estimate.vertices, is_stated)
    if grade is None and is_stated:
        raise InputError(
            "is needed, since the estimate's vertices are not those of one of fsaverage's ico "
            f"grades. {_HOW_TO_GIVE}"
        )
    if grade is None:
        raise InputError(
            "is needed, since the estimate names no subject, and its vertices do not show "
            f"fsaverage. {_HOW_TO_GIVE} If it was morphed to fsaverage, give the word fsaverage."
        )
    if not is_stated:
        notes.append(
            f"The estimate names no subject. Its vertices are those of fsaverage's ico-{grade} "
            "mesh, so it was put on fsaverage. If it is of another cortex, give its source space."
        )
    if grade > fsaverage.TEMPLATE_GRADE:
        notes.append(f"Of the estimate's ico-{grade} vertices, those of ico-5 were analysed.")
        count = fsaverage.vertex_count(fsaverage.TEMPLATE_GRADE)
        values = estimate.data[np.concatenate(estimate.vertices) < count]
        vertices = [numbers[numbers < count] for numbers in estimate.vertices]
        estimate = type(estimate)(values, vertices, estimate.tmin, estimate.tstep)
    return estimate, fsaverage.cortex_of_grade(min(grade, fsaverage.TEMPLATE_GRADE))


def _normals_of(cortex: Mapping[str, Surface]) -> dict[str, np.ndarray]:
    return {side: surface.vertex_normals for side, surface in cortex.items()}


def _samples(data: np.ndarray, _epoch: int, start: int, stop: int) -> np.ndarray:
    return data[:, start:stop]


def _cortex_of(
    source_space: SourceSpace, subject: str | None, trans: np.ndarray | None, notes: list[str]
) -> tuple[dict[str, Surface], dict[str, np.ndarray]]:
    """The hemispheres in the MRI frame, and their normals in the source space's own frame.

    An operator keeps its source space in the head frame, and so do the vectors that it estimates.
    """
    if isinstance(source_space, Head):
        notes.append("The estimate's vertices were taken to be those of the given head's cortex.")
        return source_space.cortex, _normals_of(source_space.cortex)
    if isinstance(source_space, str | Path):
        source_space = _read_source_space(source_space, notes)
    if isinstance(source_space, dict) and source_space.get("mri_head_t"):
        trans = np.linalg.inv(source_space["mri_head_t"]["trans"])
    spaces = source_space.get("src") if isinstance(source_space, dict) else source_space
    if not isinstance(spaces, mne.SourceSpaces) or spaces[0]["type"] != "surf":
        raise InputError(f"must be a source space on the cortical surface. {_HOW_TO_GIVE}")
    owner = spaces[0].get("subject_his_id")
    if None not in (subject, owner) and subject != owner:
        raise InputError(f"is of the subject '{owner}', and the estimate of '{subject}'.")
    is_in_head_frame = spaces[0]["coord_frame"] == mne.io.constants.FIFF.FIFFV_COORD_HEAD
    if is_in_head_frame and trans is None:
        notes.append(
            "All positions are in MNE's head frame, some 5 cm from the MRI's, because the source "
            "space was taken out of an operator. Pass the operator itself, or give head.trans."
        )
        warnings.warn(notes[-1], DoubtfulResult, stacklevel=2)
    to_mri = trans if is_in_head_frame and trans is not None else np.eye(4)
    cortex, normals = {}, {}
    for side, space in zip(SIDES, spaces, strict=False):
        if space["type"] != "surf":
            break
        faces = space["tris"] if space["use_tris"] is None else space["use_tris"]
        vertices = mne.transforms.apply_trans(to_mri, space["rr"])
        remarks: list[str] = []
        cortex[side] = mended(Surface(vertices, without_repeats(np.asarray(faces, int))), remarks)
        notes += [f"The source space's {side} hemisphere {remark}" for remark in remarks]
        normals[side] = space["nn"]
    return cortex, normals


def _read_source_space(path: str | Path, notes: list[str]) -> SourceSpace:
    with reading(path, "a source space"), noting_warnings(notes):
        if not Path(path).is_file():
            raise InputError("there is no such file.")
        spaces = mne.read_source_spaces(path)
        if spaces[0]["coord_frame"] != mne.io.constants.FIFF.FIFFV_COORD_HEAD:
            return spaces
        content = mne.what(path)
        if content == "inverse":
            return mne.minimum_norm.read_inverse_operator(path)
        return mne.read_forward_solution(path) if content == "forward" else spaces
