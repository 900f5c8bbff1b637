"""An answer against the truth, with confidence intervals over trials."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import linear_sum_assignment

from wavesim.flow.kinds import KINDS
from wavesim.validation.answers import WAVE
from wavesim.validation.truth import HEAD_COLUMNS, PATTERN_TIMES, TrialTruth, Truth

#: Patterns are judged at the middle five of the truth's moments, which filters' edges spare.
JUDGED = PATTERN_TIMES[2:-2]
#: An answer's time stands for a moment when it is at most this far from it, in seconds.
NEAR_S = 0.05
SCORE_COLUMNS = ["condition", "score", "kind", "value", "low", "high", "trials"]
_RESAMPLES = 1000


def score_answer(truth: Truth, answer: pd.DataFrame, tolerance_mm: float) -> pd.DataFrame:
    """For each condition, and for ``all`` together if there are several."""
    by_trial, nothing = dict(iter(answer.groupby("trial"))), answer.iloc[:0]
    moments = JUDGED * truth.times_s[-1]
    tallies = pd.DataFrame(
        _tally(trial, by_trial.get(index, nothing), moments, tolerance_mm)
        for index, trial in enumerate(truth.trials)
    )
    groups = list(tallies.groupby(np.array([t.condition for t in truth.trials]), sort=False))
    if len(groups) > 1:
        groups.append(("all" if "all" not in dict(groups) else "all conditions", tallies))
    rows = [(name, *row) for name, part in groups for row in _scores(part)]
    return pd.DataFrame(rows, columns=SCORE_COLUMNS)


def _tally(
    trial: TrialTruth, rows: pd.DataFrame, moments: np.ndarray, tolerance: float
) -> dict[str, float]:
    """Counts and sums, so that scores over any set of trials are ratios of their totals."""
    tally = {
        f"{name} {kind}": 0.0 for name in ("hits", "said", "true", "mm") for kind in (*KINDS, "all")
    }
    said = rows[HEAD_COLUMNS].to_numpy()
    times = rows["time_s"].to_numpy()
    kinds = rows["kind"].to_numpy()
    timed, true = times[(kinds != WAVE) & ~np.isnan(times)], trial.patterns_at(*moments)
    true_places, true_kinds, covered = (
        true[c].to_numpy() for c in (HEAD_COLUMNS, "kind", "covered")
    )
    judged = np.zeros(len(rows), bool)
    judged[kinds != WAVE] = trial.covers(said[kinds != WAVE])
    for moment in moments:
        nearest = min(
            timed[np.abs(timed - moment) <= NEAR_S], key=lambda t: abs(t - moment), default=np.nan
        )
        now = np.abs(true["time_s"].to_numpy() - moment) < (moments[1] - moments[0]) / 2
        for kind in KINDS:
            ours = (kinds == kind) & (np.isnan(times) | (times == nearest))
            theirs = now & (true_kinds == kind)
            i, j, apart = match(said[ours], true_places[theirs], tolerance)
            hits = covered[theirs][j]
            extra = np.delete(judged[ours], i).sum()
            counts = (hits.sum(), hits.sum() + extra, covered[theirs].sum(), apart[hits].sum())
            for name, count in zip(("hits", "said", "true", "mm"), counts, strict=True):
                tally[f"{name} {kind}"] += count
                tally[f"{name} all"] += count
    waves = rows[kinds == WAVE]
    turns = np.exp(
        1j * np.radians(waves["direction_deg"].dropna().to_numpy() - (trial.direction_deg or 0))
    )
    directed = trial.direction_deg is not None and len(turns) > 0
    speeds = waves["speed_m_s"].dropna().to_numpy()
    timed_too = (trial.speed_m_s or 0) > 0 and len(speeds) > 0
    return tally | {
        "travels": trial.travels,
        "found": trial.travels and len(rows) > 0,
        "still": not trial.travels,
        "alarms": not trial.travels and len(rows) > 0,
        "directed": directed,
        "degrees": abs(np.angle(turns.sum(), deg=True)) if directed else 0.0,
        "timed": timed_too,
        "log ratio": np.log(speeds / trial.speed_m_s).mean() if timed_too else 0.0,
    }


def match(
    a: np.ndarray, b: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One to one: as many pairs within the tolerance as can be, and of those the nearest."""
    apart = np.linalg.norm(a[:, None] - b, axis=2)
    i, j = linear_sum_assignment(np.where(apart <= tolerance, apart, 1e6 * tolerance))
    near = apart[i, j] <= tolerance
    return i[near], j[near], apart[i, j][near]


def _scores(tallies: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Those that the trials define. Intervals are 95%: exact for rates, and else by bootstrap."""
    tallies, count = tallies.astype(float), len(tallies)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)

    def ratio(top: Any, bottom: Any, then: Callable[[Any], Any] = np.asarray) -> tuple[Any, ...]:
        top, bottom = np.asarray(top), np.asarray(bottom)
        below = draws @ bottom
        spread = np.percentile((draws @ top)[below > 0] / below[below > 0], [2.5, 97.5])
        used = np.count_nonzero(bottom)
        return *then([top.sum() / bottom.sum(), *(spread if used > 1 else [np.nan] * 2)]), used

    for name, top, bottom in (
        ("detection_rate", "found", "travels"),
        ("false_alarm_rate", "alarms", "still"),
    ):
        if trials := int(tallies[bottom].sum()):
            test = stats.binomtest(int(tallies[top].sum()), trials)
            yield name, WAVE, test.statistic, *test.proportion_ci(), trials
    if tallies["directed"].any():
        yield "direction_error_deg", WAVE, *ratio(tallies["degrees"], tallies["directed"])
    if tallies["timed"].any():
        yield "speed_ratio", WAVE, *ratio(tallies["log ratio"], tallies["timed"], np.exp)
    for kind in ("all", *KINDS):
        hits, said, true, off = (
            tallies[f"{name} {kind}"] for name in ("hits", "said", "true", "mm")
        )
        parts = {"precision": (hits, said), "recall": (hits, true), "f1": (2 * hits, said + true)}
        for name, pair in (parts | {"position_error_mm": (off, hits)}).items():
            if pair[1].any():
                yield name, kind, *ratio(*pair)
