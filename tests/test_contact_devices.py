"""Grids, strips and shafts are kept apart, and derived channels are left out."""

import mne
import numpy as np
import pytest
from implants import NAMINGS, located, numbered, patch, random_implant, write_bids

import wavesim
from wavesim.formats.contact_labels import ContactLabel
from wavesim.formats.contacts import read_contacts
from wavesim.head.contact_devices import Implant
from wavesim.signals.channels import PositionSources
from wavesim.signals.grids import locate_grid

GRID = patch(4, 6)
#: Where a fifth row of the grid would be.
NEXT_ROW = patch(6, 6)[-6:]


def grids_among(places, labels=None):
    names = list(places)
    devices = Implant(names, np.array(list(places.values())), labels or {}).devices()
    return [[names[index] for index in each.contacts] for each in devices if each.is_grid]


@pytest.mark.parametrize("naming", NAMINGS)
def test_the_grid_of_a_random_implant_is_found_exactly(naming):
    for seed in range(12):
        implant = random_implant(seed, naming)
        found = grids_among(dict(zip(implant.names, implant.points, strict=True)))
        assert implant.grids[0] in map(set, found), seed


@pytest.mark.parametrize(
    "other",
    [
        patch(1, 6, middle=(0, 0.031)),
        patch(1, 6, middle=(0, -0.025)),
        patch(1, 4, middle=(0.035, 0), turn=np.pi / 2),
        patch(1, 6, 0.005, middle=(0, 0.025)),
        patch(1, 6, middle=(0, 0.01), turn=0.6),
        NEXT_ROW[0] - np.outer(np.arange(6), [0, 0, 0.01]),
        patch(4, 18)[-6:],
    ],
    ids=["beside", "before", "at the side", "denser", "on top", "downward", "in line"],
)
def test_a_strip_with_the_grid_s_stem_is_left_out(other):
    places = numbered("c", np.vstack([GRID, other]))
    assert grids_among(places) == [list(places)[:24]]


def test_a_grid_stays_whole_however_it_is_numbered():
    points = patch(8, 8, 0.005)
    rows = np.arange(64).reshape(8, 8)
    quarters = rows.reshape(2, 4, 2, 4).transpose(0, 2, 1, 3)
    winding = np.array([row[:: (-1) ** index] for index, row in enumerate(rows)])
    for order in (rows.T, quarters, winding, np.random.default_rng(0).permutation(64)):
        assert list(map(len, grids_among(numbered("G", points[order.ravel()])))) == [64]
    for pattern in ("R{}C{}", "G{}_{}", "G{}-{}", "{}x{}y"):
        names = [pattern.format(*place) for place in np.indices((8, 8)).reshape(2, -1).T + 1]
        assert len(located(dict(zip(names, points, strict=True)))[0].positions) == 64


def test_an_amplifier_s_input_in_the_names_is_no_reference():
    inputs = np.random.default_rng(0).permutation(24) + 33
    names = [f"elec{number}-{wire}" for number, wire in enumerate(inputs, 1)]
    assert list(located(dict(zip(names, GRID, strict=True)))[0].positions) == names


def test_a_grid_stays_whole_without_a_row_a_column_or_equal_spacings():
    places = numbered("G", patch(8, 8))
    for lost in (range(24, 32), range(3, 64, 8)):
        kept = {name: at for index, (name, at) in enumerate(places.items()) if index not in lost}
        assert grids_among(kept) == [list(kept)]
    assert len(grids_among(numbered("G", patch(8, 8, 0.005)[::2]))[0]) == 32
    scattered = np.random.default_rng(0).uniform(-0.003, 0.003, (64, 3)) * [1, 1, 0]
    assert len(grids_among(numbered("G", patch(8, 8) + scattered))[0]) == 64


def test_two_numbered_grids_are_chosen_by_what_the_note_offers():
    places = numbered("iEEG", np.vstack([patch(4, 4, middle=(0.055, 0)), GRID]))
    largest, notes = located(places)
    assert list(largest.positions) == list(places)[16:]
    assert any("chooses another: 'iEEG1-iEEG16'" in note for note in notes)
    for wanted in ("iEEG1-iEEG16", "ieeg1-16", "iEEG3"):
        assert list(located(places, grid=wanted)[0].positions) == list(places)[:16]
    assert len(located(places, grid="iEEG17 to iEEG34")[0].positions) == 18
    with pytest.raises(wavesim.InputError, match="There are iEEG1-iEEG16, iEEG17-iEEG40"):
        located(places, grid="G")


def test_strips_alone_make_no_grid():
    fan = [patch(1, 6, middle=(0, 0.022 * side), turn=0.25 * side) for side in (-1, 0, 1)]
    with pytest.raises(wavesim.InputError, match="no grid of three rows"):
        located(numbered("c", np.vstack(fan)))


@pytest.mark.parametrize(
    ("table", "column", "of_grid", "of_strip"),
    [
        ("electrodes", "group", "A", "B"),
        ("electrodes", "Type", "Grid", "STRIP"),
        ("electrodes", "type", "surface", "depth"),
        ("channels", "group", "1", "2"),
    ],
)
def test_the_table_tells_what_geometry_cannot(tmp_path, table, column, of_grid, of_strip):
    places = numbered("c", np.vstack([GRID, NEXT_ROW]))
    assert len(located(places)[0].positions) == 30
    sidecar = write_bids(tmp_path, places, **{table: {column: [of_grid] * 24 + [of_strip] * 6}})
    assert list(located(places, sidecar=sidecar)[0].positions) == list(places)[:24]
    if column == "group":
        assert len(located(places, sidecar=sidecar, grid=of_grid)[0].positions) == 24
        with pytest.raises(wavesim.InputError, match=f"no grid.*The grids are {of_grid}"):
            located(places, sidecar=sidecar, grid=of_strip)


def test_a_recording_s_own_channel_table_counts_whatever_gives_the_positions(tmp_path):
    places = numbered("c", np.vstack([GRID, NEXT_ROW]))
    sidecar = write_bids(tmp_path, places, channels={"group": ["A"] * 24 + ["B"] * 6})
    (tmp_path / "sub-01_task-b_channels.tsv").write_text("name\tgroup\nc1\tC\n")
    montage = mne.channels.make_dig_montage(places)
    for sources in ({}, {"sidecar": sidecar}, {"montage": montage}):
        found, _ = located(places, file=tmp_path / "sub-01_task-a_ieeg.edf", **sources)
        assert list(found.positions) == list(places)[:24]


def test_groups_that_are_cables_make_one_grid_and_strips_do_not():
    places = numbered("G", patch(6, 6))
    for size, counts in ((12, [36]), (6, [])):
        labels = {name: ContactLabel(str(index // size)) for index, name in enumerate(places)}
        assert list(map(len, grids_among(places, labels))) == counts


def test_facing_grids_between_the_hemispheres_are_told_by_their_side():
    left = np.column_stack([np.zeros(16), *np.indices((4, 4)).reshape(2, -1) / 100])
    places = numbered("IH", np.stack([left, np.add(left, [0.004, 0, 0])], axis=1).reshape(-1, 3))
    labels = {name: ContactLabel("IH", "grid", "lr"[i % 2]) for i, name in enumerate(places)}
    assert grids_among(places, labels) == [list(places)[::2], list(places)[1::2]]


def test_real_contacts_are_told_apart_without_their_names(reference):
    points = read_contacts(reference / "subject" / "contacts_ieeg.fif", []).layout.points
    places = numbered("c", points)
    assert grids_among(places) == [list(places)[:256], list(places)[256:320]]


@pytest.mark.parametrize("pattern", ["G{}-G{}", "G{}-{}", "EEG G{:02} - G{:02}", "G{}_G{}"])
@pytest.mark.parametrize("table", ["contacts", "first contacts", "midpoints"])
def test_bipolar_channels_are_refused(tmp_path, pattern, table):
    firsts = np.array([index for index in range(24) if index % 6 < 5])
    names = [pattern.format(index + 1, index + 2) for index in firsts]
    points = (GRID[firsts] + GRID[firsts + (table == "midpoints")]) / 2
    channels = dict(zip(names, points, strict=True))
    sidecar = write_bids(tmp_path, numbered("G", GRID) if table == "contacts" else channels)
    with pytest.raises(wavesim.InputError, match=r"bipolar channels.*no single place"):
        located(channels, sidecar=sidecar)


def test_bipolar_channels_are_told_by_their_sidecar_or_by_mne_s_mark(tmp_path):
    places = numbered("G", GRID)
    for references in (["bipolar"] * 24, [f"G{number}" for number in range(2, 26)]):
        sidecar = write_bids(tmp_path, places, channels={"reference": references})
        with pytest.raises(wavesim.InputError, match="bipolar"):
            located(places, sidecar=sidecar)
    sidecar = write_bids(tmp_path, places, channels={"reference": ["G24"] * 24})
    assert len(located(places, sidecar=sidecar)[0].positions) == 24
    raw = mne.io.RawArray(np.ones((24, 9)), mne.create_info(list(places), 100, "ecog"))
    new_names = [f"B{number}" for number in range(23)]
    raw = mne.set_bipolar_reference(raw, raw.ch_names[:-1], raw.ch_names[1:], new_names)
    with pytest.raises(wavesim.InputError, match="bipolar"):
        locate_grid(raw.info, PositionSources(), None, [])


def test_a_few_bipolar_channels_beside_a_grid_are_left_out():
    places = numbered("G", GRID) | {"G1-G2": GRID[0], "G2-G3": GRID[1]}
    found, notes = located(places)
    assert list(found.positions) == list(places)[:24]
    assert any("bipolar" in note and "G1-G2, G2-G3" in note for note in notes)


@pytest.mark.parametrize("pattern", ["G{}-REF", "POL G{:02}-Ref", "g{}-G64", "G{}-Cz", "G {}-A1"])
def test_a_common_reference_in_the_names_is_matched(tmp_path, pattern):
    sidecar = write_bids(tmp_path, numbered("G", GRID))
    channels = {pattern.format(number): at for number, at in enumerate(GRID, 1)}
    for sources in ({"sidecar": sidecar}, {}):
        found, _ = located(channels, **sources)
        assert list(found.positions) == list(channels)
        assert np.array(list(found.positions.values())) == pytest.approx(GRID, abs=1e-6)


def test_names_that_do_not_match_are_reported_from_both_sides(tmp_path):
    places = numbered("G", GRID)
    sidecar = write_bids(tmp_path, places)
    places["H7"] = places.pop("G7")
    notes = " ".join(located(places, sidecar=sidecar)[1])
    assert "without a position: H7" in notes and "no ECoG channel: G7" in notes
    with pytest.raises(wavesim.InputError, match=r"\(X1, .*\(G1, "):
        located(numbered("X", GRID), sidecar=sidecar)


@pytest.mark.slow
def test_a_scenario_s_table_gives_one_grid_in_truth_analysis_and_export(ball, tmp_path):
    shaft = np.outer(np.linspace(0.03, 0.06, 7), [0.6, 0, 0.8])
    places = numbered("c", np.vstack([1.03 * GRID, 1.03 * NEXT_ROW, shaft]))
    groups = ["G"] * 24 + ["S"] * 6 + ["D"] * 7
    table = write_bids(
        tmp_path, places | {"c1-c2": GRID[0]}, {"group": [*groups, "G"]}, unit=None, scale=100
    )
    source = {"position_mm": [0, 10, 50], "orientation": [0, 1, 1], "frequency_hz": 10}
    scenario = {"head": ball, "electrodes": None, "intracranial": {"file": table}}
    scenario |= {"generators": [{"kind": "dipoles", "dipoles": [source]}], "analysis": []}
    sim = wavesim.simulate(scenario | {"time": {"duration_s": 2, "sampling_hz": 100}})
    assert sim.epochs.get_channel_types() == ["ecog"] * 30 + ["seeg"] * 7
    assert sim.truth.positions_mm[:24] == pytest.approx(1030 * GRID, abs=0.01)
    assert sim.truth.mapped.tolist() == list(range(24))
    sim.export(tmp_path / "study")
    (exported,) = tmp_path.glob("study/sub-01/ieeg/*.vhdr")
    for data in (sim, sim.epochs, exported):
        assert list(wavesim.analyze(data, method="lag").channels) == list(places)[:24]
