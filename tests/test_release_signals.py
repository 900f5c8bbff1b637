"""A scenario of the first release opens whole, and gives the signals that it gave then."""

import pytest
from release_facts import RELEASE, broken, layout, leaves, projections, recorded, rms
from ruamel.yaml import YAML

import wavesim

#: Of the signal's RMS. It leaves room for other solvers, versions and processors.
TOLERANCE = 1e-4
STORED = sorted(path.stem for path in RELEASE.glob("scenarios/*.yaml"))
BUNDLED = [name for name in STORED if name != "assorted"]
LONG = {"echoes-one-disc", "echoes-two-discs", "scalp-patterns"}
#: Other tests share the simulation of a bundled name, but not that of a stored copy.
NOT_INSTANT = {name for name in STORED if not name.startswith("points-")}


def marked(names, slow):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in slow)) for name in names]


def assert_as_released(epochs, name):
    released, today = recorded(f"signals/{name}"), layout(epochs)
    assert today == {key: released[key] for key in today}
    for kind in released["types"]:
        data, size = epochs.get_data(kind), released[f"{kind} rms"]
        assert rms(data) / size == pytest.approx(1, abs=TOLERANCE)
        assert rms(projections(data) - released[f"{kind} projections"]) / size < TOLERANCE


@pytest.mark.parametrize("name", marked(BUNDLED, slow=LONG))
def test_a_bundled_scenario_gives_the_released_signals(name, simulated):
    assert_as_released(simulated(name).epochs, name)


@pytest.mark.parametrize("name", marked(STORED, slow=NOT_INSTANT))
def test_a_stored_scenario_gives_the_released_signals(name):
    assert_as_released(wavesim.simulate(RELEASE / "scenarios" / f"{name}.yaml").epochs, name)


@pytest.mark.parametrize("name", STORED)
def test_a_stored_scenario_keeps_every_value(name):
    path = RELEASE / "scenarios" / f"{name}.yaml"
    stored = dict(leaves(YAML(typ="safe").load(path), name))
    assert broken(stored, dict(leaves(wavesim.load_scenario(path).to_dict(), name))) == []


def test_the_released_scenarios_are_still_listed(cli):
    listed = cli("list").stdout.split()
    assert len(BUNDLED) == 15 and set(BUNDLED) <= set(listed)
