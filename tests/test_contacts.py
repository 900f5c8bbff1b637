"""Intracranial contacts: their potentials, their placement, and the analysis of a grid."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import relative, sphere_inner_potential, spiral_directions, unit
from scipy.spatial.transform import Rotation

import wavesim
from wavesim.geometry.surface import Surface, unit_sphere
from wavesim.head import fem
from wavesim.head.conductors import Layer, Sheet
from wavesim.head.contact_field import primary_potentials

TIME = {"duration_s": 0.1, "sampling_hz": 200}
GRID = {"centre_mm": [-60, 0, 38], "shape": [8, 8], "spacing_mm": 5}
SHAFT = {"target_mm": [-20, 10, 30], "entry_mm": [-60, 10, 40]}


def simulate(generator, intracranial, **keys):
    scenario = {"electrodes": None, "time": TIME, "generators": [generator]}
    return wavesim.simulate(scenario | {"intracranial": intracranial} | keys)


def dipole(position_mm, orientation):
    keys = {"position_mm": position_mm, "orientation": orientation, "frequency_hz": 10}
    return {"kind": "dipoles", "dipoles": [keys]}


def patterns(truth):
    return truth.trials[0].generators[0].patterns


def test_a_uniform_sheet_gives_its_solid_angle():
    ball = unit_sphere(5)
    cap, _ = ball.part((ball.corners[..., 2] > -1e-9).all(axis=1))
    cap = Surface(cap.vertices * [0.02, 0.02, 0], cap.faces)  # A disc.
    radius = np.sqrt(cap.areas.sum() / np.pi)
    heights = np.array([-0.01, -1e-4, 1e-4, 0.002, 0.05])
    sheet = Sheet(np.empty(0), np.empty(0), lambda: [Layer(cap, np.ones((len(cap.vertices), 1)))])
    found = primary_potentials(np.outer(heights, [0, 0, 1]), sheet)[:, 0]
    assert found == pytest.approx(
        (np.sign(heights) - heights / np.hypot(heights, radius)) / 2, rel=2e-3
    )


@pytest.mark.slow
def test_a_closed_uniform_layer_is_felt_only_inside(ball):
    wave = {"kind": "cortical_wave", "epicenter_mm": [0, 0, 70], "radius_mm": 300, "speed_m_s": 1e5}
    shaft = {"target_mm": [0, 1, 64], "entry_mm": [0, 1, 80], "contacts": 4, "spacing_mm": 4}
    found = -patterns(simulate(wave, {"shafts": [shaft]}, head=ball).truth)[:, 1]
    step = 0.1e-3 / 0.33  # The moment per area, over the conductivity.
    assert found == pytest.approx([-step, -step, 0, 0], abs=0.01 * step)


@pytest.mark.parametrize("orientation", [[-60, 0, 38], [0, 1, 0]])
def test_contacts_in_a_sphere_follow_its_series(ball, orientation):
    source_mm = 66 * unit(np.array([-60.0, 3, 36]))
    sim = simulate(dipole(source_mm, orientation), {"grid": GRID, "shafts": [SHAFT]}, head=ball)
    for truth in (sim.truth, sim.truth.at("seeg")):
        moment = unit(np.array(orientation, float))
        expected = sphere_inner_potential(truth.positions_mm / 1000, source_mm / 1000, moment)
        assert relative(patterns(truth)[:, 0], expected) < 0.02


@pytest.mark.slow
def test_contacts_in_the_template_agree_with_the_fem():
    source_mm, moment = np.array([-15.0, -20, 25]), unit(np.array([1.0, 0.5, 1]))
    sim = simulate(dipole(source_mm, moment), {"grid": GRID | {"spacing_mm": 10}})
    volume, points = sim.head.volume(), sim.truth.positions_mm / 1000
    load = fem.FiniteElements(sim.head)._loads(source_mm[None] / 1000) @ moment
    (field,) = fem._solve(volume, sim.head.conductivities, [load], 1)
    corners = volume.tetrahedra[elements := volume.locate(points)]
    slopes = np.einsum("pcx,pc->px", volume.hat_gradients(elements), field[corners])
    expected = field[corners[:, 0]] + np.vecdot(slopes, points - volume.nodes[corners[:, 0]])
    expected -= np.average(field[volume.boundary.nodes], 0, volume.boundary.surface.vertex_areas)
    assert relative(patterns(sim.truth)[:, 0], expected) < 0.1


@pytest.mark.slow
def test_one_more_refinement_changes_little():
    wave = {"kind": "cortical_wave", "epicenter_mm": [-55, -10, 38], "radius_mm": 20}
    contacts = {
        "grid": GRID,
        "shafts": [{"target_mm": [-35, -10, 35], "entry_mm": [-60, -8, 40], "contacts": 7}],
    }
    usual, finer = (simulate(wave | keys, contacts).truth for keys in ({}, {"subdivisions": 3}))
    for kind in ("ecog", "seeg"):
        assert 0 < relative(usual.at(kind).signal, finer.at(kind).signal) < 0.05


@pytest.mark.slow
def test_a_grid_lies_on_the_envelope_at_its_spacing(ball):
    truth = simulate(dipole([0, 0, 30], [0, 0, 1]), {"grid": GRID}, head=ball).truth
    places = truth.positions_mm.reshape(8, 8, 3)
    assert np.linalg.norm(places, axis=2) == pytest.approx(71.5, abs=0.1)
    for axis in (0, 1):
        assert np.linalg.norm(np.diff(places, axis=axis), axis=2) == pytest.approx(5, rel=0.03)
    assert places[0, 0, 2] > places[7, 0, 2] and places[0, 0, 1] > places[0, 7, 1]  # Top front.


@pytest.mark.slow
def test_a_wave_under_a_grid_has_its_speed_and_its_anatomical_direction(ball):
    wave = {"kind": "cortical_wave", "epicenter_mm": [-59, 0, 38], "shape": "planar"}
    wave |= {"direction": [0, -1, 0], "speed_m_s": 0.3, "radius_mm": 45}
    time = {"duration_s": 2, "sampling_hz": 200}
    sim = simulate(wave, {"grid": GRID}, head=ball, time=time)
    truth = sim.truth.trials[0]
    assert truth.speed_m_s == pytest.approx(0.3 * 71.5 / 70, rel=0.06)
    assert np.cos(np.radians(truth.direction_deg)) > 0.995
    flow = wavesim.analyze(sim, "alpha", "phase")
    assert flow.motion.direction == "backward" and flow.sensors == "ecog"
    assert flow.motion.speed_m_s == pytest.approx(truth.speed_m_s, rel=0.05)
    for method in ("optical_flow", "phase_plane"):
        scores = wavesim.score(sim, method).set_index("score")["value"]
        assert scores["direction_error_deg"] < 3 and abs(scores["speed_ratio"] - 1) < 0.1


def grid_raw(places, volts, names=None, kind="ecog"):
    names = names or [f"G{i + 1}" for i in range(len(places))]
    raw = mne.io.RawArray(volts, mne.create_info(names, 100, kind), verbose=False)
    return raw.set_montage(
        mne.channels.make_dig_montage(dict(zip(names, places, strict=True)), coord_frame="head")
    )


def plane_wave(places, way, speed=0.5):
    delays = places @ way / speed
    return 1e-5 * np.sin(20 * np.pi * (np.arange(200) / 100 - delays[:, None]))


def flat_grid(normal, rows=7):
    first = unit(np.cross(normal, [0.2, 0.9, 0.4]))
    steps = np.indices((rows, 7)).reshape(2, -1).T - 3
    return 0.06 * normal + 0.006 * steps @ [first, np.cross(normal, first)], first


@given(st.integers(0, 19), st.floats(0, 6.2))
def test_a_direction_on_any_grid_leads_back_to_the_head(side, angle):
    normal = spiral_directions(20)[side]
    places, first = flat_grid(normal)
    way = Rotation.from_rotvec(angle * normal).apply(first)
    lag = wavesim.analyze(grid_raw(places, plane_wave(places, way)), method="lag", reference="keep")
    right, top = np.array(lag.summary()["grid_axes"])
    turn = np.radians(lag.direction_deg)
    assert np.cos(turn) * right + np.sin(turn) * top == pytest.approx(way, abs=0.03)
    assert np.cross(right, top) @ normal > 0.99 and lag.speed_m_s == pytest.approx(0.5, rel=0.06)


def test_strips_and_shafts_are_left_out_or_refused():
    places, way = flat_grid(np.array([1.0, 0, 0]))
    strip = np.linspace([0.06, 0.03, 0], [0.06, 0.06, 0], 6)
    both = np.vstack([places, strip])
    names = [f"G{i}" for i in range(49)] + [f"ST{i}" for i in range(6)]
    raw = grid_raw(both, plane_wave(both, way), names)
    assert len(wavesim.analyze(raw, method="lag").channels) == 49
    with pytest.raises(wavesim.InputError, match="no grid of three rows"):
        wavesim.analyze(raw, method="lag", grid="st")
    with pytest.raises(wavesim.InputError, match="no grid of three rows"):
        wavesim.analyze(raw.copy().pick(range(14)), method="lag")
    with pytest.raises(wavesim.InputError, match="along shafts"):
        wavesim.find_waves(grid_raw(both, raw.get_data(), names, "seeg"))


@pytest.mark.slow
def test_a_table_gives_the_same_contacts_and_tells_shafts_by_their_shape(ball, tmp_path):
    source = dipole([-30, 0, 30], [0, 1, 0])
    laid = simulate(source, {"grid": GRID, "shafts": [SHAFT]}, head=ball)
    truths = laid.truth, laid.truth.at("seeg")
    table = pd.DataFrame(np.vstack([each.positions_mm for each in truths]), columns=list("xyz"))
    table.insert(0, "name", laid.epochs.ch_names)
    table.assign(size="n/a").to_csv(tmp_path / "sub-1_electrodes.tsv", sep="\t", index=False)
    read = simulate(source, {"file": tmp_path / "sub-1_electrodes.tsv"}, head=ball)
    assert read.epochs.get_channel_types() == laid.epochs.get_channel_types()
    assert relative(read.epochs.get_data(), laid.epochs.get_data()) < 1e-5
    with pytest.raises(wavesim.InputError, match="span"):
        simulate(source, {"file": tmp_path / "sub-1_electrodes.tsv", "unit": "m"}, head=ball)


def test_a_real_recording_s_largest_grid_is_found(reference):
    path = reference / "subject" / "contacts_ieeg.fif"
    assert len(wavesim.analyze(path, "beta", method="lag").channels) == 256
    assert len(wavesim.analyze(path, "beta", method="lag", grid="ofmg").channels) == 64


@pytest.mark.slow
def test_a_bids_table_s_types_and_coordinate_system_count(ball, tmp_path):
    table, system = (tmp_path / f"sub-1_{name}" for name in ("electrodes.tsv", "coordsystem.json"))
    table.write_text("name\tx\ty\tz\ttype\nA1\t20\t30\t10\tdepth\nA2\t24\t30\t10\tdepth\n")
    about = {"iEEGCoordinateSystemDescription": "LPS", "iEEGCoordinateUnits": "mm"}
    system.write_text(json.dumps(about | {"iEEGCoordinateSystem": "Other"}))
    source = dipole([-30, 0, 30], [0, 1, 0])
    truth = simulate(source, {"file": table}, head=ball).truth
    assert truth.sensors == "seeg" and truth.positions_mm[0] == pytest.approx([-20, -30, 10])
    system.write_text(json.dumps(about | {"iEEGCoordinateSystem": "MNI305"}))
    with pytest.raises(wavesim.InputError, match="are in MNI305"):
        simulate(source, {"file": table}, head=ball)


@pytest.mark.slow
def test_a_sunken_grid_gets_a_note_or_is_lifted(ball, tmp_path):
    places, _ = flat_grid(np.array([-1.0, 0, 0]), rows=3)
    table = pd.DataFrame(1000 * places, columns=list("xyz"))
    table.rename(index="G{}".format).to_csv(tmp_path / "grid.csv", index_label="name")
    source, contacts = dipole([-30, 0, 30], [0, 1, 0]), {"file": tmp_path / "grid.csv"}
    assert any("21 of the 21" in note for note in simulate(source, contacts, head=ball).notes)
    lifted = simulate(source, contacts | {"placement": "lift"}, head=ball).truth.positions_mm
    assert np.linalg.norm(lifted, axis=1) == pytest.approx(71.5, abs=0.1)
