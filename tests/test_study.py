"""`wavesim study`: whose each file is, what fails, what resumes, and what is written."""

import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from calibration_study import with_a_wave
from known import scalp_signal
from nulls import null_data
from scipy import stats

import wavesim
from wavesim import InputError
from wavesim.runs.study import measuring
from wavesim.runs.study.members import Selection, members_of
from wavesim.runs.study.simulated import simulated_study

LAG = {"band": "alpha", "method": "lag"}
NAMES = "{participant}_{condition}-epo"
SCENARIO = {
    "head": {"sphere": {}},
    "electrodes": {"montage": "biosemi32"},
    "time": {"duration_s": 1, "sampling_hz": 64},
    "trials": 8,
    "generators": [
        {"kind": "scalp_pattern", "pattern": "plane", "jitter": {"phase_deg": "uniform"}}
    ],
    "noise": {"sensor": {}, "snr_db": 5},
    "conditions": {"rest": {}, "task": {}},
    "analysis": [LAG],
    "study": {
        "participants": 3,
        "groups": {"young": {}, "old": {"noise.snr_db": 0}},
        "vary": {
            "generators.0.direction_deg": {"normal": [90, 10]},
            "conditions.task.generators.0.direction_deg": {"uniform": [170, 190]},
        },
    },
}


def epochs_of(seed, direction_deg):
    noise = null_data("1/f dipoles", seed, 8, 1, rate=64, montage="biosemi32")
    return with_a_wave(noise, np.random.default_rng(seed), 1, direction_deg)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Eight people whose wave goes forward at rest, and left in the task."""
    folder = tmp_path_factory.mktemp("files")
    for person in range(8):
        for index, (name, way) in enumerate({"rest": 90, "task": 180}.items()):
            epochs = epochs_of(2 * person + index, way + 4 * person - 14)
            epochs.save(folder / f"p{person}_{name}-epo.fif", verbose="error")
    return folder


@pytest.fixture(scope="module")
def done(files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "out"
    wavesim.study(files, folder, names=NAMES, intervals_s={"late": [0.5, 1]}, **LAG)
    return wavesim.load(folder)


def test_each_participant_gets_what_analyze_gives(done, files):
    rows = done.table("results").query("participant == 'p3' and condition == 'task'")
    found = rows[rows["interval"].isna()].set_index("measure")
    alone = wavesim.analyze(files / "p3_task-epo.fif", **LAG)
    assert set(rows["band"]) == {"alpha"}
    assert found.loc["verdict", "text"] == alone.verdict == "recurring"
    assert found.loc["speed_m_s", "value"] == pytest.approx(alone.speed_m_s)
    assert found.loc["direction_deg", "value"] == pytest.approx(alone.direction_deg)
    assert set(done.table("quality")["trials"]) == {8}


def test_a_contrast_is_the_second_less_the_first_over_participants(done):
    results = done.table("results").query("measure == 'forward_rad_m' and interval.isna()")
    means = results.pivot(index="participant", columns="condition", values="value")
    expected = stats.ttest_rel(means["task"], means["rest"])
    rows = done.table("contrasts").query("contrast == 'condition' and within.isna()")
    row = rows.query("measure == 'forward_rad_m' and scope == 'overall'").iloc[0]
    assert (row["first"], row["second"], row["participants"]) == ("rest", "task", 8)
    assert row["t"] == pytest.approx(expected.statistic) and row["t"] < 0
    assert (row["low"], row["high"]) == pytest.approx(tuple(expected.confidence_interval()))
    assert row["p_value"] == 2 / 2**8 < row["p_corrected"]
    assert rows.query("measure == 'direction_deg'")["effect"].item() == pytest.approx(90, abs=8)


def test_the_groups_directions_are_the_true_ones(done):
    rows = done.table("contrasts").query("contrast == 'zero' and measure == 'direction_deg'")
    assert list(rows["second"]) == ["rest", "task"]
    assert all(rows["low"] < [90, 180]) and all(rows["high"] > [90, 180])
    assert all(rows["high"] - rows["low"] < 30)


def test_bad_files_are_told_first_and_a_second_call_runs_only_what_changed(
    files, tmp_path, monkeypatch
):
    mine = tmp_path / "files"
    mine.mkdir()
    for name in ("p0_rest", "p0_task", "p1_rest"):
        shutil.copy(files / f"{name}-epo.fif", mine)
    (mine / "p1_task-epo.fif").write_bytes(b"no recording")
    measured = []
    real = measuring.measures_of

    def counting(result, intervals_s):
        measured.append(len(caught))
        return real(result, intervals_s)

    monkeypatch.setattr(measuring, "measures_of", counting)
    with pytest.warns(UserWarning, match="p1_task-epo.fif") as caught:
        wavesim.study(mine, tmp_path / "out", names=NAMES, **LAG)
    assert measured == [1, 1, 1]
    output = wavesim.load(tmp_path / "out")
    assert output.summary["failed_recordings"] == ["p1_task-epo.fif"]
    assert list(output.table("quality")["status"]) == ["done"] * 3 + ["failed"]
    shutil.copy(files / "p1_task-epo.fif", mine)
    results = wavesim.study(mine, tmp_path / "out", names=NAMES, **LAG)
    assert len(measured) == 4 and len(results.query("measure == 'verdict'")) == 4
    with pytest.raises(InputError, match="other options"):
        wavesim.study(mine, tmp_path / "out", names=NAMES, band="theta", method="lag")
    with pytest.raises(InputError, match="other options"):
        wavesim.study(mine, tmp_path / "out", names=NAMES, intervals_s={"a": [0, 1]}, **LAG)


def test_an_option_that_suits_no_file_leaves_the_folder_free(files, tmp_path):
    one = [files / "p0_rest-epo.fif"]
    with pytest.raises(InputError, match=r"no recording can be analysed.*Nyquist"):
        wavesim.study(one, tmp_path / "out", band=[40, 60], method="lag")
    assert len(wavesim.study(one, tmp_path / "out", **LAG))
    assert "taken for another participant" in wavesim.load(tmp_path / "out").summary["notes"][0]


def test_runs_are_pooled_by_their_length_and_names_stay_text(tmp_path):
    for name, seconds, slope in (("a", 30, 2), ("b", 10, -2)):
        raw = scalp_signal(lambda x, y, t, k=slope: np.cos(20 * np.pi * t - k * y), seconds, 64.0)
        raw.save(tmp_path / f"{name}_raw.fif", verbose=False)
    person = "=<b>1"
    rows = [f"a_raw.fif;{person};both", f"b_raw.fif;{person};both", "a2_raw.fif;007;one"]
    shutil.copy(tmp_path / "a_raw.fif", tmp_path / "a2_raw.fif")
    (tmp_path / "design.csv").write_text("\n".join(["My study;;", "File;Subject;Condition", *rows]))
    results = wavesim.study([], tmp_path / "out", design=tmp_path / "design.csv", **LAG)
    forward = results.query("measure == 'forward_rad_m'").set_index("participant")["value"]
    assert forward[person] == pytest.approx((30 - 10) / 40 * forward["007"], rel=0.03)
    assert "<b>1" not in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert ",=<b>" not in (tmp_path / "out" / "results.csv").read_text("utf-8")
    assert "have the same data" in str(wavesim.load(tmp_path / "out").summary["notes"])


def test_bad_channels_of_one_condition_make_no_difference_and_flat_files_fail(tmp_path):
    epochs = epochs_of(0, 90)
    epochs.save(tmp_path / "p0_a-epo.fif", verbose="error")
    epochs.info["bads"] = ["Fp1", "Fp2"]
    epochs.save(tmp_path / "p0_b-epo.fif", verbose="error")
    epochs.apply_function(lambda volts: 0 * volts).save(tmp_path / "p1_a-epo.fif", verbose="error")
    with pytest.warns(UserWarning, match="p1_a-epo.fif: all its channels are flat"):
        results = wavesim.study(tmp_path, tmp_path / "out", names=NAMES, **LAG)
    values = results.pivot_table("value", "measure", "condition")
    assert set(results["participant"]) == {"p0"}
    np.testing.assert_array_equal(values["a"], values["b"])


def test_groups_with_other_caps_and_too_few_people_are_pointed_out(cli, tmp_path):
    for person in range(6):
        epochs = epochs_of(person, 90 * (person % 2))
        epochs.drop_channels(["Fp1", "Fp2"] * (person % 2))
        epochs.save(tmp_path / f"g{person % 2}_{person}-epo.fif", verbose="error")
    names = "{group}_{participant}-epo"
    said = cli("study", ".", "--names", names, "--method", "lag", "--workers", 1).output
    assert "recorded with different channels" in said
    assert "g1 − g0 (n = 6): Too few participants to tell" in said


def test_a_turned_cap_is_pointed_out(files, tmp_path):
    epochs = mne.read_epochs(files / "p3_rest-epo.fif", verbose=False)
    for channel in epochs.info["chs"]:
        channel["loc"][:2] *= -1
    paths = []
    for person, each in enumerate([epochs_of(0, 90), epochs_of(1, 90), epochs]):
        each.rename_channels({name: f"K{i}" for i, name in enumerate(each.ch_names)})
        paths.append(tmp_path / f"{person}-epo.fif")
        each.save(paths[-1], verbose="error")
    wavesim.study(paths, tmp_path / "out", **LAG)
    assert "check their axes: 2-epo.fif." in str(wavesim.load(tmp_path / "out").summary["notes"])


@pytest.fixture
def dataset(tmp_path):
    """Only its names."""
    for person in ("01", "02", "emptyroom"):
        for session in ("pre", "post"):
            folder = tmp_path / f"sub-{person}" / f"ses-{session}" / "eeg"
            folder.mkdir(parents=True)
            for rest in (
                "task-go_run-1_eeg.vhdr",
                "task-go_run-1_eeg.eeg",
                "task-go_run-2_eeg.edf",
            ):
                (folder / f"sub-{person}_ses-{session}_{rest}").touch()
    table = "participant_id\tgroup\tSex\nsub-01\tpatient\tn/a\nsub-02\tcontrol\tF\n"
    (tmp_path / "participants.tsv").write_text(table)
    return tmp_path


def labels(paths, **selection):
    members = members_of(paths, Selection(**selection), "auto", [])
    return [(each.participant, each.condition, each.group) for each in members]


def test_bids_gives_participants_conditions_and_groups(dataset):
    assert len(labels([dataset])) == 8
    assert set(labels([dataset], participants=["sub-1"])) == {
        ("01", "ses-pre", "patient"),
        ("01", "ses-post", "patient"),
    }
    assert set(labels([dataset], sessions=["pre"], group_by="sex")) == {
        ("01", "", ""),
        ("02", "", "F"),
    }
    (dataset / "participants.tsv").write_text("participant_id\tgroup\nsub-01\tOld\nsub-02\told\n")
    assert {group for _, _, group in labels([dataset])} == {"Old"}


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"tasks": ["og"]}, "no task 'og'"),
        ({"participants": ["3"]}, "no participant '3'"),
        ({"group_by": "groups"}, "Did you mean 'group'"),
        ({"names": "{condition}"}, "needs {participant}"),
        ({"names": "{participant}{condition}"}, "some text between"),
        ({"names": "sub-{participant}*"}, "some text between"),
        ({"names": "x{participant}"}, "matches none"),
        ({"names": "sub-{participant}_ses-{group}_*"}, "is in the groups"),
    ],
)
def test_a_wrong_selection_is_explained(dataset, selection, message):
    with pytest.raises(InputError, match=message):
        labels([dataset], **selection)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("file,who\na,1", "line 1: needs the column 'participant'"),
        ("file,participant\na,1\na,2", "line 3: lists a a second time"),
        ("file,participant\na,P1\nb,p1", "'P1' and also 'p1'"),
        ("file,participant,group\na,1,x\nb,2,", "line 3: has no group"),
    ],
)
def test_a_wrong_design_is_explained(tmp_path, table, message):
    (tmp_path / "design.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        labels([], design=tmp_path / "design.csv")


def test_simulated_participants_differ_as_asked_and_more_leave_them_alone():
    few = simulated_study(SCENARIO, {})
    many = simulated_study(SCENARIO, {"study.participants": 60})
    pd.testing.assert_frame_equal(few.draws, many.draws[:6])
    scenarios = [member.source for member in many.members]
    rest, task = (
        [each.variants[name].generators[0].direction_deg for each in scenarios]
        for name in ("rest", "task")
    )
    assert stats.kstest(rest, "norm", (90, 10)).pvalue > 0.01
    assert stats.kstest(task, "uniform", (170, 20)).pvalue > 0.01
    assert len({each.seed for each in scenarios}) == 120
    assert {(m.group, m.source.noise.snr_db) for m in few.members} == {("young", 5), ("old", 0)}


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("generators.0.direction", r"study.vary.generators.0.direction: unknown key"),
        ("conditions.tsak.noise.snr_db", "Did you mean 'task'"),
        ("conditions.task.noise.snr", r"study.vary.conditions.task.noise.snr: unknown key"),
        ("time.duration_s", r"study.vary.time.duration_s: .*One participant has -"),
        ("seed", "cannot differ"),
    ],
)
def test_a_wrong_draw_is_explained(key, message):
    with pytest.raises(InputError, match=message):
        simulated_study(SCENARIO | {"study": {"vary": {key: {"normal": [-5, 0.1]}}}}, {})


@pytest.mark.slow
def test_an_exported_study_is_bids_and_gives_the_same_results_on_workers(cli, tmp_path):
    import mne_bids

    (tmp_path / "mine.yaml").write_text(json.dumps(SCENARIO))
    cli("study", "mine.yaml", "-o", "direct", "--workers", 1)
    cli("study", "mine.yaml", "--export", "bids")
    path = mne_bids.BIDSPath("02", task="simulation", datatype="eeg", root=tmp_path / "bids")
    assert len(mne_bids.read_raw_bids(path, verbose="error").ch_names) == 32
    events = ["--event", "rest", "--event", "task", "--window", 0, 63 / 64]
    said = cli("study", "bids", "-o", "read", "--method", "lag", *events, "--workers", 2).output
    assert "old − young" in said
    # Trials of one recording get a stricter test for a lag, so only the plain measures must agree.
    plain = "measure in ['forward_rad_m', 'rightward_rad_m', 'power_db']"
    tables = (wavesim.load(name).table("results").query(plain) for name in ("direct", "read"))
    direct, read = (table.reset_index(drop=True) for table in tables)
    assert len(direct) == 6 * 2 * 3
    pd.testing.assert_frame_equal(direct, read, rtol=0.01, atol=0.01)
    kinds = set(wavesim.load("read").table("contrasts")["contrast"])
    assert kinds == {"zero", "condition", "group", "interaction"}


@pytest.mark.slow
def test_power_is_that_of_the_t_test():
    from wavesim.runs.study.contrasts import Contrast
    from wavesim.runs.study.power import power_table

    people = [str(person) for person in range(40)]
    cell = pd.MultiIndex.from_tuples([("it", "all", np.inf)], names=["measure", "place", "time_s"])
    after = pd.DataFrame(stats.norm.ppf((np.arange(40) + 0.5) / 40) + 0.7, people, cell)
    contrast = Contrast(0, "condition", "a", "b", "", 0 * after, after)
    found = power_table([contrast], dict.fromkeys(people, "")).set_index("participants")["power"]
    sizes = np.array([8, 12, 20])
    expected = stats.nct.sf(stats.t.isf(0.025, sizes - 1), sizes - 1, 0.7 * np.sqrt(sizes))
    np.testing.assert_allclose(found[sizes], expected, atol=0.13)
