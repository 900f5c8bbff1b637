"""MEG in FieldTrip's, KIT's and 4D's files comes out in the head's frame."""

import json
import struct

import mne
import numpy as np
import pytest
import scipy.io
from mne.transforms import apply_trans
from opening import opened
from scipy.spatial.transform import Rotation

from wavesim import InputError
from wavesim.formats.head_positions import add_head_position
from wavesim.formats.recordings import read_recording

HELMET = mne.channels.read_meg_canonical_info("ctf151", verbose="error")
NAMES = [name.split("-")[0] for name in HELMET.ch_names]
#: In the head's frame, with x right and y forward.
PLACES = np.array([channel["loc"][:3] for channel in HELMET["chs"]])
PLACES = PLACES - PLACES.mean(axis=0) + [0, 0, 0.07]
NORMALS = np.array([channel["loc"][9:12] for channel in HELMET["chs"]])
TESLAS = 1e-13 * np.cos(2 * np.pi * (np.arange(20) / 10 - PLACES[:, 1:2] / 0.3))
NASION_LEFT_RIGHT = np.array([[0, 0.1, 0], [-0.075, 0, 0], [0.075, 0, 0]])
COILS = np.array([[-7, 1, 0], [7, 1, 0], [0, 10, 3], [-4, 9, 4], [4, 9, 4]]) / 100
TO_DEVICE = np.eye(4)
TO_DEVICE[:3, :3] = Rotation.from_euler("zx", [30, 10], degrees=True).as_matrix()
TO_DEVICE[:3, 3] = [0.005, -0.01, -0.04]


def als(points):
    """With x forward and y left."""
    return np.stack([points[..., 1], -points[..., 0], points[..., 2]], axis=-1)


def cells(items):
    return np.array([None, *items], object)[1:]


def save_fieldtrip(path, grad, names=NAMES, trials=(TESLAS,), **fields):
    times = [np.arange(20) / 100] * len(trials)
    data = {"label": cells(names), "trial": cells(trials), "time": cells(times)}
    data |= {"grad": {"label": cells(NAMES)} | grad} if grad else {}
    scipy.io.savemat(path, {"data": {k: v for k, v in (data | fields).items() if v is not None}})
    return path


CTF = {"chanpos": 100 * als(PLACES), "chanori": als(NORMALS), "unit": "cm", "coordsys": "ctf"}
GRADS = {
    "ctf": CTF,
    "neuromag": {"chanpos": 1e3 * PLACES, "chanori": NORMALS, "coordsys": "neuromag"},
    "no system": {key: value for key, value in CTF.items() if key != "coordsys"},
    "coils only": {
        "pnt": als(np.vstack([PLACES, PLACES + 0.05 * NORMALS])),
        "ori": als(np.vstack([NORMALS, NORMALS])),
        "tra": np.hstack([np.eye(151), -np.eye(151)]),
    },
}


@pytest.mark.parametrize("grad", GRADS.values(), ids=GRADS)
def test_fieldtrips_sensors_face_forward_in_any_system(tmp_path, grad):
    found = opened(save_fieldtrip(tmp_path / "a.mat", grad, NAMES[::-1], [TESLAS[::-1]]))
    assert found.signals.positions == pytest.approx(PLACES[::-1])
    assert found.volts == pytest.approx(1e9 * TESLAS[::-1])
    assert "No head position" not in found.notes
    assert ("axes were assumed" in found.notes) == ("coordsys" not in grad)


def test_ctfs_dewar_frame_has_the_nose_between_x_and_y(tmp_path):
    turn = Rotation.from_euler("z", -45, degrees=True).apply
    assert turn([0, 1, 0]) == pytest.approx([0.5**0.5, 0.5**0.5, 0])
    grad = {"chanpos": turn(PLACES), "chanori": turn(NORMALS), "coordsys": "dewar"}
    found = opened(save_fieldtrip(tmp_path / "a.mat", grad))
    assert found.signals.positions == pytest.approx(PLACES) and "No head position" in found.notes


@pytest.mark.parametrize("form", ["trials", "timelock"])
def test_fieldtrips_types_and_units(tmp_path, form):
    kinds = ["refmag", "megplanar", *["meggrad"] * 149]
    grad = CTF | {"chantype": cells(kinds), "chanunit": cells(["fT", "fT/cm", *["fT"] * 149])}
    values = np.vstack([1e15 * TESLAS, np.full((3, 20), 2e-6)])
    timelock = {"trial": None, "avg": values, "time": np.arange(-5, 15) / 100}
    names = [*NAMES, "Cz", "UPPT001", "HLC0011"]
    fields = timelock if form == "timelock" else {}
    data = read_recording(
        save_fieldtrip(tmp_path / "a.mat", grad, names, [values] * 2, **fields), []
    )
    assert data.get_channel_types() == ["ref_meg", "grad", *["mag"] * 149, "eeg", "stim", "misc"]
    expected = np.vstack([TESLAS[0], 100 * TESLAS[1], TESLAS[2:], values[-3:]])
    assert data.get_data()[-1] == pytest.approx(expected, rel=1e-9, abs=0)
    assert data.tmin == pytest.approx(-0.05 if form == "timelock" else 0)


def test_fieldtrips_meg_without_sensors_is_not_told_to_give_a_cap(tmp_path):
    with pytest.raises(InputError, match="of MEG, and it has no 'grad'"):
        opened(save_fieldtrip(tmp_path / "a.mat", None))


def in_the_device():
    info = mne.create_info(NAMES, 100, "mag")
    for channel, place, normal in zip(info["chs"], PLACES, NORMALS, strict=True):
        axes = np.tile(TO_DEVICE[:3, :3] @ normal, 3)
        channel["loc"] = np.r_[apply_trans(TO_DEVICE, place), axes]
    return info


def write_markers(path, shift=0.0, coils=COILS):
    """A table of 16-byte entries says where each part is. The thirteenth is the coregistration."""
    entries = struct.pack("<4i", 0, 16, 32, 32) + struct.pack("<4i", 512, 1, 1, 1) * 31
    places = als(apply_trans(TO_DEVICE, coils)) + shift
    markers = b"".join(struct.pack("<4i6d", 0, 0, 0, 1, 0, 0, 0, *place) for place in places)
    path.write_bytes(entries + bytes(260) + struct.pack("<i", 5) + markers)


def write_elp(path):
    fiducials = [f"%F\t{x}\t{y}\t{z}" for x, y, z in als(NASION_LEFT_RIGHT)]
    coils = [f"%S\t4000\n%N\tcoil\n{x}\t{y}\t{z}" for x, y, z in als(COILS)]
    path.write_text("\n".join(["3\t2", "%N\tName", "0\t5", *fiducials, *coils]))


def write_coordinates(path, points, system="KitYokogawa"):
    names = ["NAS", "LPA", "RPA", *(f"coil{number}" for number in range(1, 6))]
    about = {"HeadCoilCoordinates": dict(zip(names, points.tolist(), strict=False))}
    systems = {"MEGCoordinateSystem": system, "HeadCoilCoordinateSystem": system}
    path.write_text(json.dumps(about | systems))


def head_position(path):
    info, notes = in_the_device(), []
    add_head_position(info, path, notes)
    found = info["dev_head_t"]
    return None if found is None else np.linalg.inv(found["trans"]), " ".join(notes)


@pytest.mark.parametrize("points", ["elp", "stylus", "coordsystem"])
def test_bids_markers_of_the_right_run_give_the_head_position(tmp_path, points):
    write_markers(tmp_path / "sub-01_task-a_acq-run02pre_markers.sqd", 0.002)
    write_markers(tmp_path / "sub-01_task-a_acq-run02post_markers.sqd", -0.002)
    write_markers(tmp_path / "sub-01_task-a_acq-run01_markers.sqd", 0.03)
    write_markers(tmp_path / "sub-01_task-b_markers.mrk", 0.03)
    np.savetxt(tmp_path / "sub-01_acq-HSP_headshape.pos", PLACES)
    digitised = np.vstack([NASION_LEFT_RIGHT, COILS])
    if points == "elp":
        write_elp(tmp_path / "sub-01_headshape.elp")
    elif points == "stylus":  # In the digitiser's own frame, in mm.
        turned = Rotation.from_rotvec([1, 2, 3]).apply(1000 * digitised) + 50
        np.savetxt(tmp_path / "sub-01_acq-ELP_headshape.pos", turned)
    else:
        write_coordinates(tmp_path / "sub-01_coordsystem.json", digitised)
    found, notes = head_position(tmp_path / "sub-01_task-a_run-02_meg.con")
    assert found == pytest.approx(TO_DEVICE, abs=1e-6) and "5 coils agree" in notes


def test_coils_in_another_order_or_one_that_came_off(tmp_path):
    write_elp(tmp_path / "anna.elp")
    came_off = COILS + np.outer([0, 0, 1, 0, 0], [0, 0.03, 0.08])
    for coils, count in ((COILS[[1, 0, 2, 4, 3]], 5), (came_off, 4)):
        write_markers(tmp_path / "anna.mrk", coils=coils)
        found, notes = head_position(tmp_path / "anna_rest.con")
        assert found == pytest.approx(TO_DEVICE, abs=1e-6) and f"{count} coils agree" in notes


def test_markers_that_cannot_be_used_get_a_note(tmp_path):
    write_markers(tmp_path / "anna.mrk", coils=1.5 * COILS)
    found, notes = head_position(tmp_path / "anna.con")
    assert found is None and "need the digitised fiducials" in notes
    write_elp(tmp_path / "anna.elp")
    found, notes = head_position(tmp_path / "anna.con")
    assert found is None and "not of one session" in notes
    (tmp_path / "anna.con").touch()
    assert head_position(tmp_path / "ben.con") == (None, "")


@pytest.mark.parametrize(("system", "axes"), [("ElektaNeuromag", np.array), ("KitYokogawa", als)])
def test_head_coils_in_the_sensors_frame_give_the_head_position(tmp_path, system, axes):
    path = tmp_path / "sub-01_task-a_meg.fif"
    mne.io.RawArray(TESLAS, in_the_device(), verbose="error").save(path, verbose="error")
    sidecar = tmp_path / "sub-01_coordsystem.json"
    write_coordinates(sidecar, 100 * axes(apply_trans(TO_DEVICE, NASION_LEFT_RIGHT)), system)
    assert opened(path).signals.positions == pytest.approx(PLACES, abs=1e-6)
    write_coordinates(sidecar, axes(NASION_LEFT_RIGHT), system)  # In the head's own frame.
    assert "No head position was measured" in opened(path).notes


@pytest.mark.parametrize("has_head_shape", [False, True])
def test_a_4d_folder_is_read_with_its_head_position(tmp_path, monkeypatch, has_head_shape):
    """MNE's parser is replaced. Its device frame is 4D's, turned to x right, and shifted."""

    def parsed(run, config, head_shape, translation, rename_channels):
        assert (run.name, config.name) == ("c,rfDC", "config")
        raw = mne.io.RawArray(TESLAS, in_the_device(), verbose="error")
        to_head = np.linalg.inv(TO_DEVICE)
        basis = np.vstack([np.zeros(3), np.eye(3)])
        in_mnes_device = basis @ np.linalg.inv(als(np.eye(3))) + translation
        origin, *ends = als(apply_trans(to_head, in_mnes_device))
        in_config = np.vstack([np.column_stack([*(ends - origin), origin]), [0, 0, 0, 1]])
        with raw.info._unlock():
            raw.info["dev_ctf_t"] = mne.Transform("ctf_meg", "ctf_head", in_config)
        raw.info["dev_head_t"] = mne.Transform("meg", "head", to_head if head_shape else None)
        return raw

    monkeypatch.setattr(mne.io, "read_raw_bti", parsed)
    folder = tmp_path / "sub-01_task-a_meg"
    folder.mkdir()
    for name in ("c,rfDC", "c,rfDC,fn50,o", "config", "hs_file")[: 3 + has_head_shape]:
        (folder / name).write_text("content")
    found = opened(folder)
    assert found.signals.positions == pytest.approx(PLACES)
    assert ("no hs_file" in found.notes) != has_head_shape and "c,rfDC,fn50,o" in found.notes


def test_internal_active_shielding_is_read_and_named(tmp_path):
    raw = mne.io.RawArray(TESLAS, in_the_device(), verbose="error")
    with raw.info._unlock():
        raw.info["maxshield"] = True
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    found = opened(tmp_path / "a_raw.fif")
    assert found.volts == pytest.approx(1e9 * TESLAS, abs=1e-10)
    assert "Internal Active Shielding" in found.notes
