"""Work must not grow faster than the trials, nor be done again for another order of channels.

The tests count work, and never time it.
"""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import relative
from release_cases import DIPOLES, PLANE, SMALL
from release_inputs import write_inputs

import wavesim
from wavesim.generators import recorded_noise
from wavesim.geometry.surface import Surface, unit_sphere
from wavesim.head.bem import BoundaryElements
from wavesim.head.cache import cached_rows
from wavesim.head.cache_files import entries
from wavesim.head.library_bem import LibraryBem

CONDUCTIVITIES = np.array([0.33, 0.01, 0.33])
WAVE = {
    "kind": "cortical_wave",
    "epicenter_mm": [20, -30, 50],
    "speed_m_s": 0.8,
    "radius_mm": 42,
    "jitter": {"phase_deg": "uniform"},
}


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("WAVESIM_CACHE", str(tmp_path / "cache"))


def cached_names():
    return sorted(entry.name for entry in entries())


def balls(*radii):
    ball = unit_sphere(2)
    return [Surface(radius * ball.vertices, ball.faces) for radius in radii]


def on_a_sphere(radius, count, rng):
    directions = rng.standard_normal((count, 3))
    return radius * directions / np.linalg.norm(directions, axis=1, keepdims=True)


def test_a_recording_is_not_cut_into_spans_again_for_each_trial(tmp_path, monkeypatch):
    write_inputs(tmp_path)
    made = []
    span = recorded_noise.Span
    monkeypatch.setattr(recorded_noise, "Span", lambda *parts: made.append(1) or span(*parts))

    def spans_made_for(trials):
        made.clear()
        time = {"duration_s": 0.5, "sampling_hz": 64}
        noise = {"recording": str(tmp_path / "rest_raw.fif")}
        wavesim.simulate({"generators": [PLANE], "time": time, "trials": trials, "noise": noise})
        return len(made)

    assert spans_made_for(100) == spans_made_for(10) > 100


@given(st.permutations(range(6)), st.integers(0, 1000))
def test_cached_rows_follow_their_points_in_any_order(order, seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-0.1, 0.1, (6, 3))
    points[1] = points[0]
    points[2, 0] = 0
    cached_rows("doubled", [], points, lambda places: 2 * places)
    with_rounding_errors = points[order] + 1e-17 * rng.standard_normal((6, 3))
    found = cached_rows("doubled", [], with_rounding_errors, pytest.fail)
    np.testing.assert_allclose(found, 2 * points[order], rtol=0, atol=1e-9)


def test_points_a_micrometre_apart_have_their_own_rows(empty_cache):
    points = np.array([[0.05, 0, 0]])
    cached_rows("same", [], points, np.copy)
    assert cached_rows("same", [], points + 1e-6, np.copy) == pytest.approx(points + 1e-6)


@pytest.mark.parametrize("way", ["gain", "potentials", "contacts", "mne"])
def test_a_head_is_solved_once_for_all_orders_of_its_points(way, empty_cache):
    rng = np.random.default_rng(0)
    shells = balls(0.08, 0.086, 0.093)
    ours = BoundaryElements(shells, CONDUCTIVITIES)
    sources, moments = on_a_sphere(0.05, 4, rng), rng.standard_normal((4, 3, 2))
    solve = {
        "gain": lambda points: ours.gain(sources, points),
        "potentials": lambda points: ours.potentials([sources], [moments], points)[0],
        "contacts": lambda points: ours.interior_transfer(0.6 * points),
        "mne": lambda points: LibraryBem(shells, CONDUCTIVITIES, "mne").gain(sources, points),
    }[way]
    points, order = on_a_sphere(0.093, 8, rng), rng.permutation(8)
    first = solve(points)
    before = cached_names()
    np.testing.assert_array_equal(solve(points[order]), first[order])
    assert cached_names() == before != []
    for row in (0, 5):
        assert relative(first[row], solve(points[[row]])[0]) < 1e-4


@pytest.fixture(scope="module")
def small_head(tmp_path_factory):
    """Three coarse shells, which the BEM solves, round a folded ball."""
    import trimesh

    folder = tmp_path_factory.mktemp("small_head")
    names = ("inner_skull", "outer_skull", "scalp")
    for name, shell in zip(names, balls(80, 86, 93), strict=True):
        trimesh.Trimesh(shell.vertices * [1, 1.1, 1], shell.faces).export(folder / f"{name}.ply")
    ball = unit_sphere(3)
    radii = 60 + 3 * np.sin(5 * ball.vertices + [0, 1, 2]).sum(axis=1)
    trimesh.Trimesh(radii[:, None] * ball.vertices, ball.faces).export(folder / "cortex.ply")
    return {
        "surfaces": {name: str(folder / f"{name}.ply") for name in names},
        "cortex": {"left": str(folder / "cortex.ply")},
        "axes": "ras",
        "fiducials_mm": {"lpa": [-93, 0, 0], "nasion": [0, 102, 0], "rpa": [93, 0, 0]},
    }


def simulated_on(head, **keys):
    scenario = {
        "head": head,
        "electrodes": {"montage": "biosemi32"},
        "time": {"duration_s": 2, "sampling_hz": 64},
        "trials": 9,
        "generators": [WAVE],
        "noise": {"sensor": {}, "snr_db": 5},
    }
    return wavesim.simulate(scenario | keys)


@pytest.mark.slow
def test_finite_elements_are_solved_once_for_all_orders_of_the_electrodes(empty_cache):
    def simulated_at(channels):
        electrodes = {"montage": "biosemi16", "channels": channels}
        generators = [DIPOLES | {"solver": "fem"}]
        keys = {"electrodes": electrodes, "generators": generators, "noise": {}}
        return wavesim.simulate(SMALL | keys).epochs

    first = simulated_at(["Fz", "Cz", "Oz", "T7"])
    before = cached_names()
    second = simulated_at(["T7", "Oz", "Fz", "Cz"])
    assert cached_names() == before and "fem" in before
    np.testing.assert_allclose(second.get_data(first.ch_names), first.get_data(), atol=1e-15)


def shuffled(epochs):
    return epochs.copy().reorder_channels(
        np.random.default_rng(1).permutation(epochs.ch_names).tolist()
    )


@pytest.mark.slow
@pytest.mark.parametrize("sensors", ["eeg", "both"])
def test_the_fit_reuses_its_head_and_agrees_when_channels_are_reordered(
    small_head, empty_cache, sensors
):
    sim = simulated_on(small_head, meg={} if sensors == "both" else None)
    variances = sim.epochs.get_data().var(axis=(0, 2))
    covariance = mne.Covariance(variances, sim.epochs.ch_names, [], [], nfree=1000)
    keys = {"method": "wave_fit", "head": small_head, "sensors": sensors, "covariance": covariance}
    first = wavesim.analyze(sim.epochs, **keys)
    before = cached_names()
    second = wavesim.analyze(shuffled(sim.epochs), **keys)
    assert cached_names() == before and "rings" in before
    assert second.channels != first.channels
    true_mm = sim.truth.trials[0].generators[0].sources["epicenters_mm"][0]
    assert np.linalg.norm(second.epicenter_mm - true_mm) < 10
    assert second.verdict == first.verdict
    for name in ("epicenter_mm", "speed_m_s", "radius_mm", "explained"):
        assert getattr(second, name) == pytest.approx(getattr(first, name), rel=1e-6)
    places = [
        dict(zip(c.names, c.positions.tolist(), strict=True))
        for c in (first.cap_view(), second.cap_view())
    ]
    assert places[0] == places[1]


@pytest.mark.slow
def test_a_bad_channel_costs_the_fit_new_rings_but_no_new_gains(small_head, empty_cache):
    sim = simulated_on(small_head)
    first = wavesim.analyze(sim.epochs, method="wave_fit", head=small_head)
    before = cached_names()
    spoilt = sim.epochs.copy().apply_function(lambda volts: -50 * volts, picks="C3")
    spoilt.info["bads"] = ["C3"]
    second = wavesim.analyze(spoilt, method="wave_fit", head=small_head)
    assert cached_names() == sorted([*before, "rings"]) and "gain" in before
    assert np.linalg.norm(second.epicenter_mm - first.epicenter_mm) < 5
    assert second.explained == pytest.approx(first.explained, abs=0.03)


@pytest.mark.slow
def test_the_estimate_reuses_its_head_and_agrees_when_channels_are_reordered(
    small_head, empty_cache
):
    epochs = simulated_on(small_head, trials=1).epochs
    keys = {"space": "estimate", "head": small_head, "window_s": [1, 1.1]}
    first = wavesim.analyze(epochs, **keys)
    before = cached_names()
    second = wavesim.analyze(shuffled(epochs), **keys)
    assert cached_names() == before and "gain" in before
    assert relative(second.flow(1.05), first.flow(1.05)) < 1e-4
