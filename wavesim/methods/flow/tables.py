"""Findings as tables, a segment at a time so that a large analysis can be written in pieces."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wavesim.flow.kinds import KINDS
from wavesim.methods.flow.features import STATES
from wavesim.methods.flow.map.episodes import plane_order
from wavesim.methods.flow.segments import Findings, Patterns, Segment
from wavesim.signals.scalp_map import SIZE, ZONES, ScalpMap, cell_of

Where = Callable[[np.ndarray], dict[str, Any]]
_MOST_ROWS = 200_000


def pattern_tables(findings: Patterns, where: Where) -> Iterator[pd.DataFrame]:
    """A row for each detection."""
    tracks, turns = 0, ("clockwise", "none", "counterclockwise")
    for segment in findings.segments:
        for points in np.array_split(segment.points, 1 + len(segment.points) // _MOST_ROWS):
            yield pd.DataFrame(
                {
                    **moments(segment, points["frame"]),
                    "kind": named(points["kind"], KINDS),
                    **where(points),
                    "radius_cells": points["radius"],
                    "rotation": named(points["spin"] + 1, turns),
                    "track": np.where(points["track"] < 0, -1, points["track"] + tracks),
                }
            )
        tracks += len(segment.tracks)


def moments(segment: Segment, frames: np.ndarray) -> dict[str, Any]:
    """The columns that say when."""
    return {
        "trial": np.full(len(frames), segment.trial, np.int32),
        "frame": (frames + segment.first_frame).astype(np.int32),
        "time_s": segment.time(frames),
    }


def on_the_map(scalp: ScalpMap, points: np.ndarray) -> dict[str, Any]:
    """The columns that say where."""
    cells = cell_of(points)
    places = (1000 * scalp.place(points["x"], points["y"])).astype(np.float32)
    return {
        "x": points["x"],
        "y": points["y"],
        **{f"head_{axis}_mm": places[:, i] for i, axis in enumerate("xyz")},
        "electrode": named(scalp.nearest.ravel()[cells], scalp.names),
        "zone": named(scalp.zones.ravel()[cells], ZONES),
        "extrapolated": ~scalp.covered.ravel()[cells],
    }


def track_tables(findings: Patterns, where: Where, kept: Sequence[str]) -> Iterator[pd.DataFrame]:
    """A row for each kept track, with these columns of `where` at its birth and its death."""
    done = 0
    for segment in findings.segments:
        tracks = segment.tracks
        first, last = segment.points[tracks["first"]], segment.points[tracks["last"]]
        ends = {"birth": where(first), "death": where(last)}
        moved = [
            ends["death"][name] - at for name, at in ends["birth"].items() if name.endswith("_mm")
        ]
        yield pd.DataFrame(
            {
                "track": np.arange(done, done + len(tracks), dtype=np.int32),
                "trial": np.full(len(tracks), segment.trial, np.int32),
                "kind": named(first["kind"], KINDS),
                "birth_s": segment.time(first["frame"]),
                "death_s": segment.time(last["frame"]),
                "duration_s": (last["frame"] - first["frame"] + 1) / segment.sampling_hz,
                "detections": tracks["detections"],
                **{f"{end}_{name}": place[name] for end, place in ends.items() for name in kept},
                "path_mm": 1000 * tracks["path"],
                "displacement_mm": np.linalg.norm(moved, axis=0),
                "radius_cells": tracks["radius"],
                "truncated": (first["frame"] == 0) | (last["frame"] == len(segment.frames) - 1),
            }
        )
        done += len(tracks)


def frame_tables(findings: Findings) -> Iterator[pd.DataFrame]:
    """A row for each pair of samples. What needs a flow is missing where none is judged."""
    for segment in findings.segments:
        frames, number = segment.frames, np.arange(len(segment.frames), dtype=np.int32)
        speed, right, forward, circling = frames["velocity"].T
        speed = np.where(speed > 0, speed, np.nan)
        direction = np.where(speed > 0, np.degrees(np.arctan2(forward, right)) % 360, np.nan)
        yield pd.DataFrame(
            {
                **moments(segment, number),
                "state": named(frames["state"], STATES),
                "gamma": pd.arrays.IntegerArray(frames["gamma"].copy(), ~segment.judged),
                "winding": pd.arrays.IntegerArray(frames["winding"].copy(), ~segment.judged),
                "gfp_uv": 1e6 * frames["gfp"],
                "speed_m_s": speed,
                "direction_deg": direction,
                "plane_order": plane_order(frames),
                "rotation_index": circling / speed,
                "synchrony": frames["synchrony"],
                "peak_x": frames["peak"] % SIZE,
                "peak_y": frames["peak"] // SIZE,
            }
        )


def kind_table(findings: Patterns) -> pd.DataFrame:
    """For each kind: its detections and its tracks, their shares, and the tracks' durations."""
    kinds, frames, detections = [], [], np.zeros(len(KINDS), int)
    for segment in findings.segments:
        first, last = (segment.points[segment.tracks[end]] for end in ("first", "last"))
        kinds.append(first["kind"].copy())
        frames.append(last["frame"] - first["frame"] + 1)
        detections += np.bincount(segment.points["kind"], minlength=len(KINDS))
    durations = pd.Series(np.concatenate(frames) / findings.sampling_hz)
    by_kind = durations.groupby(named(np.concatenate(kinds), KINDS), observed=False)
    table = pd.DataFrame({"detections": detections}, pd.Index(KINDS, name="kind"))
    return table.assign(
        share=table["detections"] / detections.sum(),
        tracks=by_kind.size().to_numpy(),
        track_share=lambda rows: rows["tracks"] / len(durations),
        mean_duration_s=by_kind.mean().to_numpy(),
        median_duration_s=by_kind.median().to_numpy(),
    )


def named(codes: np.ndarray, names: tuple[str, ...]) -> pd.Categorical:
    """Codes as the words that they stand for."""
    return pd.Categorical.from_codes(codes, list(names))
