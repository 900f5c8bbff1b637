"""A method from another distribution joins every command through an entry point."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest

PACKAGE = {
    "__init__.py": '"""The largest potential."""\n',
    "settings.py": """
from typing import Literal

from wavesim.methods.settings import MethodSettings


class PeakSettings(MethodSettings):
    method: Literal["peak"]
    gain: float = 1.0
""",
    "analysis.py": """
from wavesim.methods.result import Result


class Peak(Result):
    def _measures(self):
        signals = self._signals
        volts = signals.samples(signals.stretches[0], signals.stretches[0].wanted)
        return {"peak_v": self.settings.gain * float(volts.max())}

    def _headlines(self):
        return {"Peak": "It is there."}


class plan:
    def __init__(self, recording, settings):
        self.result = Peak(settings, recording.signals(settings, []), [])

    def run(self, threads):
        return self.result
""",
    "detector.py": """
from wavesim.methods.detection import Detection


def detect(data):
    return [Detection(stretch.trial) for stretch in data.band.signals.stretches[:1]]
""",
}
ENTRY_POINTS = """
[wavesim.methods]
peak = peak_method
lost = no_such_package
flow = peak_method
"""
PROGRAM = """
import json, warnings
from typer.testing import CliRunner
import wavesim
from wavesim.cli import app

def command(*words):
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    seen = {name: command(name, "--help") for name in ("analyze", "score", "sweep")}
seen["warnings"] = [str(warning.message) for warning in caught]
seen["schema"] = command("schema")
changes = {"trials": 4, "analysis": [{"method": "peak", "gain": 2}]}
sim = wavesim.simulate("points-standing", changes)
seen["largest_v"] = sim.epochs.get_data()[0].max()
seen["analyze_v"] = wavesim.analyze(sim, method="peak", gain=3).summary()["peak_v"]
seen["trials"] = wavesim.find_waves(sim.epochs, "peak")["trial"].tolist()
seen["run"] = command("run", "points-standing", "-o", "out", "--set", "analysis=[{method: peak}]")
wavesim.sweep({"scenario": sim.scenario.to_dict(), "methods": ["peak"]}, "sweep")
print(json.dumps(seen))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    files = {f"peak_method/{name}": text for name, text in PACKAGE.items()}
    files["peak_method-1.dist-info/METADATA"] = "Name: peak-method\nVersion: 1\n"
    files["peak_method-1.dist-info/entry_points.txt"] = ENTRY_POINTS
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_help_and_schema_list_it(seen):
    for command in ("analyze", "score", "sweep"):
        assert "The largest potential." in seen[command]
    assert "phase_slips" in seen["analyze"] and "phase_slips" not in seen["score"]
    assert "midline_fft" in seen["score"] and "midline_fft" not in seen["analyze"]
    assert "gain" in json.loads(seen["schema"])["$defs"]["PeakSettings"]["properties"]


def test_it_analyses_in_python_and_in_a_scenario(seen, folder):
    assert seen["analyze_v"] == pytest.approx(3 * seen["largest_v"])
    assert "It is there." in seen["run"]
    assert "It is there." in (folder / "out" / "report.html").read_text("utf-8")


def test_it_finds_waves_and_is_scored_in_a_sweep(seen, folder):
    assert seen["trials"] == [0]
    values = pd.read_csv(folder / "sweep" / "results.csv").set_index("measure")["value"]
    assert values["false_alarm_rate"] == 1 / 4
    assert values["peak_v"] == pytest.approx(2 * seen["largest_v"])


def test_a_broken_or_clashing_method_is_left_out_with_a_warning(seen):
    told = " ".join(seen["warnings"])
    assert "'lost' of no_such_package is left out" in told
    assert "'flow' of peak_method is left out: another method has that name" in told
    assert "lost" not in seen["analyze"]
