"""A scenario of any release opens whole, and gives the signals that it gave then."""

import os
import shutil

import pytest
from release_facts import RELEASE, broken, layout, leaves, projections, recorded, rms
from release_inputs import write_inputs
from ruamel.yaml import YAML

import wavesim

#: Of the signal's RMS. It leaves room for other solvers, versions and processors.
TOLERANCE = 1e-4
#: The folder of the release that recorded each scenario, by the scenario's name.
STORED = {
    path.stem: path.parents[1] for path in sorted(RELEASE.parent.glob("release-*/scenarios/*.yaml"))
}
BUNDLED = [name for name in STORED if not name.startswith("assorted")]
LONG = {"echoes-one-disc", "echoes-two-discs", "scalp-patterns"}
LONG |= {name for name in BUNDLED if STORED[name] != RELEASE}
INSTANT = ("points-", "assorted-covariance", "assorted-recorded-e")
#: Other tests share the simulation of a bundled name, but not that of a stored copy.
NOT_INSTANT = {name for name in STORED if not name.startswith(INSTANT)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The stored scenarios, beside the files that they name."""
    folder = tmp_path_factory.mktemp("scenarios").resolve()
    write_inputs(folder)
    for name, release in STORED.items():
        shutil.copy(release / "scenarios" / f"{name}.yaml", folder)
    return folder


def marked(names, slow):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in slow)) for name in names]


def assert_as_released(epochs, name):
    released, today = recorded(f"signals/{name}", STORED[name]), layout(epochs)
    assert today == {key: released[key] for key in today}
    for kind in released["types"]:
        data, size = epochs.get_data(kind), released[f"{kind} rms"]
        assert rms(data) / size == pytest.approx(1, abs=TOLERANCE)
        assert rms(projections(data) - released[f"{kind} projections"]) / size < TOLERANCE


@pytest.mark.parametrize("name", marked(BUNDLED, slow=LONG))
def test_a_bundled_scenario_gives_the_released_signals(name, simulated):
    assert_as_released(simulated(name).epochs, name)


@pytest.mark.parametrize("name", marked(STORED, slow=NOT_INSTANT))
def test_a_stored_scenario_gives_the_released_signals(name, folder):
    assert_as_released(wavesim.simulate(folder / f"{name}.yaml").epochs, name)


@pytest.mark.parametrize("name", STORED)
def test_a_stored_scenario_keeps_every_value(name, folder):
    path = folder / f"{name}.yaml"
    loaded = wavesim.load_scenario(path).to_yaml().replace(f"{folder}{os.sep}", "")
    stored, today = (dict(leaves(YAML(typ="safe").load(each), name)) for each in (path, loaded))
    assert broken(stored, today) == []


def test_the_released_scenarios_are_still_listed(cli):
    listed = cli("list").stdout.split()
    assert len(BUNDLED) == 24 and set(BUNDLED) <= set(listed)
