"""A recording as users have it gives the result of a clean one, or says what was left out."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import noise_raw

from wavesim import InputError, analyze

RAW = noise_raw(2.5)
OPTIONS = {"band": "alpha", "feature": "amplitude"}


def remade(data=None, names=None, places=None, kinds="eeg"):
    info = mne.create_info(list(names or RAW.ch_names), 100, kinds)
    for channel, place in zip(info["chs"], [] if places is None else places, strict=False):
        channel["loc"][:3] = place
    return mne.io.RawArray(RAW.get_data() if data is None else data, info, verbose=False)


PLACES = np.array([channel["loc"][:3] for channel in RAW.info["chs"]])


def same(result, raw=RAW, cells=0.02):
    ours, clean = (each.patterns[["frame", "x", "y"]] for each in (result, analyze(raw, **OPTIONS)))
    apart = np.linalg.norm(ours.to_numpy()[:, None] - clean.to_numpy(), axis=2)
    # A pair that is just being born may fall either side of rounding.
    return len(clean) > 300 and min(np.mean(apart.min(axis=k) < cells) for k in (0, 1)) > 0.99


@settings(max_examples=10)
@given(
    st.permutations(range(32)),
    st.integers(-6, 2),
    st.sampled_from([1, 100, 1000]),
    st.tuples(*[st.floats(-0.2, 0.2)] * 3),
)
@pytest.mark.slow
def test_channel_order_units_and_origin_do_not_matter(order, exponent, unit, origin):
    names = [RAW.ch_names[i] for i in order]
    raw = remade(10.0**exponent * RAW.get_data()[order], names, unit * (PLACES[order] + origin))
    result = analyze(raw, **OPTIONS)
    assert same(result)
    clean = analyze(RAW, **OPTIONS)
    assert result.frames["speed_m_s"].median() == pytest.approx(
        clean.frames["speed_m_s"].median(), rel=1e-3
    )
    assert result.lag.p_value == pytest.approx(clean.lag.p_value, abs=0.02)


@settings(max_examples=5)
@given(st.permutations(range(32)))
@pytest.mark.slow
def test_nor_does_the_order_for_phase_slips_or_a_simulation(order):
    import wavesim

    names = [RAW.ch_names[i] for i in order]
    ours, clean = (
        analyze(r, "alpha", method="phase_slips", surrogates=0)
        for r in (remade(RAW.get_data()[order], names, PLACES[order]), RAW)
    )
    assert ours.rates == pytest.approx(clean.rates[:, :, order])
    noisy = {
        "noise": {"sensor": {}, "background": {"dipoles": 50}},
        "head": {"sphere": {}},
        "time.duration_s": 0.1,
    }
    a, b = (
        wavesim.simulate("points-standing", noisy | {"electrodes.channels": n})
        for n in (names, RAW.ch_names)
    )
    assert a.epochs.get_data()[0] == pytest.approx(b.epochs.get_data()[0, order], abs=1e-12)


@settings(max_examples=8)
@given(st.sampled_from(["_raw.fif", ".bdf", ".vhdr", ".set"]), st.integers(0, 99))
def test_nor_does_the_format(tmp_path_factory, suffix, seed):
    raw, path = noise_raw(3, seed), tmp_path_factory.mktemp("formats") / f"eeg{suffix}"
    with mne.use_log_level("error"):
        raw.save(path) if "fif" in suffix else raw.export(path)
        assert same(analyze(mne.io.read_raw(path), montage="biosemi32", **OPTIONS), raw)


@pytest.mark.parametrize(
    "spelt",
    [
        lambda n: n.capitalize().ljust(4, "."),
        str.upper,
        "EEG {}-REF".format,
        lambda n: f"{n.lower()}-le",
        "{}-A1".format,
        lambda n: {"T7": "T3", "P8": "T6"}.get(n, n),
    ],
)
def test_other_spellings_are_matched_and_reported(spelt):
    result = analyze(remade(names=map(spelt, RAW.ch_names)), montage="biosemi32", **OPTIONS)
    assert same(result) and "matched to the montage" in " ".join(result.notes)


def test_eeglab_axes_are_turned():
    result = analyze(remade(places=PLACES[:, [1, 0, 2]] * [1, -1, 1]), **OPTIONS)
    assert same(result) and "turned" in " ".join(result.notes)


def test_what_is_not_on_the_scalp_is_left_out_and_listed():
    others = ["EOG1", "EXG3", "Trigger", "Nowhere"]
    data = np.vstack([RAW.get_data(), 1e-3 * np.random.default_rng(0).standard_normal((4, 250))])
    result = analyze(
        remade(data, RAW.ch_names + others, np.vstack([PLACES, PLACES[:3] * 1.2])), **OPTIONS
    )
    assert same(result) and all(name in " ".join(result.notes) for name in others)


def test_bad_flat_and_nan_channels_are_left_out_and_listed():
    data = RAW.get_data()
    data[3], data[5, 100] = 1e-4, np.nan
    raw, dropped = remade(data, places=PLACES), [RAW.ch_names[i] for i in (3, 5, 7)]
    raw.info["bads"] = dropped[2:]
    result = analyze(raw, **OPTIONS)
    assert same(result, RAW.copy().drop_channels(dropped))
    assert all(f": {name}." in " ".join(result.notes) for name in dropped)


def test_no_flow_across_a_gap():
    data = RAW.get_data()
    data[:, 200:210] = np.nan
    marks = mne.Annotations(
        [0.5, 1.2, 1.6], [0.2, 0, 3], ["BAD_blink", "EDGE boundary", "boundary"]
    )
    result = analyze(remade(data, places=PLACES).set_annotations(marks, emit_warning=False))
    missing = set(range(249)) - set(result.frames["frame"])
    assert missing == {*range(49, 70), 119, 159, *range(199, 210)}
    assert not ((result.tracks["birth_s"] < 1.19) & (result.tracks["death_s"] > 1.2)).any()
    assert "3 BAD or boundary annotations" in " ".join(result.notes)


def test_microvolts_stored_as_volts():
    with pytest.warns(UserWarning, match="microvolts stored as volts"):
        assert same(analyze(remade(1e6 * RAW.get_data(), places=PLACES), **OPTIONS))


def test_one_signal_in_every_channel():
    assert same(
        analyze(remade(RAW.get_data() + 1e-3 * np.sin(60 * RAW.times), places=PLACES), **OPTIONS)
    )


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp2-F8", "F8-T8"], "bipolar"),
        (["T3", "T7", "Cz", "Fz", "Pz", "C4", "O1"], "'T3' and 'T7' are at the same place"),
        (["C3", "Cz", "C4", "Fz"], "at least 6 usable electrodes"),
        (["Fpz", "AFz", "Fz", "Cz", "Pz", "POz", "Oz"], "collinear"),
    ],
)
def test_layouts_that_make_no_map(names, message):
    with pytest.raises(InputError, match=message):
        analyze(remade(RAW.get_data()[: len(names)], names), montage="colin27_1020")


def test_edf_gives_each_channel_its_own_range(tmp_path):
    from wavesim.formats.exports import export_epochs

    data = RAW.get_data()[:, :200] * np.logspace(-2, 3, 32)[:, None]
    (note,) = export_epochs(
        mne.EpochsArray(data[None], RAW.info, verbose=False), tmp_path / "a.edf", False
    )
    back = mne.io.read_raw(tmp_path / "a.edf", verbose=False).get_data()
    steps = np.ptp(data, axis=1) / 65534
    assert (np.abs(back - data).max(axis=1) < steps).all() and f"{1e6 * steps.max():.2g} µV" in note


def test_a_result_can_be_pickled_and_knows_when_its_data_changed():
    import pickle

    result = analyze(raw := RAW.copy(), **OPTIONS)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).patterns, result.patterns)
    raw[:] = raw.get_data()[:, ::-1]
    with pytest.raises(InputError, match="changed since"):
        result.plot_map()
