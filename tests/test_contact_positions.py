"""Contacts' tables, their unit, and the side from which their grid is seen."""

import mne
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from implants import located, numbered, patch, write_bids
from scipy.io import loadmat
from scipy.spatial.transform import Rotation

import wavesim
from wavesim.formats.contacts import ListedContacts, read_contacts
from wavesim.formats.layout import Layout
from wavesim.head.contact_units import in_metres
from wavesim.signals.channels import PositionSources
from wavesim.signals.other_sensors import chosen_kind

PER_METRE = {"m": 1, "cm": 100, "mm": 1000}
GRID = patch(4, 6)
LATTICE = np.column_stack([*np.indices((10, 10)).reshape(2, -1), np.zeros(100)])
SMALL_LATTICE = LATTICE[(LATTICE < 6).all(axis=1)]
#: Flat, on the left of a head.
FLAT = np.roll(SMALL_LATTICE, 1, axis=1) / 100 + [-0.06, -0.03, 0]
IMPLANTS = {
    "clinical grid": patch(8, 8),
    "clinical grid, centred": patch(8, 8) - patch(8, 8).mean(axis=0),
    "clinical grid, far from the origin": patch(8, 8) + 0.2,
    "flat clinical grid": FLAT,
    "flat clinical grid, by itself": SMALL_LATTICE / 100,
    "high-density grid": patch(16, 16, 0.004),
    "small high-density grid": patch(4, 4, 0.003),
    "microelectrode array on a brain": patch(10, 10, 0.0004),
    "grid of 1 mm on a brain": patch(12, 12, 0.001),
    "shaft": np.linspace([0.02, -0.01, 0], [0.0515, -0.01, 0], 10),
}


def points_of(found):
    return np.array(list(found.positions.values()))


def scaled(points, stated=None, unit="auto"):
    notes = []
    contacts = ListedContacts(Layout(numbered("G", points), unit=stated))
    return in_metres(contacts, unit, notes).points, " ".join(notes)


@pytest.mark.parametrize("implant", IMPLANTS)
def test_the_unit_is_told_by_the_geometry(implant):
    words = {"m": "as metres", "cm": "as centimetres", "mm": "as millimetres"}
    for unit, scale in PER_METRE.items():
        points, notes = scaled(scale * IMPLANTS[implant])
        assert points == pytest.approx(IMPLANTS[implant]) and words[unit] in notes


def test_small_arrays_in_millimetres_are_not_taken_for_centimetres():
    deep_lead = np.linspace([12, -13, -6], [14, -10, -1.2], 4)
    assert scaled(deep_lead)[0] == pytest.approx(deep_lead / 1000)
    points, notes = scaled(0.4 * LATTICE)
    assert points == pytest.approx(0.0004 * LATTICE) and "could also be centimetres" in notes


def test_a_stated_unit_counts_and_is_questioned_if_it_is_implausible():
    assert scaled(SMALL_LATTICE, "mm") == (pytest.approx(SMALL_LATTICE / 1000), "")
    for keys in ({"stated": "mm"}, {"stated": "cm", "unit": "mm"}):
        points, notes = scaled(100 * GRID, **keys)
        assert points == pytest.approx(GRID / 10) and "suggests centimetres" in notes
    points, notes = scaled(1000 * GRID, "m")
    assert points == pytest.approx(GRID) and "said to be in metres, but cannot be" in notes
    with pytest.raises(wavesim.InputError, match=r"would span 48.* suggests the unit mm"):
        scaled(1000 * GRID, unit="cm")
    with pytest.raises(wavesim.InputError, match="micrometres"):
        scaled(400 * LATTICE)


@pytest.mark.parametrize("scale", [100, 1000])
def test_every_route_gives_metres(tmp_path, scale):
    places = numbered("G", GRID)
    unscaled = numbered("G", scale * GRID)
    table = write_bids(tmp_path, places, unit=None, scale=scale)
    montage = mne.channels.make_dig_montage(unscaled)
    for sources in ({}, {"sidecar": table}, {"montage": table}, {"montage": montage}):
        found, notes = located(unscaled, **sources)
        assert points_of(found) == pytest.approx(GRID) and any("read as" in n for n in notes)


def test_a_real_microelectrode_array_keeps_its_size_and_its_axes(reference, tmp_path):
    position = loadmat(reference / "seizure" / "example_seizure_waves.mat")["position"]
    rows = [f"e{number},{x},{y}\n" for number, (x, y) in enumerate(position, 1)]
    (tmp_path / "array.csv").write_text("name,x,y\n" + "".join(rows))
    found, _ = located(numbered("e", np.zeros((96, 3))), montage=tmp_path / "array.csv")
    assert points_of(found)[:, :2] == pytest.approx(position / 1000)
    assert found.view.plane.axes == pytest.approx(np.eye(3))


def table_rows():
    header = ["Name", "X (mm)", "Y (mm)", "Z (mm)", "GROUP", "Type", "Impedance"]
    places = numbered("G", 1000 * GRID)
    return [header, *([name, *at.round(3).tolist(), "A", "Grid", 5] for name, at in places.items())]


@pytest.mark.parametrize("form", ["commas", "semicolons", "utf-16", "spreadsheet"])
def test_a_table_is_read_however_it_was_saved(tmp_path, form):
    rows = [["Contacts of 12 May 2024"], [], *table_rows()]
    path = tmp_path / ("contacts.xlsx" if form == "spreadsheet" else "contacts.csv")
    text = "".join(";".join(map(str, row)) + "\r\n" for row in rows)
    if form == "spreadsheet":
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        workbook.save(path)
    elif form == "utf-16":
        path.write_bytes(text.replace(";", "\t").encode("utf-16"))
    else:
        marks = (";", ",") if form == "commas" else (".", ",")
        path.write_bytes(text.replace(*marks).encode("utf-8-sig"))
    notes = []
    contacts = read_contacts(path, notes)
    assert contacts.layout.points == pytest.approx(1000 * GRID, abs=1e-3)
    assert contacts.layout.unit == "mm"
    assert {(label.group, label.shape) for label in contacts.labels.values()} == {("A", "grid")}
    assert "12 May" in notes[0] and "impedance" in notes[1]


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (table_rows()[1], "line 26: 'G1' appears twice, here and in line 2"),
        (["G25", 1, "", 3], "line 26: 'G25' lacks a coordinate"),
        (["", 1, 2, 3], "line 26: has a contact without a name"),
    ],
)
def test_a_faulty_row_is_named(tmp_path, last, message):
    path = tmp_path / "contacts.csv"
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in [*table_rows(), last]))
    with pytest.raises(wavesim.InputError, match=message):
        read_contacts(path, [])


def test_an_empty_table_is_refused_and_an_unknown_type_is_noted(tmp_path):
    (tmp_path / "empty.csv").write_text("name,x,y,z\n")
    with pytest.raises(wavesim.InputError, match="no contact with a position"):
        in_metres(read_contacts(tmp_path / "empty.csv", []), "auto", [])
    notes = []
    read_contacts(write_bids(tmp_path, numbered("G", GRID), {"type": "Gitter"}), notes)
    assert "The types Gitter" in notes[0]


def test_zeros_are_a_position_only_at_an_array_s_own_origin(tmp_path):
    corner = numbered("G", SMALL_LATTICE / 100)
    for sources in (
        {},
        {"sidecar": write_bids(tmp_path, corner)},
        {"montage": mne.channels.make_dig_montage(corner)},
    ):
        assert len(located(corner, **sources)[0].positions) == 36
    unknown = numbered("G", GRID) | {"G1": np.zeros(3)}
    assert "G1" not in located(unknown, sidecar=write_bids(tmp_path, unknown))[0].positions


@pytest.mark.parametrize(("system", "unit"), [("Pixels", "pixels"), ("Other", "pixels")])
def test_pixels_are_refused_unless_the_recording_has_positions(tmp_path, system, unit):
    in_pixels = numbered("G", 30 * SMALL_LATTICE + [100, 80, np.nan])
    sidecar = write_bids(tmp_path, in_pixels, system=system, unit=unit, scale=1)
    with pytest.raises(wavesim.InputError, match="pixels of a photograph"):
        located(numbered("G", np.zeros((36, 3))), sidecar=sidecar)
    assert points_of(located(numbered("G", FLAT), sidecar=sidecar)[0]) == pytest.approx(FLAT)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.tuples(*[st.floats(-0.2, 0.2)] * 3))
def test_the_outside_does_not_depend_on_the_origin(seed, shift):
    rng = np.random.default_rng(seed)
    turn = Rotation.from_quat(rng.normal(size=4))
    curved = numbered("G", patch(6, 6) + rng.normal(0, 5e-4, (36, 3)))
    shaft = np.linspace([0, 0, 0.02], [0, 0, 0.05], 7)
    over_a_shaft = numbered("G", SMALL_LATTICE / 100 + [0, 0, 0.07]) | numbered("D", shaft)
    for places, source in ((curved, "curvature"), (over_a_shaft, "other contacts")):
        found, notes = located({name: turn.apply(at) + shift for name, at in places.items()})
        assert found.view.plane.axes[2] @ turn.apply([0, 0, 1]) > 0.99
        assert found.view.middle - shift == pytest.approx(turn.apply([0, 0, 0]), abs=0.04)
        assert any("from outside" in note and source in note for note in notes)


def test_a_real_grid_in_a_hollow_is_told_by_the_other_contacts(reference):
    layout = read_contacts(reference / "subject" / "contacts_ieeg.fif", []).layout
    shifted = {name: at - [0, 0, 0.08] for name, at in layout.places.items()}
    assert located(shifted, grid="OFMG")[0].view.plane.axes[2, 2] < -0.8  # It faces the orbit.


def test_curvature_that_disputes_the_stated_origin_is_noted(tmp_path):
    places = numbered("G", GRID - [0, 0, 0.1])
    found, notes = located(places, sidecar=write_bids(tmp_path, places, system="ACPC"))
    assert found.view.plane.axes[2, 2] > 0.99 and "mirrored" in notes[-1]


def test_a_flat_grid_is_seen_from_outside_only_in_a_known_frame(tmp_path):
    places = numbered("G", FLAT)
    found, notes = located(places, sidecar=write_bids(tmp_path, places, system="ACPC"))
    assert found.view.side == "outside" and found.view.plane.axes[2] == pytest.approx([-1, 0, 0])
    found, notes = located(places, sidecar=write_bids(tmp_path, places, system="ScanRAS"))
    assert found.view.side == "the left" and "cannot be told" in notes[-1]
    assert not any("outside" in note for note in notes)
    shift = np.array([0.15, 0, 0])
    nasion, left, right = np.add([[0, 0.1, 0], [-0.08, 0, 0], [0.08, 0, 0]], shift)
    moved = mne.channels.make_dig_montage(numbered("G", FLAT + shift), nasion, left, right)
    found, _ = located(places, montage=moved)
    assert found.view.side == "outside" and found.view.plane.axes[2] == pytest.approx([-1, 0, 0])


@pytest.mark.parametrize("other", ["mag", "ecog"])
def test_unused_eeg_inputs_are_passed_over(other):
    def chosen(eeg_names, **sources):
        info = mne.create_info([*eeg_names, "G1"], 100, ["eeg"] * len(eeg_names) + [other])
        return chosen_kind(info, "auto", notes, PositionSources(**sources))

    notes = []
    unused = [f"EEG {number:03}" for number in range(1, 33)]
    assert chosen(unused) == other and "32 EEG channels have no positions" in notes[0]
    assert chosen(unused, montage="GSN-HydroCel-32") == "eeg"
    assert chosen(mne.channels.make_standard_montage("biosemi16").ch_names) == "eeg"
    if other == "ecog":
        assert chosen(unused, montage=mne.channels.make_dig_montage(numbered("G", GRID))) == "ecog"
