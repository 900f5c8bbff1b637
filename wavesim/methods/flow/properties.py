"""Verdicts on Properties 1 and 2 of Volpert et al. (Section 3.1).

Both use every detection, before any filter on tracks, and are measured within each segment.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from wavesim.compilation import kernel
from wavesim.flow.kinds import OUTWARD, SADDLE
from wavesim.methods.flow.features import EXPLANATIONS
from wavesim.methods.flow.map.clusters import SHORTEST_S, ClusterTest
from wavesim.methods.flow.segments import Patterns, Segment

#: Property 1 holds, or is approximate, when all three of its shares reach this.
HOLDS, APPROXIMATE = 0.9, 0.5
#: A place is shared when its rarer polarity occurs at least this often, beside the commoner.
BALANCE = 0.2
#: Property 2 holds when γ has its usual value in this share of the frames, and is approximate when
#: it is within one of that value in the second share.
CONSTANT, NEARLY_CONSTANT = 0.99, 0.9


@dataclass(frozen=True, eq=False)
class Places:
    """The cells of the map, or the vertices of a mesh."""

    #: The one that each point is at.
    of: Callable[[np.ndarray], np.ndarray]
    #: Ones for each and its neighbours.
    around: sparse.csr_array


@dataclass(frozen=True)
class Property1:
    """Sources and sinks alternate in the same places, which do not move.

    A node is any pattern but a saddle, and a place is a node's cell or vertex and its neighbours.
    """

    #: ``holds``, ``approximate``, ``fails`` or ``undetermined``.
    verdict: str
    reason: str
    #: The share of nodes at places that see both outward and inward patterns.
    shared: float | None = None
    #: Of the nodes that appear at a place used before, the share of opposite polarity to the last.
    alternation: float | None = None
    #: The share of the time for which a node's place holds a node, averaged over nodes.
    stationary: float | None = None
    #: The share of saddles at places that never hold a node. It does not affect the verdict.
    saddles_apart: float | None = None
    #: For long signals that do not meet the three conditions.
    clusters: ClusterTest | None = None


@dataclass(frozen=True)
class Property2:
    """γ, the number of nodes less the number of saddles, is constant."""

    #: ``holds``, ``approximate``, ``fails`` or ``undetermined``.
    verdict: str
    reason: str
    gamma_min: int | None = None
    gamma_max: int | None = None
    gamma_mean: float | None = None
    #: The share of frames in which γ has its segment's commonest value, and is within one of it.
    constant: float | None = None
    within_one: float | None = None
    #: The net number of patterns that cross the rim, summed over the steps from frame to frame.
    rim_crossings: int | None = None
    #: The share of frames in which γ equals the winding number round the rim. A theorem says that
    #: it must, so this checks the detector and is no evidence for the property.
    winding_agreement: float | None = None


def check_property1(
    findings: Patterns,
    places: Places,
    against_chance: Callable[[], ClusterTest | None] | None = None,
) -> Property1:
    """Judge by the three conditions; failing that, a long signal by its clusters against chance."""
    if reason := _nothing_to_judge(findings):
        return Property1("undetermined", reason)
    tallies = np.sum([_tally(segment, places) for segment in findings.segments], axis=0)
    nodes, shared, occupied, returns, reversals, saddles, apart = map(float, tallies)
    if not nodes:
        return Property1("undetermined", "Nothing to judge: the only patterns are saddles.")
    shares = (shared / nodes, reversals / max(returns, 1), occupied / nodes)
    reason = (
        "{:.0%} of the sources, sinks and spirals are at places that see both polarities, {:.0%} "
        "of returns to a place reverse its polarity, and those places are occupied {:.0%} of the "
        "time."
    ).format(*shares)
    verdict, test = "holds" if min(shares) >= HOLDS else "approximate", None
    if min(shares) < APPROXIMATE:
        test = against_chance() if against_chance else None
        verdict = "approximate" if test and test.above_chance else "fails"
        reason += " " + _cluster_reason(test) if against_chance else ""
    return Property1(verdict, reason, *shares, apart / saddles if saddles else None, test)


def check_property2(findings: Patterns) -> Property2:
    """Judge γ(t) over the frames that have a flow."""
    if reason := _nothing_to_judge(findings):
        return Property2("undetermined", reason)
    series = [s.frames[["gamma", "winding"]][s.judged] for s in findings.segments if s.judged.any()]
    gamma, winding = (np.concatenate([s[name] for s in series]) for name in ("gamma", "winding"))
    offsets = np.abs(np.concatenate([s["gamma"] - _commonest(s["gamma"]) for s in series]))
    constant, near = float(np.mean(offsets == 0)), float(np.mean(offsets <= 1))
    crossings = sum(int(np.abs(np.diff(s["winding"])).sum()) for s in series)
    low, high = int(gamma.min()), int(gamma.max())
    reason = f"γ is {low} in all {len(gamma):,} frames, and no pattern crosses the rim alone."
    if low != high:
        reason = (
            f"γ runs from {low} to {high}. It has its usual value in {constant:.1%} of the frames "
            f"and is within one of it in {near:.1%}. Patterns cross the rim {crossings:,} times."
        )
    loose = "approximate" if near >= NEARLY_CONSTANT else "fails"
    verdict = "holds" if constant >= CONSTANT else loose
    agreement = float(np.mean(gamma == winding))
    return Property2(
        verdict, reason, low, high, float(gamma.mean()), constant, near, crossings, agreement
    )


def _commonest(values: np.ndarray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _nothing_to_judge(findings: Patterns) -> str | None:
    if not findings.judged_frames:
        state = _commonest(np.concatenate([s.frames["state"] for s in findings.segments]))
        why = EXPLANATIONS[state].format(feature=findings.prepared.settings.feature)
        return f"Nothing to judge: {why}."
    if not any(len(segment.points) for segment in findings.segments):
        return "Nothing to judge: the flow has no critical points, as in a plane wave."
    if max(segment.judged.sum() for segment in findings.segments) < 2:
        return "Nothing to judge: one frame of flow cannot show change over time."
    return None


def _cluster_reason(test: ClusterTest | None) -> str:
    if test is None:
        return f"(Comparing clusters with chance needs {SHORTEST_S:g} s of signal.)"
    finding = "more than chance" if test.above_chance else "no evidence for the property"
    return (
        f"Clusters of outward and inward patterns overlap by {test.lasting_percent:.0f}% across "
        f"the two halves of the signal, and by {test.lasting_chance_percent:.0f} ± "
        f"{test.lasting_chance_sd_percent:.0f}% with channels shuffled in time: {finding}."
    )


def _tally(segment: Segment, places: Places) -> tuple[float, ...]:
    """The counts behind Property 1's shares."""
    points, around = segment.points, places.around
    sites = places.of(points)
    saddle = points["kind"] == SADDLE
    out = np.isin(points["kind"], OUTWARD)
    outward, inward, saddles = (
        np.bincount(sites[part], minlength=around.shape[0])
        for part in (out, ~out & ~saddle, saddle)
    )
    near_out, near_in = around @ outward, around @ inward
    nodes, near = outward + inward, near_out + near_in
    both = np.minimum(near_out, near_in) >= BALANCE * np.maximum(near_out, near_in)
    occupancy = np.minimum(near / max(segment.judged.sum(), 1), 1)
    clock = np.cumsum(segment.judged)[points["frame"][~saddle]]  # Unjudged frames are no absence.
    graph = (each.astype(np.intp) for each in (around.indptr, around.indices, sites[~saddle]))
    returns = _returns(*graph, clock, out[~saddle])
    shares = (nodes.sum(), nodes[both].sum(), (nodes * occupancy).sum())
    return *shares, *returns, saddles.sum(), saddles[near == 0].sum()


@kernel
def _returns(starts: Any, neighbours: Any, sites: Any, clock: Any, outward: Any) -> Any:
    """How often a node appears at a place used before, and how often it is reversed."""
    seen, was_outward = np.full(len(starts), -1), np.zeros(len(starts), np.bool_)
    returns = reversals = 0
    for i in range(len(sites)):
        latest = here = sites[i]
        for site in neighbours[starts[here] : starts[here + 1]]:
            if seen[site] > seen[latest]:
                latest = site
        if 0 <= seen[latest] < clock[i]:
            opposite = was_outward[latest] != outward[i]
            returns += opposite or seen[latest] < clock[i] - 1
            reversals += opposite
        seen[here], was_outward[here] = clock[i], outward[i]
    return returns, reversals
