"""The rest of bioRxiv 242412 and beyond, on a flat cortex in a sphere, where all is known."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from known import centred, relative, scalp_signal, sphere_dipole_gain, spiral_directions, unit
from meshing import grid

import wavesim
from wavesim.formats.meshes import write_gifti
from wavesim.head.inverse import minimum_norm

W = 2 * np.pi * 10


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    path, (vertices, faces) = tmp_path_factory.mktemp("flat") / "sheet.gii", grid(31, 0.06)
    write_gifti(path, vertices + np.array([0, 0, 0.05]), faces)

    def simulate(**keys):
        wave = {"kind": "cortical_wave", "epicenter_mm": [0, 0, 50], "radius_mm": 20, **keys}
        head = {"sphere": {}, "cortex": {"left": path}}
        time = {"duration_s": 0.3, "sampling_hz": 500}
        return wavesim.simulate({"head": head, "time": time, "generators": [wave]})

    return simulate


def pulse(t):
    return np.where((t > 0) & (t < 0.08), np.sin(np.pi * t / 0.08) ** 2, 0)


@pytest.mark.parametrize(
    ("keys", "wave"),
    [
        ({}, lambda z, t: np.sin(W * (abs(z) / 0.2 - t))),
        (
            {"falloff_mm": 8},
            lambda z, t: np.sin(W * (abs(z) / 0.2 - t)) * np.exp(-(abs(z / 0.008) ** 2) / 2),
        ),
        (
            {"shape": "planar", "direction": [3, -4, 9]},
            lambda z, t: np.sin(W * ((0.6 * z.real - 0.8 * z.imag) / 0.2 - t)),
        ),
        ({"shape": "spiral"}, lambda z, t: np.sin(W * (abs(z) / 0.2 - t) + np.angle(z / 1j))),
        (
            {"shape": "spiral", "rotation": "clockwise"},
            lambda z, t: np.sin(W * (abs(z) / 0.2 - t) - np.angle(z / 1j)),
        ),
        (
            {"pulse": {"onset_s": 0.05, "duration_s": 0.08}},
            lambda z, t: pulse(t - 0.05 - abs(z) / 0.2),
        ),
        ({"waveform": pulse(np.arange(150) / 500)}, lambda z, t: pulse(t - abs(z) / 0.2)),
    ],
)
def test_the_wave_and_its_eeg(flat, keys, wave):
    sim = flat(**keys)
    truth, times = sim.truth.trials[0].generators[0], sim.epochs.times
    z = truth.sources["positions_mm"] @ [1e-3, 1e-3j, 0]
    inside = (abs(z) < 0.0199) & (abs(z) > 0)
    densities = truth.sources["densities_nam_mm2"] @ truth.waveforms
    assert relative(densities[inside], 0.1 * wave(z[inside, None], times)) < 0.01
    # The same disc as rings of dipoles.
    radii, angles = (np.arange(40) + 0.5) * 5e-4, np.arange(24) * np.pi / 12
    z = np.outer(radii, np.exp(1j * angles)).ravel()
    gain = sphere_dipole_gain(
        sim.truth.positions_mm[::4] / 1000, np.c_[z.real, z.imag, 0.05 + 0 * abs(z)]
    )
    expected = gain[..., 2] * abs(z) * 5e-4 * np.pi / 12 @ (1e-4 * wave(z[:, None], times))
    assert relative(centred(sim.epochs.get_data()[0, ::4]), centred(expected)) < 0.05


def test_a_planar_wave_on_the_folded_cortex_keeps_its_speed():
    changes = {"generators.0.shape": "planar", "generators.0.radius_mm": 20, "time.duration_s": 0.1}
    sources = wavesim.simulate("cortical-alpha", changes).truth.trials[0].generators[0].sources
    assert np.percentile(sources["speed_ratios"], [5, 95]) == pytest.approx(1, abs=0.1)
    assert np.corrcoef(sources["paths_mm"], sources["positions_mm"][:, 1])[0, 1] > 0.6


def test_graph_distances_run_along_the_edges(flat):
    sources = flat(geodesic="graph").truth.trials[0].generators[0].sources
    x, y, _ = sources["positions_mm"].T
    diagonal = np.minimum(abs(x), abs(y)) * (x * y > 0)  # The grid's diagonals rise to the right.
    expected = abs(x) + abs(y) - (2 - 2**0.5) * diagonal
    assert sources["distances_mm"][expected < 20] == pytest.approx(
        expected[expected < 20], abs=1e-3
    )


def test_current_density_times_thickness(flat):
    by_density = flat(current_density_na_mm2=100, thickness_mm=3).epochs.get_data()
    assert relative(by_density, flat(moment_nam_mm2=0.3).epochs.get_data()) < 1e-12


def test_the_equivalent_dipole(flat):
    sim = flat(shape="planar", speed_m_s=1.0, method="equiv")
    places, moments = sim.truth.trials[0].generators[0].equivalent_dipole()
    from scipy.special import j1

    ka = W * 0.02
    total = -1e-4 * np.pi * 0.02**2 * 2 * j1(ka) / ka * np.sin(W * sim.epochs.times)
    assert relative(moments, np.outer(total, [0, 0, 1])) < 0.01
    assert places[3:23, 0] == pytest.approx(0, abs=0.5) and (np.diff(places[3:23, 1]) > 0).all()
    gain = sphere_dipole_gain(sim.truth.positions_mm / 1000, places / 1000)
    assert relative(sim.epochs.get_data()[0], centred(np.vecdot(gain, moments))) < 0.02


@pytest.mark.parametrize(
    ("degrees", "name"),
    list(zip(range(0, 360, 45), ["R", "RA", "OF", "LA", "L", "LP", "FO", "RP"], strict=True)),
)
def test_classes_of_straight_motion(degrees, name):
    c, s = np.cos(np.radians(degrees + 8)), np.sin(np.radians(degrees + 8))
    raw = scalp_signal(
        lambda x, y, t: np.exp(-(x**2) - y**2) * np.cos(2 * (c * x + s * y) - W * t), 0.4
    )
    assert wavesim.analyze(raw).motion_class == name


@pytest.mark.parametrize(
    ("volts", "name"),
    [
        (lambda x, y, t: y * np.cos(W * t) + x * np.sin(W * t), "RR"),
        (lambda x, y, t: y * np.cos(W * t) - x * np.sin(W * t), "RL"),
        (lambda x, y, t: np.exp(-4 * (abs(x) - 1) ** 2 - y**2) * np.cos(2 * y + W * t), "2FO"),
        (lambda x, y, t: np.exp(-4 * (abs(x) - 1) ** 2 - y**2) * np.cos(2 * y - W * t), "2OF"),
        (lambda x, y, t: y * np.cos(W * t), "UN"),
        (lambda x, y, t: np.cos(2 * np.hypot(x, y) - W * t), "UN"),
    ],
)
def test_classes_of_other_motion(volts, name):
    assert wavesim.analyze(scalp_signal(volts, 0.4)).motion_class == name


def test_the_minimum_norm_estimate_agrees_with_mne():
    info = scalp_signal(lambda x, y, t: x * t).info
    normals = unit(np.random.default_rng(0).standard_normal((60, 3)))
    places = spiral_directions(60) * np.linspace(0.03, 0.07, 60)[:, None] + [0, 0, 0.04]
    with mne.use_log_level("error"):
        space = mne.setup_volume_source_space(pos={"rr": places, "nn": normals})
        forward = mne.make_forward_solution(
            info, None, space, mne.make_sphere_model((0, 0, 0.04), 0.095)
        )
        data = 1e-6 * np.random.default_rng(1).standard_normal((64, 3))
        evoked = mne.EvokedArray(data, info).set_eeg_reference(projection=True)
        noise = mne.make_ad_hoc_cov(evoked.info)
        inverse = mne.minimum_norm.make_inverse_operator(
            evoked.info, forward, noise, fixed=True, depth=None
        )
        theirs = mne.minimum_norm.apply_inverse(evoked, inverse, 1 / 9, "MNE").data
    gain = forward["sol"]["data"].reshape(64, -1, 3)
    assert relative(minimum_norm(gain, normals, depth=0) @ data, theirs) < 1e-3
    plain, weighted = (np.abs(minimum_norm(gain, normals, depth=d)).sum(axis=1) for d in (0, 0.5))
    strength = np.linalg.norm(centred(gain), axis=(0, 2))
    assert np.corrcoef(weighted / plain, 1 / strength)[0, 1] > 0.9  # Weak sources gain.


@pytest.mark.slow
def test_the_study_of_28_epicenters(cli, tmp_path):
    cli("epicenters", "-o", "study")
    table = pd.read_csv(tmp_path / "study" / "epicenters.csv", index_col="epicenter")
    alone = wavesim.simulate("cortical-alpha").epochs.get_data()  # It is epicenter 2.
    assert table.loc[2, "left_uv"] == pytest.approx(1e6 * np.abs(alone).max(), rel=1e-3)
    figures = json.loads((tmp_path / "study" / "summary.json").read_text())["epicenters"]
    assert abs(figures["left"]["mean_correlation"]) < 0.08
    pairs = pd.read_csv(tmp_path / "study" / "correlations.csv").query(
        "epicenter == 26 and other == 27"
    )
    assert pairs["correlation"].tolist() == pytest.approx([1, 1])

    # The paper's Table 1 has FO or 2FO in rows 2, 4, 5, 6, 10, 11, 13 and 14.
    assert figures["both"]["paper_alpha_front_to_back"] == 8
    assert figures["both"]["paper_alpha_back_to_front"] == 6
    directions = table["both_class"].str.removeprefix("2")
    assert figures["both"]["alpha_front_to_back"] == (directions.loc[1:14] == "FO").sum()
    assert figures["both"]["alpha_back_to_front"] == (directions.loc[1:14] == "OF").sum()

    # The summed dipole is a cos ωt + b sin ωt. If a × b points right, it turns from the front over
    # the top to the back. That takes no conductor, electrodes or map.
    bilateral = wavesim.load(tmp_path / "study").truth.trials[28:]
    dipoles = [trial.generators[0].sources["moments_am"].sum(axis=0).T for trial in bilateral]
    turns_back = np.array([np.cross(a, b)[0] > 0 for a, b in dipoles])
    assert set(turns_back[directions == "FO"]) == {True}
    assert set(turns_back[directions == "OF"]) == {False}


def test_the_study_restates_the_papers_table(reference):
    from ruamel.yaml import YAML

    from wavesim.resources import bundled

    rows = YAML(typ="safe").load(bundled("scenarios") / "studies" / "epicenters.yaml")["rows"]
    theirs = pd.read_csv(reference / "epicenters.csv").drop(columns=["n", "structure", "network"])
    assert rows == theirs.to_numpy().tolist()
