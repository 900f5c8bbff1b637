"""Where patterns gather: density maps, clusters and their overlap (Volpert et al., Section 3.3)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wavesim import progress
from wavesim.flow.kinds import (
    INWARD,
    KINDS,
    OUTWARD,
    SADDLE,
    SINK,
    SOURCE,
    SPIRALS,
)
from wavesim.methods.flow.segments import Findings
from wavesim.signals.scalp_map import MASK, SIZE, cell_of

#: The Gaussian that turns counts into a density, in cells: about a centimetre.
SMOOTHING = 2.0
SURROGATES = 19
#: A shorter signal holds too few independent frames for the test against chance.
SHORTEST_S = 20.0


@dataclass(frozen=True)
class Overlap:
    """The area common to clusters, as a percentage of their mean area. None without clusters."""

    source_sink_percent: float | None
    source_sink_spiral_percent: float | None
    source_sink_saddle_percent: float | None


@dataclass(frozen=True)
class ClusterTest:
    """Cluster overlap in a sample of frames, beside that of channels shuffled in time.

    ``lasting`` compares outward patterns in one half of the signal with inward ones in the other,
    so it is high only if they share places that do not move. ``three_way`` is the paper's
    source–sink–spiral overlap.
    """

    frames: int
    lasting_percent: float
    lasting_chance_percent: float
    lasting_chance_sd_percent: float
    three_way_percent: float
    three_way_chance_percent: float
    #: Whether ``lasting`` exceeds every surrogate, and their mean by three standard deviations.
    above_chance: bool


def counts_by_cell(points: np.ndarray) -> np.ndarray:
    """``(kind, y, x)``."""
    index = points["kind"].astype(np.intp) * SIZE**2 + cell_of(points)
    return np.bincount(index, minlength=len(KINDS) * SIZE**2).reshape(-1, SIZE, SIZE)


def smoothed(counts: np.ndarray) -> np.ndarray:
    """Counts ``(y, x)`` as a density."""
    return ndimage.gaussian_filter(counts.astype(float), SMOOTHING, mode="constant") * MASK


def cluster(counts: np.ndarray) -> np.ndarray:
    """The cells whose density is more than two standard deviations above the disc's mean."""
    density = smoothed(counts)
    return density > density[MASK].mean() + 2 * density[MASK].std()


def overlap_percent(*counts: np.ndarray) -> float | None:
    """Of the clusters of several count maps."""
    clusters = np.array([cluster(layer) for layer in counts])
    if not clusters.any(axis=(1, 2)).all():
        return None
    return float(100 * clusters.all(axis=0).sum() * len(clusters) / clusters.sum())


def overlap_of(counts: np.ndarray) -> Overlap:
    """From `counts_by_cell`."""
    nodes = (counts[SOURCE], counts[SINK])
    return Overlap(
        overlap_percent(*nodes),
        overlap_percent(*nodes, counts[SPIRALS].sum(axis=0)),
        overlap_percent(*nodes, counts[SADDLE]),
    )


def against_chance(findings: Findings) -> ClusterTest | None:
    """Compare with surrogates; None if the signal is too short.

    A spline has its peaks near the electrodes, so even unrelated channels give sources and sinks
    in the same places. A surrogate takes each channel from a different frame of the sample and
    goes through the same maps, flow and detection, so it has that bias too.
    """
    pairs, scanner = findings.sample, findings.scanner
    if findings.judged_frames < SHORTEST_S * findings.sampling_hz or len(pairs) < 100:
        return None
    rng, runs = np.random.default_rng(0), []
    referenced = np.abs(pairs.mean(axis=2)).max() < 1e-6 * np.abs(pairs).max()
    with progress.step("Comparing clusters with chance", SURROGATES + 1) as advance:
        for _ in range(SURROGATES + 1):
            found, done = [], 0
            for flow in scanner.flows(pairs[:, 0], pairs[:, 1]):
                found.append(scanner.detector.find(flow, done)[0])
                done += len(flow)
            points = np.concatenate(found)
            runs.append(points[points["kind"] != SADDLE])
            order = rng.random((len(pairs), 1, pairs.shape[2])).argsort(axis=0)
            pairs = np.take_along_axis(findings.sample, order, axis=0)
            pairs -= referenced * pairs.mean(axis=2, keepdims=True)
            advance(1)
    # More points give smoother densities and more overlap, so all get the same number.
    fewest = min(map(len, runs))
    scores = np.array([_scores(rng.permutation(run)[:fewest], len(pairs) // 2) for run in runs])
    (lasting, three_way), chance = scores[0], scores[1:]
    mean, spread = chance[:, 0].mean(), chance[:, 0].std(ddof=1)
    return ClusterTest(
        frames=len(pairs),
        lasting_percent=float(lasting),
        lasting_chance_percent=float(mean),
        lasting_chance_sd_percent=float(spread),
        three_way_percent=float(three_way),
        three_way_chance_percent=float(chance[:, 1].mean()),
        above_chance=bool(lasting > max(chance[:, 0].max(), mean + 3 * spread)),
    )


def _scores(points: np.ndarray, middle: int) -> tuple[float, float]:
    early, late = (
        counts_by_cell(points[(points["frame"] < middle) == half]) for half in (True, False)
    )
    crossed = [
        overlap_percent(a[OUTWARD].sum(axis=0), b[INWARD].sum(axis=0)) or 0.0
        for a, b in ((early, late), (late, early))
    ]
    return sum(crossed) / 2, overlap_of(early + late).source_sink_spiral_percent or 0.0
