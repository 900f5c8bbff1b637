"""Patterns as tables, a segment at a time so that a large analysis can be written in pieces."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from wavesim.flow.kinds import KINDS
from wavesim.methods.flow.patterns import Patterns, Segment

Columns = dict[str, np.ndarray | pd.Categorical]
#: Gives the columns that say where points are.
Where = Callable[[np.ndarray], Columns]
_ROTATIONS = ("clockwise", "none", "counterclockwise")
_MOST_ROWS = 200_000


def pattern_tables(patterns: Patterns, where: Where) -> Iterator[pd.DataFrame]:
    """A row for each detection."""
    tracks = 0
    for segment in patterns.segments:
        for points in np.array_split(segment.points, 1 + len(segment.points) // _MOST_ROWS):
            yield pd.DataFrame(
                {
                    **time_columns(segment, points["frame"]),
                    "kind": named(points["kind"], KINDS),
                    **where(points),
                    "radius_cells": points["radius"],
                    "rotation": named(points["spin"] + 1, _ROTATIONS),
                    "track": np.where(points["track"] < 0, -1, points["track"] + tracks),
                }
            )
        tracks += len(segment.tracks)


def time_columns(segment: Segment, frames: np.ndarray) -> Columns:
    """The columns that say when."""
    return {
        "trial": np.full(len(frames), segment.trial, np.int32),
        "frame": (frames + segment.first_frame).astype(np.int32),
        "time_s": segment.time(frames),
    }


def track_tables(patterns: Patterns, where: Where, kept: Sequence[str]) -> Iterator[pd.DataFrame]:
    """A row for each kept track, with these columns of `where` at its birth and its death."""
    done = 0
    for segment in patterns.segments:
        tracks = segment.tracks
        first = segment.births
        last = segment.deaths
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


def kind_table(patterns: Patterns) -> pd.DataFrame:
    """For each kind: its detections and its tracks, their shares, and the tracks' durations."""
    kinds = []
    frames = []
    detections = np.zeros(len(KINDS), int)
    for segment in patterns.segments:
        births = segment.births
        kinds.append(births["kind"].copy())
        frames.append(segment.deaths["frame"] - births["frame"] + 1)
        detections += np.bincount(segment.points["kind"], minlength=len(KINDS))
    durations = pd.Series(np.concatenate(frames) / patterns.sampling_hz)
    labels = named(np.concatenate(kinds), KINDS)
    by_kind = durations.groupby(labels, observed=False)
    squares = (durations**2).groupby(labels, observed=False)
    table = pd.DataFrame({"detections": detections}, pd.Index(KINDS, name="kind"))
    return table.assign(
        share=table["detections"] / detections.sum(),
        tracks=by_kind.size().to_numpy(),
        track_share=lambda rows: rows["tracks"] / len(durations),
        mean_duration_s=by_kind.mean().to_numpy(),
        median_duration_s=by_kind.median().to_numpy(),
        weighted_duration_s=(squares.sum() / by_kind.sum()).to_numpy(),
    )


def named(codes: np.ndarray, names: tuple[str, ...]) -> pd.Categorical:
    """Codes as the words that they stand for."""
    return pd.Categorical.from_codes(codes, list(names))
