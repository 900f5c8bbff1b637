"""The statistics of Volpert et al. beside ours, as the Markdown tables of docs/papers.md.

The counts are of the simulated tACS, and the rest is of EEGLAB's tutorial recording.

python benchmarks/eeglab.py
"""

from itertools import product

import mne
import numpy as np
from measure import eeglab_recording, print_table
from scipy import stats

import wavesim
from wavesim.bands import BANDS

#: Sources, sinks and saddles of the standing wave, in the paper's Section 3.2.
PAPER_COUNTS = (17, 18, 38)
PAPER_TRENDS = {"delta": "falls", "theta": "", "alpha": "falls", "beta": "rises"}
BEFORE_S = (-1.0, 0.0)
AFTER_S = (0.0, 1.5)


def count_row(scenario):
    """Detections, scaled to the paper's total. A spiral counts as a source or a sink."""
    result = wavesim.analyze(wavesim.simulate(scenario))
    found = result.counts
    sources = found["source"] + found["spiral_out"]
    sinks = found["sink"] + found["spiral_in"]
    counts = np.array([sources, sinks, found["saddle"]])
    scaled = sum(PAPER_COUNTS) * counts / counts.sum()
    frames = len(result.frames)
    return [
        f"`{scenario}`",
        " : ".join(f"{count:.0f}" for count in scaled),
        f"{(sources + sinks) / frames:.1f}",
        f"{found['saddle'] / frames:.1f}",
    ]


def pattern_row(name, result):
    durations_ms = 1000 * result.kinds["mean_duration_s"]
    overlap = result.overlap
    chance = result.property1.clusters
    return [
        name,
        f"{result.kinds.loc['saddle', 'share']:.0%}",
        f"{durations_ms.min():.0f}–{durations_ms.max():.0f} ms",
        f"{overlap.source_sink_percent:.0f}% "
        f"({chance.lasting_percent:.0f}% against {chance.lasting_chance_percent:.0f}%)",
        f"{overlap.source_sink_spiral_percent:.0f}% "
        f"({chance.three_way_percent:.0f}% against {chance.three_way_chance_percent:.0f}%)",
        f"{overlap.source_sink_saddle_percent:.1f}%",
        result.property1.verdict,
        result.property2.verdict,
    ]


def trend_row(band, result, stimuli_s):
    """Parietal saddles per frame round the stimuli, with a t interval over the stimuli."""
    frames_s = result.frames["time_s"].to_numpy()
    saddles_s = result.patterns.query("kind == 'saddle' and zone == 'parietal'")["time_s"]
    is_whole = (stimuli_s + BEFORE_S[0] >= frames_s[0]) & (stimuli_s + AFTER_S[1] <= frames_s[-1])

    def per_frame(window_s):
        limits_s = stimuli_s[is_whole, None] + window_s
        saddles = np.diff(np.searchsorted(saddles_s, limits_s))
        frames = np.diff(np.searchsorted(frames_s, limits_s))
        return (saddles / frames).ravel()

    before = per_frame(BEFORE_S)
    after = per_frame(AFTER_S)
    low, high = stats.ttest_rel(after, before).confidence_interval()
    change = f"{(after - before).mean():+.2f} ({low:+.2f} to {high:+.2f})"
    return [band, PAPER_TRENDS[band], len(before), f"{before.mean():.2f}", change.replace("-", "−")]


def main():
    paper = ["The paper, in phase", " : ".join(map(str, PAPER_COUNTS)), "2", ""]
    scenarios = ("tacs-in-phase", "tacs-out-of-phase", "tacs-two-frequencies")
    print_table(
        ["", "Sources : sinks : saddles", "Nodes per frame", "Saddles per frame"],
        [paper, *map(count_row, scenarios)],
    )

    raw = eeglab_recording()
    events, _ = mne.events_from_annotations(raw, {"square": 1}, verbose="error")
    stimuli_s = (events[:, 0] - raw.first_samp) / raw.info["sfreq"]
    patterns = [["The paper", "about 45%", "20–40 ms", "80–90%", "about 60%", "under 1%", "", ""]]
    trends = []
    for feature, band in product(("amplitude", "phase"), BANDS):
        result = wavesim.analyze(raw, band, feature)
        patterns.append(pattern_row(f"{band} {feature}", result))
        if feature == "amplitude":
            trends.append(trend_row(band, result, stimuli_s))
    header = [
        "",
        "Saddles",
        "Mean duration, by kind",
        "Source–sink overlap (between halves, against chance)",
        "With spirals (in 1,000 frames, against chance)",
        "With saddles",
        "Property 1",
        "Property 2",
    ]
    print_table(header, patterns)
    print_table(["Band", "The paper", "Stimuli", "Before", "Change (95% interval)"], trends)


if __name__ == "__main__":
    main()
