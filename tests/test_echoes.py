import mne
import numpy as np
import pytest
from known import cap_info, centred, sphere_dipole_gain
from matplotlib.figure import Figure
from nulls import null_data
from scipy import signal, stats

import wavesim
from wavesim import InputError
from wavesim.head.anatomy import sphere_head
from wavesim.head.dipole_fit import fit_dipoles
from wavesim.methods.echoes.statistics import phase_locking, rayleigh


def true_response(sim, index, lags):
    """The mean over trials, at lags that may be negative."""
    parts = [trial.generators[index] for trial in sim.truth.trials]
    response = parts[0].patterns @ np.mean([part.responses for part in parts], axis=0)
    samples = np.rint(lags * 160).astype(int)
    return np.where(samples >= 0, response[:, samples], 0)


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def test_sequences_are_flat_and_the_eeg_is_their_convolution(simulated):
    sim = simulated("echoes-one-disc")
    sequences = sim.epochs.get_data("disc")[:, 0]
    assert sequences.shape == (130, 1000) and (sequences.min(), sequences.max()) == (0, 1)
    spectra = np.abs(np.fft.rfft(sequences))[:, 1:]
    assert np.ptp(spectra, axis=1).max() < 1e-9 and abs(correlation(*sequences[:2])) < 0.15
    truth, times = sim.truth.trials[3].generators[0], sim.epochs.times
    assert truth.responses[0] == pytest.approx(
        (times / 0.2) ** 2 * np.exp(2 - times / 0.1) * np.cos(20 * np.pi * times)
    )
    convolved = np.convolve(sequences[3] - sequences[3].mean(), truth.patterns[5] @ truth.responses)
    assert sim.truth.trials[3].signal_v[5] == pytest.approx(convolved[:1000], abs=1e-15)


def test_the_response_is_recovered_and_vanishes_when_trials_are_mispaired(simulated):
    sim = simulated("echoes-one-disc")
    result = wavesim.analyze(sim.epochs, method="echoes")
    true = true_response(sim, 0, result.lags_s)
    assert result.lags_s[[0, -1]] == pytest.approx([-0.2, 0.7])
    assert correlation(result.responses[0], true) > 0.95
    assert np.vdot(result.responses[0], true) / np.vdot(true, true) == pytest.approx(1, abs=0.05)
    assert result.waves.loc["disc", "direction_deg"] == pytest.approx(90, abs=5)
    template = result.template.set_index("channel")
    assert (
        template.loc["POz", "phase_rad"] == pytest.approx(0, abs=1e-6)
        and template.loc["Pz", "phase_rad"] < 0
    )
    wrong = np.roll(sim.epochs.get_data("disc")[:, 0], 7, axis=0)
    mispaired = wavesim.analyze(sim.epochs, method="echoes", sequences={"disc": wrong})
    assert np.linalg.norm(mispaired.responses) < 0.15 * np.linalg.norm(true)
    assert (
        mispaired.waves.loc["disc", "over_mispaired"]
        < 2
        < 5
        < result.waves.loc["disc", "over_mispaired"]
    )
    assert template.loc["POz", "q_value"] < 1e-6 and mispaired.template["q_value"].min() > 0.05


def test_two_echoes_separate_with_their_lag(simulated):
    sim = simulated("echoes-two-discs")
    result = wavesim.analyze(sim.epochs, method="echoes", participants=10, surrogates=2000)
    for index in (0, 1):
        assert correlation(result.responses[index], true_response(sim, index, result.lags_s)) > 0.95
    assert np.cos(np.radians(result.waves["direction_deg"])).tolist() == pytest.approx(
        [-1, 1], abs=0.01
    )
    phases = result.template.pivot(index="channel", columns="stimulus", values="phase_rad")
    assert (phases.loc["C3"] - phases.loc["C4"]).tolist() == pytest.approx(
        [-np.pi / 3, np.pi / 3], abs=0.1
    )
    differences = result.differences.set_index("channel").loc[["C3", "C4"]]
    # The jitter that was drawn moves both by 0.08 from ∓π/3.
    left, right = (signal.hilbert(true_response(sim, i, np.arange(160) / 160)) for i in (0, 1))
    drawn = np.angle(np.vecdot(right, left))[[result.channels.index(c) for c in ("C3", "C4")]]
    assert drawn == pytest.approx([-np.pi / 3, np.pi / 3], abs=0.1)
    assert differences["phase_rad"].tolist() == pytest.approx(drawn, abs=0.05)
    assert (differences["p_value"] < 0.001).all()
    assert (result.locking.query("0.15 < lag_s < 0.5")["q_value"] < 0.01).all()


def test_ones_own_sequences_with_eeg_at_another_rate(cli, tmp_path):
    rng, info = np.random.default_rng(0), cap_info("biosemi32", 640)
    sequences, lags = rng.random((6, 800)), np.arange(160) / 160
    response = np.exp(-(((lags - 0.3) / 0.1) ** 2)) * np.sin(20 * np.pi * lags)
    eeg = signal.resample(signal.lfilter(response, 1, sequences - 0.5), 3200, axis=1)
    data = 1e-6 * np.linspace(1, 2, 32)[:, None] * eeg[:, None]
    mne.EpochsArray(data, info, verbose=False).save(tmp_path / "own-epo.fif", verbose=False)
    np.savetxt(tmp_path / "flicker.csv", sequences.T, delimiter=",")
    keys = (
        "stimulus_files.mine=flicker.csv",
        "stimulus_hz=160",
        "template_electrode=Pz",
        "reference=keep",
    )
    options = ["--method", "echoes", *(word for key in keys for word in ("--set", key))]
    cli("analyze", "own-epo.fif", "-o", "out", *options)
    import h5py

    with h5py.File(tmp_path / "out" / "maps.h5") as file:
        assert 1e6 * file["analyses/0/responses_v"][0, 0, 32:] == pytest.approx(
            response[:113], abs=0.2
        )
    np.savetxt(tmp_path / "flicker.csv", rng.random((800, 7)))
    assert "has 7 trials, and the EEG 6" in cli("analyze", "own-epo.fif", *options, code=2).stderr
    changes = {
        "generators.0.echo.sequences": "flicker.csv",
        "trials": 7,
        "time.duration_s": 5,
        "noise": {},
    }
    played = wavesim.simulate("echoes-one-disc", changes).epochs.get_data("disc")[:, 0]
    assert played == pytest.approx(np.loadtxt(tmp_path / "flicker.csv").T)


def test_rayleighs_test():
    # The paper's z of 6.01 in ten participants has p = 0.0011.
    spread = np.arccos(np.sqrt(6.01 / 10))
    mean, z, p_value = rayleigh(1 + spread * np.array([1, -1] * 5))
    assert (mean, z, p_value) == pytest.approx((1, 6.01, 0.0011), abs=5e-5)
    null = rayleigh(np.random.default_rng(0).uniform(0, 2 * np.pi, (10, 20_000)))[2]
    assert np.mean(null < 0.05) == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize("shuffle", ["participants", "trials"])
def test_phase_locking_holds_its_false_positive_rate(shuffle):
    noise = np.random.default_rng(1).standard_normal((10, 8, 2, 3, 1500, 2)) @ [1, 1j]
    values, p_values = phase_locking(list(noise), 199, shuffle)
    assert np.mean(p_values <= 0.05) == pytest.approx(0.05, abs=0.018)
    assert values.mean() == pytest.approx(np.sqrt(np.pi / 40), rel=0.03)
    assert stats.false_discovery_control(p_values).min() > 0.05


@pytest.mark.slow
def test_the_whole_analysis_holds_its_false_positive_rate():
    rng, info, found = np.random.default_rng(2), cap_info("biosemi16", 50), []
    for _ in range(60):
        data = 1e-6 * (rng.standard_normal((12, 16, 130)) + rng.standard_normal((12, 1, 130)))
        epochs = mne.EpochsArray(data, info, verbose=False).set_eeg_reference([], verbose=False)
        sequences = {name: rng.random((12, 130)) for name in "ab"}
        result = wavesim.analyze(
            epochs, method="echoes", sequences=sequences, template_electrode="Pz"
        )
        found.append(
            [np.mean(table["p_value"] < 0.05) for table in (result.template, result.differences)]
        )
    template, differences = np.mean(found, axis=0)
    assert template == pytest.approx(0.05, abs=0.025) and differences < 0.05


def with_echo(size, wavelength_m=np.inf, people=1):
    """A 9 Hz echo of `a` goes round the ears' axis, in 1/f noise. `b` correlates with `a`."""
    rng = np.random.default_rng(1000)
    noise = null_data("1/f dipoles", 1000, 32, 3, montage="biosemi32")
    a, other = rng.normal(size=(2, 32, 384))
    lags = np.arange(96) / 128
    response = np.exp(-(((lags - 0.35) / 0.15) ** 2) + 18j * np.pi * lags)
    turns = np.repeat(np.exp(2j * np.pi * np.arange(people) / people), 32 // people)
    courses = turns[:, None] * signal.lfilter(response, 1, a)
    forward = np.array([channel["loc"][1] for channel in noise.info["chs"]])
    pattern = np.exp(-2j * np.pi * forward / wavelength_m) if wavelength_m < 9 else 20 * forward
    volts = noise.get_data() + size * 1e-6 * (pattern[:, None] * courses[:, None]).real
    epochs = mne.EpochsArray(volts, noise.info, verbose=False)
    options = {"template_electrode": "Pz", "reference": "keep", "surrogates": 99, "edges_s": 0.1}
    sequences = {"a": a, "b": 0.8 * a + 0.6 * other}
    return wavesim.analyze(
        epochs, method="echoes", sequences=sequences, participants=people, **options
    )


def test_noise_is_called_noise():
    result = with_echo(0, people=8)
    assert result.template["q_value"].min() > 0.05 and result.differences["q_value"].min() > 0.05
    assert result.waves[["direction_deg", "speed_m_s"]].isna().all(axis=None)
    assert "no clear echo" in result.headlines()["Echo of a"]
    assert "noise" in result.plot_template(ax=Figure().subplots()).axes[0].texts[0].get_text()


def test_a_standing_echo_has_no_speed_and_is_not_lent_to_a_correlated_stimulus():
    result = with_echo(3)
    assert (result.waves["echo_q_value"] <= 0.05).tolist() == [True, False]
    assert result.waves[["direction_deg", "speed_m_s"]].isna().all(axis=None)
    assert "no direction or speed" in result.headlines()["Echo of a"]


def test_a_wave_keeps_its_speed_in_noise_though_the_participants_phases_cancel():
    clean, noisy = (with_echo(size, 0.5, people=4) for size in (100, 1))
    assert noisy.waves.loc["a", "direction_deg"] == pytest.approx(90, abs=10)
    # 9 Hz × 0.5 m through the head. Along a hemisphere the mean gradient is π/4 as steep.
    assert clean.waves.loc["a", "speed_m_s"] == pytest.approx(4.5 * 4 / np.pi, rel=0.1)
    assert noisy.waves.loc["a", "speed_m_s"] == pytest.approx(
        clean.waves["speed_m_s"]["a"], rel=0.1
    )
    assert noisy.template.query("stimulus == 'a'")["q_value"].median() < 0.05
    assert "too few participants for phase locking" in noisy.notes[-1]


def test_one_sequence_in_every_trial_cannot_show_an_echo():
    epochs = null_data("white noise", 1000, 8, 3, montage="biosemi16")
    evoked = mne.EpochsArray(epochs.get_data() + 9 * epochs.get_data()[0], epochs.info)
    sequences = {"a": np.tile(np.random.default_rng(0).random(384), (8, 1))}
    result = wavesim.analyze(evoked, method="echoes", sequences=sequences, template_electrode="Pz")
    assert result.template["q_value"].min() > 0.05
    assert "too few trials" in result.headlines()["Echo of a"]


def test_a_dipole_is_fitted_where_it_is():
    head = sphere_head([0.08, 0.086, 0.093], 0.07)
    electrodes = head.scalp.vertices[:162][head.scalp.vertices[:162, 2] > -0.03]
    places = np.array([[0.021, -0.033, 0.045], [-0.05, 0.01, 0.002]])
    moments = np.array([[1, 2, 0], [0, -1, 3]])
    maps = centred(np.vecdot(sphere_dipole_gain(electrodes, places), 1e-8 * moments)).T
    found, sizes, explained = fit_dipoles(head, electrodes, maps + 1e-6)
    assert found == pytest.approx(places, abs=1.5e-3)
    assert 1e8 * sizes == pytest.approx(moments, abs=0.1) and explained.min() > 0.999


def test_without_a_stimulus(simulated):
    with pytest.raises(InputError, match="there is no stimulus"):
        wavesim.analyze(simulated("points-standing").epochs, method="echoes")
