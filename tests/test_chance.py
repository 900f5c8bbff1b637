"""A few seeded runs of what ``benchmarks/chance.py`` runs 200 times."""

from importlib import import_module

import pytest
from nulls import SYNTHETIC
from scipy import stats

FAMILIES = ("lag", "flow", "slips", "echoes")
#: So few runs catch a test that is broken, and not one that is a little off.
LEVEL = 0.001


def runs(family, table, seeds):
    return [getattr(import_module(f"calibration_{family}"), table)(seed) for seed in seeds]


def alarms(family, nulls, seeds):
    module = import_module(f"calibration_{family}")
    return [module.alarms(null, seed) for null in nulls for seed in seeds]


def counts(outcomes):
    """For each statistic, and for all together: how often it is true, and how often given."""
    given = {"all": []}
    for outcome in outcomes:
        for name, value in outcome.items():
            if value is not None:
                given.setdefault(name, []).append(bool(value))
                given["all"].append(bool(value))
    assert given["all"]
    return {name: (sum(values), len(values)) for name, values in given.items()}


def too_often(outcomes):
    found = counts(outcomes)
    return {k: n for k, n in found.items() if stats.binom.sf(n[0] - 1, n[1], 0.05) < LEVEL}


def too_seldom(outcomes, share):
    return {k: n for k, n in counts(outcomes).items() if stats.binom.cdf(*n, share) < LEVEL}


def test_these_bounds_catch_a_broken_statistic():
    assert too_often([{"always": True, "never": False}] * 5).keys() == {"always", "all"}
    assert too_seldom([{"never": False}] * 5, 0.9).keys() == {"never", "all"}


def test_the_lag_is_quiet_on_each_null():
    assert not too_often(alarms("lag", SYNTHETIC, range(1)))


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_false_alarms(family):
    assert not too_often(alarms(family, SYNTHETIC, range(4)))


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_false_alarms_on_surrogates_of_real_eeg(family, reference):
    assert not too_often(alarms(family, ["EEG surrogate"], range(5)))


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_real_effects_are_found(family):
    assert not too_seldom(runs(family, "effects", range(9)), 0.85)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["lag", "scores"])
def test_intervals_cover_the_truth(family):
    assert not too_seldom(runs(family, "covers", range(10)), 0.9)
