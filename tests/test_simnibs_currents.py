"""The mesh that SimNIBS gets, and the current that flowed in what it gives back."""

import json
import re
import sys

import meshio
import numpy as np
import pytest
import skfem
from hypothesis import given, settings
from hypothesis import strategies as st
from known import centred, relative, sphere_scalp_potential, spiral_directions
from meshing import ball_mesh, gmsh_bytes
from skfem.helpers import dot, grad

import wavesim
from wavesim import InputError
from wavesim.geometry.volume import Volume
from wavesim.head import simnibs_solver
from wavesim.head.settings import HeadSettings
from wavesim.head.simnibs import read_result
from wavesim.head.simnibs_currents import channel_currents, check_stated_currents
from wavesim.head.simnibs_mesh import with_room_for_discs, write_head

SIGMAS = {3: 0.33, 4: 0.0041, 5: 0.33}
SITES = {"AFz": [0, 0.8, 0.6], "POz": [0, -0.8, 0.6], "C5": [-0.96, 0, 0.28]}


def result_of(path, nodes, tetrahedra, tags, volts):
    path.write_bytes(gmsh_bytes(nodes, tetrahedra, tags, volts, order="<"))
    return read_result(path)


@pytest.mark.parametrize("montage", ["pads_c3_fp2", "discs_fz_pz", "discs_t7_t8"])
def test_the_current_in_simnibs_own_results(reference, tmp_path, montage):
    with np.load(reference / "simnibs" / "fields" / f"{montage}.npz") as file:
        mesh = [file[key] for key in ("nodes_mm", "tetrahedra", "tags", "v")]
        true_a = file["true_current_ma"] / 1000
    result = result_of(tmp_path / "run.msh", *mesh)
    currents = channel_currents(result, {3: 0.275, 4: 0.01, 5: 0.465})
    assert currents == pytest.approx({1: true_a, 2: -true_a}, rel=1e-6)
    (note,) = check_stated_currents(result, [1000, -1000], HeadSettings().load([]), "the run")
    assert f"{1e6 * true_a:+.1f} µA in channel 1" in note


@pytest.mark.parametrize(("bottom", "top"), [(501, 502), (103, 507), (502, 101)])
def test_the_current_through_a_block_follows_ohms_law(tmp_path, bottom, top):
    across = np.linspace(0, 100, 4)
    block = skfem.MeshTet.init_tensor(across, across, np.array([-2, 0, 30, 80, 82.0]))
    heights = block.p[2, block.t].mean(axis=0)
    tags = np.select([heights < 0, heights > 80], [bottom, top], 5)
    volts = 7 - 0.002 * block.p[2]  # 2 V/m, upwards.
    result = result_of(tmp_path / "block.msh", block.p.T, block.t.T, tags, volts)
    amperes = 0.4 * 2 * 0.1**2
    expected = {bottom % 100: amperes, top % 100: -amperes}
    assert channel_currents(result, {5: 0.4}) == pytest.approx(expected)


@settings(max_examples=8)
@given(
    seed=st.integers(0, 1000),
    count=st.sampled_from([40, 150]),
    diameter=st.sampled_from([0.002, 0.01, 0.05]),
)
def test_refining_makes_room_for_discs_and_keeps_the_tissues(seed, count, diameter):
    nodes, tetrahedra, tags = ball_mesh(count)
    coarse = Volume(nodes / 1000, tetrahedra, tags)
    centres = coarse.boundary.surface.projected(np.random.default_rng(seed).normal(0, 0.1, (2, 3)))
    fine = with_room_for_discs(coarse, centres, diameter)
    sizes = [np.bincount(each.tissues, np.abs(each.signed_sizes)) for each in (coarse, fine)]
    assert sizes[1] == pytest.approx(sizes[0], rel=1e-9)
    # A node that hangs on an uncut edge would leave inner faces unshared, which adds to the area.
    scalp = fine.boundary.surface
    assert scalp.areas.sum() == pytest.approx(coarse.boundary.surface.areas.sum(), rel=1e-9)
    distances = np.linalg.norm(scalp.corners.mean(axis=1) - centres[:, None], axis=2)
    assert (distances < diameter / 2).any(axis=1).all()
    assert with_room_for_discs(coarse, centres, 0.15) is coarse


@pytest.mark.parametrize("seed", range(3))
def test_scalp_nodes_are_numbered_below_the_count_of_triangles(tmp_path, seed):
    nodes, tetrahedra, tags = ball_mesh(60)
    order = np.random.default_rng(seed).permutation(len(nodes))
    volume = Volume(nodes[order] / 1000, np.argsort(order)[tetrahedra], tags)
    write_head(tmp_path / "head.msh", volume, {3: 2, 4: 4, 5: 5})
    head = meshio.read(tmp_path / "head.msh", "gmsh")
    triangles = head.cells_dict["triangle"]
    assert triangles.max() + 1 < len(triangles) == 2 * 60 - 4
    assert np.allclose(np.linalg.norm(head.points[triangles], axis=2), 93, atol=0.01)
    assert np.allclose(head.points[head.cells_dict["tetra"]].sum(axis=1), nodes[tetrahedra].sum(1))


def with_gel(nodes, tetrahedra, tags, triangles, centres, diameter):
    """Stand a pyramid of gel on the scalp's triangles in each disc. The tips are the last nodes."""
    for channel, centre in enumerate(centres, 1):
        distances = np.linalg.norm(nodes[triangles].mean(axis=1) - centre, axis=1)
        base = triangles[distances < diameter / 2]
        tetrahedra = np.vstack([tetrahedra, np.insert(base, 3, len(nodes), axis=1)])
        tags = np.r_[tags, np.full(len(base), 500 + channel)]
        nodes = np.vstack([nodes, 1.2 * np.array(centre)])
    return nodes, tetrahedra, tags


def potential(nodes, tetrahedra, tags, currents_a):
    """Solve for currents into the last nodes, with node 0 as the ground."""
    mesh = skfem.MeshTet(nodes.T.copy() / 1000, tetrahedra.T.copy())
    sigmas = np.array([SIGMAS.get(tag, 1.0) for tag in tags])[:, None]
    form = skfem.BilinearForm(lambda u, v, w: sigmas * dot(grad(u), grad(v)))
    stiffness = form.assemble(skfem.Basis(mesh, skfem.ElementTetP1(), intorder=1))
    load = np.r_[np.zeros(len(nodes) - len(currents_a)), currents_a]
    solver = skfem.solver_iter_pcg(rtol=1e-10)
    return skfem.solve(*skfem.condense(stiffness, load, D=np.array([0])), solver=solver)


def scenario_on_a_ball(folder, count):
    """Returns a scenario with a drive at each of two frequencies, and the series' signals."""
    (folder / "ball.msh").write_bytes(gmsh_bytes(*ball_mesh(count), order="<"))
    sites = 93 * np.array(list(SITES.values()))
    places = 93 * spiral_directions(40)
    places = places[np.linalg.norm(places[:, None] - sites, axis=2).min(axis=1) > 35]
    names = [*SITES, *(f"E{i}" for i in range(len(places)))]
    rows = zip(names, np.vstack([sites, places]), strict=True)
    (folder / "cap.csv").write_text(
        "".join(f"Electrode,{x},{y},{z},{n}\n" for n, (x, y, z) in rows)
    )
    drives = {"AFz": {"frequency_hz": 9}, "POz": {"frequency_hz": 13}}
    scenario = {
        "head": {"mesh": folder / "ball.msh", "conductivity_s_m": SIGMAS},
        "electrodes": {"montage": folder / "cap.csv"},
        "time": {"duration_s": 0.2, "sampling_hz": 200},
        "generators": [{"kind": "tacs", "drives": drives, "return": "C5"}],
    }
    sines = 500e-6 * np.sin(2 * np.pi * np.outer([9, 13], np.arange(40) / 200))
    fields = np.column_stack([sphere_scalp_potential(places, site, 0.01) for site in sites])
    return scenario, centred(fields @ np.vstack([sines, -sines.sum(axis=0)]))


@pytest.fixture
def miscalibrated(tmp_path, monkeypatch):
    """Stands in for SimNIBS's process. Its runs drive 0.8 and 1.3 times the asked current."""
    factors = iter([0.8, 1.3])
    faults = {}

    def call(folder):
        job = json.loads((folder / "job.json").read_text())
        head = meshio.read(job["mesh"], "gmsh")
        tissues = (
            head.points,
            head.cells_dict["tetra"],
            head.cell_data_dict["gmsh:physical"]["tetra"],
        )
        diameter = faults.get("diameter_mm", job["diameter_mm"])
        mesh = with_gel(*tissues, head.cells_dict["triangle"], job["centres_mm"], diameter)
        currents = next(factors) * np.array(job["currents_a"]) * faults.get("shares", 1)
        (folder / "out").mkdir()
        result_of(folder / "out" / "field_scalar.msh", *mesh, potential(*mesh, currents))
        return 0, "SimNIBS version: 4.5.0\nWARNING: The current calibration error exceeded 10%!"

    monkeypatch.setattr(simnibs_solver, "_call", call)
    monkeypatch.setenv("WAVESIM_SIMNIBS_PYTHON", sys.executable)
    monkeypatch.setenv("WAVESIM_CACHE", str(tmp_path / "cache"))
    return faults


SIMNIBS = {"generators.0.solver": "simnibs"}


def test_each_field_is_rescaled_by_its_own_current(miscalibrated, tmp_path):
    scenario, exact = scenario_on_a_ball(tmp_path, 700)
    for _ in range(2):  # The second time from the cache, since the stand-in has only two runs.
        simulation = wavesim.simulate(scenario, SIMNIBS)
        assert relative(simulation.epochs.get_data()[0], exact) < 0.03
        notes = " ".join(simulation.notes)
        assert "SimNIBS 4.5.0 solved" in notes and "it drove 0.800 to 1.300 mA" in notes
        assert "refined under the electrodes" in notes
        assert "calibration" not in notes and "coarse" not in notes


def test_a_coarse_mesh_gets_a_warning(miscalibrated, tmp_path):
    scenario, _ = scenario_on_a_ball(tmp_path, 150)
    assert "the mesh is coarse" in " ".join(wavesim.simulate(scenario, SIMNIBS).notes)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"shares": [1, 0.9]}, "0.8 mA enter the head and 0.72 mA leave it"),
        ({"shares": -1}, "-0.8 mA enter the head"),
        ({"diameter_mm": 130}, "two of its discs touch"),
    ],
)
def test_a_result_with_a_wrong_flow_is_refused(miscalibrated, tmp_path, fault, message):
    scenario, _ = scenario_on_a_ball(tmp_path, 150)
    miscalibrated.update(fault)
    with pytest.raises(InputError, match=message):
        wavesim.simulate(scenario, SIMNIBS)


@pytest.mark.slow
def test_the_template_is_handed_over_with_simnibs_tags(miscalibrated, monkeypatch):
    def call(folder):
        job = json.loads((folder / "job.json").read_text())
        assert dict(job["conductivities"]) == {2: 0.33, 4: 0.0041, 5: 0.4}
        head = meshio.read(job["mesh"], "gmsh")
        tops = head.points[head.cells_dict["tetra"], 2].max(axis=1)
        tags = head.cell_data_dict["gmsh:physical"]["tetra"]
        assert tops[tags == 2].max() < tops[tags == 4].max() < tops[tags == 5].max()
        assert head.cells_dict["triangle"].max() + 1 < len(head.cells_dict["triangle"])
        return 1, "the mesh was seen"

    monkeypatch.setattr(simnibs_solver, "_call", call)
    with pytest.raises(InputError, match="the mesh was seen"):
        wavesim.simulate("tacs-in-phase", SIMNIBS | {"head": {"conductivity_s_m": {"scalp": 0.4}}})


def test_more_tissues_than_simnibs_has_tags_are_refused(miscalibrated, tmp_path):
    scenario, _ = scenario_on_a_ball(tmp_path, 150)
    nodes, tetrahedra, tags = ball_mesh(150)
    mesh = gmsh_bytes(nodes, tetrahedra, np.arange(len(tags)) % 100, version="4.1")
    (tmp_path / "ball.msh").write_bytes(mesh)
    with pytest.raises(InputError, match="has 100 tissues, and SimNIBS takes 99"):
        wavesim.simulate(
            scenario, SIMNIBS | {"head.conductivity_s_m": dict.fromkeys(range(100), 1)}
        )


def test_imported_runs_keep_their_signals_and_are_told_their_currents(tmp_path):
    scenario, _ = scenario_on_a_ball(tmp_path, 150)
    nodes, tetrahedra, tags = ball_mesh(150)
    scalp, scalp_nodes = Volume(nodes, tetrahedra, tags).boundary
    centres = 93 * np.array(list(SITES.values()))
    mesh = with_gel(nodes, tetrahedra, tags, scalp_nodes[scalp.faces], centres, 50)

    def simulated(flowed_ua, stated_ua):
        runs = []
        for i, (flowed, stated) in enumerate(zip(flowed_ua, stated_ua, strict=True)):
            result_of(tmp_path / f"{i}.msh", *mesh, potential(*mesh, 1e-6 * np.array(flowed)))
            currents = dict(zip(SITES, stated, strict=True))
            runs.append({"file": tmp_path / f"{i}.msh", "currents_ua": currents})
        simulation = wavesim.simulate(scenario, {"generators.0.fields": runs})
        return simulation.epochs.get_data(), [n for n in simulation.notes if "flowed" in n]

    asked = [[1000, -500, -500], [-500, 1000, -500]]
    right, notes = simulated(asked, asked)
    assert not notes
    too_strong, _ = simulated(1.2 * np.array(asked), asked)
    assert relative(too_strong, 1.2 * right) < 1e-6
    flowed = [[1050, -450, -600], asked[1]]
    _, (note,) = simulated(flowed, asked)
    assert "fields.0 (0.msh) are up to 10% off" in note
    advised = [float(value) for value in re.findall(r"(\S+) µA in channel", note)]
    corrected, notes = simulated(flowed, [advised, asked[1]])
    assert relative(corrected, right) < 1e-4 and not notes


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("not a program", "cannot be started"),
        ("#!/bin/sh\necho \"No module named 'simnibs'\"; exit 1", "is a Python without SimNIBS"),
        ("#!/bin/sh\nexit 137", "memory ran out"),
        ("#!/bin/sh\nmkdir out; cp head.msh out/field_scalar.msh", "it holds no potential"),
    ],
)
def test_a_broken_installation_gets_its_own_advice(tmp_path, monkeypatch, program, message):
    scenario, _ = scenario_on_a_ball(tmp_path, 150)
    (tmp_path / "python").write_text(program)
    (tmp_path / "python").chmod(0o755)
    monkeypatch.setenv("WAVESIM_SIMNIBS_PYTHON", str(tmp_path / "python"))
    with pytest.raises(InputError, match=message):
        wavesim.simulate(scenario, SIMNIBS)
