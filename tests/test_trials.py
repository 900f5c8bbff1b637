"""Noise, envelopes, waveforms, jitter and conditions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import centred, relative, sphere_dipole_gain, spiral_directions
from scipy import signal, stats

import wavesim
from wavesim import InputError
from wavesim.formats.series import read_columns

TIMES = np.arange(400) / 200
SINE = np.sin(20 * np.pi * TIMES)
BASE = {
    "head": {"sphere": {}},
    "electrodes": {"montage": "biosemi16"},
    "time": {"duration_s": 2, "sampling_hz": 200},
    "generators": [
        {
            "kind": "dipoles",
            "dipoles": [{"position_mm": [0, 20, 40], "orientation": [0, 0, 1], "frequency_hz": 10}],
        }
    ],
}
NOISE = {"sensor": {"rms_uv": 1}, "background": {"dipoles": 200}}


def simulate(**changes):
    return wavesim.simulate(
        BASE, {k.replace("g__", "generators.0.").replace("__", "."): v for k, v in changes.items()}
    )


def course(sim, trial=0):
    """The dipole's moment over its peak, from the signal."""
    gain = centred(
        sphere_dipole_gain(sim.truth.positions_mm / 1000, np.array([[0, 0.02, 0.04]]))[:, 0, 2]
    )
    return gain @ sim.epochs.get_data()[trial] / (gain @ gain) / 1e-8


@given(
    st.floats(-20, 40),
    st.sampled_from([None, "alpha", [9, 30]]),
    st.sampled_from(["average", "Cz", "none"]),
)
@pytest.mark.slow
def test_the_snr_is_met(snr_db, band, reference):
    sim = simulate(
        noise=NOISE | {"snr_db": snr_db, "band": band}, trials=2, electrodes__reference=reference
    )
    low, high = (8, 13) if band == "alpha" else band or (0, 100)
    parts = np.array([sim.truth.signal_v, sim.epochs.get_data() - sim.truth.signal_v])
    frequencies, power = signal.periodogram(parts, 200, detrend=False)
    clean, noise = power[..., (frequencies >= low) & (frequencies <= high)].sum(axis=(2, 3))
    assert 10 * np.log10(clean / noise) == pytest.approx(snr_db, abs=0.1)


@pytest.mark.parametrize("exponent", [1, 2])
def test_the_background_has_its_spectrum_size_and_covariance(exponent):
    sim = simulate(
        generators=[], trials=200, noise={"background": {"exponent": exponent, "rms_uv": 4}}
    )
    data = sim.epochs.get_data()
    assert np.sqrt(np.mean(data**2)) == pytest.approx(4e-6, rel=0.04)
    frequencies, power = signal.periodogram(data, 200)
    slope = np.polyfit(np.log(frequencies[1:-1]), np.log(power.mean(axis=(0, 1))[1:-1]), 1)[0]
    assert slope == pytest.approx(-exponent, abs=0.02)
    normals = spiral_directions(500)
    gain = centred(
        np.vecdot(sphere_dipole_gain(sim.truth.positions_mm / 1000, 0.07 * normals), normals)
    )
    assert np.corrcoef(np.hstack(np.diff(data))) == pytest.approx(np.corrcoef(gain), abs=0.08)


def test_onset_offset_ramps_and_bursts():
    def shaped(**envelope):
        return course(simulate(g__envelope=envelope))

    assert (
        relative(
            shaped(onset_s=0.525, offset_s=1.525),
            SINE * (np.arange(400) // 5 >= 21) * (np.arange(400) < 305),
        )
        < 0.02
    )
    rise = (1 - np.cos(np.pi * ((TIMES - 0.5) / 0.4).clip(0, 1))) / 2
    assert relative(shaped(onset_s=0.5, ramp_s=0.4), SINE * rise) < 0.02
    bursts = np.r_[
        np.zeros(40), np.tile(np.r_[signal.windows.hann(60, sym=False), np.zeros(60)], 3)
    ]
    assert (
        relative(shaped(onset_s=0.2, bursts={"duration_s": 0.3, "every_s": 0.6}), SINE * bursts)
        < 0.02
    )
    assert relative(shaped(shape=TIMES**2), SINE * TIMES**2) < 0.02


def test_waveforms_from_arrays_and_files(tmp_path):
    def chirp(t):
        return np.sin(2 * np.pi * (3 * t + 4 * t**2))

    def played(waveform):
        return course(simulate(g__dipoles__0__frequency_hz=None, g__dipoles__0__waveform=waveform))

    np.save(tmp_path / "w.npy", chirp(TIMES))
    rows = "".join(f"{t:.3f};{chirp(t):.6f}\r\n".replace(".", ",") for t in np.arange(1000) / 500)
    (tmp_path / "w.csv").write_text("My chirp\r\ntime;moment\r\n" + rows, "utf-16", newline="")
    table = {"file": tmp_path / "w.csv", "column": "moment", "sampling_hz": 500}
    for waveform in (chirp(TIMES), tmp_path / "w.npy", table):
        assert relative(played(waveform), chirp(TIMES)) < 0.02
    assert relative(played({"values": SINE[:20], "after_end": "repeat"}), SINE) < 0.02
    with pytest.raises(InputError, match="has 20 samples, and a trial needs 400"):
        played(SINE[:20])
    with pytest.raises(InputError, match="column: must pick one"):
        played(tmp_path / "w.csv")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("#DIV/0!\n1\n2\n", "line 1: '#DIV/0!' is not a plain number"),
        ("moment\nNaN\n1\n2\n", "line 2: needs a number"),
        ("time,moment\n0,\n1,\n", "line 2: needs a number in each of 2"),
        ('"two\nlines",b\n1,2\n', "line 1: has a quote"),
    ],
)
def test_no_sample_or_column_of_a_waveform_is_dropped_in_silence(tmp_path, text, fault):
    (path := tmp_path / "w.csv").write_text(text)
    with pytest.raises(InputError, match=fault):
        read_columns(path)


def test_a_waveform_with_remarks_in_another_code_page(tmp_path):
    (path := tmp_path / "w.csv").write_text("a,b,note\n1,2,проверено\n3,4,\n", "cp1251")
    with pytest.warns(UserWarning, match="not in UTF-8"):
        names, values = read_columns(path)
    assert (names, values.tolist()) == (["a", "b"], [[1, 2], [3, 4]])


def test_each_trial_is_what_its_drawn_parameters_say():
    jitter = {
        "phase_deg": 40,
        "frequency_hz": 1,
        "amplitude": 0.3,
        "position_mm": 5,
        "onset_s": 0.1,
    }
    sim = simulate(trials=300, g__jitter=jitter, g__envelope={"onset_s": 0.5})
    drawn = [trial.generators[0].parameters for trial in sim.truth.trials]
    for p, volts in zip(drawn[:5], sim.epochs.get_data(), strict=False):
        place = (p["shift_mm"] + [0, 20, 40])[None] / 1000
        gain = centred(sphere_dipole_gain(sim.truth.positions_mm / 1000, place)[:, 0, 2])
        wave = np.sin(
            2 * np.pi * (10 + p["frequency_shift_hz"]) * TIMES + np.radians(p["phase_deg"])
        )
        assert (
            relative(volts, np.outer(1e-8 * p["gain"] * gain, wave * (0.5 + p["delay_s"] <= TIMES)))
            < 0.02
        )
    table = np.array(
        [
            [
                p["phase_deg"],
                p["frequency_shift_hz"],
                np.log(p["gain"]),
                p["delay_s"],
                *p["shift_mm"],
            ]
            for p in drawn
        ]
    )
    assert table.std(axis=0) == pytest.approx([40, 1, 0.3, 0.1, 5, 5, 5], rel=0.12)
    assert np.corrcoef(table.T) == pytest.approx(np.eye(7), abs=0.2)
    anywhere = simulate(trials=100, g__jitter={"phase_deg": "uniform"}).truth.trials
    assert (
        stats.kstest(
            [t.generators[0].parameters["phase_deg"] / 360 for t in anywhere], "uniform"
        ).pvalue
        > 0.01
    )


def test_a_trial_depends_only_on_the_seed_and_its_index():
    keys = {"noise": NOISE, "g__jitter": {"position_mm": 4, "phase_deg": 30}, "seed": 3}
    few, many = (simulate(trials=n, **keys).epochs.get_data() for n in (2, 5))
    assert relative(many[:2], few) < 1e-12 and relative(many[1], many[0]) > 0.5


def test_conditions_take_turns_and_are_events():
    conditions = {
        "one": {},
        "=twice": {"generators.0.dipoles.0.moment_nam": 20},
        "none": {"generators": []},
    }
    sim = simulate(trials=2, conditions=conditions)
    assert [trial.condition for trial in sim.truth.trials] == [*conditions] * 2
    assert np.array_equal(sim.epochs["=twice"].get_data(), 2 * sim.epochs["one"].get_data())
    assert not sim.epochs["none"].get_data().any()
    again = wavesim.simulate(sim.scenario, {"generators.0.dipoles.0.frequency_hz": 7})
    assert again.truth.trials[1].generators[0].frequencies_hz.tolist() == [7]
    with pytest.raises(InputError, match=r"conditions\.a\.generators\.0\.sped: unknown key"):
        simulate(conditions={"a": {"generators.0.sped": 1}})
    with pytest.raises(InputError, match="only 'generators' and 'noise'"):
        simulate(conditions={"a": {"time.duration_s": 1}})


def test_a_jittered_cortical_pulse_starts_when_and_where_its_truth_says():
    wave = {
        "kind": "cortical_wave",
        "epicenter_mm": [-45, 0, 54],
        "radius_mm": 10,
        "speed_m_s": 0.5,
    }
    wave |= {
        "pulse": {"onset_s": 1, "duration_s": 0.1},
        "jitter": {"onset_s": 0.1, "position_mm": 5},
    }
    sim = simulate(generators=[wave], trials=3)
    for trial, volts in zip(sim.truth.trials, sim.epochs.get_data(), strict=True):
        drawn, sources = trial.generators[0].parameters, trial.generators[0].sources
        assert TIMES[volts.std(axis=0).argmax()] == pytest.approx(
            1.063 + drawn["delay_s"], abs=0.006
        )
        aimed = drawn["shift_mm"] + [-45, 0, 54]
        assert sources["epicenters_mm"][0] == pytest.approx(
            70 * aimed / np.linalg.norm(aimed), abs=2
        )
