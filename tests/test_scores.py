import numpy as np
import pandas as pd
import pytest

import wavesim
from wavesim import InputError
from wavesim.validation.scores import match


@pytest.fixture(scope="module")
def sim():
    changes = {"seed": 5, "trials": 6, "time.sampling_hz": 100, "generators.0.centre": "FC3"}
    changes["conditions.oblique"] = {"generators.0.direction_deg": 200}
    return wavesim.simulate("scalp-patterns", changes)


@pytest.fixture(scope="module")
def oracle(sim):
    """Says what the truth says, wherever something travels at the source."""
    parts = []
    for index, trial in enumerate(sim.truth.trials):
        if trial.travels:
            wave = {
                "kind": "wave",
                "direction_deg": trial.direction_deg or np.nan,
                "speed_m_s": trial.speed_m_s,
            }
            parts += [part.assign(trial=index) for part in (trial.patterns, pd.DataFrame([wave]))]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def scores(sim, method, **options):
    return (
        wavesim.score(sim, method, **options).set_index(["condition", "score", "kind"]).sort_index()
    )


def test_an_oracle_scores_perfectly(sim, oracle):
    found = scores(sim, lambda _: oracle, blind=False)["value"]
    for kind in ("source", "sink", "spiral_out", "spiral_in", "saddle"):
        assert found[kind, "precision", kind] == found[kind, "recall", kind] == 1
    assert found["all", "position_error_mm", "all"] == pytest.approx(0, abs=1e-9)
    assert found["all", "direction_error_deg", "wave"] == pytest.approx(0, abs=1e-9)
    assert found["all", "speed_ratio", "wave"] == pytest.approx(1)
    assert (found["all", "detection_rate", "wave"], found["all", "false_alarm_rate", "wave"]) == (
        1,
        0,
    )


def test_known_errors_are_measured(sim, oracle):
    off = oracle.assign(
        head_y_mm=oracle["head_y_mm"] + 7,
        direction_deg=oracle["direction_deg"] + 350,
        speed_m_s=2 * oracle["speed_m_s"],
    )
    found = scores(sim, off)["value"]["all"]
    assert (
        found["position_error_mm", "all"],
        found["direction_error_deg", "wave"],
        found["speed_ratio", "wave"],
    ) == pytest.approx((7, 10, 2))
    assert scores(sim, off, tolerance_mm=5)["value"]["all", "f1", "all"] == 0
    twice = scores(sim, pd.concat([oracle, oracle]))["value"]["source"]
    assert (twice["precision", "all"], twice["recall", "all"]) == (0.5, 1)


def test_shuffled_mirrored_and_empty_answers_score_badly(sim, oracle):
    order = np.random.default_rng(0).permutation(len(sim.truth.trials))
    shuffled = scores(sim, oracle.assign(trial=order[oracle["trial"]]))["value"]["all"]
    assert shuffled["f1", "all"] < 0.2 and shuffled["false_alarm_rate", "wave"] > 0.5
    mirror = oracle.assign(
        head_x_mm=-oracle["head_x_mm"], direction_deg=180 - oracle["direction_deg"]
    )
    mirrored = scores(sim, mirror)["value"]
    assert mirrored["all", "f1", "all"] < 0.1
    assert mirrored["plane", "direction_error_deg", "wave"] == pytest.approx(60, abs=3)
    empty = scores(sim, lambda _: [])
    assert (
        empty["value"]["all", "f1", "all"] == empty["value"]["all", "detection_rate", "wave"] == 0
    )
    # The exact interval for none in six.
    assert empty["high"]["noise", "false_alarm_rate", "wave"] == pytest.approx(1 - 0.025 ** (1 / 6))


def test_intervals_come_from_the_spread_over_trials(sim, oracle):
    errors = np.random.default_rng(0).uniform(0, 15, len(sim.truth.trials))
    row = scores(sim, oracle.assign(head_y_mm=oracle["head_y_mm"] + errors[oracle["trial"]])).loc[
        "all", "position_error_mm", "all"
    ]
    assert row["high"] - row["low"] == pytest.approx(
        2 * 1.96 * 15 / np.sqrt(12 * row["trials"]), rel=0.3
    )


def test_matching_makes_as_many_pairs_as_it_can():
    said, true = np.array([[0.0], [9]]), np.array([[5.0], [14]])
    assert match(said, true, 6)[1].tolist() == [0, 1]


def test_a_method_sees_no_truth_and_cannot_change_the_signals(sim):
    def nosy(epochs):
        assert set(epochs.events[:, 2]) == {1} and list(epochs.event_id) == ["trial"]
        epochs.apply_function(lambda x: 0 * x, verbose=False)
        return []

    wavesim.score(sim, nosy)
    assert sim.epochs.get_data().any()


def test_optical_flow_meets_its_aims(sim):
    found = scores(sim, "optical_flow")["value"]
    assert all(
        found[kind, "f1", "all"] >= 0.9
        for kind in ("source", "sink", "spiral_out", "spiral_in", "saddle")
    )
    assert (
        found["plane", "direction_error_deg", "wave"]
        < 5
        > found["oblique", "direction_error_deg", "wave"]
    )
    assert found["two_dipoles", "false_alarm_rate", "wave"] > 0.5  # On the scalp it is a wave.


def test_optical_flow_seldom_sees_waves_in_standing_waves_or_noise():
    conditions = wavesim.load_scenario("scalp-patterns").conditions
    still = {name: conditions[name] for name in ("standing", "noise")}
    sim = wavesim.simulate("scalp-patterns", {"seed": 6, "trials": 60, "conditions": still})
    found = scores(sim, "optical_flow")["value"]
    assert all(found[name, "false_alarm_rate", "wave"] <= 0.05 for name in still)


@pytest.mark.parametrize("method", ["optical_flow", "phase_plane", "midline_fft"])
@pytest.mark.parametrize("degrees", [90, 270])
def test_each_method_measures_a_plane_wave(method, degrees):
    wave = {"kind": "scalp_pattern", "pattern": "plane", "direction_deg": degrees}
    sim = wavesim.simulate(
        {"head": {"sphere": {}}, "electrodes": {"reference": "none"}, "generators": [wave]}
    )
    (row,) = wavesim.find_waves(sim.epochs, method).itertuples()
    assert row.direction_deg == pytest.approx(degrees, abs=1) and row.speed_m_s == pytest.approx(
        3, rel=0.15
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"trial": 99, "kind": "wave"}], "no trial 99"),
        ([{"trial": 0, "kind": "vortex"}], "unknown kind 'vortex'"),
        ([{"trial": 0, "kind": "source"}], "needs head_x_mm"),
        (
            [{"trial": 0, "kind": "sink", "head_x_mm": 0, "head_y_mm": 0, "head_z_mm": 0.1}],
            "millimetres",
        ),
        ([{"trial": 0, "kind": "wave", "direction": 90}], "Did you mean 'direction_deg'"),
        ([{"kind": "wave"}], "needs the column 'trial'"),
        (None, "not None"),
    ],
)
def test_bad_answers(sim, rows, message):
    with pytest.raises(InputError, match=message):
        wavesim.score(sim, lambda _: rows)


@pytest.mark.slow
def test_the_command_takes_functions_and_files(cli, tmp_path):
    cli("run", "scalp-patterns", "-o", "out", "--set", "analysis=[]", "--set", "trials=1")
    (tmp_path / "my_method.py").write_text(
        "def always(epochs):\n    return {'trial': range(len(epochs)), 'kind': 'wave'}\n"
    )
    (tmp_path / "matlab.csv").write_text(
        "My results\nTrial;Kind;direction (deg)\n0;Wave;70,5\n", "utf-16"
    )
    printed = cli("score", "out", "--method", "my_method:always").stdout
    assert "scatter" in printed and "too few trials for an interval" in printed
    cli("score", "out", "--results", "matlab.csv", "--method", "midline_fft")
    output = wavesim.load("out")
    found = (
        output.table("scores")
        .query("condition == 'all'")
        .set_index(["method", "score", "kind"])["value"]
    )
    assert found["my_method:always", "false_alarm_rate", "wave"] == 1
    assert found["matlab.csv", "direction_error_deg", "wave"] == pytest.approx(
        70.5 - output.truth.trials[0].direction_deg
    )
    (tmp_path / "matlab.csv").write_text("trial,kind,speed_m_s\n0,wave,3\n1,wave,fast\n")
    assert (
        "matlab.csv, line 3: 'fast'"
        in cli("score", "out", "--results", "matlab.csv", code=2).stderr
    )
    cli("run", "scalp-patterns", "-o", "out", "--set", "analysis=[]", "--overwrite")


def test_patterns_of_fixed_sources_are_neither_a_claim_nor_a_miss(sim):
    answer = sim.truth.answer()
    classes = sim.truth.table()["wave_class"]
    travelling = answer[answer["trial"].map(classes) == "propagation"]
    assert len(travelling) < len(answer)
    for rows in (answer, travelling):
        found = scores(sim, rows)["value"]["all"]
        assert (found["f1", "all"], found["false_alarm_rate", "wave"]) == (1, 0)
    pattern = answer.query("kind == 'source'").iloc[0].to_dict()
    everywhere = [pattern | {"trial": trial} for trial in classes.index]
    found = scores(sim, everywhere)["value"]["all"]
    assert found["false_alarm_rate_no_lag", "wave"] == 1
    assert found["false_alarm_rate_lagged_sources", "wave"] == 0
    assert found["false_alarm_rate", "wave"] == pytest.approx(2 / 3)


def test_blind_trials_are_shuffled_and_of_one_size_and_answers_are_mapped_back(sim):
    signals = sim.epochs.get_data()
    seen = {}

    def recognising(epochs):
        data = epochs.get_data()
        seen["rms"] = np.sqrt(np.mean(data**2, axis=(1, 2)))
        shapes = signals / np.linalg.norm(signals, axis=(1, 2), keepdims=True)
        seen["order"] = np.einsum("ict,jct->ij", data, shapes).argmax(axis=1)
        travels = [sim.truth.trials[index].travels for index in seen["order"]]
        return {"trial": np.flatnonzero(travels), "kind": "wave"}

    found = scores(sim, recognising)["value"]["all"]
    assert (found["detection_rate", "wave"], found["false_alarm_rate", "wave"]) == (1, 0)
    assert seen["rms"] == pytest.approx(np.sqrt(np.mean(signals**2)))
    assert sorted(seen["order"]) == list(range(60))
    assert np.mean(seen["order"] % 10 == np.arange(60) % 10) < 0.3  # A tenth by chance.
    wavesim.score(sim, recognising, blind=False)
    assert seen["order"].tolist() == list(range(60))
    with pytest.raises(InputError, match="True, False or None"):
        wavesim.score(sim, recognising, blind="no")
