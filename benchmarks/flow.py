"""Flow and critical points beside WaveSpace, on alpha-band maps of real EEG.

pip install wavespace==1.1.9 && python benchmarks/flow.py
"""

from functools import partial

import numpy as np
import pandas as pd
from measure import eeglab_recording, fastest
from known import horn_schunck, relative
from threadpoolctl import threadpool_limits
from WaveSpace.WaveAnalysis import OpticalFlow as peer

import wavesim
from wavesim.signals.scalp_map import MASK

FRAMES = 256
# WaveSpace calls this method, which pandas 2 removed, whenever it confirms a source or a sink.
pd.DataFrame.append = lambda table, row, **_: pd.DataFrame([*table.to_dict("records"), row])


def ours(movie, circular, threads=1):
    flow = wavesim.optical_flow(movie, MASK, circular=circular, threads=threads)
    return flow, wavesim.critical_points(flow, MASK, threads=threads)


def theirs(movie, circular):
    start, weights = np.zeros(MASK.shape), np.array([[1, 2, 1], [2, 0, 2], [1, 2, 1]]) / 12
    frames = np.moveaxis(movie, 0, -1)
    flow = peer.uv_process_trial(frames, len(movie), 100, start, start, weights, 0, 1, 1, circular)
    return peer.source_sink_process_trial(0, flow)


def main():
    raw = eeglab_recording()
    for feature, circular in (("amplitude", False), ("phase", True)):
        found = wavesim.analyze(raw, "alpha", feature)._patterns
        maps = found.scanner.scalp.interpolate(found.values(0, range(8192)))
        long = (np.angle if circular else np.abs)(maps)
        movie = long[: FRAMES + 1]
        flow = ours(movie, circular)[0]
        error = max(
            relative(flow[i, MASK], horn_schunck(*movie[i : i + 2], MASK, circular=circular))
            for i in range(FRAMES)
        )
        (slow,) = fastest(partial(theirs, movie, circular), repeats=2)
        (fast,) = fastest(partial(ours, movie, circular), repeats=20)
        one, two = fastest(*(partial(ours, long, circular, n) for n in (1, 2)), repeats=10)
        same = ours(long, circular, 1)[1].equals(ours(long, circular, 2)[1])
        whole, alone = fastest(
            partial(wavesim.analyze, raw, "alpha", feature, threads=1),
            partial(wavesim.optical_flow, movie, MASK, circular=circular, threads=1),
        )
        share = whole / found.valid_frames / (alone / FRAMES)
        print(
            f"{feature}: WaveSpace {1e3 * slow / FRAMES:.1f} ms a frame, "
            f"wavesim {1e3 * fast / FRAMES:.3f} ms: {slow / fast:.0f} times; "
            f"worst error {error:.1e}\n"
            f"  two threads {one / two:.2f} times one, same patterns: {same}\n"
            f"  all of analyze {share:.2f} times the flow alone"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
