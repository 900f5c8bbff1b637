"""The FEM and the BEM against the series for a layered sphere, and against each other."""

import numpy as np
import pytest
from known import (
    RADII,
    SIGMAS,
    centred,
    relative,
    sphere_dipole_gain,
    sphere_scalp_potential,
    spiral_directions,
    topography_error,
    unit,
)
from scipy.spatial import KDTree

import wavesim
from wavesim.geometry.surface import Surface, unit_sphere
from wavesim.geometry.volume import layered_volume
from wavesim.head.bem import BoundaryElements
from wavesim.head.fem import disc_load, tdcs_fields
from wavesim.head.template import template_head


def shells(subdivisions):
    sphere = unit_sphere(subdivisions)
    return [Surface(radius * sphere.vertices, sphere.faces) for radius in RADII]


def test_the_series_gives_the_closed_form_of_a_uniform_sphere():
    points, pole = spiral_directions(50)[5:], np.array([0, 0, 1.0])
    half = np.linalg.norm(points - pole, axis=1) / 2
    closed = (1 / half - np.log(half * (1 + half))) / (4 * np.pi * 0.33 * RADII[-1])
    series = sphere_scalp_potential(points, pole, 0.004, sigmas=np.full(3, 0.33))
    assert relative(centred(series), centred(closed)) < 2e-3


def test_fem_converges_to_the_series():
    electrodes = RADII[-1] * unit(np.array([[0.1, 0.8, 0.6], [-0.7, -0.5, 0.4]]))
    points = RADII[-1] * spiral_directions(300)
    points = points[np.linalg.norm(points[:, None] - electrodes, axis=2).min(axis=1) > 0.02]
    into, out = (sphere_scalp_potential(points, place, 0.01) for place in electrodes)
    errors = []
    for subdivisions in (3, 4, 5):  # The template's volume has 5.
        volume = layered_volume(shells(subdivisions), np.zeros(3))
        field = tdcs_fields(volume, SIGMAS, electrodes, 0.01)[:, 0]
        scalp, nodes = volume.boundary
        errors.append(relative(scalp.interpolation(points) @ field[nodes], into - out))
    assert len(volume.nodes) == len(template_head().volume().nodes)
    assert errors[2] < 0.02
    assert errors[0] > 2.5 * errors[1] > 2.5**2 * errors[2]


def test_a_disc_keeps_its_centre_and_size_on_a_coarse_mesh():
    scalp, centre = shells(5)[-1], RADII[-1] * unit(np.array([0.3, 0.2, 0.9]))
    load = disc_load(scalp, centre, 0.04)
    assert load.sum() == pytest.approx(1)
    assert unit(load @ scalp.vertices) @ unit(centre) > np.cos(1e-3)
    # A uniform disc's mean squared radius is half its radius squared.
    assert load @ ((scalp.vertices - centre) ** 2).sum(axis=1) == pytest.approx(2e-4, rel=0.03)
    assert disc_load(scalp, centre, 0).max() == 1


def test_bem_agrees_with_the_series():
    electrodes = RADII[-1] * spiral_directions(64)
    sources = spiral_directions(40) * np.linspace(0.02, 0.07, 40)[:, None]
    gain = centred(BoundaryElements(shells(3), SIGMAS).gain(sources, electrodes).reshape(64, -1))
    expected = centred(sphere_dipole_gain(electrodes, sources).reshape(64, -1))
    assert np.median(topography_error(gain, expected)) < 0.05
    assert np.median(np.linalg.norm(gain, axis=0) / np.linalg.norm(expected, axis=0)) == (
        pytest.approx(1, abs=0.1)
    )


@pytest.mark.slow
def test_fem_and_bem_are_reciprocal_on_the_template(simulated):
    """A dipole p gives V(a) − V(b) = p · ∇v, where v is the field of 1 A from a to b."""
    head = template_head()
    volume = head.volume()
    electrodes = (
        simulated("tacs-in-phase").truth.trials[0].generators[0].sources["positions_mm"] / 1000
    )
    field = tdcs_fields(volume, head.conductivities, electrodes, 0.01)[:, 0]
    corners = volume.nodes[volume.tetrahedra]
    chosen = KDTree(corners.mean(axis=1)).query(head.cortex["left"].vertices[:162])[1]
    corners, values = corners[chosen], field[volume.tetrahedra[chosen]]
    rises = (values[:, 1:] - values[:, :1])[..., None]
    gradients = np.linalg.solve(corners[:, 1:] - corners[:, :1], rises)[..., 0]
    gain = BoundaryElements(head.shells, head.conductivities).gain(corners.mean(axis=1), electrodes)
    leads = gain[0] - gain[-1]
    assert np.vecdot(unit(leads), unit(gradients)).min() > 0.9
    assert relative(leads, gradients) < 0.15


def test_tacs_equals_the_three_fields_of_appendix_b(simulated):
    sim, head = simulated("tacs-two-frequencies"), template_head()
    drives = list(sim.scenario.generators[0].drives.values())
    times, volume = sim.epochs.times, head.volume()
    f = [np.sin(2 * np.pi * d.frequency_hz * times + np.radians(d.phase_deg)) for d in drives]
    f.append(-f[0] - f[1])
    # Solved with the electrodes in another order than the generator's.
    c5, afz, poz = sim.truth.trials[0].generators[0].sources["positions_mm"][[2, 0, 1]] / 1000
    scalp, nodes = volume.boundary
    fields = tdcs_fields(volume, head.conductivities, np.array([c5, afz, poz]), 0.01)[nodes]
    c5_poz, afz_poz = (scalp.interpolation(sim.truth.positions_mm / 1000) @ fields).T
    runs = [2 * afz_poz - c5_poz, -afz_poz - c5_poz, 2 * c5_poz - afz_poz]  # Each × 500 µA.
    expected = sum(np.outer(500e-6 * run, (w + 1) / 3) for run, w in zip(runs, f, strict=True))
    assert relative(sim.epochs.get_data()[0], centred(expected)) < 1e-6


def test_the_scalp_is_positive_where_current_enters(simulated):
    epochs = simulated("tacs-in-phase").epochs
    crest = dict(zip(epochs.ch_names, epochs.get_data()[0, :, 28], strict=True))  # 1/36 s.
    assert crest["Fz"] > 0 and crest["Pz"] > 0
    assert min(crest, key=crest.get) in ("FC5", "CP5", "T7", "C3")


@pytest.mark.slow
def test_stimulating_electrodes_record_only_on_request():
    whole_cap = {"electrodes.channels": None, "electrodes.montage": "fsaverage_1010"}
    sim = wavesim.simulate("tacs-in-phase", whole_cap)
    asked = wavesim.simulate("tacs-in-phase", whole_cap | {"electrodes.record_stimulating": True})
    assert set(asked.epochs.ch_names) - set(sim.epochs.ch_names) == {"AFz", "POz", "C5"}
    assert "AFz" in " ".join(sim.notes)
