"""Random waves, changing speeds, the neural field and modules, mostly on a smooth sphere."""

import numpy as np
import pytest
from known import relative
from scipy import integrate, special, stats

import wavesim
from wavesim.generators.timing import Streams
from wavesim.generators.wave_draws import RandomWave
from wavesim.geometry.eigenmodes import eigenmodes
from wavesim.geometry.surface import Surface, unit_sphere
from wavesim.head.template import template_head

RADIUS = 0.07
TOP = [0, 0, 70]


@pytest.fixture
def simulate(ball):
    def simulate(generator, seconds=0.2, rate=500, **keys):
        scenario = {
            "head": ball,
            "electrodes": {"montage": "biosemi32"},
            "time": {"duration_s": seconds, "sampling_hz": rate},
            "generators": [generator],
        }
        return wavesim.simulate(scenario | keys)

    return simulate


@pytest.fixture
def truth_of(simulate):
    return lambda generator, **keys: simulate(generator, **keys).truth.trials[0].generators[0]


def test_epicenters_fall_evenly_by_area():
    head, random = template_head(), RandomWave(epicenter=True, speed_m_s=(0.2, 1))
    draws = [random.changes(head, "either", Streams(0, trial, 0)) for trial in range(2000)]
    left = [each["epicenter_vertex"] for each in draws if each["hemisphere"] == "left"]
    areas = head.cortex["left"].vertex_areas
    assert len(left) == pytest.approx(1000, abs=70)
    assert areas[left].mean() == pytest.approx(areas @ areas / areas.sum(), rel=0.03)
    speeds = [each["speed_m_s"] for each in draws]
    assert stats.kstest(speeds, "uniform", (0.2, 0.8)).pvalue > 0.01


@pytest.mark.parametrize(("per", "distinct"), [("trial", 3), ("recording", 1)])
def test_a_random_wave_is_the_typed_wave_that_its_truth_names(simulate, per, distinct):
    random = {"epicenter": True, "speed_m_s": [0.5, 1], "radius_mm": [20, 30], "per": per}
    sim = simulate({"kind": "cortical_wave", "random": random}, trials=3)
    drawn = [trial.generators[0] for trial in sim.truth.trials]
    assert len({each.parameters["speed_m_s"] for each in drawn}) == distinct
    keys = {key: drawn[2].parameters[key] for key in ("speed_m_s", "radius_mm")}
    epicenter = drawn[2].cortical_sources.epicenters_mm[0].tolist()
    typed = simulate({"kind": "cortical_wave", "epicenter_mm": epicenter, **keys})
    assert relative(sim.epochs.get_data()[2], typed.epochs.get_data()[0]) < 1e-9


def test_the_speed_changes_with_distance_and_direction(truth_of):
    wave = {"kind": "cortical_wave", "epicenter_mm": TOP, "speed_m_s": 0.5}
    sources = truth_of(wave | {"rim_speed_factor": 2}).cortical_sources
    ring = (sources.distances_mm > 10) & (sources.distances_mm < 37)
    expected = 1 + sources.distances_mm[ring] / 40
    assert sources.speed_ratios[ring] == pytest.approx(expected, rel=0.02)

    sources = truth_of(wave | {"anisotropy": 0.3, "direction": [1, 0, 0]}).cortical_sources
    ring = (sources.distances_mm > 10) & (sources.distances_mm < 37)
    x, y, _ = (sources.positions_mm[ring] - sources.epicenters_mm).T
    mean_speeds = sources.distances_mm[ring] / sources.paths_mm[ring]
    assert mean_speeds == pytest.approx(1 + 0.3 * x / np.hypot(x, y), abs=0.02)


@pytest.mark.slow
def test_a_wave_crosses_a_whole_hemisphere(simulate):
    wave = {"kind": "cortical_wave", "epicenter_mm": TOP, "radius_mm": 300, "speed_m_s": 2}
    sim = simulate(wave | {"pulse": {"duration_s": 0.3}}, seconds=0.5)
    estimate = sim.source_estimate()
    places = sim.head.cortex["left"].vertices[estimate.vertices[0]]
    arcs = RADIUS * np.arccos((places[:, 2] / RADIUS).clip(-1, 1))
    assert len(places) == len(sim.head.cortex["left"].vertices)
    assert estimate.times[estimate.data.argmax(axis=1)] == pytest.approx(0.15 + arcs / 2, abs=0.006)


def test_a_sphere_s_eigenmodes_are_its_harmonics():
    ball = unit_sphere(4)
    values, modes = eigenmodes(Surface(RADIUS * ball.vertices, ball.faces), 49)
    degrees = np.floor(np.sqrt(np.arange(49)))
    assert values * RADIUS**2 == pytest.approx(degrees * (degrees + 1), rel=0.02, abs=1e-6)
    harmonic = special.eval_legendre(5, ball.vertices[:, 0])
    of_degree = modes[:, degrees == 5]
    assert relative(of_degree @ np.linalg.lstsq(of_degree, harmonic)[0], harmonic) < 0.01
    shares = ball.vertex_areas / ball.areas.sum()
    assert modes.T @ (shares[:, None] * modes) == pytest.approx(np.eye(49), abs=1e-8)


def spot_by_degree(degrees, width):
    """The Legendre coefficients of a Gaussian round the pole."""
    angles = np.linspace(0, np.pi, 2000)
    spot = np.exp(-((RADIUS * angles / width) ** 2) / 2) * np.sin(angles)
    terms = special.eval_legendre(degrees[:, None], np.cos(angles)) * spot
    return (degrees + 0.5) * integrate.trapezoid(terms, angles)


def on_the_cortex(truth):
    sources = truth.cortical_sources
    cosines = (sources.positions_mm[:, 2] / 70).clip(-1, 1)
    return cosines, sources.densities_nam_mm2 @ truth.waveforms


@pytest.mark.slow
def test_a_struck_field_rings_as_a_sphere_s_series(truth_of):
    stimulus = {"position_mm": TOP, "width_mm": 25, "onset_s": 0.01, "duration_s": 0.02}
    field = {"kind": "neural_field", "modes": 81, "damping_per_s": 30, "range_mm": 60}
    cosines, found = on_the_cortex(truth_of(field | {"stimulus": stimulus}, rate=1000))
    degrees, times = np.arange(9), np.arange(200) / 1000

    def slopes(t, state):
        phi, rate = state.reshape(2, -1)
        drive = np.sin(np.pi * (t - 0.01) / 0.02) ** 2 * (0.01 < t < 0.03)
        stiffness = 1 + (0.06 / RADIUS) ** 2 * degrees * (degrees + 1)
        return np.r_[rate, 30**2 * (drive - stiffness * phi) - 60 * rate]

    solved = integrate.solve_ivp(slopes, (0, 0.2), np.zeros(18), t_eval=times, max_step=5e-4)
    shapes = special.eval_legendre(degrees, cosines[:, None]) * spot_by_degree(degrees, 0.025)
    assert relative(found, 0.1 * shapes @ solved.y[:9]) < 0.02


@pytest.mark.slow
def test_a_driven_field_follows_the_dispersion_relation(truth_of):
    stimulus = {"position_mm": TOP, "width_mm": 25, "frequency_hz": 20}
    cosines, found = on_the_cortex(
        truth_of({"kind": "neural_field", "modes": 81, "stimulus": stimulus})
    )
    degrees, omega = np.arange(9), 40 * np.pi
    wavenumbers_squared = degrees * (degrees + 1) / RADIUS**2
    gains = 116**2 / (116**2 * (1 + 0.0174**2 * wavenumbers_squared) - omega**2 + 232j * omega)
    shape = special.eval_legendre(degrees, cosines[:, None]) @ (
        gains * spot_by_degree(degrees, 0.025)
    )
    expected = 0.1 * np.outer(shape, np.exp(1j * omega * np.arange(100) / 500)).imag
    assert relative(found, expected) < 0.01


@pytest.mark.slow
def test_noise_drives_a_field_of_the_asked_size_anew_in_each_trial(simulate):
    trials = simulate({"kind": "neural_field", "modes": 81}, seconds=20, trials=2).truth.trials
    first, second = (on_the_cortex(trial.generators[0])[1][::50] for trial in trials)
    assert first.std() == pytest.approx(0.1, rel=0.05)
    assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.03
    assert trials[0].wave_class == "propagation"


def test_two_modules_make_a_peak_that_moves_at_the_formula_s_speed(simulate):
    centres = [[-7, 0, 70], [7, 0, 70]]
    keys = {"centres_mm": centres, "width_mm": 10, "delay_s": 0.01, "pulse_width_s": 0.02}
    sim = simulate({"kind": "modules", **keys}, rate=1000)
    truth = sim.truth.trials[0].generators[0]
    sources = truth.cortical_sources
    first, second = sources.epicenters_mm / 70
    apart = 70 * np.arccos(first @ second)
    along, across = (v / np.linalg.norm(v) for v in (second - first, np.cross(first, second)))
    x, y = (70 * np.arcsin(sources.positions_mm / 70 @ axis) for axis in (along, across))
    near = np.hypot(x, y) < 8
    terms = np.column_stack([*(x**k for k in range(5)), y**2])[near]
    peaks = []
    for sample in (84, 86):  # Half-way between the two peaks.
        values = sources.densities_nam_mm2[near] @ truth.waveforms[:, sample]
        profile = np.polynomial.Polynomial(np.linalg.lstsq(terms, np.log(values))[0][:5])
        peaks.append(min(profile.deriv().roots(), key=abs).real)
    expected = (0.01 / 0.02**2) * 100 * apart / (400 - apart**2)
    assert (peaks[1] - peaks[0]) / 0.002 == pytest.approx(expected, rel=0.03)
    assert sim.truth.trials[0].wave_class == "lagged_sources"


@pytest.mark.parametrize(
    ("generator", "cause"),
    [
        (
            {"kind": "cortical_wave", "epicenter_mm": TOP, "random": {"epicenter": True}},
            "given too",
        ),
        ({"kind": "cortical_wave", "epicenter_mm": TOP, "hemisphere": "either"}, "random"),
        ({"kind": "cortical_wave", "epicenter_mm": TOP, "random": {"speed_m_s": [2, 1]}}, "lowest"),
        (
            {"kind": "cortical_wave", "epicenter_mm": TOP, "shape": "planar", "anisotropy": 0.1},
            "radial",
        ),
        ({"kind": "neural_field", "stimulus": {"position_mm": [0, 0, 0]}}, "70 mm from the left"),
        ({"kind": "neural_field", "rhythm": {"bandwidth_hz": 1}}, "place of a sine"),
        ({"kind": "modules", "centres_mm": [TOP]}, "needs one of"),
        ({"kind": "modules", "centres_mm": [TOP], "pulse_width_s": 0.1}, "after the trial's end"),
    ],
)
def test_what_cannot_be_is_refused(simulate, generator, cause):
    with pytest.raises(wavesim.InputError, match=cause):
        simulate(generator)
