"""Jobs that resume redo exactly what changed, and no job loses a file that is not its own."""

import json
import os
import shutil
import sys
from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from opening import cap, forward_wave

import wavesim
from wavesim import InputError
from wavesim.runs.batches import fingerprints
from wavesim.runs.batches.function_versions import function_version
from wavesim.runs.bench import suite
from wavesim.runs.inputs import files_named, files_of
from wavesim.runs.study import measuring, run
from wavesim.runs.study.chosen_contrasts import chosen_pairs

LAG = {"band": "alpha", "method": "lag"}
QUICK = ("points-standing", "--set", "time.duration_s=0.1", "--set", "analysis=[]")


def wave(forward=True, size=1):
    """It travels towards 90°, or towards 270°."""
    places = {
        name: place * [1, 1 if forward else -1, 1] for name, place in cap("biosemi16").items()
    }
    raw = forward_wave(places, seconds=8, rate=64)
    noise = 1e-6 * np.random.default_rng(0).standard_normal(raw.get_data().shape)
    return mne.io.RawArray(size * (raw.get_data() + noise), raw.info, verbose=False)


def save(raw, path):
    """With the size and the date of the file that it replaces."""
    before = path.stat() if path.exists() else None
    raw.save(path, overwrite=True, verbose="error")
    if before:
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert path.stat().st_size == before.st_size


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def measured(monkeypatch):
    """Logs each analysis of a study, and spares it the drawing of its page."""
    calls = []
    real = measuring.measures_of
    monkeypatch.setattr(measuring, "measures_of", lambda *given: calls.append(1) or real(*given))
    monkeypatch.setattr(run, "write_page", lambda path, *_: path.write_text("A page."))
    # So that files which were just written are remembered, as older ones are.
    monkeypatch.setattr(fingerprints, "_CLOCK_TICK_NS", 0)
    return calls


def direction(source, folder, **options):
    results = wavesim.study(source, folder, **LAG, **options)
    return results.query("measure == 'direction_deg'")["value"].round(-1).tolist()


def test_a_study_redoes_a_recording_whose_content_or_sidecar_changed(tmp_path, measured):
    files = [tmp_path / "a_raw.fif", tmp_path / "b_raw.fif"]
    for size, file in enumerate(files, 1):
        save(wave(size=size), file)
    assert direction(files, tmp_path / "out") == [90, 90]
    files[1].touch()
    assert direction(files, tmp_path / "out") == [90, 90] and len(measured) == 2
    save(wave(forward=False), files[0])
    assert direction(files, tmp_path / "out") == [270, 90] and len(measured) == 3
    (tmp_path / "b_raw_channels.tsv").write_text("name\tstatus\nCz\tbad\n")
    direction(files, tmp_path / "out")
    assert wavesim.load(tmp_path / "out").table("quality")["channels"].tolist() == [16, 15]
    assert len(measured) == 4
    direction(files, tmp_path / "out", overwrite=True)
    assert len(measured) == 6


def test_a_study_redoes_all_under_other_code(tmp_path, measured, monkeypatch):
    save(wave(), tmp_path / "a_raw.fif")
    direction(tmp_path / "a_raw.fif", tmp_path / "out")
    monkeypatch.setattr(fingerprints, "code_version", lambda: "a later commit")
    assert direction(tmp_path / "a_raw.fif", tmp_path / "out") == [90] and len(measured) == 2


def test_an_unchanged_file_is_read_once_for_all_commands(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "_CLOCK_TICK_NS", 0)
    reads = []
    real = fingerprints.file_digest
    monkeypatch.setattr(fingerprints, "file_digest", lambda file: reads.append(file) or real(file))
    (tmp_path / "data").write_text("one")
    found = []
    for _ in range(2):
        known = fingerprints.Fingerprints(tmp_path / "memory")
        found.append(known.of("options", [tmp_path / "data"]))
        known.save()
    assert found[0] == found[1] and len(reads) == (2 if sys.platform == "win32" else 1)


def background_sweep(*files):
    scenario = {
        "head": {"sphere": {}},
        "electrodes": {"montage": "recording"},
        "time": {"duration_s": 1, "sampling_hz": 64},
        "generators": [],
        "noise": {"recording": {"file": str(files[0])}},
        "analysis": [],
    }
    return {"scenario": scenario, "grid": {"noise.recording.file": list(map(str, files))}}


def test_a_sweep_redoes_the_runs_whose_background_changed(tmp_path):
    files = [tmp_path / "a_raw.fif", tmp_path / "b_raw.fif"]
    for file in files:
        save(wave(), file)
    sweep = partial(wavesim.sweep, background_sweep(*files), tmp_path / "out")
    before = sweep()["value"].to_numpy()
    kept = (tmp_path / "out/runs/00000.json").stat().st_ino
    save(wave(size=3), files[1])
    assert sweep()["value"].to_numpy() == pytest.approx(before * [1, 3])
    assert (tmp_path / "out/runs/00000.json").stat().st_ino == kept
    record = tmp_path / "out/runs/00000.json"
    forged = json.loads(record.read_text())
    forged["rows"][0]["value"] = -1
    record.write_text(json.dumps(forged))
    assert sweep()["value"][0] == -1
    assert sweep(overwrite=True)["value"].to_numpy() == pytest.approx(before * [1, 3])


def test_a_simulated_study_redoes_its_participants_when_their_background_changes(
    tmp_path, measured
):
    save(wave(), tmp_path / "a_raw.fif")
    scenario = background_sweep(tmp_path / "a_raw.fif")["scenario"]
    scenario |= {"trials": 4, "study": {"participants": 1}}

    def power_db():
        results = wavesim.study(scenario, tmp_path / "out", **LAG)
        return results.query("measure == 'power_db'")["value"].item()

    before = power_db()
    save(wave(size=10), tmp_path / "a_raw.fif")
    assert power_db() == pytest.approx(before + 20, abs=0.01)


@pytest.mark.slow
def test_a_bench_follows_its_background(tmp_path, monkeypatch):
    monkeypatch.setitem(suite._BACKGROUND_WAVES, "quick", 1)

    def rms(**options):
        wavesim.bench(tmp_path / "out", methods=["phase_plane"], background=file, **options)
        return wavesim.load(tmp_path / "out").table("recordings")["rms"].to_numpy()

    file = tmp_path / "a_raw.fif"
    noise = 1e-5 * np.random.default_rng(0).standard_normal((16, 64 * 30))
    save(mne.io.RawArray(noise, wave().info, verbose=False), file)
    before = rms()
    record = tmp_path / "out/runs/00000.json"
    kept = record.stat().st_mtime_ns
    assert (rms() == before).all() and record.stat().st_mtime_ns == kept
    save(mne.io.RawArray(2 * noise, wave().info, verbose=False), file)
    assert rms() == pytest.approx(2 * before, rel=1e-3)
    kept = record.stat().st_mtime_ns
    rms(overwrite=True)
    assert record.stat().st_mtime_ns > kept


def defined(text):
    names = {"__name__": "__main__"}
    exec(text, names)
    return names["method"]


METHOD = """
import functools, sys, types
from dataclasses import dataclass
import numpy as np
BAND = (1, 25)
NAMES = {"Fz", "Cz", "Pz"}
calls = []
@dataclass(slots=True)
class Options:
    order: int
    @property
    def doubled(self):
        return 2 * self.order
OPTIONS = Options(4)
SHAPE = types.SimpleNamespace(curve=np.vectorize(lambda x: x**3), weights=np.arange(7))
@functools.cache
def helper(x):
    return np.mean(x) + 1
def method(epochs, limit=0.5):
    calls.append(epochs)
    print(NAMES, OPTIONS.doubled, SHAPE.weights, file=sys.stderr)
    return helper(BAND) > limit
"""
EDITS = [("1, 25", "12, 5"), ("+ 1", "+ 2"), ("0.5", "0.6"), ("> limit", "< limit"), ("Pz", "Oz")]
EDITS += [("Options(4)", "Options(5)"), ("2 * self", "3 * self"), ("**3", "**2"), ("(7)", "(8)")]


@pytest.mark.parametrize("edit", EDITS)
def test_a_function_is_known_by_its_code_and_by_what_it_names(edit):
    method = defined(METHOD)
    version = function_version(method)
    method("epochs")
    assert function_version(method) == function_version(defined(f"\n# Moved.{METHOD}")) == version
    assert function_version(defined(METHOD.replace(*edit))) != version
    assert function_version(partial(method, limit=1)) != function_version(partial(method, limit=2))


@pytest.mark.parametrize(
    "text", ["import near\nmethod = lambda: near.f()", "def method():\n import far"]
)
def test_a_function_is_known_by_the_users_modules_too(tmp_path, monkeypatch, text):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "near.py").write_text("from far import f")
    (tmp_path / "far.py").write_text("def f(): return 1")
    try:
        version = function_version(defined(text))
        assert function_version(defined(text)) == version
        (tmp_path / "far.py").write_text("def f(): return 2")
        assert function_version(defined(text)) != version
    finally:
        for name in ("near", "far"):
            sys.modules.pop(name, None)


def test_a_function_that_names_what_cannot_be_pickled_is_never_taken_for_known():
    method = defined("STEPS = (n for n in range(3))\nmethod = lambda: STEPS")
    with pytest.warns(UserWarning, match="resuming will run it anew"):
        assert function_version(method) != function_version(method)


def test_an_unfinished_folder_of_a_release_keeps_files_that_only_begin_like_ours(tmp_path):
    save(wave(), tmp_path / "a_raw.fif")
    sweep = partial(wavesim.sweep, background_sweep(tmp_path / "a_raw.fif"), tmp_path / "out")
    sweep()
    mine = {"results_annotated.csv": "run,status,mine\n", "next.yaml": "version: 1\n"}
    mine |= {"participants.csv": "participant,group\n"}
    for name, text in mine.items():
        (tmp_path / "out" / name).write_text(text)
    for name in ("wavesim-checksums.json", "summary.json"):
        (tmp_path / "out" / name).unlink()
    sweep()
    assert {name: (tmp_path / "out" / name).read_text() for name in mine} == mine


def test_a_sweep_scores_an_edited_function_again(tmp_path):
    def sweep(degrees):
        def own(epochs):
            return [{"trial": 0, "kind": "wave", "direction_deg": degrees}]

        scenario = {
            "head": {"sphere": {}},
            "electrodes": {"montage": "biosemi16"},
            "time": {"duration_s": 1, "sampling_hz": 64},
            "generators": [{"kind": "scalp_pattern", "pattern": "plane", "direction_deg": 90}],
            "analysis": [],
        }
        table = wavesim.sweep({"scenario": scenario}, tmp_path, methods=[own])
        return table.query("measure == 'direction_error_deg'")["value"].iloc[0]

    assert [sweep(90), sweep(130)] == pytest.approx([0, 40], abs=2)


OPENED = []


@pytest.fixture(scope="module")
def opened_files():
    """Python tells of every file that is opened. Such a hook cannot be removed again."""
    is_on = [True]
    sys.addaudithook(lambda event, given: event == "open" and is_on and OPENED.append(given[0]))
    yield OPENED
    is_on.clear()


def read_in(folder, opened_files):
    paths = {Path(os.fsdecode(name)) for name in opened_files if not isinstance(name, int)}
    return {path for path in paths if path.is_relative_to(folder) and path.is_file()}


@pytest.mark.parametrize("suffix", ["vhdr", "set", "edf", "fif"])
def test_every_file_that_an_analysis_opens_is_a_known_input(tmp_path, opened_files, suffix):
    scenario = {"electrodes": {"montage": "biosemi16"}, "generators": [], "noise": {"sensor": {}}}
    simulation = wavesim.simulate(scenario | {"time": {"duration_s": 4, "sampling_hz": 64}})
    path = tmp_path / f"sub-1/eeg/sub-1_task-a_eeg.{suffix}"
    simulation.export(path)
    opened_files.clear()
    wavesim.analyze(path, **LAG)
    read = read_in(tmp_path, opened_files)
    assert len(read) >= 3 and read <= set(files_of(path))


def test_a_run_without_its_own_table_depends_on_those_that_give_its_contacts_groups(tmp_path):
    names = ("run-1_ieeg.edf", "run-2_channels.tsv", "electrodes.tsv")
    recording, others, electrodes = (tmp_path / f"sub-1_{name}" for name in names)
    for file in (recording, others, electrodes):
        file.touch()
    assert others in files_of(recording)
    (tmp_path / "sub-1_run-1_channels.tsv").touch()
    assert others not in files_of(recording)


@pytest.mark.slow
def test_every_file_that_a_head_opens_is_a_known_input(tmp_path, opened_files):
    import trimesh

    radii = {"bem/inner_skull.surf": 80, "bem/outer_skull.surf": 86, "bem/outer_skin.surf": 93}
    radii |= {"surf/lh.white": 60, "surf/lh.pial": 62, "surf/lh.inflated": 70}
    for name, radius in radii.items():
        ball = trimesh.creation.icosphere(3, radius)
        (tmp_path / name).parent.mkdir(exist_ok=True)
        mne.write_surface(tmp_path / name, ball.vertices, ball.faces, verbose="error")
    marks = {"lpa": [-93, 0, 0], "nasion": [0, 93, 0], "rpa": [93, 0, 0]}
    head = {"subject": str(tmp_path), "fiducials_mm": marks}
    scenario = wavesim.load_scenario("points-standing", {"head": head})
    opened_files.clear()
    scenario.head.load([])
    assert read_in(tmp_path, opened_files) == set(files_named(scenario))


def test_a_study_removes_only_its_own_old_tables(tmp_path, measured):
    save(wave(), tmp_path / "a_raw.fif")
    out = tmp_path / "out"
    direction(tmp_path / "a_raw.fif", out)
    mine = {
        out / name: "file,participant\n../a_raw.fif,Anna\n"
        for name in ("participants.csv", "power.csv", "results.parquet")
    }
    for path, text in mine.items():
        path.write_text(text)
    for overwrite in (False, True):
        results = wavesim.study(
            [], out, design=out / "participants.csv", overwrite=overwrite, **LAG
        )
        assert set(results["participant"]) == {"Anna"}
        assert {path: path.read_text() for path in mine} == mine


def test_parquet_takes_the_place_of_our_csv_and_loads_alike(tmp_path, measured, cli):
    for seed in range(3):
        save(wave(size=seed + 1), tmp_path / f"{seed}_raw.fif")
    command = ("study", ".", "-o", "out", "--method", "lag", "--band", "alpha", "--workers", 1)
    cli(*command)
    tables = {path.stem: wavesim.load("out").table(path.stem) for path in Path("out").glob("*.csv")}
    cli(*command, "--tables", "parquet")
    assert len(tables) == 5 and not list(Path("out").glob("*.csv"))
    Path("out/results.csv").write_text("mine\n1\n")
    for name, table in tables.items():
        pd.testing.assert_frame_equal(wavesim.load("out").table(name), table)


@pytest.mark.slow
def test_the_tables_of_a_run_load_alike_from_csv_and_parquet(cli):
    analyses = "analysis=[{band: alpha, feature: phase}, {method: lag}, {method: phase_slips}]"
    for kind in ("csv", "parquet"):
        cli("run", "points-out-of-phase", "--set", analyses, "-o", kind, "--tables", kind)
    names = [path.stem for path in Path("parquet").glob("*.parquet")]
    assert len(names) > 8
    for name in names:
        pd.testing.assert_frame_equal(
            *(wavesim.load(kind).table(name) for kind in ("csv", "parquet"))
        )


@pytest.mark.parametrize(
    ("name", "overwrite"), [("results.csv", False), ("report.html", True), ("summary.json", True)]
)
def test_a_file_in_the_way_stops_a_sweep_or_study_before_anything_changes(
    tmp_path, measured, name, overwrite
):
    save(wave(), tmp_path / "a_raw.fif")
    jobs = {"study": partial(wavesim.study, tmp_path / "a_raw.fif", **LAG)}
    if name != "report.html":
        jobs["sweep"] = partial(wavesim.sweep, background_sweep(tmp_path / "a_raw.fif"))
    for kind, job in jobs.items():
        job(tmp_path / kind)
        (tmp_path / kind / name).write_text("My own notes.")
        before = contents(tmp_path)
        with pytest.raises(InputError, match=f"{name}: would be replaced"):
            job(tmp_path / kind, overwrite=overwrite)
        assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "typo", [{"events": ["typo"], "window_s": [0, 1]}, {"contrasts": ["a - b"]}, {"power": True}]
)
def test_a_refused_study_changes_nothing(tmp_path, measured, typo):
    save(wave(), tmp_path / "a_raw.fif")
    direction(tmp_path / "a_raw.fif", tmp_path / "out")
    before = contents(tmp_path)
    for folder in ("out", "new/deep"):
        with pytest.raises(InputError):
            direction(tmp_path / "a_raw.fif", tmp_path / folder, overwrite=True, **typo)
    assert contents(tmp_path) == before and len(measured) == 1


def test_a_sweep_resumes_from_its_own_settings_and_leaves_them(tmp_path):
    save(wave(), tmp_path / "a_raw.fif")
    first = wavesim.sweep(background_sweep(tmp_path / "a_raw.fif"), tmp_path / "out")
    own = tmp_path / "out" / "sweep.yaml"
    own.write_text(f"# My remark.\n{own.read_text()}")
    pd.testing.assert_frame_equal(wavesim.sweep(own, tmp_path / "out"), first)
    assert own.read_text().startswith("# My remark.")


@pytest.mark.parametrize(
    "command",
    [
        ("analyze", "sim/signals-epo.fif", "--method", "lag"),
        ("analyze", "link-epo.fif", "--method", "lag"),
        ("analyze", "copy-epo.fif", "--method", "lag", "--montage", "sim/electrodes.csv"),
        ("run", "sim/scenario.yaml", "--set", "seed=5"),
        ("run", *QUICK, "--set", "electrodes.montage=sim/electrodes.csv"),
    ],
)
def test_overwrite_never_replaces_an_input(cli, tmp_path, command):
    cli("run", *QUICK, "--set", "time.duration_s=2", "--set", "time.sampling_hz=100", "-o", "sim")
    shutil.copy("sim/signals-epo.fif", "copy-epo.fif")
    Path("link-epo.fif").symlink_to("sim/signals-epo.fif")
    before = contents(tmp_path)
    assert "holds this job's input" in cli(*command, "-o", "sim", "--overwrite", code=2).stderr
    assert contents(tmp_path) == before


def test_overwrite_keeps_a_users_file_that_has_one_of_our_names(cli):
    def refusal():
        return cli("run", *QUICK, "-o", "sim", "--overwrite", code=2).stderr

    cli("run", *QUICK, "-o", "sim")
    for name in ("electrodes.csv", "scores.csv"):
        Path("sim", name).write_text("my,own\n")
    assert "(electrodes.csv, scores.csv)" in refusal()
    Path(
        "sim/wavesim-checksums.json"
    ).unlink()  # The first releases recorded only names, and never scores.
    assert "(scores.csv)" in refusal()
    Path("sim/scores.csv").unlink()
    Path("answers.csv").write_text("trial,kind\n0,none\n")
    cli("score", "sim", "--results", "answers.csv", "--band", "none")
    scenario = Path("sim/scenario.yaml").read_text("utf-8")
    cli("run", "sim/scenario.yaml", "-o", "sim", "--overwrite")
    assert not Path("sim/scores.csv").exists()
    assert Path("sim/scenario.yaml").read_text("utf-8") == scenario


def test_scores_replace_neither_answers_nor_the_users_edits(cli):
    cli("run", *QUICK, "-o", "sim")
    Path("answers.csv").write_text("method,trial,kind,score\nmine,0,none,1\n")
    cli("score", "sim", "--results", "answers.csv", "-o", "answers.csv", "--band", "none", code=2)
    assert Path("answers.csv").read_text() == "method,trial,kind,score\nmine,0,none,1\n"
    Path("plain.csv").write_text("trial,kind\n0,none\n")
    for name in ("sim/scores.csv", "elsewhere.csv"):
        command = ("score", "sim", "--results", "plain.csv", "--band", "none", "-o", name)
        cli(*command)
        pd.read_csv(name).assign(remark="mine").to_csv(name, index=False)
        cli(*command, code=2)
        assert set(pd.read_csv(name)["remark"]) == {"mine"}


def test_an_export_replaces_neither_its_source_nor_the_background(cli, tmp_path):
    save(wave(), tmp_path / "mine_raw.fif")
    scenario = background_sweep(tmp_path / "mine_raw.fif")["scenario"]
    Path("own.yaml").write_text(json.dumps(scenario))
    cli("run", "own.yaml", "-o", "sim")
    before = contents(tmp_path)
    for name in ("mine_raw.fif", "sim/signals-epo.fif"):
        assert "Choose another name" in cli("export", "sim", name, "--overwrite", code=2).stderr
    with pytest.raises(InputError, match="one that it was made from"):
        wavesim.simulate(scenario).export("mine_raw.fif", overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_sweep_keeps_a_users_file_in_a_runs_folder_and_rebuilds_a_lost_folder(tmp_path):
    save(wave(), tmp_path / "a_raw.fif")
    settings = background_sweep(tmp_path / "a_raw.fif") | {"keep_outputs": True}
    sweep = partial(wavesim.sweep, settings, tmp_path / "out")
    sweep()
    shutil.rmtree(tmp_path / "out/runs/00000")
    sweep()
    (tmp_path / "out/runs/00000/notes.txt").write_text("Mine.")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"notes\.txt"):
        sweep(overwrite=True)
    assert contents(tmp_path) == before


def test_a_new_study_may_have_its_design_in_its_folder(tmp_path, measured):
    save(wave(), tmp_path / "a_raw.fif")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/design.csv").write_text("file,participant\n../a_raw.fif,Anna\n")
    assert direction(
        [], tmp_path / "out", design=tmp_path / "out/design.csv", tables="parquet"
    ) == [90]
    assert (tmp_path / "out/results.parquet").exists()


NAMES = {"condition": ["ses-pre", "ses-post", "rest"], "interval": [], "group": ["old", "young"]}


@pytest.mark.parametrize(
    ("typed", "pairs"),
    [
        (["ses-post-ses-pre"], {"condition": [("ses-pre", "ses-post")]}),
        (["* − REST"], {"condition": [("rest", "ses-pre"), ("rest", "ses-post")]}),
        (["old - young", "young - old"], {"group": [("young", "old")]}),
    ],
)
def test_a_contrast_is_read_as_the_second_minus_the_first(typed, pairs):
    assert chosen_pairs(typed, NAMES) == pairs


@pytest.mark.parametrize("typed", ["rest", "rest - old", "rest - rest", "* - *", "tsak - rest"])
def test_a_contrast_of_unknown_names_lists_the_known_ones(typed):
    with pytest.raises(InputError, match="The conditions are ses-pre, ses-post, rest"):
        chosen_pairs([typed], NAMES)


def test_only_the_named_contrasts_are_tested_and_nothing_is_measured_again(tmp_path, measured):
    for person in range(3):
        for name, size in (("a", 1), ("b", 10), ("c", 100)):
            save(wave(size=size * (1 + person * size / 1e5)), tmp_path / f"{person}_{name}_raw.fif")

    def effects(**options):
        wavesim.study(tmp_path, tmp_path / "out", names="{participant}_{condition}_raw", **options)
        table = wavesim.load(tmp_path / "out").table("contrasts")
        rows = table.query("contrast == 'condition' and measure == 'power_db'")
        return dict(zip(rows["second"] + rows["first"], rows["effect"].round(), strict=True))

    assert effects(**LAG) == {"ba": 20, "ca": 40, "cb": 20}
    assert effects(contrasts="a - c", **LAG) == {"ac": -40}
    assert len(measured) == 9
