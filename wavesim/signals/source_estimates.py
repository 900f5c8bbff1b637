"""Activity that is given at the vertices of the cortex."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np

from wavesim.errors import InputError, reading, under
from wavesim.geometry.surface import Surface
from wavesim.head.model import SIDES
from wavesim.head.template import template_head
from wavesim.signals.events import whole_epochs
from wavesim.signals.meshes import Space, on_cortex
from wavesim.signals.settings import SignalSettings
from wavesim.signals.stretches import Reader, Signals

#: One of MNE's, its file, or a forward or inverse operator that holds it.
SourceSpace: TypeAlias = mne.SourceSpaces | str | Path | Mapping[str, object]


@dataclass(frozen=True, eq=False)
class SourceActivity:
    """Trials of a value at each vertex of a mesh."""

    space: Space
    read: Reader
    #: Of each trial.
    groups: list[str]
    times: np.ndarray
    sampling_hz: float

    def signals(self, settings: SignalSettings) -> Signals:
        """With a channel for each vertex."""
        stretches = whole_epochs(self.groups, settings.events, self.times)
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
    """Of any of MNE's kinds, which share no public base class."""
    return hasattr(data, "vertices") and hasattr(data, "tstep")


def estimated_activity(
    estimate: mne.SourceEstimate, source_space: SourceSpace | None
) -> SourceActivity:
    """One trial, on the estimate's own cortex."""
    if not isinstance(estimate, mne.SourceEstimate):
        raise InputError(
            f"a {type(estimate).__name__} has no single value at each vertex of a surface. Pass a "
            "SourceEstimate, such as its .magnitude()."
        )
    if np.iscomplexobj(estimate.data) or not np.isfinite(estimate.data).all():
        raise InputError("the source estimate must hold real, finite values.")
    with under("source_space"):
        space = on_cortex(_cortex_of(source_space, estimate.subject), estimate.vertices)
    read = partial(_samples, np.asarray(estimate.data, float))
    return SourceActivity(space, read, ["all"], estimate.times, estimate.sfreq)


def _samples(data: np.ndarray, _epoch: int, start: int, stop: int) -> np.ndarray:
    return data[:, start:stop]


def _cortex_of(source_space: SourceSpace | None, subject: str | None) -> dict[str, Surface]:
    if source_space is None:
        if subject != "fsaverage":
            raise InputError("is needed, unless the estimate is on fsaverage's ico-5 vertices.")
        return template_head().cortex
    if isinstance(source_space, str | Path):
        with reading(source_space, "a source space"):
            source_space = mne.read_source_spaces(source_space, verbose="error")
    spaces = source_space.get("src") if isinstance(source_space, dict) else source_space
    if not isinstance(spaces, mne.SourceSpaces) or spaces.kind != "surface":
        raise InputError("must be a source space on the cortical surface.")
    owner = spaces[0].get("subject_his_id")
    if None not in (subject, owner) and subject != owner:
        raise InputError(f"is of the subject '{owner}', and the estimate of '{subject}'.")
    cortex = {}
    for side, space in zip(SIDES, spaces, strict=False):
        faces = space["tris"] if space["use_tris"] is None else space["use_tris"]
        cortex[side] = Surface(space["rr"], np.asarray(faces, int))
    return cortex
