"""The test for a lag, on waves given by a formula."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import cap_info, scalp_signal
from nulls import background, null_data, topographies

import wavesim

RATE = 100
CAP = {"rate": RATE, "montage": "biosemi32"}
#: Of the cap that `scalp_signal` uses.
RADIUS_M = 0.095


def plane(direction_deg, wavenumber=1.0, hz=10, phase=0.0, envelope=np.ones_like):
    """The wavenumber is in radians per radian of arc."""
    right, forward = np.cos(np.radians(direction_deg)), np.sin(np.radians(direction_deg))

    def volts(x, y, t):
        along = right * x + forward * y
        return envelope(t) * np.cos(wavenumber * along - 2 * np.pi * hz * t + phase)

    return volts


def epochs_of(waves, noise=0.5, seconds=2, seed=0, montage="biosemi32"):
    raws = [scalp_signal(wave, seconds, RATE, montage) for wave in waves]
    data = np.array([raw.get_data() for raw in raws])
    rng = np.random.default_rng(seed)
    data += 1e-5 * noise * background(rng, montage, len(raws), data.shape[-1], RATE)
    return mne.EpochsArray(data, raws[0].info, verbose=False)


def phases(count, seed=0):
    return np.random.default_rng(seed).uniform(0, 2 * np.pi, count)


def lag(data, **keys):
    return wavesim.analyze(data, method="lag", **keys)


def turn(first, second):
    return abs((first - second + 180) % 360 - 180)


def ring(wavenumber, hz, phase):
    """Its phase grows evenly along the scalp, so its speed is the same everywhere."""
    return lambda x, y, t: np.cos(wavenumber * np.hypot(x, y) - 2 * np.pi * hz * t + phase)


@pytest.mark.parametrize(("direction", "word"), [(0, "right"), (90, "forward"), (270, "backward")])
def test_a_wave_recurs_in_its_direction(direction, word):
    result = lag(epochs_of(plane(direction, phase=phase) for phase in phases(12)))
    assert (result.verdict, result.p_value < 0.001) == ("recurring", True)
    low, high = result.direction_interval_deg
    assert turn(direction, (low + high) / 2) <= (high - low) / 2 < 15
    assert word in result.headlines()["Lag"]
    assert result.trials["direction_deg"].map(lambda each: turn(each, direction)).median() < 15


@pytest.mark.parametrize(("wavenumber", "hz"), [(1.0, 9), (2.0, 12)])
@pytest.mark.parametrize("noise", [0.1, 1.0])
def test_its_speed_is_frequency_over_wavenumber_whatever_the_noise(wavenumber, hz, noise):
    result = lag(epochs_of((ring(wavenumber, hz, phase) for phase in phases(20)), noise))
    assert result.speed_m_s == pytest.approx(2 * np.pi * hz * RADIUS_M / wavenumber, rel=0.1)
    assert result.lag.frequency_hz == pytest.approx(hz, abs=0.1)
    assert result.direction_deg is None


@settings(max_examples=4)
@given(st.floats(0, 360), st.floats(-3, 3), st.integers(0, 1000))
def test_only_the_arrow_of_time_turns_it(direction, exponent, seed):
    epochs = epochs_of((plane(direction, phase=phase) for phase in phases(8, seed)), 0.2, seed=seed)
    ahead = lag(epochs)
    order = np.random.default_rng(seed).permutation(epochs.ch_names)
    scaled = lag(epochs.copy().reorder_channels(order).apply_function(lambda v: -v * 10**exponent))
    back = lag(epochs.copy().apply_function(lambda v: v[::-1]))
    assert turn(ahead.direction_deg, direction) < 10
    assert turn(scaled.direction_deg, ahead.direction_deg) < 0.5
    assert scaled.speed_m_s == pytest.approx(ahead.speed_m_s, rel=0.02)
    assert turn(back.direction_deg, direction + 180) < 10


def test_a_continuous_recording_is_used_to_its_end():
    late = plane(90, envelope=lambda t: t > 100)
    epochs = epochs_of([late], seconds=120)
    raw = mne.io.RawArray(epochs.get_data()[0], epochs.info, verbose=False)
    assert turn(lag(raw).direction_deg, 90) < 10
    assert not lag(raw, window_s=[0, 98]).lag.found


def test_bursts_that_go_opposite_ways_do_not_cancel():
    ways = [90, 270] * 10
    starts = np.random.default_rng(0).uniform(0.3, 1.7, 20)
    bursts = [
        plane(way, phase=phase, envelope=lambda t, at=at: 2 * np.exp(-(((t - at) / 0.2) ** 2)))
        for way, phase, at in zip(ways, phases(20), starts, strict=True)
    ]
    result = lag(epochs_of(bursts))
    assert (result.verdict, result.direction_deg) == ("changing", None)
    errors = turn(result.trials["direction_deg"], ways)
    assert errors.count() >= 16
    assert errors.max() < 45


@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_wave_that_turns_back_within_each_trial_keeps_its_speed(noise):
    def turning(phase):
        outward, inward = ring(1.5, 10, phase), ring(-1.5, 10, phase)
        return lambda x, y, t: np.where(t < 1.2, outward(x, y, t), inward(x, y, t))

    result = lag(epochs_of(map(turning, phases(12)), noise))
    assert result.verdict == "changing"
    assert result.speed_m_s == pytest.approx(20 * np.pi * RADIUS_M / 1.5, rel=0.15)


def test_a_standing_wave_has_no_speed_and_noise_is_called_noise():
    standing = lag(null_data("standing wave", 0, **CAP))
    noise = lag(null_data("1/f dipoles", 0, **CAP))
    assert (standing.verdict, standing.speed_m_s, standing.direction_deg) == ("none", None, None)
    assert (noise.verdict, noise.speed_m_s) == ("noise", None)
    assert noise.headlines()["Lag"].startswith("This is noise")
    with pytest.raises(wavesim.InputError, match="no lag to draw"):
        noise.plot_map()


def test_trials_that_overlap_are_not_taken_for_repeats_of_a_lag(tmp_path):
    raw = null_data("five rhythms", 0, None, 12, **CAP)
    epochs = mne.make_fixed_length_epochs(raw, 2, overlap=1.9, preload=True, verbose=False)
    epochs.resample(50, verbose=False).save(tmp_path / "cut-epo.fif", verbose=False)
    result = lag(mne.read_epochs(tmp_path / "cut-epo.fif", verbose=False))
    assert not result.lag.found
    assert any("overlap an earlier one" in note for note in result.notes)


def test_a_wave_too_fine_for_the_cap_gets_a_warning_and_no_direction():
    epochs = epochs_of((plane(90, wavenumber=12, phase=phase) for phase in phases(10)), 0.1)
    result = lag(epochs)
    assert (result.lag.found, result.direction_deg, result.speed_m_s) == (True, None, None)
    assert any("spatial aliasing" in note for note in result.notes)
    with pytest.warns(wavesim.DoubtfulResult, match="aliasing"):
        assert wavesim.find_waves(epochs, "lag")["direction_deg"].isna().all()


def test_a_single_channel_reference_gets_a_warning():
    epochs = epochs_of(plane(90, phase=phase) for phase in phases(10))
    assert not any("reference" in note for note in lag(epochs, reference="average").notes)
    epochs.set_eeg_reference(["T7"], verbose=False)
    assert any("reference" in note and "speed" in note for note in lag(epochs).notes)
    with pytest.warns(wavesim.DoubtfulResult, match="reference"):
        wavesim.find_waves(epochs, "lag")


def test_too_little_data_is_said_to_be_too_little():
    one = lag(epochs_of([plane(90)], 0.05))
    assert (one.verdict, one.speed_interval_m_s) == ("single", None)
    assert any("recur only in" in note for note in one.notes)
    with pytest.raises(wavesim.InputError, match=r"0\.6 s would be enough"):
        lag(epochs_of([plane(90)], seconds=0.3))
    with pytest.raises(wavesim.InputError, match="in a band"):
        lag(epochs_of([plane(90)]), band="none")


@pytest.mark.parametrize("keys", [{}, {"space": "scalp"}, {"method": "phase_slips"}])
def test_every_analysis_with_a_band_leads_with_it(keys):
    epochs = epochs_of([plane(90)], 0.1, seconds=6)
    result = wavesim.analyze(epochs, "alpha", **keys)
    assert next(iter(result.headlines().items())) == ("Lag", lag(epochs).headlines()["Lag"])
    assert turn(result.summary()["lag"]["direction_deg"], 90) < 5


@pytest.mark.parametrize("method", ["lag", "optical_flow"])
def test_the_detectors_tell_trials_with_a_wave_from_those_without(method):
    standing = [lambda x, y, t, p=phase: y * np.cos(20 * np.pi * t + p) for phase in phases(10)]
    travelling = [plane(0, phase=phase) for phase in phases(10)]
    waves = wavesim.find_waves(epochs_of(standing + travelling), method).query("kind == 'wave'")
    assert set(waves["trial"]) >= set(range(10, 20))
    assert (waves["trial"] < 10).sum() <= 2
    assert turn(waves.query("trial >= 10")["direction_deg"], 0).max() < 20


def two_sines(seed, frequencies, locked):
    rng = np.random.default_rng(seed)
    times = np.arange(2 * RATE) / RATE
    starts = rng.uniform(0, 2 * np.pi, (1 if locked else 20, len(frequencies), 1))
    sines = np.cos(2 * np.pi * np.array(frequencies)[:, None] * times + starts)
    volts = 2 * topographies(rng, "biosemi32", len(frequencies)) @ sines
    volts = volts + background(rng, "biosemi32", 20, len(times), RATE)
    return mne.EpochsArray(1e-5 * volts, cap_info("biosemi32", RATE), verbose=False)


@pytest.mark.parametrize("locked", [False, True])
@pytest.mark.parametrize("frequencies", [(9.3, 11.1), (10, 11), (8.57, 10, 12)])
def test_standing_sines_of_different_frequencies_do_not_lag(frequencies, locked):
    assert sum(lag(two_sines(seed, frequencies, locked)).lag.found for seed in range(8)) <= 2


def test_a_wave_is_found_beside_a_standing_sine_of_another_frequency():
    waves = epochs_of((plane(90, hz=9, phase=phase) for phase in phases(20)), noise=0)
    both = two_sines(0, [12], locked=False).get_data() + waves.get_data()
    result = lag(mne.EpochsArray(both, waves.info, verbose=False))
    assert result.verdict == "recurring" and turn(result.direction_deg, 90) < 15


def test_directions_that_scatter_a_little_have_their_mean():
    directions = np.linspace(70, 110, 40)
    result = lag(epochs_of(map(lambda d, p: plane(d, phase=p), directions, phases(40)), noise=0.1))
    assert result.verdict == "recurring" and turn(result.direction_deg, 90) < 5
    assert np.ptp(result.direction_interval_deg) < 20


@pytest.mark.parametrize("directions", [(0, 90), (30, 150)])
def test_waves_of_two_directions_keep_their_speed(directions):
    def waves(ways):
        return epochs_of(map(lambda d, p: plane(d, 3, phase=p), 10 * ways, phases(20)), noise=0.3)

    result = lag(waves(directions))
    assert result.verdict == "changing"
    assert result.speed_m_s == pytest.approx(lag(waves((90, 90))).speed_m_s, rel=0.1)
    assert result.speed_m_s == pytest.approx(20 * np.pi / 3 * RADIUS_M, rel=0.15)


def test_opposite_waves_in_one_band_get_no_speed():
    def both(first, second):
        return lambda *at: plane(90, 3, 9, first)(*at) + plane(270, 3, 12, second)(*at)

    result = lag(epochs_of(map(both, phases(20), phases(20, 1)), noise=0.3))
    assert result.lag.found and result.speed_m_s is None and result.direction_deg is None
    assert "Try narrower bands" in " ".join(result.notes)


def test_a_whole_recording_has_one_answer_beside_standing_rhythms():
    raw = null_data("five rhythms", 0, None, 60, **CAP)
    wave = scalp_signal(ring(2, 10, 0), 60, RATE, "biosemi32").get_data()
    raw = mne.io.RawArray(raw.get_data() + wave, raw.info, verbose=False)
    (speed,) = wavesim.find_waves(raw, "lag")["speed_m_s"]
    assert speed == lag(raw).speed_m_s == pytest.approx(20 * np.pi / 2 * RADIUS_M, rel=0.25)


@pytest.mark.parametrize("speed_m_s", [0.6, 0.7, 0.9, 1.0])
def test_a_slow_wave_on_the_ten_twenty_cap_is_not_called_backward(speed_m_s):
    wavenumber = 20 * np.pi * RADIUS_M / speed_m_s
    epochs = epochs_of((plane(90, wavenumber, phase=phase) for phase in phases(12)), noise=0.3)
    names = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
    result = lag(epochs.pick(names.split()))
    assert result.lag.aliased and result.direction_deg is None and result.speed_m_s is None


def test_an_evoked_lag_and_one_by_the_eyes_are_pointed_out():
    def blink(x, y, t):
        late = t - 1 + 0.05 * y
        return 20 * np.exp(-(x**2) - 3 * (y - 1.6) ** 2 - (late / 0.1) ** 2)

    notes = " ".join(lag(epochs_of(12 * [blink]), band="delta").notes)
    assert "by the eyes" in notes and "subtract_evoked" in notes
    ongoing = epochs_of(plane(90, phase=phase) for phase in phases(12))
    assert not lag(ongoing, reference="average").notes
