"""`solver: simnibs` with a real SimNIBS. These tests skip where none is installed."""

import mne
import pytest
from known import relative
from test_simnibs_currents import SIMNIBS, scenario_on_a_ball

import wavesim
from wavesim import InputError
from wavesim.head import simnibs_solver

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", autouse=True)
def installed(tmp_path_factory):
    """Skips without SimNIBS, and gives it an empty cache, so that it really runs."""
    try:
        simnibs_solver.executable()
    except InputError:
        pytest.skip("no SimNIBS; put simnibs_python on the PATH or set WAVESIM_SIMNIBS_PYTHON")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WAVESIM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.mark.parametrize(("scalp_nodes", "bound"), [(2500, 0.02), (150, 0.1)])
def test_a_layered_ball_gives_the_series(tmp_path, scalp_nodes, bound):
    """The scalp's nodes come last in these meshes, and the coarse one has none under a disc."""
    scenario, exact = scenario_on_a_ball(tmp_path, scalp_nodes)
    simulation = wavesim.simulate(scenario, SIMNIBS)
    assert relative(simulation.epochs.get_data()[0], exact) < bound
    assert ("the mesh is coarse" in " ".join(simulation.notes)) == (scalp_nodes == 150)


@pytest.mark.parametrize(
    ("name", "regime", "holds"),
    [
        ("tacs-in-phase", "standing", True),
        ("tacs-out-of-phase", "out_of_phase_standing", False),
        ("tacs-two-frequencies", "modulated", False),
    ],
)
def test_the_regimes_of_volpert_et_al_run_to_a_report(cli, tmp_path, name, regime, holds):
    shorter = "time.sampling_hz=250"
    cli("run", name, "--set", "generators.0.solver=simnibs", "--set", shorter, "-o", "out")
    epochs = mne.read_epochs(tmp_path / "out" / "signals-epo.fif", verbose="error")
    embedded = wavesim.simulate(name, {"time.sampling_hz": 250}).epochs
    assert relative(epochs.get_data(), embedded.get_data()) < 0.01
    assert "solved the tACS fields" in (tmp_path / "out" / "report.html").read_text()
    result = wavesim.analyze(epochs, band=None, feature="potential")
    assert result.regime.name == regime
    assert (result.property1.verdict == "holds") == holds
    assert (result.property2.verdict == "holds") == holds
