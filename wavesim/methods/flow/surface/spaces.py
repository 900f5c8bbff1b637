"""The meshes that the analyzer can look at, and how a signal gets onto each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from wavesim.errors import InputError, reading, under
from wavesim.geometry.checks import oriented
from wavesim.geometry.sphere import flattened
from wavesim.geometry.surface import Surface, unit_sphere
from wavesim.head.conductors import DipoleSolver
from wavesim.head.inverse import cortex_gain, minimum_norm
from wavesim.head.model import SIDES, Head
from wavesim.head.template import template_head
from wavesim.methods.flow.settings import Selection
from wavesim.signals.events import whole_epochs
from wavesim.signals.scalp_map import RADIUS, ScalpMap
from wavesim.signals.stretches import Reader, Signals, Stretch


@dataclass(frozen=True, eq=False)
class Space:
    """A mesh in metres: the curved scalp, or some of the cortex."""

    surface: Surface
    #: For each of its vertices: ``left``, ``right`` or ``scalp``, and its number there.
    sides: np.ndarray
    numbers: np.ndarray
    #: The whole surfaces that it is part of, by side.
    whole: dict[str, Surface]
    #: Gives ``(vertex, channel)``. None if the signal is given at the vertices.
    spread: Callable[[], np.ndarray] | None = None
    #: Of the signal on it, if that is known.
    unit: str = ""


def on_cortex(cortex: dict[str, Surface], numbers: Sequence[np.ndarray]) -> Space:
    """The faces between these vertices of the left and the right hemisphere."""
    vertices, faces, done = [], [], 0
    for side, used in zip(SIDES, numbers, strict=True):
        if len(used):
            if side not in cortex or used.max() >= len(cortex[side].vertices):
                raise InputError(f"has vertices that the {side} cortex lacks.")
            index = np.full(len(cortex[side].vertices), -1)
            index[used], done = done + np.arange(len(used)), done + len(used)
            vertices.append(cortex[side].vertices[used])
            faces.append(index[cortex[side].faces])
    joined = np.vstack([np.empty((0, 3), int), *faces])
    joined = joined[((joined >= 0) & (joined != np.roll(joined, 1, axis=1))).all(axis=1)]
    if len(joined) < max(done / 2, 1):
        raise InputError("its vertices are not neighbours on this surface, so they make no mesh.")
    sides = np.repeat(SIDES, [len(used) for used in numbers])
    return Space(
        oriented(Surface(np.vstack(vertices), joined)), sides, np.concatenate(numbers), cortex
    )


def curved_scalp(signals: Signals) -> Space:
    """An even mesh, about 7 mm fine, of the scalp between the electrodes, in MNE's head frame."""
    scalp, ball = ScalpMap(signals.names, signals.positions), unit_sphere(4)
    cells = RADIUS + RADIUS * flattened(ball.vertices) / scalp.rim_angle
    x, y = np.rint(cells).clip(0, 2 * RADIUS).astype(int).T
    inside = scalp.covered[y, x] & (np.linalg.norm(cells - RADIUS, axis=1) < RADIUS)
    part, used = ball.part(inside[ball.faces].all(axis=1))
    surface = Surface(scalp.place(*cells[used].T), part.faces)
    names = np.full(len(used), "scalp"), np.arange(len(used))
    return Space(surface, *names, {"scalp": surface}, partial(scalp.weights_at, cells[used]), "V")


def estimated(head: Head, electrodes: np.ndarray, snr: float) -> Space:
    """The whole cortex, under the minimum-norm estimate from electrodes in the head's frame."""
    head.whole_cortex()
    counts = (len(head.cortex[side].vertices) if side in head.cortex else 0 for side in SIDES)
    space = on_cortex(head.cortex, [np.arange(count) for count in counts])
    kernel = partial(_kernel, head, space.surface, electrodes, snr)
    return replace(space, spread=kernel, unit="A·m")


def _kernel(head: Head, cortex: Surface, electrodes: np.ndarray, snr: float) -> np.ndarray:
    gain = cortex_gain(DipoleSolver().conductor(head), cortex, electrodes)
    return minimum_norm(gain, cortex.vertex_normals, snr)


def of_source_estimate(
    estimate: Any, source_space: Any, settings: Selection
) -> tuple[Space, Signals]:
    """``source_space`` is an ``mne.SourceSpaces``, its file, or a forward or inverse operator."""
    if not isinstance(estimate, mne.SourceEstimate):
        raise InputError(
            f"a {type(estimate).__name__} has no single value at each vertex of a surface. Pass a "
            "SourceEstimate, such as its .magnitude()."
        )
    if np.iscomplexobj(estimate.data) or not np.isfinite(estimate.data).all():
        raise InputError("the source estimate must hold real, finite values.")
    with under("source_space"):
        space = on_cortex(_cortex_of(source_space, estimate.subject), estimate.vertices)
    read = partial(_slice, np.asarray(estimate.data, float))
    return space, vertex_signals(space, read, ["all"], estimate.times, estimate.sfreq, settings)


def _slice(data: np.ndarray, _: int, start: int, stop: int) -> np.ndarray:
    return data[:, start:stop]


def _cortex_of(source_space: Any, subject: str | None) -> dict[str, Surface]:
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
    if None not in (subject, own := spaces[0].get("subject_his_id")) and subject != own:
        raise InputError(f"is of the subject '{own}', and the estimate of '{subject}'.")
    return {
        side: Surface(
            s["rr"], np.asarray(s["tris"] if s["use_tris"] is None else s["use_tris"], int)
        )
        for side, s in zip(SIDES, spaces, strict=False)
    }


def vertex_signals(
    space: Space,
    read: Reader,
    groups: list[str],
    times: np.ndarray,
    rate: float,
    settings: Selection,
) -> Signals:
    """Trials of activity that is given at the vertices."""
    stretches: list[Stretch] = whole_epochs(groups, settings.events, times)
    if settings.window_s:
        stretches = [stretch.within(settings.window_s, rate) for stretch in stretches]
    if len(stretches[0].wanted) < 2:
        cause = (
            f"no two samples are left to analyse; the data run from {times[0]:g} to "
            f"{times[-1]:g} s."
        )
        raise InputError(cause, ("window_s",) if settings.window_s else ())
    return Signals(tuple(map(str, space.numbers)), np.empty((0, 3)), rate, stretches, read, False)
