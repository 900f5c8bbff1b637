import numpy as np
import pytest
from known import centred, relative

import wavesim
from wavesim.geometry.geodesics import geodesic_patch
from wavesim.geometry.integrals import normal_moments
from wavesim.geometry.surface import Surface, unit_sphere
from wavesim.head.bem import BoundaryElements
from wavesim.head.template import template_head

SMALL = {"generators.0.radius_mm": 8, "electrodes.montage": "fsaverage_1010"}


@pytest.fixture(scope="module")
def ball():
    sphere = unit_sphere(5)
    return Surface(0.07 * sphere.vertices, sphere.faces)


def test_geodesics_on_a_sphere_are_arcs(ball):
    patch = geodesic_patch(ball, 100, 0.09)
    arcs = 0.07 * np.arccos((ball.vertices @ ball.vertices[100] / 0.07**2).clip(-1, 1))
    assert set(np.flatnonzero(arcs <= 0.09)) <= set(patch.base_vertices)
    within = arcs[patch.base_vertices] <= 0.09
    assert patch.distances[within] == pytest.approx(
        arcs[patch.base_vertices][within], rel=0.005, abs=1e-8
    )


def test_a_wave_on_a_spherical_cap_has_the_moment_of_its_integral(ball):
    k, angles = 2 * np.pi / 0.03, np.linspace(0, 0.04 / 0.07, 5001)
    ring = 2 * np.pi * 0.07**2 * np.sin(angles) * np.cos(angles) * np.exp(1j * k * 0.07 * angles)
    patch = geodesic_patch(ball, 100, 0.04).refined(1)
    moments = normal_moments(patch, 0.04, np.exp(1j * k * patch.distances)[:, None])[..., 0]
    expected = np.trapezoid(ring, angles) * ball.vertices[100] / 0.07
    assert relative(moments.sum(axis=0), expected) < 0.01


@pytest.mark.slow
def test_one_more_subdivision_changes_cortical_alpha_little(simulated):
    coarser, default, finer = (
        wavesim.simulate("cortical-alpha", {"generators.0.subdivisions": n}).epochs.get_data()
        for n in (1, 2, 3)
    )
    assert np.array_equal(default, simulated("cortical-alpha").epochs.get_data())
    assert relative(default, finer) < 0.05
    assert relative(coarser, finer) > 2 * relative(default, finer)


def test_the_eeg_is_the_sum_of_the_papers_dipoles():
    """Eq. 1 with one dipole a face. The wave is long, so that the faces resolve it."""
    sim = wavesim.simulate("cortical-alpha", SMALL | {"generators.0.speed_m_s": 1.0})
    head, sources = template_head(), sim.truth.trials[0].generators[0].sources
    centre = sources["vertices"][sources["distances_mm"].argmin()]
    patch = geodesic_patch(head.cortex["left"], centre, 0.008).refined(2)
    distances = patch.distances[patch.surface.faces].mean(axis=1)
    corners = patch.surface.corners[distances <= 0.008]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    points = sim.truth.positions_mm / 1000
    gain = BoundaryElements(head.shells, head.conductivities).gain(corners.mean(axis=1), points)
    wave = np.sin(2 * np.pi * (distances[distances <= 0.008, None] / 0.1 - 10 * sim.epochs.times))
    expected = np.vecdot(gain, 0.1e-9 * 1e6 * areas) @ wave
    assert relative(sim.epochs.get_data()[0], centred(expected)) < 0.03


def test_the_template_normals_point_outward():
    head = template_head()
    for surface in (*head.shells, *head.cortex.values()):
        litres = 1000 * np.vecdot(surface.corners[:, 0], surface.area_vectors).sum() / 3
        assert 0.3 < litres < 6
    assert (
        head.cortex["left"].vertices[:, 0].mean() < 0 < head.cortex["right"].vertices[:, 0].mean()
    )


@pytest.mark.slow
def test_both_hemispheres_are_the_sum_of_mirrored_waves():
    def wave(hemisphere, x):
        place = {"generators.0.hemisphere": hemisphere, "generators.0.epicenter_mm": [x, -20, 60]}
        return wavesim.simulate("cortical-alpha", SMALL | place)

    left, right, both = wave("left", -40), wave("right", 40), wave("both", -40)
    assert relative(both.epochs.get_data(), left.epochs.get_data() + right.epochs.get_data()) < 1e-9
    for sim, side in ((left, -1), (right, 1)):
        strongest = sim.epochs.get_data()[0].std(axis=1).argmax()
        assert side * sim.truth.positions_mm[strongest, 0] > 10
