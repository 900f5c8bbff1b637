"""Whether the scores' 95% intervals cover the true values, for a method of known, skewed errors."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

import wavesim

TRIAL_COUNTS = (2, 3, 5, 10, 40)
#: Near the rim, a source has a direction as well as a pattern.
SOURCE = {"kind": "scalp_pattern", "pattern": "source", "centre": "Pz"}
DIPOLE = {"position_mm": [0, -30, 40], "orientation": [0, 0, 1], "frequency_hz": 10}
LAGGED = DIPOLE | {"position_mm": [0, 30, 40], "phase_deg": 90}
CONDITIONS = {
    "propagation": {},
    "no_lag": {"generators.0": {"kind": "dipoles", "dipoles": [DIPOLE]}},
    "lagged_sources": {"generators.0": {"kind": "dipoles", "dipoles": [DIPOLE, LAGGED]}},
}
CLAIM_RATES = {"propagation": 0.8, "no_lag": 0.05, "lagged_sources": 0.6}

#: Directions are off by a few degrees, but now and then reversed.
DIRECTION_DEG = stats.expon(scale=5)
REVERSED = 0.05
LOG_SPEED_RATIO = stats.expon(loc=-0.2, scale=0.3)
#: Within the tolerance of 20 mm.
POSITION_MM = stats.beta(0.7, 4, scale=19)
#: The true pattern is found in this share of trials, so that few trials are often all perfect.
FOUND = 0.9
#: The share of trials that have false patterns, and how many each of them has.
CLUTTERED = 0.1
FALSE_PATTERNS = 2

_REPORTED = FOUND + CLUTTERED * FALSE_PATTERNS
#: By score: its short name and its true value.
MEASURES = {
    "direction_error_deg": ("direction", (1 - REVERSED) * DIRECTION_DEG.mean() + REVERSED * 180),
    "speed_ratio": ("speed ratio", np.exp(LOG_SPEED_RATIO.mean())),
    "speed_scatter": ("speed scatter", np.exp(LOG_SPEED_RATIO.std())),
    "precision": ("precision", FOUND / _REPORTED),
    "recall": ("recall", FOUND),
    "f1": ("F1", 2 * FOUND / (_REPORTED + 1)),
    "position_error_mm": ("position", POSITION_MM.mean()),
}
#: Every trial is a draw from its class, and the two classes without a wave are equally many.
RATES = {
    "detection_rate": ("detection rate", CLAIM_RATES["propagation"]),
    "false_alarm_rate": (
        "false alarms",
        (CLAIM_RATES["no_lag"] + CLAIM_RATES["lagged_sources"]) / 2,
    ),
    "false_alarm_rate_no_lag": ("false alarms without lag", CLAIM_RATES["no_lag"]),
    "false_alarm_rate_lagged_sources": ("false alarms with lag", CLAIM_RATES["lagged_sources"]),
}


@cache
def simulation(trials: int, with_controls: bool) -> wavesim.Simulation:
    scenario = {
        "head": {"sphere": {}},
        "electrodes": {"montage": "biosemi32", "reference": "none"},
        "time": {"duration_s": 1, "sampling_hz": 40},
        "trials": trials,
        "generators": [SOURCE],
        "conditions": CONDITIONS if with_controls else {},
    }
    return wavesim.simulate(scenario)


def measurements(sim: wavesim.Simulation, rng: np.random.Generator) -> pd.DataFrame:
    """An answer with a wave in every trial, and patterns in most."""
    true = sim.truth.trials[0]  # All are the same.
    source = true.patterns.query("covered").iloc[0]
    place = {name: source[name] for name in ("head_x_mm", "head_y_mm", "head_z_mm")}
    rows = []
    for trial in range(len(sim.truth.trials)):
        error_deg = 180 if rng.random() < REVERSED else DIRECTION_DEG.rvs(random_state=rng)
        motion = {
            "direction_deg": true.direction_deg + rng.choice([-1, 1]) * error_deg,
            "speed_m_s": true.speed_m_s * np.exp(LOG_SPEED_RATIO.rvs(random_state=rng)),
        }
        rows.append({"trial": trial, "kind": "wave", **motion})
        if rng.random() < FOUND:
            x_mm = place["head_x_mm"] + POSITION_MM.rvs(random_state=rng)
            rows.append({"trial": trial, "kind": "source", **place, "head_x_mm": x_mm})
        if rng.random() < CLUTTERED:
            rows += [{"trial": trial, "kind": "sink", **place}] * FALSE_PATTERNS
    return pd.DataFrame(rows)


def claims(sim: wavesim.Simulation, rng: np.random.Generator) -> pd.DataFrame:
    """An answer that says only in which trials there is a wave."""
    rates = [CLAIM_RATES[trial.condition] for trial in sim.truth.trials]
    claimed = np.flatnonzero(rng.random(len(rates)) < rates)
    return pd.DataFrame({"trial": claimed, "kind": "wave"})


def covers(seed: int) -> dict[str, bool | None]:
    """By name, whether one run's interval covers the true value; None if it is withheld."""
    rng = np.random.default_rng(seed)
    covered: dict[str, bool | None] = {}
    cases = ((True, claims, RATES), (False, measurements, MEASURES))
    for trials in TRIAL_COUNTS:
        for with_controls, method, known in cases:
            sim = simulation(trials, with_controls)
            scores = wavesim.score(sim, method(sim, rng), band="none")
            overall = scores[scores["kind"].isin(["all", "wave"])]
            # The last row of a score is that of all conditions together.
            limits = {row.score: (row.low, row.high) for row in overall.itertuples()}
            for score, (name, value) in known.items():
                low, high = limits.get(score, (np.nan, np.nan))
                inside = None if np.isnan(low) else bool(low <= value <= high)
                covered[f"score: {name}, {trials} trials"] = inside
    return covered
