"""A sweep that an earlier release left half-finished resumes, and no other takes its place."""

import json
import shutil

import pytest
from release_cases import PLANE, SMALL
from release_facts import RELEASE

import wavesim
from wavesim import InputError

STORED = RELEASE / "half-finished-sweep"
FREQUENCY, DIRECTION, AMPLITUDE = (
    f"generators.0.{key}" for key in ("frequency_hz", "direction_deg", "amplitude_uv")
)
SCENARIO = {
    "electrodes": {"montage": "biosemi16", "reference": "none"},
    "time": {"duration_s": 2, "sampling_hz": 64},
    "generators": [PLANE],
    "noise": {"sensor": {"rms_uv": 0.5}},
    "analysis": [{"band": "alpha", "feature": "phase"}],
}
#: Runs 0 and 1 are done, and 2 and 3 failed. So will 6 and 7, since 50 Hz is too high.
SWEEP = {
    "scenario": SCENARIO,
    "grid": {"seed": [1, 2], FREQUENCY: [10, 50]},
    "random": {DIRECTION: {"uniform": [10, 350]}, AMPLITUDE: {"log_uniform": [5, 50]}},
    "draws": 2,
    "methods": ["phase_plane"],
}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "out")


def filled_in():
    return wavesim.load_scenario(SCENARIO).to_dict()


def run_counting(sweep, folder):
    """The table, and how many runs got as far as being scored."""
    calls = []

    def own(epochs):
        calls.append(epochs)
        return []

    return wavesim.sweep(sweep, folder, methods=[own]), len(calls)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("[!.]*.*")}


def assert_resumes(sweep, folder):
    table, scored = run_counting(sweep, folder)
    assert scored == 4  # The two that the release had done may hold results that were corrected.
    assert wavesim.load(folder).summary["failed_runs"] == [2, 3, 6, 7]
    done = table[table["status"] == "done"]
    sources = done.groupby("run")["source"].agg(set).to_dict()
    assert sources == {run: {"signal", "analysis 0", "phase_plane", "own"} for run in (0, 1, 4, 5)}
    for run in (0, 1):
        stored = json.loads((STORED / "runs" / f"{run:05}.json").read_text())["rows"]
        assert {row["measure"] for row in stored} <= set(table["measure"][table["run"] == run])
    sizes = done[done["measure"] == "rms_uv"]
    assert sizes["seed"].tolist() == [1, 1, 2, 2]
    assert sizes["value"].to_numpy() == pytest.approx(sizes[AMPLITUDE] / 2**0.5, rel=0.03)


def test_it_resumes_with_todays_defaults_filled_in(folder):
    assert_resumes(SWEEP | {"scenario": filled_in()}, folder)


def test_it_resumes_with_the_scenario_that_was_stored(folder):
    stored = json.loads((STORED / "runs" / "sweep.json").read_text())["sweep"]
    assert_resumes(SWEEP | {"scenario": stored["scenario"]}, folder)


def test_it_resumes_with_defaults_left_out_and_another_description(folder):
    assert_resumes(SWEEP | {"scenario": SCENARIO | {"description": "Reworded."}}, folder)


def test_it_resumes_though_keys_were_added_since(folder):
    marker = folder / "runs" / "sweep.json"
    record = json.loads(marker.read_text())
    stored = record["sweep"]
    del stored["tolerance_mm"], stored["random"][DIRECTION]["normal"]
    del stored["scenario"]["conditions"], stored["scenario"]["generators"][0]["jitter"]["onset_s"]
    del stored["scenario"]["analysis"][0]["tracking"]
    marker.write_text(json.dumps(record))
    assert_resumes(SWEEP | {"scenario": filled_in()}, folder)


@pytest.mark.parametrize(
    "change",
    [
        {"grid": {FREQUENCY: [10, 50], "seed": [1, 2]}},
        {"grid": {"seed": [2, 1], FREQUENCY: [10, 50]}},
        {"grid": {"seed": [1, 3], FREQUENCY: [10, 50]}},
        {"grid": {"seed": [1, 2, 3], FREQUENCY: [10, 50]}},
        {"grid": {"seed": [1, 2], FREQUENCY: [10, 60]}},
        {"grid": {"seed": [1, 2], FREQUENCY: [10, 11]}},
        {"random": dict(reversed(SWEEP["random"].items()))},
        {"random": SWEEP["random"] | {AMPLITUDE: {"uniform": [5, 50]}}},
        {"draws": 3},
        {"seed": 1},
        {"methods": []},
        {"band": "beta"},
        {"tolerance_mm": 10},
        {"keep_outputs": True},
        {"scenario": SCENARIO | {"trials": 2}},
        {"scenario": SCENARIO | {"generators": [PLANE | {"wavelength_mm": 301}]}},
        {"scenario": SCENARIO | {"analysis": []}},
    ],
)
def test_another_sweep_is_refused_and_changes_nothing(folder, change):
    with pytest.raises(InputError, match="other settings"):
        run_counting(SWEEP | change, folder)
    assert contents(folder) == contents(STORED)


def test_a_scenario_that_is_invalid_without_its_swept_keys_is_compared(tmp_path):
    def sweep(**keys):
        scenario = SMALL | {"generators": [{"kind": "scalp_pattern", **keys}]}
        return {"scenario": scenario, "grid": {"generators.0.pattern": ["sink"]}}

    assert run_counting(sweep(), tmp_path)[1] == 1
    assert run_counting(sweep(amplitude_uv=10), tmp_path)[1] == 0
    with pytest.raises(InputError, match="other settings"):
        run_counting(sweep(amplitude_uv=11), tmp_path)


def test_a_swept_group_may_gain_its_defaults(tmp_path):
    def sweep(generator):
        return {"scenario": SMALL, "grid": {"generators.0": [generator]}}

    assert run_counting(sweep(PLANE), tmp_path)[1] == 1
    assert run_counting(sweep(filled_in()["generators"][0]), tmp_path)[1] == 0


def test_the_order_of_conditions_counts(tmp_path):
    conditions = {"weak": {AMPLITUDE: 1}, "strong": {AMPLITUDE: 9}}
    run_counting({"scenario": SMALL | {"conditions": conditions}}, tmp_path)
    swapped = dict(reversed(conditions.items()))
    with pytest.raises(InputError, match="other settings"):
        run_counting({"scenario": SMALL | {"conditions": swapped}}, tmp_path)


def test_a_sweep_of_scalp_patterns_resumes_though_that_became_blind(tmp_path):
    grid = {"seed": [1, 2], "analysis": [[]], "conditions": [{}], "head": [{"sphere": {}}]}
    sweep = {"scenario": "scalp-patterns", "grid": grid | {"noise": [{}]}}
    assert run_counting(sweep, tmp_path)[1] == 2
    marker = tmp_path / "runs" / "sweep.json"
    record = json.loads(marker.read_text())
    assert record["sweep"]["scenario"].pop("blind") is True
    marker.write_text(json.dumps(record))
    (tmp_path / "runs" / "00001.json").unlink()
    assert run_counting(sweep, tmp_path)[1] == 1


def test_any_other_scenario_that_became_blind_is_another_sweep(folder):
    with pytest.raises(InputError, match="other settings"):
        run_counting(SWEEP | {"scenario": SCENARIO | {"blind": True}}, folder)
