"""An answer against the truth, with confidence intervals over trials."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import linear_sum_assignment

from wavesim.flow.kinds import KINDS
from wavesim.validation.answers import WAVE
from wavesim.validation.truth import HEAD_COLUMNS, PATTERN_TIMES, TrialTruth, Truth

#: Patterns are scored at the middle five of the truth's times, which filters' edges spare.
SCORED_TIMES = PATTERN_TIMES[2:-2]
#: An answer's time stands for a scored time when it is at most this far from it, in seconds.
TIME_TOLERANCE_S = 0.05
SCORE_COLUMNS = ["condition", "score", "kind", "value", "low", "high", "trials"]
_RESAMPLES = 1000


@dataclass(frozen=True)
class PatternCounts:
    """Of the patterns between the electrodes. Scores are ratios of their totals over trials."""

    hits: int = 0
    reported: int = 0
    true: int = 0
    #: Summed over the hits.
    error_mm: float = 0.0

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.hits + other.hits,
            self.reported + other.reported,
            self.true + other.true,
            self.error_mm + other.error_mm,
        )


@dataclass(frozen=True)
class TrialTally:
    """How the answer for one trial compares with its truth."""

    travels: bool
    #: Whether the answer has any row.
    detected: bool
    #: None unless both the truth and the answer have a direction.
    direction_error_deg: float | None
    #: Of the answer's speed over the true one. None unless both have one.
    log_speed_ratio: float | None
    #: By kind, and for ``all``.
    patterns: dict[str, PatternCounts]


@dataclass(frozen=True)
class Estimate:
    """A score with its 95% interval, and the number of trials behind it."""

    value: float
    low: float
    high: float
    trials: int


@dataclass(frozen=True)
class Score:
    """A row of the table, without its condition."""

    name: str
    kind: str
    estimate: Estimate


class Matches(NamedTuple):
    """Pairs of points: their rows in the first and the second set, and how far apart they are."""

    first: np.ndarray
    second: np.ndarray
    distances: np.ndarray


def score_answer(truth: Truth, answer: pd.DataFrame, tolerance_mm: float) -> pd.DataFrame:
    """For each condition, and for ``all`` together if there are several."""
    rows_by_trial = dict(iter(answer.groupby("trial")))
    no_rows = answer.iloc[:0]
    times = SCORED_TIMES * truth.times_s[-1]
    tallies = []
    groups: dict[str, list[TrialTally]] = {}
    for index, trial in enumerate(truth.trials):
        tally = _tally(trial, rows_by_trial.get(index, no_rows), times, tolerance_mm)
        tallies.append(tally)
        groups.setdefault(trial.condition, []).append(tally)
    labelled = list(groups.items())
    if len(groups) > 1:
        pooled = "all conditions" if "all" in groups else "all"
        labelled.append((pooled, tallies))
    rows = []
    for condition, group in labelled:
        for score in _scores(group):
            rows.append((condition, score.name, score.kind, *astuple(score.estimate)))
    return pd.DataFrame(rows, columns=SCORE_COLUMNS)


def match(first: np.ndarray, second: np.ndarray, tolerance: float) -> Matches:
    """One to one: as many pairs within the tolerance as can be, and of those the nearest."""
    distances = np.linalg.norm(first[:, None] - second, axis=2)
    costs = np.where(distances <= tolerance, distances, 1e6 * tolerance)
    rows, columns = linear_sum_assignment(costs)
    paired = distances[rows, columns]
    near = paired <= tolerance
    return Matches(rows[near], columns[near], paired[near])


def _tally(
    trial: TrialTruth, rows: pd.DataFrame, times: np.ndarray, tolerance_mm: float
) -> TrialTally:
    is_wave = rows["kind"] == WAVE
    waves = rows[is_wave]
    return TrialTally(
        travels=trial.travels,
        detected=len(rows) > 0,
        direction_error_deg=_direction_error_deg(waves, trial.direction_deg),
        log_speed_ratio=_log_speed_ratio(waves, trial.speed_m_s),
        patterns=_count_patterns(trial, rows[~is_wave], times, tolerance_mm),
    )


def _direction_error_deg(waves: pd.DataFrame, true_deg: float | None) -> float | None:
    """Of the circular mean of the reported directions."""
    reported = waves["direction_deg"].dropna().to_numpy()
    if true_deg is None or not len(reported):
        return None
    errors = np.exp(1j * np.radians(reported - true_deg))
    return abs(np.angle(errors.sum(), deg=True))


def _log_speed_ratio(waves: pd.DataFrame, true_m_s: float | None) -> float | None:
    reported = waves["speed_m_s"].dropna().to_numpy()
    if true_m_s is not None and true_m_s > 0 and len(reported):
        return np.log(reported / true_m_s).mean()
    return None


def _count_patterns(
    trial: TrialTruth, reported: pd.DataFrame, times: np.ndarray, tolerance_mm: float
) -> dict[str, PatternCounts]:
    """By kind and for ``all``, summed over the times."""
    reported_positions = reported[HEAD_COLUMNS].to_numpy()
    reported_times = reported["time_s"].to_numpy()
    reported_kinds = reported["kind"].to_numpy()
    reported_covered = trial.covers(reported_positions)
    true = trial.patterns_at(*times)
    true_positions = true[HEAD_COLUMNS].to_numpy()
    true_times = true["time_s"].to_numpy()
    true_kinds = true["kind"].to_numpy()
    true_covered = true["covered"].to_numpy()

    totals = dict.fromkeys((*KINDS, "all"), PatternCounts())
    half_step = (times[1] - times[0]) / 2
    for time in times:
        reported_now = _standing_for(time, reported_times)
        true_now = np.abs(true_times - time) < half_step
        for kind in KINDS:
            in_answer = reported_now & (reported_kinds == kind)
            in_truth = true_now & (true_kinds == kind)
            pairs = match(reported_positions[in_answer], true_positions[in_truth], tolerance_mm)
            counts = _counts(pairs, reported_covered[in_answer], true_covered[in_truth])
            totals[kind] += counts
            totals["all"] += counts
    return totals


def _standing_for(time: float, reported_times: np.ndarray) -> np.ndarray:
    """Whether each row has no time, or the nearest one within the tolerance."""
    near = reported_times[np.abs(reported_times - time) <= TIME_TOLERANCE_S]
    nearest = min(near, key=lambda candidate: abs(candidate - time), default=np.nan)
    return np.isnan(reported_times) | (reported_times == nearest)


def _counts(
    pairs: Matches, reported_covered: np.ndarray, true_covered: np.ndarray
) -> PatternCounts:
    """A pair whose true pattern is beyond the electrodes is neither a hit nor a false positive."""
    is_hit = true_covered[pairs.second]
    hits = is_hit.sum()
    false_positives = np.delete(reported_covered, pairs.first).sum()
    return PatternCounts(
        hits=hits,
        reported=hits + false_positives,
        true=true_covered.sum(),
        error_mm=pairs.distances[is_hit].sum(),
    )


def _scores(tallies: Sequence[TrialTally]) -> Iterator[Score]:
    """Those that the trials define. Intervals are 95%: exact for rates, and else by bootstrap."""
    count = len(tallies)
    rng = np.random.default_rng(0)
    resamples = rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    yield from _wave_scores(tallies, resamples)
    for kind in ("all", *KINDS):
        counts = [tally.patterns[kind] for tally in tallies]
        yield from _pattern_scores(kind, counts, resamples)


def _wave_scores(tallies: Sequence[TrialTally], resamples: np.ndarray) -> Iterator[Score]:
    with_wave = [tally.detected for tally in tallies if tally.travels]
    if with_wave:
        yield Score("detection_rate", WAVE, _rate(with_wave))
    without_wave = [tally.detected for tally in tallies if not tally.travels]
    if without_wave:
        yield Score("false_alarm_rate", WAVE, _rate(without_wave))
    direction_error = _mean([tally.direction_error_deg for tally in tallies], resamples)
    if direction_error is not None:
        yield Score("direction_error_deg", WAVE, direction_error)
    log_ratio = _mean([tally.log_speed_ratio for tally in tallies], resamples)
    if log_ratio is not None:
        value, low, high = np.exp([log_ratio.value, log_ratio.low, log_ratio.high])
        yield Score("speed_ratio", WAVE, Estimate(value, low, high, log_ratio.trials))


def _pattern_scores(
    kind: str, counts: Sequence[PatternCounts], resamples: np.ndarray
) -> Iterator[Score]:
    hits = np.array([trial.hits for trial in counts], float)
    reported = np.array([trial.reported for trial in counts], float)
    true = np.array([trial.true for trial in counts], float)
    errors_mm = np.array([trial.error_mm for trial in counts], float)
    estimates = {
        "precision": _ratio(hits, reported, resamples),
        "recall": _ratio(hits, true, resamples),
        "f1": _ratio(2 * hits, reported + true, resamples),
        "position_error_mm": _ratio(errors_mm, hits, resamples),
    }
    for name, estimate in estimates.items():
        if estimate is not None:
            yield Score(name, kind, estimate)


def _rate(outcomes: Sequence[bool]) -> Estimate:
    """With the exact interval of Clopper and Pearson."""
    test = stats.binomtest(sum(outcomes), len(outcomes))
    low, high = test.proportion_ci()
    return Estimate(test.statistic, low, high, len(outcomes))


def _mean(values: Sequence[float | None], resamples: np.ndarray) -> Estimate | None:
    """Over the trials that have a value."""
    filled = np.array([0.0 if value is None else value for value in values])
    given = np.array([value is not None for value in values], float)
    return _ratio(filled, given, resamples)


def _ratio(
    numerators: np.ndarray, denominators: np.ndarray, resamples: np.ndarray
) -> Estimate | None:
    """Of two totals over trials. ``resamples`` is how often each resample draws each trial."""
    trials = int(np.count_nonzero(denominators))
    if not trials:
        return None
    value = numerators.sum() / denominators.sum()
    if trials == 1:
        return Estimate(value, np.nan, np.nan, trials)
    resampled_numerators = resamples @ numerators
    resampled_denominators = resamples @ denominators
    defined = resampled_denominators > 0
    ratios = resampled_numerators[defined] / resampled_denominators[defined]
    low, high = np.percentile(ratios, [2.5, 97.5])
    return Estimate(value, low, high, trials)
