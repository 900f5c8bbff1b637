"""An export goes to its modality's folder, and leaves a user's files alone."""

import mne
import mne_bids
import numpy as np
import pytest
from implants import numbered, patch
from known import unit

import wavesim
from wavesim.formats.exports import export_epochs

CAP = mne.channels.make_standard_montage("biosemi16")
CONTACTS = numbered("G", patch(4, 4))


@pytest.fixture(scope="module")
def epochs():
    info = mne.create_info([*CAP.ch_names, *CONTACTS], 100, ["eeg"] * 16 + ["ecog"] * 16)
    places = CAP.get_positions()["ch_pos"] | CONTACTS
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    return mne.EpochsArray(np.random.default_rng(0).normal(0, 1e-5, (2, 32, 20)), info)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def refused(epochs, folder, name, message, overwrite=False, sensors="auto"):
    before = contents(folder)
    with pytest.raises(wavesim.InputError, match=message):
        export_epochs(epochs, folder / name, overwrite, sensors)
    assert contents(folder) == before


def write(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("{}")


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("sub-7/ieeg/sub-7_task-a_ieeg.vhdr", list(CONTACTS)),
        ("sub-7/ses-b/ieeg", list(CONTACTS)),
        ("sub-7/eeg/sub-7_task-a_run-1_eeg.edf", CAP.ch_names),
    ],
)
def test_a_bids_path_gets_its_modality(epochs, tmp_path, name, channels):
    export_epochs(epochs, tmp_path / name, overwrite=False)
    (path,) = mne_bids.find_matching_paths(tmp_path, extensions=[".vhdr", ".edf"])
    assert path.datatype == path.suffix
    assert mne_bids.read_raw_bids(path, verbose="error").ch_names == channels
    assert [file.name for file in tmp_path.rglob("*eeg.json")] == [f"{path.fpath.stem}.json"]


@pytest.mark.parametrize(
    ("name", "sensors", "message"),
    [
        (
            "sub-1/meg/sub-1_task-a_meg.fif",
            "auto",
            "for meg, and the simulation has only eeg, ieeg",
        ),
        (
            "sub-1/eeg/sub-1_task-a_ieeg.edf",
            "auto",
            "named for ieeg, but lies in the folder for eeg",
        ),
        ("sub-1/ieeg/sub-1_task-a_ieeg.edf", "eeg", "'sensors' chooses eeg"),
    ],
)
def test_a_path_of_another_modality_is_refused(epochs, tmp_path, name, sensors, message):
    refused(epochs, tmp_path, name, message, sensors=sensors)


@pytest.mark.parametrize("own", ["x.eeg", "x.vmrk", "x_events.tsv", "x_eeg.json"])
def test_a_user_s_file_is_not_replaced_as_a_companion(epochs, tmp_path, own):
    write(tmp_path, own)
    refused(epochs, tmp_path, "x.vhdr", "already exists")
    refused(epochs, tmp_path, "x.vhdr", "not from an earlier export", overwrite=True)


def test_overwriting_replaces_the_named_recording_and_earlier_exports(epochs, tmp_path):
    write(tmp_path, "x.vhdr", "x.eeg", "x.bdf", "x_events.tsv")
    refused(epochs, tmp_path, "x.vhdr", "belongs to x.bdf", overwrite=True)
    (tmp_path / "x.bdf").unlink()
    for name in ("x.vhdr", "x.edf"):
        export_epochs(epochs, tmp_path / name, overwrite=True)
        assert mne.io.read_raw(tmp_path / name).ch_names == CAP.ch_names


def test_a_refusal_for_one_modality_writes_none(epochs, tmp_path):
    write(tmp_path, "sub-01/ieeg/sub-01_task-simulation_events.tsv")
    refused(epochs, tmp_path, "", "events.tsv: already exists")


def test_a_user_s_dataset_keeps_its_own_files_and_positions(epochs, tmp_path):
    own = ["sub-1/ieeg/sub-1_task-a_ieeg.edf", "sub-1/ieeg/sub-1_space-ACPC_electrodes.tsv"]
    write(tmp_path, "dataset_description.json", *own)
    (tmp_path / "participants.tsv").write_text("participant_id\nsub-1\n")
    refused(epochs, tmp_path, "sub-1/ieeg/sub-1_task-b_ieeg.edf", "other electrodes", True)
    before = contents(tmp_path)
    notes = export_epochs(epochs, tmp_path / "sub-2/ieeg", overwrite=True)
    after = contents(tmp_path)
    assert {path: after[path] for path in after if "sub-2" not in path.parts} == before
    assert any("add sub-2" in note for note in notes)


@pytest.mark.slow
def test_each_modality_reads_back_to_the_same_result(ball, tmp_path):
    wave = {"kind": "cortical_wave", "epicenter_mm": [-59, 0, 38], "shape": "planar"}
    wave |= {"direction": [0, -1, 0], "speed_m_s": 1, "radius_mm": 45}
    grid = {"centre_mm": [-60, 0, 38], "shape": [5, 5]}
    scenario = {"head": ball, "electrodes": {"montage": "biosemi32"}, "meg": {"system": "ctf151"}}
    scenario |= {"intracranial": {"grid": grid}, "generators": [wave], "analysis": []}
    sim = wavesim.simulate(scenario | {"time": {"duration_s": 4, "sampling_hz": 100}})
    for kind, name in (("eeg", "eeg.edf"), ("mag", "meg.fif"), ("ecog", "ieeg.vhdr")):
        path = tmp_path / "sub-01" / name.partition(".")[0] / f"sub-01_task-a_{name}"
        sim.export(path)
        direct = wavesim.analyze(sim, "alpha", method="lag", sensors=kind, reference="keep")
        read = wavesim.analyze(path, "alpha", method="lag", sensors=kind, reference="keep")
        assert read.channels == direct.channels
        likeness = np.vdot(unit(read.lag.map), unit(direct.lag.map))
        assert abs(likeness) > 0.9999
    assert read.speed_m_s == pytest.approx(direct.speed_m_s, rel=1e-3)
    assert np.cos(np.radians(read.direction_deg - direct.direction_deg)) > 0.9999
