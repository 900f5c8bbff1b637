"""Joining detections over time into tracks."""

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
# A point's ``track`` while it has none.
_UNTRACKED = -1
_WAITING = -2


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
    trackable = (points["radius"] >= settings.min_radius_cells) & (
        to_rim >= settings.min_edge_cells
    )
    points["track"] = np.where(trackable, _WAITING, _UNTRACKED)
    cells = np.ascontiguousarray(cells, np.float32)
    metres = np.ascontiguousarray(metres, np.float32)
    tracks = np.zeros(len(points), TRACK)
    count = _link(points, tracks, settings.max_gap_frames, settings.max_step_cells, cells, metres)
    tracks = tracks[:count]
    tracks["radius"] /= tracks["detections"]

    frames = points["frame"][tracks["last"]] - points["frame"][tracks["first"]] + 1
    long_enough = frames >= settings.min_duration_s * sampling_hz - 1e-6
    new_numbers = np.where(long_enough, np.cumsum(long_enough) - 1, _UNTRACKED)
    new_numbers = np.append(new_numbers, _UNTRACKED)  # Where the index −1 leads.
    points["track"] = new_numbers[points["track"]]
    return tracks[long_enough]


@inlined
def _squared_distance(places: np.ndarray, i: int, j: int) -> float:
    total = 0.0
    for axis in range(places.shape[1]):
        total += (places[i, axis] - places[j, axis]) ** 2
    return total


@kernel
def _link(
    points: np.ndarray,
    tracks: np.ndarray,
    max_gap: int,
    max_step: float,
    cells: np.ndarray,
    metres: np.ndarray,
) -> int:
    """Fill ``tracks``, with the sum of the radii as ``radius``, and return how many there are."""
    open_tracks = np.empty(len(points), np.int32)
    open_count = 0
    count = 0
    start = 0
    while start < len(points):
        frame = points[start].frame
        stop = start
        while stop < len(points) and points[stop].frame == frame:
            stop += 1

        # Close the tracks that have been missing for too long.
        still_open = 0
        for number in open_tracks[:open_count]:
            if frame - points[tracks[number].last].frame <= max_gap + 1:
                open_tracks[still_open] = number
                still_open += 1
        open_count = still_open

        # Extend the others, nearest pair first.
        candidates = []
        for i in range(start, stop):
            if points[i].track != _WAITING:
                continue
            for n in range(open_count):
                end = tracks[open_tracks[n]].last
                step_squared = _squared_distance(cells, i, end)
                if step_squared <= max_step * max_step and points[end].kind == points[i].kind:
                    candidates.append((step_squared, i, open_tracks[n]))
        candidates.sort()
        for _, i, number in candidates:
            point = points[i]
            track = tracks[number]
            if point.track == _WAITING and track.last < start:
                track.path += np.sqrt(_squared_distance(metres, i, track.last))
                point.track = number
                track.last = i

        # Each point that is left over starts a track.
        for i in range(start, stop):
            point = points[i]
            if point.track == _WAITING:
                point.track = count
                tracks[count].first = tracks[count].last = i
                open_tracks[open_count] = count
                open_count += 1
                count += 1
            if point.track >= 0:
                tracks[point.track].detections += 1
                tracks[point.track].radius += point.radius
        start = stop
    return count
