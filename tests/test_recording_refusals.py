"""Sound files are read, a refusal gives its true cause, and a recording's files are known."""

import struct

import edfio
import mne
import numpy as np
import pytest
import scipy.io
from opening import briefly, cap, forward_wave, opened

from wavesim import InputError
from wavesim.errors import reading
from wavesim.formats.montages import read_montage
from wavesim.formats.recording_files import is_recording, recording_files
from wavesim.formats.recordings import read_recording

CAP = cap("biosemi16")
RAW = forward_wave(CAP)


def write_neuroscan(path, values, counted, block=1, trailer=b""):
    """Each step of the values is 0.01 µV. There is one event, at sample 50."""
    channels, width = len(values), values.itemsize
    start = 900 + 75 * channels
    header = bytearray(b"Version 3.0".ljust(900, b"\0"))
    struct.pack_into("<H4xH", header, 370, channels, 100)
    struct.pack_into("<i", header, 864, counted)
    block_bytes = block * width if block > 1 else 1
    struct.pack_into("<ifi", header, 886, start + values.nbytes + len(trailer), 0, block_bytes)
    for number, name in enumerate(list(CAP)[:channels]):
        place = (1 + number % 4, 1 + number // 4)
        header += struct.pack("<19s2f32xf8xf", name.encode(), *place, 2.048, 1)
    samples = values.reshape(channels, -1, block).transpose(1, 0, 2).tobytes()
    event = struct.pack("<HBBl", 7, 0, 0, start + 51 * channels * width)
    path.write_bytes(header + samples + trailer + struct.pack("<Bll", 1, 8, 0) + event)
    return path


def steps(dtype, peak, channels=16):
    noise = np.random.default_rng(0).normal(0, 0.1, (16, 300))
    return np.rint(peak * (1e5 * RAW.get_data() + noise))[:channels].astype(dtype)


@pytest.mark.parametrize("counted", [0, 1, 150, 300, 600, -5])
@pytest.mark.parametrize(
    ("dtype", "peak", "channels"),
    [("<i2", 5, 16), ("<i2", 2e4, 15), ("<i4", 5, 15), ("<i4", 1e3, 16), ("<i4", 8e6, 16)],
)
def test_neuroscans_samples_of_either_width(tmp_path, dtype, peak, channels, counted):
    values = steps(dtype, peak, channels)
    raw = read_recording(write_neuroscan(tmp_path / "a.cnt", values, counted), [])
    np.testing.assert_allclose(raw.get_data(), 1e-8 * values, rtol=1e-6)
    assert raw.annotations.onset.tolist() == [0.5]


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize(("block", "trailer_bytes"), [(20, 0), (1, 6400), (1, 6401)])
def test_neuroscans_blocks_and_other_data_after_the_samples(tmp_path, dtype, block, trailer_bytes):
    values, trailer = steps(dtype, 100), np.random.default_rng(0).bytes(trailer_bytes)
    raw = read_recording(write_neuroscan(tmp_path / "a.cnt", values, 300, block, trailer), [])
    np.testing.assert_allclose(raw.get_data(start=17), 1e-8 * values[:, 17:], rtol=1e-6)


def test_neuroscans_width_is_found_after_a_flat_start(tmp_path, monkeypatch):
    monkeypatch.setattr("wavesim.formats.neuroscan._INSPECTED_BYTES", 100 * 16 * 4)
    values = steps("<i4", 100)
    values[:, :100] = 0
    raw = read_recording(write_neuroscan(tmp_path / "a.cnt", values, 0), [])
    np.testing.assert_allclose(raw.get_data(), 1e-8 * values, rtol=1e-6)


def test_a_neuroscan_file_that_is_cut_short(tmp_path):
    path = write_neuroscan(tmp_path / "a.cnt", steps("<i2", 100), 300)
    path.write_bytes(path.read_bytes()[:-999])
    with pytest.raises(InputError, match="is cut short"):
        opened(path)


def test_a_readers_advice_comes_with_a_way_to_follow_it(tmp_path):
    path = write_neuroscan(tmp_path / "a.cnt", steps("<i2", 100), 0)
    with (
        pytest.raises(InputError, match="set data_format manually") as refusal,
        reading(path, "it"),
    ):
        mne.io.read_raw_cnt(path, verbose="error")
    assert "for MNE in Python" in refusal.value.cause and "line " not in refusal.value.cause


def test_an_unknown_fault_is_not_called_damage():
    with (
        pytest.raises(InputError, match="not what the reader expects") as refusal,
        reading("a", "it"),
    ):
        [].pop()
    assert "damaged" not in str(refusal.value)


def test_too_few_electrodes_are_not_sent_for_a_montage():
    with pytest.raises(InputError, match=r"at least 6 usable electrodes, and there are 3 \(C3"):
        opened(RAW.copy().pick(["C3", "Cz", "C4"]))
    with mne.use_log_level("error"):
        one = RAW.copy().set_montage("biosemi16").set_eeg_reference(projection=True).pick(["Cz"])
    with pytest.raises(InputError, match="at least 6 usable electrodes"):
        opened(one)


def test_a_hypnogram_holds_only_annotations(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "W")]).write(tmp_path / "a.edf")
    with pytest.raises(InputError, match="holds only annotations"):
        opened(tmp_path / "a.edf")


def test_a_ced_file_without_its_header(tmp_path):
    rows = [
        f"{number}\t{name}\t0\t0.5\t{y}\t{-x}\t{z}\t0\t0\t1\tEEG\n"
        for number, (name, (x, y, z)) in enumerate(CAP.items(), 1)
    ]
    rows[3] = rows[3].replace("\t", "   ")
    (tmp_path / "a.ced").write_text("".join(rows) + "17\tVEOG\t\t\t\t\t\t\t\t\tEOG\n")
    layout = read_montage(tmp_path / "a.ced", [])
    forward, left, up = layout.points.T
    assert layout.names == tuple(CAP) and layout.axes == "als"
    assert np.column_stack([-left, forward, up]) == pytest.approx(np.array(list(CAP.values())))


def test_an_electrode_named_as_mnes_reference_is_simulated_in_its_place(tmp_path):
    def locations(first):
        places = {f"EEG{n:03}": place for n, place in enumerate(CAP.values(), first)}
        montage = mne.channels.make_dig_montage(places, coord_frame="head")
        montage.save(tmp_path / f"{first}-dig.fif", verbose="error")
        info = briefly(electrodes={"montage": str(tmp_path / f"{first}-dig.fif")}).epochs.info
        assert info.ch_names == list(places)
        return np.array([channel["loc"][:3] for channel in info["chs"]])

    assert locations(0) == pytest.approx(locations(1))


def test_the_files_of_a_recording(tmp_path):
    def present(name):
        return {file.name for file in recording_files(tmp_path / name) if file.exists()}

    mne.export.export_raw(tmp_path / "old.vhdr", RAW, verbose="error")
    (tmp_path / "old.vhdr").rename(tmp_path / "new.vhdr")
    (tmp_path / "old.vmrk").rename(tmp_path / "new.vmrk")
    assert present("new.vhdr") == {"new.vhdr", "old.eeg", "new.vmrk"}
    scipy.io.savemat(tmp_path / "a.set", {"EEG": {"data": "b.fdt", "trials": 1}})
    for name in ("b.fdt", "c.fdt", "s-lh.stc", "s-rh.stc", "k_1.con", "k.mrk", "k.elp", "j.mrk"):
        (tmp_path / name).touch()
    assert present("a.set") == {"a.set", "b.fdt"}
    assert present("s-rh.stc") == {"s-lh.stc", "s-rh.stc"}
    assert present("k_1.con") == {"k_1.con", "k.mrk", "k.elp"}
    long = forward_wave(CAP, seconds=200)
    parts = long.save(tmp_path / "a_raw.fif", split_size="1.5MB", verbose="error")
    assert len(parts) > 1 and present("a_raw.fif") == {part.name for part in parts}
    assert recording_files(tmp_path / "missing.fif") == [tmp_path / "missing.fif"]


def test_recordings_are_told_from_their_companions(tmp_path):
    recordings = {"a.vhdr", "b.set", "c.fif.gz", "d.sqd", "e.EEG", "f.lay", "g.cdt", "h.ds", "4d"}
    companions = {"a.eeg", "a.vmrk", "b.fdt", "d_markers.sqd", "f.dat", "g.cdt.dpa", "._a.vhdr"}
    for name in ("h.ds", "4d", "plain"):
        (tmp_path / name).mkdir()
    for name in (recordings | companions | {"4d/config", "4d/c,rfDC"}) - {"h.ds", "4d"}:
        (tmp_path / name).write_text("EEG-1100A")
    assert {path.name for path in tmp_path.iterdir() if is_recording(path)} == recordings


@pytest.mark.parametrize(
    ("kept", "cause"), [(0.6, "is cut short or damaged"), (0, "holds no signals, or is cut")]
)
def test_a_fif_file_that_is_cut_short(tmp_path, kept, cause):
    path = tmp_path / "a_raw.fif"
    raw = RAW.copy().set_montage("biosemi16")
    raw.save(path, verbose="error")
    if kept:
        path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    else:
        raw.info.save(path := tmp_path / "a-info.fif")
    with pytest.raises(InputError, match=cause):
        opened(path)
