"""The classes of scalp motion in bioRxiv 242412, which that paper assigns by eye.

``FO`` is from front to back and ``OF`` from back to front. ``R`` and ``L`` go sideways, and ``RA``,
``LA``, ``RP`` and ``LP`` diagonally, anterior or posterior. ``RR`` turns clockwise seen from above
and ``RL`` the other way. A ``2`` before FO or OF is an extremum split between the hemispheres.
``UN`` is none of these.
"""

import numpy as np

from wavesim.signals.scalp_map import SIZE, ScalpMap

_DIRECTIONS = ("R", "RA", "OF", "LA", "L", "LP", "FO", "RP")
#: A class needs this share of the motion.
LEAST_SHARE = 0.4
#: Less of the change than this is travel in a wave that stands.
LEAST_TRAVEL = 0.02
_STEPS = 36


def classify_motion(scalp: ScalpMap, earlier: np.ndarray, later: np.ndarray) -> str:
    """From pairs of successive samples, ``(pair, channel)`` each.

    The motion is the mean of ``I ∇Iₜ − Iₜ ∇I``. That points the way a wave travels, is largest
    where the eye looks, at the extrema, and is zero for a standing wave.
    """
    if not len(earlier):
        return "UN"
    chosen = slice(None, None, -(-len(earlier) // 200))
    level = scalp.interpolate((later + earlier)[chosen] / 2)
    change = scalp.interpolate((later - earlier)[chosen])
    first = level[..., None] * scalp.gradient(change)
    second = change[..., None] * scalp.gradient(level)
    flow = (first - second).mean(axis=0) @ [1, 1j] * scalp.areas
    sizes = np.linalg.norm(first, axis=-1) + np.linalg.norm(second, axis=-1)
    total = np.abs(flow).sum()
    if total <= LEAST_TRAVEL * (sizes.mean(axis=0) * scalp.areas).sum():
        return "UN"
    cells = np.arange(SIZE) + 1j * np.arange(SIZE)[:, None]
    arms = cells - (cells * np.abs(flow)).sum() / total
    along = flow.sum() / total
    around = (flow * np.exp(-1j * np.angle(arms))).imag.sum() / total
    if max(abs(along), abs(around)) < LEAST_SHARE:
        return "UN"
    if abs(around) > abs(along):
        return "RL" if around > 0 else "RR"
    name = _DIRECTIONS[round(np.angle(along, deg=True) / 45) % 8]
    return "2" + name if name in ("FO", "OF") and _is_split(level * scalp.covered) else name


def _is_split(maps: np.ndarray) -> bool:
    """Whether, for most of the power, the extremum has a twin with a dip on the midline between."""
    flat = maps.reshape(len(maps), -1)
    peaks = np.take_along_axis(flat, np.abs(flat).argmax(axis=1)[:, None], axis=1)
    ridge = (maps * np.sign(peaks)[..., None]).max(axis=1)
    weaker = np.minimum(ridge[:, : SIZE // 2].max(axis=1), ridge[:, SIZE // 2 :].max(axis=1))
    split = (weaker >= 0.5 * ridge.max(axis=1)) & (ridge[:, SIZE // 2] < 0.85 * weaker)
    return bool(np.average(split, weights=peaks[:, 0] ** 2) > 0.5)


def classify_wave(scalp: ScalpMap, wave: np.ndarray) -> str:
    """Over a cycle of a complex ``(channel,)``."""
    cycle = np.outer(np.exp(2j * np.pi * np.arange(_STEPS + 1) / _STEPS), wave).real
    return classify_motion(scalp, cycle[:-1], cycle[1:])
