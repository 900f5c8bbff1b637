import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known import RADII, centred, relative, sphere_dipole_gain, topography_error
from meshing import ball_mesh, exact_run, gmsh_bytes, icosphere

import wavesim
from wavesim import InputError
from wavesim.formats.meshes import write_gifti

TIMES = np.arange(50) / 500
SINES = np.sin(2 * np.pi * 9 * TIMES + np.radians([[138], [0]]))
CURRENTS = 500 * np.vstack([SINES, -SINES.sum(axis=0)])
NAMES = ["AFz", "POz", "C5"]
SIGMAS = {3: 0.33, 4: 0.0041, 5: 0.33}


def tacs(cap, head="template", **keys):
    drives = {"AFz": {"frequency_hz": 9, "phase_deg": 138}, "POz": {"frequency_hz": 9}}
    return {
        "head": head,
        "electrodes": {"montage": cap},
        "time": {"duration_s": 0.1, "sampling_hz": 500},
        "generators": [{"kind": "tacs", "drives": drives, "return": "C5", **keys}],
    }


def run(file, currents):
    return {"file": file, "currents_ua": dict(zip(NAMES, currents, strict=True))}


@pytest.fixture(scope="module")
def expected(reference):
    volts = pd.read_csv(reference / "simnibs" / "potentials.csv", index_col="name").iloc[3:]
    return list(volts.index), centred(volts.to_numpy() @ (CURRENTS / 500 + 1) / 3)


@pytest.mark.parametrize("chosen", [(0, 1, 2), (2, 0)])
def test_imported_fields_give_simnibs_potentials(reference, expected, chosen):
    folder = reference / "simnibs"
    runs = [
        run(folder / f"sphere_TDCS_{i + 1}_scalar.msh", 1500 * np.eye(3)[i] - 500) for i in chosen
    ]
    epochs = wavesim.simulate(tacs(folder / "electrodes.csv", fields=runs)).epochs
    assert epochs.ch_names == expected[0]
    assert relative(epochs.get_data()[0], expected[1]) < 1e-6


@pytest.mark.parametrize("file", ["sphere3.msh", "sphere3_v4_1_binary.msh"])
def test_our_fem_gives_simnibs_potentials(reference, expected, file):
    head = {"mesh": reference / "simnibs" / file, "conductivity_s_m": {3: 0.275}}
    scenario = tacs(reference / "simnibs" / "electrodes.csv", head, electrode_diameter_mm=0)
    assert relative(wavesim.simulate(scenario).epochs.get_data()[0], expected[1]) < 1e-3


def test_simnibs_default_result_has_no_potential(reference):
    runs = [
        run(reference / "simnibs" / "sphere_no_potential_scalar.msh", c)
        for c in ([1, 0, -1], [0, 1, -1])
    ]
    with pytest.raises(InputError, match="add 'v' to 'fields'"):
        wavesim.simulate(tacs(reference / "simnibs" / "electrodes.csv", fields=runs))


@pytest.fixture(scope="module")
def ball(tmp_path_factory):
    """An m2m folder with a layered sphere, a cap on its nodes, and the exact tACS signal there."""
    folder = tmp_path_factory.mktemp("simnibs") / "m2m_it's a $(ball)"
    (folder / "surfaces").mkdir(parents=True)
    mesh = nodes, *_ = ball_mesh(2500)
    (folder / "it's a $(ball).msh").write_bytes(gmsh_bytes(*mesh, order="<"))
    write_gifti(folder / "surfaces" / "lh.central.gii", *icosphere(3, 0.06))
    places = nodes[-2500:][[300, 700, 1100, *range(20, 1500, 60)]]
    places = places[
        np.r_[[True] * 3, np.linalg.norm(places[3:, None] - places[:3], axis=2).min(axis=1) > 25]
    ]
    names = NAMES + [f"E{i}" for i in range(len(places) - 3)]
    rows = (
        f"Electrode,{x},{y},{z},{name}\n" for name, (x, y, z) in zip(names, places, strict=True)
    )
    (folder / "cap.csv").write_text("".join(rows))
    unit_runs = np.column_stack([exact_run(places[3:], [place], [1]) for place in places[:3]])
    return folder, mesh, places, centred(unit_runs @ CURRENTS)


def test_runs_with_their_own_electrodes_and_grounds(ball):
    folder, (nodes, tetrahedra, tags), places, signal = ball
    runs = []
    for i, currents in enumerate(([2000, 0, -2000], [-300, 1000, -700])):
        # A pad of gel stands on a recording electrode, and the nodes are in another order.
        pad = np.vstack([places[4 + i] * 1.0001 + 3 * np.eye(3), 1.05 * places[4 + i]])
        every = np.vstack([pad, nodes])
        volts = np.r_[np.full(4, 99.0), exact_run(nodes, places[:3], currents) + 5 * i]
        mesh = every, np.vstack([range(4), tetrahedra + 4]), np.r_[501, tags]
        (folder / f"run{i}.result").write_bytes(gmsh_bytes(*mesh, volts, order="<"))
        runs.append(run(folder / f"run{i}.result", currents))
    scenario = tacs(folder / "cap.csv", fields=runs)
    assert relative(wavesim.simulate(scenario).epochs.get_data()[0], signal) < 1e-6
    with pytest.raises(InputError, match="no mix of these runs"):
        wavesim.simulate(scenario, {"generators.0.fields": runs[:1]})
    with pytest.raises(InputError, match="is of another head"):
        wavesim.simulate(scenario, {"head": {"sphere": {"radii_mm": [100, 105, 110]}}})
    with pytest.raises(InputError, match="add 'v' to 'fields'"):
        wavesim.simulate(scenario, {"generators.0.fields.1.file": next(folder.glob("*.msh"))})


def test_the_embedded_fem_on_an_m2m_folder(ball):
    folder, _, _, signal = ball
    scenario = tacs(
        folder / "cap.csv", {"mesh": folder, "conductivity_s_m": SIGMAS}, electrode_diameter_mm=20
    )
    assert relative(wavesim.simulate(scenario).epochs.get_data()[0], signal) < 0.03
    defaults, typed = (
        {"head.conductivity_s_m": s} for s in ({}, {"CSF": 1.654, 4: 0.01, 5: 0.465})
    )
    assert np.array_equal(
        *(wavesim.simulate(scenario, s).epochs.get_data() for s in (defaults, typed))
    )
    with pytest.raises(InputError, match="no such tissue, only tags 3, 4, 5"):
        wavesim.simulate(scenario, {"head.conductivity_s_m": {"gm": 0.3}})


def test_dipoles_and_cortical_waves_on_a_mesh(ball):
    folder = ball[0]
    head = {"mesh": folder, "conductivity_s_m": SIGMAS}
    dipole = {"position_mm": [10, 20, 52], "orientation": [0, 3, 4], "frequency_hz": 10}
    scenario = tacs(folder / "cap.csv", head) | {
        "generators": [{"kind": "dipoles", "dipoles": [dipole]}]
    }
    truth = wavesim.simulate(scenario).truth
    gain = sphere_dipole_gain(truth.positions_mm / 1000, np.array([[0.01, 0.02, 0.052]])) @ [
        0,
        0.6,
        0.8,
    ]
    assert relative(truth.trials[0].generators[0].patterns, centred(gain)) < 0.15
    wave = {"kind": "cortical_wave", "epicenter_mm": [-30, 0, 52], "radius_mm": 25, "speed_m_s": 1}
    sphere = {"sphere": {"cortex_radius_mm": 60}}
    ours, exact = (
        wavesim.simulate(scenario, {"generators.0": wave, "head": h}) for h in (head, sphere)
    )
    assert topography_error(*(s.epochs.get_data()[0, :, 0] for s in (ours, exact))) < 0.15
    dipole["position_mm"] = [0, 0, 1000 * RADII[0] + 3]
    with pytest.raises(InputError, match="1 of 1 sources lie outside the inner skull"):
        wavesim.simulate(scenario)


# Stands in for SimNIBS. It has only attributes that SimNIBS 4 has, and names its result as that
# does.
STAND_IN = """
import json, os, sys
from pathlib import Path

class COND:
    __slots__ = ["value"]

class ELECTRODE:
    __slots__ = ["channelnr", "centre", "shape", "dimensions", "thickness"]

class TDCSLIST:
    __slots__ = ["name", "currents", "cond", "electrode"]

    def add_electrode(self):
        self.electrode.append(ELECTRODE())
        return self.electrode[-1]

class SESSION:
    __slots__ = ["fnamehead", "pathfem", "fields", "open_in_gmsh", "poslist"]

    def add_tdcslist(self):
        self.poslist = TDCSLIST()
        self.poslist.cond, self.poslist.electrode = [COND() for _ in range(1000)], []
        return self.poslist

    def run(self):
        run = self.poslist
        with open(os.environ["STAND_IN_LOG"], "a") as log:
            print(json.dumps([run.currents, [c.value for c in run.cond[2:5]]]), file=log)
        if how := os.environ.get("STAND_IN_EXIT"):
            print("the mesh is broken")
            sys.exit(int(how))
        import meshio
        import numpy as np
        from meshing import ball_mesh, exact_run, gmsh_bytes

        # It takes only version 2, in millimetres, with the scalp's triangles under tag 1005.
        assert Path(self.fnamehead).read_bytes().split()[1] == b"2.2"
        head = meshio.read(self.fnamehead, "gmsh")
        tags = head.cell_data_dict["gmsh:physical"]
        scalp = head.points[head.cells_dict["triangle"][tags["triangle"] == 1005]]
        assert np.allclose(np.linalg.norm(scalp, axis=2), 93, atol=0.01)
        assert (np.linalg.det(scalp) > 0).all() and len(scalp) == 2 * 2500 - 4
        corners = head.points[head.cells_dict["tetra"]]
        assert (np.linalg.det(corners[:, 1:] - corners[:, :1]) > 0).all()
        assert set(tags["tetra"]) == {3, 4, 5}
        assert "v" in self.fields and not self.open_in_gmsh
        assert [e.channelnr for e in run.electrode] == [1, 2]
        assert all(e.dimensions == [20, 20] for e in run.electrode)
        print("[ simnibs ] WARNING: The current calibration error exceeded 10%!")
        mesh = ball_mesh(2500)
        centres = np.array([e.centre for e in run.electrode])
        volts = exact_run(mesh[0], centres, 1e6 * np.array(run.currents))
        os.makedirs(self.pathfem)
        result = Path(self.pathfem, run.name + "_scalar.msh")
        result.write_bytes(gmsh_bytes(*mesh, volts, order="<"))
"""


@pytest.fixture
def stand_in(tmp_path, monkeypatch, ball):
    (tmp_path / "simnibs").mkdir()
    (tmp_path / "simnibs" / "sim_struct.py").write_text(STAND_IN)
    program = tmp_path / "simnibs_python"
    program.write_text(
        f'#!/bin/sh\nPYTHONPATH="{tmp_path}:{Path(__file__).parent}" exec "{sys.executable}" "$@"\n'
    )
    program.chmod(0o755)
    monkeypatch.setenv("WAVESIM_SIMNIBS_PYTHON", str(program))
    monkeypatch.setenv("STAND_IN_LOG", str(tmp_path / "log"))
    head = {"mesh": ball[0], "conductivity_s_m": {4: 0.02}}
    return tacs(ball[0] / "cap.csv", head, solver="simnibs", electrode_diameter_mm=20)


def test_driving_simnibs_once_for_each_field(stand_in, ball, tmp_path):
    for _ in range(2):
        simulation = wavesim.simulate(stand_in)
        assert relative(simulation.epochs.get_data()[0], ball[3]) < 1e-6
        assert "SimNIBS warns: The current calibration error" in " ".join(simulation.notes)
        assert "the current that flowed could not be measured" in " ".join(simulation.notes)
    calls = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    assert calls == [[[1e-3, -1e-3], [1.654, 0.02, 0.465]]] * 2


def test_simnibs_gets_its_own_kind_of_mesh_from_any_other(stand_in, ball, tmp_path):
    nodes, tetrahedra, tags = ball[1]
    names = {1: "CSF", 2: "skull", 3: "skin"}
    mesh = gmsh_bytes(nodes / 1000, tetrahedra, tags - 2, version="4.1", order="<", names=names)
    (tmp_path / "metres.msh").write_bytes(mesh)
    simulation = wavesim.simulate(stand_in, {"head": {"mesh": tmp_path / "metres.msh"}})
    assert relative(simulation.epochs.get_data()[0], ball[3]) < 1e-6


@pytest.mark.parametrize("code", [0, 3])
def test_a_failure_of_simnibs_is_shown_and_not_cached(stand_in, monkeypatch, tmp_path, code):
    monkeypatch.setenv("STAND_IN_EXIT", str(code))
    for _ in range(2):
        with pytest.raises(InputError, match=rf"exit code {code}\):\nthe mesh is broken"):
            wavesim.simulate(stand_in)
    assert len((tmp_path / "log").read_text().splitlines()) == 2


def test_without_simnibs_the_error_says_how_to_get_it(stand_in, monkeypatch):
    monkeypatch.setenv("WAVESIM_SIMNIBS_PYTHON", "no-such-program")
    with pytest.raises(InputError, match=r"install version 4 from simnibs\.org"):
        wavesim.simulate(stand_in)
