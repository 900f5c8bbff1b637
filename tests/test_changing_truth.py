"""The truth of motion that changes in time, of several frequencies, and of a band."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import wavesim
from wavesim import InputError

TIMES = np.arange(200) / 100


def simulate(*generators, **keys):
    scenario = {
        "head": {"sphere": {}},
        "electrodes": {"montage": "biosemi32", "reference": "none"},
        "time": {"duration_s": 2, "sampling_hz": 100},
        "generators": generators,
    }
    return wavesim.simulate(scenario | keys)


def trial_of(*generators):
    return simulate(*generators).truth.trials[0]


def drawn(pattern="plane", **keys):
    return {"kind": "scalp_pattern", "pattern": pattern, **keys}


def fixed(*courses, **keys):
    """Point currents, which need no head model, with their return at the centre."""
    places = ([0, -30, 40], [20, 30, 40])
    sources = [{"position_mm": at, **course} for at, course in zip(places, courses, strict=False)]
    return {"kind": "point_sources", "sources": sources, "return_mm": [0, 0, 0], **keys}


def sine(frequency_hz, phase_deg=0):
    return {"frequency_hz": frequency_hz, "phase_deg": phase_deg}


def noise(seed, delay=0):
    return {"waveform": np.roll(np.random.default_rng(seed).normal(size=200), delay)}


@cache
def steady():
    return trial_of(drawn())


REVERSAL = (drawn(envelope={"offset_s": 1.1}), drawn(direction_deg=270, envelope={"onset_s": 1.1}))
TWO_BANDS = (drawn(), drawn(direction_deg=270, frequency_hz=5, amplitude_uv=20))
BURSTS = {"bursts": {"duration_s": 0.3, "every_s": 0.7}}
LAGGED_DIPOLES = {
    "kind": "dipoles",
    "dipoles": [
        {"position_mm": [0, -30, 40], "orientation": [0, 0, 1], **sine(10)},
        {"position_mm": [20, 30, 40], "orientation": [0, 0, 1], **sine(10, 90)},
    ],
}
CORTICAL = {"kind": "cortical_wave", "epicenter_mm": [-45, 0, 54], "radius_mm": 10, "speed_m_s": 1}


def test_a_wave_that_reverses_keeps_its_speed():
    trial = trial_of(*REVERSAL)
    assert trial.speed_m_s == pytest.approx(steady().speed_m_s)
    assert trial.consistency == pytest.approx((1.1 - 0.9) / 2 * steady().consistency)
    assert trial.direction_deg is None


def test_a_source_that_turns_into_a_sink_has_each_in_its_time():
    source = drawn("source", envelope={"offset_s": 1})
    sink = drawn("sink", envelope={"onset_s": 1})
    found = trial_of(source, sink).patterns_at(0.5, 1.5).query("covered")
    assert found["kind"].tolist() == ["source", "sink"]


def test_a_drifting_plane_wave_keeps_its_motion():
    trial = trial_of(drawn(centre="Pz", drift_to="Cz"))
    assert trial.speed_m_s == pytest.approx(steady().speed_m_s, rel=1e-3)
    assert trial.direction_deg == pytest.approx(steady().direction_deg, abs=0.1)


@pytest.mark.parametrize(
    "standing",
    [fixed(sine(11) | {"current_ua": 50}), fixed(sine(10), envelope={"onset_s": 1})],
)
def test_what_stands_is_left_out_of_the_speed(standing):
    trial = trial_of(drawn(envelope={"offset_s": 1}), standing)
    assert trial.speed_m_s == pytest.approx(steady().speed_m_s)


@pytest.mark.parametrize(
    ("generators", "wave_class"),
    [
        ([fixed(sine(10), sine(11))], "no_lag"),
        ([fixed(sine(10), sine(10, 180))], "no_lag"),
        ([fixed(sine(10), resets=[{"time_s": 1, "jump_deg": 90}])], "no_lag"),
        ([fixed(noise(0), noise(1))], "no_lag"),
        ([fixed(noise(0), noise(0, delay=2))], "lagged_sources"),
        ([fixed(sine(10), sine(10, 30), envelope=BURSTS)], "lagged_sources"),
        ([fixed(sine(10)), fixed(sine(20), sine(10, 90))], "lagged_sources"),
        ([drawn()], "propagation"),
    ],
)
def test_classes(generators, wave_class):
    table = simulate(*generators).truth.table()
    assert table.iloc[0, -1] == table["wave_class"][0] == wave_class
    assert np.isnan(table["speed_m_s"][0]) == (wave_class == "no_lag")


def test_a_return_current_that_mixes_two_frequencies_has_no_lag():
    trial = trial_of(fixed(sine(5), sine(10)))
    assert (trial.wave_class, trial.speed_m_s) == ("no_lag", None)
    alpha = 1e-6 * np.outer([0, 1, -1], np.sin(20 * np.pi * TIMES))
    assert trial.in_band("alpha").generators[0].waveforms == pytest.approx(alpha, abs=1e-15)


def test_each_band_has_its_own_wave():
    truth = simulate(*TWO_BANDS).truth
    alpha, theta, beta = (truth.in_band(band).trials[0] for band in ("alpha", [4, 6], "beta"))
    speed = steady().speed_m_s
    assert (alpha.direction_deg, alpha.speed_m_s) == pytest.approx((90, speed), rel=0.01)
    assert (theta.direction_deg, theta.speed_m_s) == pytest.approx((270, speed / 2), rel=0.01)
    assert (beta.travels, beta.wave_class, beta.speed_m_s) == (False, "no_lag", None)
    # The powers are 1 and 4.
    whole = truth.in_band("none").trials[0]
    assert whole.speed_m_s == pytest.approx((speed + 4 * speed / 2) / 5)
    assert whole.consistency == pytest.approx(3 / 5 * steady().consistency)
    with pytest.raises(InputError, match="unknown band 'alfa'"):
        truth.in_band("alfa")


def test_a_broad_waveform_is_filtered():
    alpha = np.sin(20 * np.pi * TIMES)
    trial = trial_of(fixed({"waveform": alpha + np.sin(50 * np.pi * TIMES)}))
    filtered, _ = trial.in_band("alpha").generators[0].waveforms
    assert filtered[50:150] / 1e-6 == pytest.approx(alpha[50:150], abs=0.05)
    assert trial.in_band("delta").generators == ()


def test_an_echo_is_in_the_band_of_its_response():
    trial = trial_of(drawn(frequency_hz=6, echo={}))
    assert trial.in_band("theta") is trial
    assert not trial.in_band("alpha").travels


def test_a_table_is_scored_in_the_band_unless_that_is_empty():
    def error_deg(sim, **options):
        answer = [{"trial": 0, "kind": "wave", "direction_deg": 90}]
        scores = wavesim.score(sim, answer, **options).set_index("score")
        return scores["value"]["direction_error_deg"]

    both = simulate(*TWO_BANDS)
    assert error_deg(both) == pytest.approx(0, abs=1)
    assert error_deg(both, band="none") == pytest.approx(180, abs=1)
    theta = simulate(TWO_BANDS[1])
    assert error_deg(theta) == pytest.approx(180, abs=1)
    built_in = set(wavesim.score(theta, "midline_fft")["score"])
    assert "false_alarm_rate" in built_in and "detection_rate" not in built_in


@pytest.mark.parametrize(
    ("generators", "duration_s"),
    [
        (REVERSAL, 2),
        (TWO_BANDS, 2),
        ([drawn("source", envelope=BURSTS)], 2),
        ([drawn("source", envelope={"onset_s": 0.1})], 0.2),
        ([drawn("sink")], 0.05),
        ([drawn("spiral_in", centre="C3", drift_to="Cz")], 2),
        pytest.param([CORTICAL], 2, marks=pytest.mark.slow),
        pytest.param([CORTICAL | {"pulse": {"onset_s": 0.5}}], 1, marks=pytest.mark.slow),
        ([LAGGED_DIPOLES], 2),
        ([fixed(sine(10), sine(11))], 2),
    ],
)
def test_the_truth_scores_perfectly(generators, duration_s):
    sim = simulate(*generators, time={"duration_s": duration_s, "sampling_hz": 100})
    for band in ("none", "alpha"):
        scores = wavesim.score(sim, sim.truth.in_band(band).answer(), band=band)
        is_fault = scores["score"].str.contains("error|false_alarm")
        assert len(scores) >= 2
        assert scores["value"].to_numpy() == pytest.approx(np.where(is_fault, 0, 1), abs=1e-9)


def test_a_file_of_the_first_version_has_classes_and_bands():
    output = wavesim.load(Path(__file__).parent / "fixtures" / "version-1")
    today = wavesim.simulate(output.scenario).truth
    for band in ("none", "alpha"):
        stored = output.truth.in_band(band).table()
        made = today.in_band(band).table()
        assert stored["wave_class"].tolist() == made["wave_class"].tolist()
        np.testing.assert_allclose(stored["speed_m_s"], made["speed_m_s"], rtol=1e-3)
