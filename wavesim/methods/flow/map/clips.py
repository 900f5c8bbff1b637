"""What the report's player shows: short clips of each analysis, in a bounded number of bytes."""

import base64
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np

from wavesim.methods.flow.excerpts import Excerpt
from wavesim.methods.flow.features import STATES
from wavesim.methods.flow.map.plots import Analysis
from wavesim.report import drawing
from wavesim.signals.scalp_map import SIZE

#: Over all clips of a page. A frame takes about 2.5 kB.
MOST_FRAMES = 1500
FRAMES_PER_CLIP = 250
MOST_TRACES = 64
MOST_MARKS = 40


def player_data(analyses: Sequence[Analysis]) -> dict[str, Any] | None:
    """Plain data for player.js."""
    if not analyses:
        return None
    share = max(MOST_FRAMES // len(analyses), 20)
    return {
        "size": SIZE,
        "states": STATES,
        "arrows": np.argwhere(drawing.ARROWS)[:, ::-1].tolist(),
        "kinds": [[drawing.spoken(kind), *style] for kind, style in drawing.STYLES.items()],
        "analyses": [_analysis(each, share) for each in analyses],
    }


def _analysis(result: Analysis, frames: int) -> dict[str, Any]:
    findings, count = result._findings, max(1, frames // 150)
    segments = findings.segments
    starts = [(index, 0) for index in range(min(len(segments), count))]
    if len(segments) == 1:  # One long recording: moments spread over it.
        length = len(Excerpt.starting(findings, 0, 0).span)
        pieces = min(count, max(1, len(segments[0].frames) // length))
        starts = [(0, i * (len(segments[0].frames) // pieces)) for i in range(pieces)]
    each = min(FRAMES_PER_CLIP, frames // len(starts))
    return {
        **result.settings.labels(),
        "electrodes": findings.scanner.scalp.electrodes.round(1).tolist(),
        "clips": [_clip(result, Excerpt.starting(findings, *start), each) for start in starts],
    }


def _clip(result: Analysis, part: Excerpt, most: int) -> dict[str, Any]:
    # Frames are skipped down to about 250 a second, and beyond that the clip is cut short.
    step = max(1, min(-(-len(part.span) // most), round(part.findings.sampling_hz / 250)))
    chosen = np.arange(0, len(part.span), step)[:most]
    images, flows = part.maps(result._findings.scanner, chosen)
    colours, low, high, label = part.colours()
    traces = part.values.real[chosen, :: -(-part.values.shape[1] // MOST_TRACES)]
    (factor, unit), top = drawing.voltage_unit(part.values), float(np.abs(traces).max()) or 1e-6
    marks = (part.points[part.points["frame"] == frame][:MOST_MARKS] for frame in chosen)
    group = "" if part.segment.group in ("all", "trial") else f" ({part.segment.group})"
    return {
        "name": f"{part.segment.trial}{group}, from {part.time(-0.5):.4g} s",
        "times": part.time(chosen).round(6).tolist(),
        "scale": [label, f"{low:.3g}", f"{high:.3g}"],
        "colours": _text(255 * mpl.colormaps[colours](np.linspace(0, 1, 256))[:, :3], np.uint8),
        "images": _text(255 * ((images[:, ::2, ::2] - low) / (high - low)).clip(0, 1), np.uint8),
        "flows": _text(127 * drawing.arrows_of(flows), np.int8),
        "traces": _text(127 * traces / top, np.int8),
        "top": f"±{factor * top:.3g} {unit}",
        "gamma": part.frames["gamma"][chosen].tolist(),
        "state": part.frames["state"][chosen].tolist(),
        "marks": [
            [[round(float(p["x"]), 1), round(float(p["y"]), 1), int(p["kind"])] for p in m]
            for m in marks
        ],
    }


def _text(values: np.ndarray, dtype: Any) -> str:
    return base64.b64encode(np.rint(values).astype(dtype).tobytes()).decode()
