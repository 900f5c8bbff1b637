"""What an editor or a type checker sees of the package."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
REVEALED = {
    "wavesim.analyze(sim)": "Analysis",
    "wavesim.analyze(sim.epochs, 'alpha', 'phase', window_s=[0, 1])": "Analysis",
    "wavesim.analyze(sim, space='cortex')": "SurfaceAnalysis",
    "wavesim.analyze(sim.epochs, space='estimate')": "SurfaceAnalysis",
    "wavesim.analyze(sim.source_estimate(), source_space='src.fif')": "SurfaceAnalysis",
    "wavesim.analyze(sim, 'alpha', method='lag')": "LagAnalysis",
    "wavesim.analyze(sim.epochs, method='phase_slips')": "PhaseSlips",
    "wavesim.analyze(sim, method='echoes', participants=2)": "Echoes",
    "wavesim.analyze(sim, method='of another package')": "Result",
    "wavesim.analyze(sim).property1": "Property1",
    "wavesim.analyze(sim).plot_map()": "Figure",
    "sim.truth.trials[0]": "TrialTruth",
}


@pytest.mark.slow
def test_analyze_is_known_to_give_each_methods_result(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    lines = ["import wavesim", "sim = wavesim.simulate('points-standing')"]
    lines += [f"reveal_type({expression})" for expression in REVEALED]
    (tmp_path / "user.py").write_text("\n".join([*lines, "wavesim.analyse"]))
    monkeypatch.chdir(ROOT)
    printed, *_ = api.run([str(tmp_path / "user.py"), "--cache-dir", str(tmp_path / "cache")])
    assert re.findall(r'Revealed type is "(?:.*\.)?(\w+)"', printed) == list(REVEALED.values())
    (error,) = re.findall(r"error: (.*)", printed)
    assert 'has no attribute "analyse"' in error


def test_any_stays_rare():
    sources = [path.read_text("utf-8") for path in (ROOT / "wavesim").rglob("*.py")]
    assert sum(len(re.findall(r"\bAny\b", text)) for text in sources) < 150
