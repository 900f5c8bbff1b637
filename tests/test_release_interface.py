"""A program written against any release keeps working. Additions are free."""

import errno

import mne
import pytest
import release_2_cases as new_cases
import release_cases as cases
from release_facts import RELEASE, RELEASE_2, broken, recorded, signature

import wavesim

RESULTS = cases.RESULTS + new_cases.RESULTS
COMMANDS = cases.COMMANDS + new_cases.COMMANDS
SLOW = {
    cases.cluster_test,
    cases.mesh_folder,
    cases.slips_folder,
    cases.echoes_folder,
    cases.recording_folder,
    cases.scored_folder,
    cases.exported_files,
    cases.vtk_folder,
    cases.epicenters_folder,
    new_cases.wave_fit,
    new_cases.truth_of_other_sensors,
    new_cases.truth_of_new_generators,
    *new_cases.COMMANDS,
}
QUICK = ("run", "points-standing", "--set", "time.duration_s=0.1", "--set", "analysis=[]")


def marked(listed):
    return [pytest.param(case, marks=[pytest.mark.slow] * (case in SLOW)) for case in listed]


def records_of(case):
    """The facts of each release that has any. A later release records only those that are new."""
    name = f"interface/{case.__name__}"
    releases = [each for each in (RELEASE, RELEASE_2) if (each / f"{name}.json").exists()]
    return [recorded(name, release) for release in releases]


def broken_in(records, facts):
    today = dict(facts)
    return [line for released in records for line in broken(released, today)]


@pytest.mark.parametrize("case", marked(RESULTS))
def test_functions_and_results_keep_what_was_released(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records = records_of(case)
    latest = {name: fact for released in records for name, fact in released.items()}
    assert broken_in(records, case(latest)) == []


@pytest.mark.parametrize("case", marked(COMMANDS))
def test_commands_and_their_files_keep_what_was_released(case, cli):
    if case is cases.vtk_folder:
        pytest.importorskip("pyvista")
    assert broken_in(records_of(case), case(cli)) == []


def test_every_record_is_checked():
    checked = {case.__name__ for case in (*RESULTS, *COMMANDS)}
    assert checked == {path.stem for path in RELEASE.parent.glob("release-*/interface/*.json")}


def test_the_public_classes_are_those_of_the_results():
    simulation = wavesim.simulate(cases.SMALL)
    assert isinstance(simulation, wavesim.Simulation)
    assert isinstance(simulation.scenario, wavesim.Scenario)
    assert isinstance(simulation.epochs, mne.BaseEpochs)
    assert isinstance(wavesim.analyze(simulation), wavesim.Analysis)
    assert issubclass(wavesim.InputError, ValueError)
    assert issubclass(wavesim.DoubtfulResult, UserWarning)


@pytest.mark.parametrize("band", ["delta", "theta", "alpha", "beta", "none", [7, 12]])
def test_a_sweep_takes_each_released_key_and_band(band, tmp_path):
    sweep = {
        "version": 1,
        "scenario": cases.SMALL,
        "grid": {"seed": [1]},
        "random": {},
        "draws": 1,
        "seed": 2,
        "methods": [],
        "band": band,
        "tolerance_mm": 10,
        "sensors": "eeg",
        "keep_outputs": False,
    }
    assert set(wavesim.sweep(sweep, tmp_path / "out")["status"]) == {"done"}


def test_help_and_the_version_exit_with_0(cli):
    assert cli("-h").stdout == cli("--help").stdout
    assert wavesim.__version__ in cli("--version").stdout


def test_bad_input_exits_with_2(cli):
    assert "no-such-scenario" in cli("run", "no-such-scenario", code=2).stderr
    assert "--no-such-flag" in cli(*QUICK, "--no-such-flag", code=2).stderr


@pytest.mark.parametrize(
    ("fault", "code"), [(OSError(errno.ENOSPC, "No space left"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_full_disk_exits_with_1_and_ctrl_c_with_130(cli, monkeypatch, fault, code):
    def save(*arguments, **options):
        raise fault

    monkeypatch.setattr(mne.BaseEpochs, "save", save)
    assert cli(*QUICK, code=code).exit_code == code


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda a, b=1, c=2, new=0, *, d=3: None, True),
        (lambda a, b=1.0, c=2, *, new=0, d=3, **more: None, True),
        (lambda a, b=1, *, d=3: None, False),
        (lambda x, b=1, c=2, *, d=3: None, False),
        (lambda a, c=2, b=1, *, d=3: None, False),
        (lambda a, new=0, b=1, c=2, *, d=3: None, False),
        (lambda a, b=1, c=2, *, d=4: None, False),
        (lambda a, b=1, *, c=2, d=3: None, False),
        (lambda a, /, b=1, c=2, *, d=3: None, False),
        (lambda a, b=1, c=2, *, d=3, new: None, False),
    ],
)
def test_the_comparison_lets_only_additions_pass(later, compatible):
    released = dict(signature(lambda a, b=1, c=2, *, d=3: None, "f"))
    assert (broken(released, dict(signature(later, "f"))) == []) == compatible
