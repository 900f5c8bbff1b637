"""Joining detections over time into tracks."""

from typing import Any

import numpy as np

from wavesim.compilation import inlined, kernel
from wavesim.flow.settings import Tracking

#: ``first`` and ``last`` index the detections; ``path`` is in metres.
TRACK = np.dtype(
    [
        ("first", np.int32),
        ("last", np.int32),
        ("detections", np.int32),
        ("path", np.float32),
        ("radius", np.float32),
    ]
)


def link(
    points: np.ndarray,
    settings: Tracking,
    sampling_hz: float,
    cells: np.ndarray,
    metres: np.ndarray,
    to_rim: np.ndarray,
) -> np.ndarray:
    """Return the tracks of one stretch, and set each point's ``track``: its index, or −1.

    ``cells`` and ``metres`` are the points' positions, and ``to_rim`` is in cells. In each frame
    the closest pair of an open track and a detection of its kind is joined first. A track of ``n``
    frames lasts ``n`` sampling intervals.
    """
    fit = (points["radius"] >= settings.min_radius_cells) & (to_rim >= settings.min_edge_cells)
    points["track"] = np.where(fit, -2, -1)  # −2 is waiting for a track.
    tracks = np.zeros(len(points), TRACK)
    limits = (settings.max_gap_frames, settings.max_step_cells)
    places = (np.ascontiguousarray(each, np.float32) for each in (cells, metres))
    tracks = tracks[: _link(points, tracks, *limits, *places)]
    frames = points["frame"][tracks["last"]] - points["frame"][tracks["first"]] + 1
    kept = frames >= settings.min_duration_s * sampling_hz - 1e-6
    points["track"] = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[points["track"]]
    tracks["radius"] /= tracks["detections"]
    return tracks[kept]


@inlined
def _squared(places: Any, i: int, j: int) -> float:
    total = 0.0
    for axis in range(places.shape[1]):
        total += (places[i, axis] - places[j, axis]) ** 2
    return total


@kernel
def _link(points: Any, tracks: Any, gap: int, step: float, cells: Any, metres: Any) -> int:
    alive, living, count, start = np.empty(len(points), np.int32), 0, 0, 0
    while start < len(points):
        frame, stop = points[start].frame, start
        while stop < len(points) and points[stop].frame == frame:
            stop += 1
        survivors = 0
        for track in alive[:living]:
            if frame - points[tracks[track].last].frame <= gap + 1:
                alive[survivors] = track
                survivors += 1
        living = survivors

        pairs = []
        for i in range(start, stop):
            for n in range(living if points[i].track == -2 else 0):
                end = tracks[alive[n]].last
                squared = _squared(cells, i, end)
                if squared <= step * step and points[end].kind == points[i].kind:
                    pairs.append((squared, i, alive[n]))
        pairs.sort()
        for _, i, number in pairs:
            point, track = points[i], tracks[number]
            if point.track == -2 and track.last < start:
                track.path += np.sqrt(_squared(metres, i, track.last))
                point.track = number
                track.last = i
        for i in range(start, stop):
            point = points[i]
            if point.track == -2:
                point.track = alive[living] = count
                tracks[count].first = tracks[count].last = i
                living, count = living + 1, count + 1
            if point.track >= 0:
                tracks[point.track].detections += 1
                tracks[point.track].radius += point.radius
        start = stop
    return count
