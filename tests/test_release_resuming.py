"""The second release's folders still open, and resume to the tables of a fresh run."""

import csv
import json
import shutil

import pandas as pd
import pytest
from release_facts import RELEASE_2
from release_jobs import FINISHED, HALF_FINISHED, bench

import wavesim

pytestmark = pytest.mark.filterwarnings("ignore::wavesim.DoubtfulResult")


def marked(jobs):
    """Only the first study is quick."""
    quick = "half-finished-study"
    return [pytest.param(name, marks=[pytest.mark.slow] * (name != quick)) for name in jobs]


def tables_of(folder):
    """All that two runs of one job must share, which is all but the time that methods took."""
    output = wavesim.load(folder)
    tables = {path.stem: output.table(path.stem) for path in folder.glob("*.csv")}
    if "leaderboard" in tables:
        tables["leaderboard"] = tables["leaderboard"].query("measure != 'seconds'")
    return tables


@pytest.mark.parametrize("name", marked(HALF_FINISHED | FINISHED))
def test_a_stored_folder_resumes_to_the_tables_of_a_fresh_run(name, tmp_path):
    job = (HALF_FINISHED | FINISHED)[name]
    folder = shutil.copytree(RELEASE_2 / name, tmp_path / "resumed")
    assert len(list(folder.glob("runs/*.json"))) > 1
    assert (folder / "summary.json").exists() == (name in FINISHED)
    job(folder)
    job(tmp_path / "fresh")
    resumed, fresh = tables_of(folder), tables_of(tmp_path / "fresh")
    assert resumed.keys() == fresh.keys()
    assert ("leaderboard" if job is bench else "results") in fresh
    for table in fresh:
        pd.testing.assert_frame_equal(resumed[table], fresh[table], check_exact=True, obj=table)


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_folder_opens_with_every_row_and_column(name):
    folder = RELEASE_2 / name
    output = wavesim.load(folder)
    assert output.summary == json.loads((folder / "summary.json").read_text("utf-8"))
    files = [folder / file for file in output.summary["files"] if file.endswith(".csv")]
    assert len(files) > 1
    for path in files:
        with path.open(encoding="utf-8", newline="") as file:
            header, *rows = csv.reader(file)
        table = output.table(path.stem)
        assert (list(table.columns), len(table)) == (header, len(rows))


def test_the_finished_study_opens_with_the_forward_wave_of_its_recordings():
    results = wavesim.load(RELEASE_2 / "finished-study").table("results")
    values = results.pivot(index="participant", columns="measure", values="value")
    assert list(values.index) == ["p1", "p2", "p3"]
    assert all(values["forward_rad_m"] > 10 * values["rightward_rad_m"].abs())
