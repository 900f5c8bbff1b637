import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import wavesim
from wavesim import InputError
from wavesim.runs.sweeps.settings import load_sweep

SWEEP = """\
scenario:
  electrodes: {montage: biosemi32, reference: none}
  time: {duration_s: 2, sampling_hz: 64}
  generators: [{kind: scalp_pattern, pattern: plane}]
  noise: {sensor: {rms_uv: 0.5}}
  analysis: [{band: alpha, feature: phase}]
grid:
  generators.0.frequency_hz: [10, 50, 11]
random:
  generators.0.direction_deg: {uniform: [10, 350]}
  generators.0.amplitude_uv: {log_uniform: [5, 50]}
draws: 3
methods: [optical_flow]
"""
# Logs each call, and at the fourth waits for as long as the test wants it to.
SPY = """
import os, time
from pathlib import Path

def spy(epochs):
    here = Path(__file__).parent
    with (here / "calls").open("a") as log:
        print(os.getpid(), file=log)
    if (here / "hold").exists() and (here / "calls").read_text().count("\\n") >= 4:
        try:
            (here / "hold").rename(here / f"held-{os.getpid()}")
        except FileNotFoundError:
            return []
        time.sleep(120)
    return []
"""


def start(stack, folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)], cwd=folder, env=environment
    )
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def wait_for(folder, pattern):
    for _ in range(2400):
        if found := list(folder.glob(pattern)):
            return found[0]
        time.sleep(0.05)
    raise TimeoutError(pattern)


def prepare(folder, hold):
    (folder / "sweep.yaml").write_text(SWEEP)
    (folder / "spying.py").write_text(SPY)
    if hold:
        (folder / "hold").touch()
    return "wavesim", "sweep", "sweep.yaml", "-o", "out", "-q", "--method", "spying:spy"


def held_process(folder):
    return int(wait_for(folder, "held-*").name.removeprefix("held-"))


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    with ExitStack() as stack:
        assert start(stack, folder, *prepare(folder, False), "--workers", 1).wait() == 0
    return folder / "out"


def test_one_tidy_table_in_which_a_failed_run_is_recorded(undisturbed):
    table = wavesim.load(undisturbed).table("results")
    failed = table[table["status"] == "failed"]
    assert failed["run"].tolist() == [3, 4, 5] and failed["text"].str.contains("Nyquist").all()
    found = table[table["measure"] == "motion.direction_deg"]
    assert found["run"].tolist() == [0, 1, 2, 6, 7, 8]
    assert found["value"].to_numpy() == pytest.approx(found["generators.0.direction_deg"], abs=3)
    sizes = table[table["measure"] == "rms_uv"]
    assert sizes["value"].to_numpy() == pytest.approx(
        sizes["generators.0.amplitude_uv"] / 2**0.5, rel=0.02
    )
    assert (
        table.query("source == 'optical_flow' and measure == 'direction_error_deg'")["value"] < 2
    ).sum() == 6


@pytest.mark.slow
def test_a_killed_sweep_resumes_without_redoing_or_losing_a_run(tmp_path, undisturbed):
    command = prepare(tmp_path, True)
    with ExitStack() as stack:
        start(stack, tmp_path, *command, "--workers", 1)
        held_process(tmp_path)
    assert not (tmp_path / "out" / "summary.json").exists()
    with ExitStack() as stack:
        assert start(stack, tmp_path, *command, "--workers", 2).wait() == 0
    assert (tmp_path / "calls").read_text().count("\n") == 6 + 1
    assert (tmp_path / "out" / "results.csv").read_bytes() == (
        undisturbed / "results.csv"
    ).read_bytes()


@pytest.mark.slow
def test_a_local_worker_that_dies_fails_only_its_own_run(tmp_path, undisturbed):
    command = prepare(tmp_path, True)
    with ExitStack() as stack:
        sweep = start(stack, tmp_path, *command, "--workers", 2)
        os.kill(held_process(tmp_path), 9)
        assert sweep.wait() == 0
        assert (
            wavesim.load(tmp_path / "out")
            .table("results")["text"]
            .str.contains("worker died")
            .sum()
            == 1
        )
        assert start(stack, tmp_path, *command, "--workers", 1, "--retry-failed").wait() == 0
    assert (tmp_path / "out" / "results.csv").read_bytes() == (
        undisturbed / "results.csv"
    ).read_bytes()


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results_though_a_worker_is_killed(tmp_path, undisturbed):
    import json

    command = prepare(tmp_path, True)
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        start(
            stack,
            tmp_path,
            "distributed.cli.dask_scheduler",
            *local,
            "--port",
            0,
            "--scheduler-file",
            "at.json",
        )
        path = wait_for(tmp_path, "at.json")
        time.sleep(0.2)
        address = json.loads(path.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        options = (*local, "--no-nanny", "--nthreads", 1)
        workers = [
            start(stack, tmp_path, "distributed.cli.dask_worker", address, *options)
            for _ in range(2)
        ]
        sweep = start(stack, tmp_path, *command, "--scheduler", address)
        {worker.pid: worker for worker in workers}[held_process(tmp_path)].kill()
        assert sweep.wait(120) == 0
    assert (tmp_path / "out" / "results.csv").read_bytes() == (
        undisturbed / "results.csv"
    ).read_bytes()


def test_a_folder_holds_one_sweep(tmp_path):
    base = wavesim.load_scenario(
        "points-standing", {"time.duration_s": 0.1, "analysis": []}
    ).to_dict()
    sweep = {"scenario": base, "grid": {"seed": range(2)}, "keep_outputs": True}
    assert len(wavesim.sweep(sweep, tmp_path / "out")) == 2
    assert wavesim.load(tmp_path / "out" / "runs" / "00001").scenario.seed == 1
    with pytest.raises(InputError, match="other settings"):
        wavesim.sweep(sweep | {"grid": {"seed": [5]}}, tmp_path / "out")
    with pytest.raises(InputError, match="something other than a sweep"):
        wavesim.sweep(sweep, tmp_path)


def test_random_draws_follow_their_distributions():
    keys = {"uniform": [2, 4], "log_uniform": [1, 100], "normal": [50, 2], "choice": [1, 2, 6]}
    fields = ("frequency_hz", "amplitude_uv", "wavelength_mm", "direction_deg")
    random = {f"generators.0.{f}": {k: v} for f, (k, v) in zip(fields, keys.items(), strict=True)}
    settings = load_sweep({"scenario": "scalp-patterns", "random": random, "draws": 2000}).settings
    values = np.array([list(settings.changes(run).values()) for run in range(2000)])
    values[:, 1] = np.log10(values[:, 1])
    assert values.mean(axis=0) == pytest.approx([3, 1, 50, 3], abs=0.12)
    assert values.std(axis=0) == pytest.approx([3**-0.5, 3**-0.5, 2, 2.16], rel=0.05)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "generators.0.frequency_hz",
            "generators.0.frequncy_hz",
            "line 8: grid.generators.0.frequncy_hz: unknown key",
        ),
        ("pattern: plane", "pattern: plain", "line 4: generators.0.pattern"),
        ("[optical_flow]", "['os:getcwd']", "line 13: methods.0: unknown method"),
        ("draws: 3", "draws: 50000", "over the limit of 100,000"),
        ("draws: 3", "version: 2", "Upgrade wavesim"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(cli, old, new, message):
    Path("sweep.yaml").write_text(SWEEP.replace(old, new))
    assert message in cli("sweep", "sweep.yaml", "-o", "out", code=2).stderr
    assert not Path("out").exists()
