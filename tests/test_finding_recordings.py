"""Which files a study takes, and whose they are. Most files here are only names."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from opening import cap, forward_wave, opened

import wavesim
from wavesim import DoubtfulResult, InputError
from wavesim.formats.contacts import read_contacts
from wavesim.runs.jobs import RecordingJob
from wavesim.runs.study.members import Selection, members_of
from wavesim.runs.study.request import request_of


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


def found(*paths, sensors="auto", **selection):
    notes = []
    members = members_of(paths, Selection(**selection), sensors, notes)
    return members, " ".join(notes)


def names(*paths, **options):
    return [each.source.name for each in found(*paths, **options)[0]]


def labels(*paths, **options):
    return [(each.participant, each.condition, each.group) for each in found(*paths, **options)[0]]


def pipeline_folder(root, people=("01", "02")):
    """What MNE-BIDS-Pipeline 1.10 leaves of two runs that it cleaned with ICA."""
    endings = [
        *(f"task-go_run-{n}_proc-{step}_raw" for n in (1, 2) for step in ("filt", "clean")),
        *("task-go_epo", "task-go_proc-ica_epo", "task-go_proc-clean_epo", "task-go_ave"),
        *("proc-icafit_epo", "proc-icafit_ica", "proc-ica_ica", "proc-ica+eog_ave"),
        *("task-go_proc-clean_cov", "task-go_fwd", "task-go_inv", "task-go_ecg-epo", "proj"),
    ]
    for person in people:
        touch(root, *(f"sub-{person}/eeg/sub-{person}_{ending}.fif" for ending in endings))
    touch(
        root, "sub-average/eeg/sub-average_task-go_proc-clean_ave.fif", "dataset_description.json"
    )


CLEAN = [f"sub-{person}_task-go_proc-clean_epo.fif" for person in ("01", "02")]


@pytest.mark.parametrize("given", ["", "derivatives", "derivatives/mne-bids-pipeline"])
def test_a_pipeline_gives_its_clean_epochs_and_the_raw_datasets_groups(tmp_path, given):
    pipeline_folder(tmp_path / "derivatives/mne-bids-pipeline")
    touch(tmp_path, "derivatives/mne-bids-pipeline/ct_sparse.fif")
    (tmp_path / "participants.tsv").write_text("participant_id\tgroup\nsub-01\ta\nsub-02\tb\n")
    assert names(tmp_path / given) == CLEAN
    assert labels(tmp_path / given) == [("01", "", "a"), ("02", "", "b")]
    assert "most processed version" in found(tmp_path / given)[1]


def test_a_pattern_chooses_another_version_and_uncleaned_people_are_left_out(tmp_path):
    pipeline_folder(tmp_path)
    touch(tmp_path, "sub-03/eeg/sub-03_task-go_run-1_proc-filt_raw.fif")
    assert names(tmp_path) == CLEAN
    assert "not cleaned: sub-03_task-go_run-1_proc-filt_raw.fif" in found(tmp_path)[1]
    chosen = names(tmp_path, names="sub-{participant}_task-go_run-*_proc-clean_raw")
    assert len(chosen) == 4 and all("proc-clean_raw" in name for name in chosen)


def test_a_run_is_no_version_of_another_run(tmp_path):
    endings = ("run-1_meg", "run-1_proc-sss_meg", "run-2_meg")
    touch(tmp_path, *(f"sub-1/meg/sub-1_{ending}.fif" for ending in endings))
    with pytest.warns(DoubtfulResult, match="averaged"):
        assert names(tmp_path) == [f"sub-1_{ending}.fif" for ending in endings[1:]]


def test_a_file_without_an_id_does_not_take_away_the_others(tmp_path):
    touch(tmp_path, "pilot.edf", "sub-1_run-1_eeg.edf", "sub-1_run-2_eeg.edf")
    members, notes = found(tmp_path)
    assert [each.participant for each in members] == ["pilot.edf", "1", "1"]
    assert "without sub- (pilot.edf)" in notes


def test_two_formats_of_a_recording_and_two_halves_of_an_estimate_count_once(tmp_path):
    touch(tmp_path, "sub-1_eeg.edf", "sub-1_eeg.set", "p1_rest-lh.stc", "p1_rest-rh.stc")
    assert names(tmp_path) == ["sub-1_eeg.edf"] and "sub-1_eeg.set" in found(tmp_path)[1]
    assert names(tmp_path, names="sub-{participant}_eeg.set") == ["sub-1_eeg.set"]
    halves = sorted(tmp_path.glob("*.stc"))
    assert labels(*halves, names="{participant}_{condition}") == [("p1", "rest", "")]
    request = request_of(halves, Selection(), RecordingJob(tmp_path, [], {}))
    assert request.job.options.settings()[0].space == "cortex"


def test_raw_recordings_come_before_sourcedata_and_derivatives(tmp_path):
    touch(tmp_path, "sub-01/eeg/sub-01_task-go_eeg.edf", "sourcedata/sub-01/eeg/sub-01_eeg.edf")
    touch(tmp_path, "sub-01/eeg/pilot.edf", "sub-01/eeg/._sub-01_task-go_eeg.edf")
    pipeline_folder(tmp_path / "derivatives/one")
    assert names(tmp_path) == ["sub-01_task-go_eeg.edf"]
    assert "derivatives, sourcedata were passed over" in found(tmp_path)[1]
    assert "name them so: pilot.edf" in found(tmp_path)[1]
    pipeline_folder(tmp_path / "derivatives/two")
    with pytest.raises(InputError, match="several pipelines: one, two"):
        names(tmp_path / "derivatives")


def test_eeg_is_found_in_meg_files_unless_their_table_has_none(tmp_path):
    meg = [f"sub-0{n}/meg/sub-0{n}_task-go_meg.fif" for n in (1, 2, 3)]
    touch(tmp_path, *meg, "sub-01/eeg/sub-01_task-go_eeg.set")
    (tmp_path / "sub-03/meg/sub-03_task-go_channels.tsv").write_text("name\ttype\nM1\tMEGMAG\n")
    assert names(tmp_path, sensors="eeg") == ["sub-01_task-go_eeg.set", "sub-02_task-go_meg.fif"]
    assert len(names(tmp_path, sensors="mag")) == 3
    with pytest.raises(InputError, match="no recordings of the sensors 'ecog', only of eeg, meg"):
        names(tmp_path, sensors="ecog")


def test_folders_are_recordings_and_links_are_followed(tmp_path):
    touch(tmp_path / "disk", "sub-02/meg/sub-02_task-go_meg.ds/hz.ds/hz.meg4")
    touch(tmp_path / "bids", "sub-01/meg/sub-01_task-go_meg/c,rfDC")
    touch(tmp_path / "bids", "sub-01/meg/sub-01_task-go_meg/config")
    touch(
        tmp_path / "bids",
        *(f"sub-03/meg/sub-03_task-go_{end}" for end in ("meg.con", "markers.sqd")),
    )
    (tmp_path / "bids/sub-02").symlink_to(tmp_path / "disk/sub-02")
    (tmp_path / "bids/sub-01/circle").symlink_to(tmp_path / "bids")
    expected = ["sub-01_task-go_meg", "sub-02_task-go_meg.ds", "sub-03_task-go_meg.con"]
    assert names(tmp_path / "bids") == expected
    assert names(tmp_path / "disk/sub-02/meg" / expected[1]) == expected[1:2]
    (tmp_path / "bids/sub-04").symlink_to(tmp_path / "unplugged")
    with pytest.raises(InputError, match="sub-04: is a link to"):
        names(tmp_path / "bids")


def test_a_link_to_a_header_opens_with_its_data_and_its_sidecars(tmp_path):
    raw = forward_wave(cap("biosemi16"))
    (tmp_path / "disk").mkdir()
    mne.export.export_raw(tmp_path / "disk/rec.vhdr", raw, verbose="error")
    rows = "".join(f"{name}\t{'bad' if name == 'Cz' else 'good'}\n" for name in raw.ch_names)
    (tmp_path / "disk/rec_channels.tsv").write_text(f"name\tstatus\n{rows}")
    (tmp_path / "anna.vhdr").symlink_to(tmp_path / "disk/rec.vhdr")
    assert set(raw.ch_names) - set(opened(tmp_path / "anna.vhdr").places) == {"Cz"}


def split(path, naming):
    """A recording of 400 s in two parts or more."""
    raw = forward_wave(cap("biosemi16"), seconds=400)
    parts = raw.save(path, split_size="2.2MB", split_naming=naming, verbose="error")
    assert len(parts) > 1
    return parts


@pytest.mark.parametrize(
    ("name", "naming"), [("sub-1_task-a_eeg.fif", "bids"), ("sub-1_task-a_eeg.fif", "neuromag")]
)
def test_any_part_of_a_split_file_has_its_events_at_the_right_samples(tmp_path, name, naming):
    parts = split(tmp_path / name, naming)
    events = tmp_path / "sub-1_task-a_events.tsv"
    events.write_text("onset\tduration\ttrial_type\n3\t0\tgo\n390\t0\tgo\n")
    for part in parts:
        assert opened(part, events="go", window_s=(0, 1)).starts == [300, 39000]
    assert names(tmp_path) == names(*parts) == [parts[0].name]
    assert len(names(*parts[1:])) == 1


def test_each_part_may_have_its_own_events_and_a_lone_later_part_has_none(tmp_path):
    parts = split(tmp_path / "sub-1_task-a_eeg.fif", "bids")
    for number, onset in ((1, 3), (2, 5)):
        table = tmp_path / f"sub-1_task-a_split-0{number}_events.tsv"
        table.write_text(f"onset\tduration\ttrial_type\n{onset}\t0\tgo\n")
    second = mne.io.read_raw(parts[1], verbose="error").first_samp
    assert opened(parts[0], events="go", window_s=(0, 1)).starts == [300, second + 500]
    table.rename(tmp_path / "sub-1_task-a_events.tsv")
    parts[0].unlink()
    with pytest.raises(InputError, match="count from the first part"):
        opened(parts[1], events="go", window_s=(0, 1))


def test_two_recordings_that_are_named_like_parts_stay_two(tmp_path):
    for name in ("a_raw.fif", "a_raw-1.fif"):
        forward_wave(cap("biosemi16")).save(tmp_path / name, verbose="error")
    assert len(names(tmp_path)) == 2


def test_files_that_differ_in_more_than_their_run_are_not_averaged_in_silence(tmp_path):
    assert not found(*(tmp_path / f"sub-1_run-{n}_eeg.edf" for n in (1, 2)))[1]
    with pytest.warns(DoubtfulResult, match="averaged as one condition"):
        found(*(tmp_path / f"sub-1_acq-{eyes}_eeg.edf" for eyes in ("open", "shut")))


def design(tmp_path, text, **selection):
    (tmp_path / "design.csv").write_text(text, "utf-8")
    return found(design=tmp_path / "design.csv", **selection)


@pytest.mark.parametrize("column", ["condition", "Conditions", "COND", "Task", "session"])
def test_a_design_keeps_conditions_apart_under_any_usual_name(tmp_path, column):
    members, _ = design(tmp_path, f"File,Subject,{column}\n#a.edf,1,rest\n%b.edf,1,task\n")
    expected = [("#a.edf", "rest"), ("%b.edf", "task")]
    assert [(each.name, each.condition) for each in members] == expected


@pytest.mark.parametrize("header", ["Eyes", "Conditon"])
def test_an_unknown_column_that_tells_averaged_files_apart_is_a_warning(tmp_path, header):
    with pytest.warns(DoubtfulResult, match=f"differ in the column '{header.lower()}'"):
        _, notes = design(tmp_path, f"file,participant,{header}\na.edf,1,open\nb.edf,1,shut\n")
    assert f"were not used: {header.lower()}" in notes


def test_a_design_without_conditions_takes_those_of_bids_names(tmp_path):
    rows = "sub-1_task-a_eeg.edf,Anna\nsub-1_task-b_eeg.edf,Anna\n"
    members, _ = design(tmp_path, f"file,participant\n{rows}")
    assert [each.condition for each in members] == ["a", "b"]


def test_a_design_gives_groups_tasks_and_files_in_any_case(tmp_path):
    touch(tmp_path, "Data/a.edf")
    text = "file,participant,group,Sex,task\nDATA\\A.EDF,1,Old,f,x\nb,2,old,m,x\nc,3,n/a,f,y\n"
    members, notes = design(tmp_path, text)
    assert members[0].source == tmp_path / "Data/a.edf"
    assert [each.group for each in members] == ["Old", "Old", ""]
    assert "'old' was taken for 'Old'" in notes
    members, _ = design(tmp_path, text, group_by="sex", tasks=["x"])
    assert [each.group for each in members] == ["f", "m"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,01,x\nb,sub-001,y", "participant '01' and also 'sub-001'"),
        ("a,1,Go\nb,1,go", "condition 'Go' and also 'go'"),
        ("a,1,go\nb,1,n/a", "line 3: has no condition"),
        ("a,1,go\n,2,go", "line 3: has no file"),
    ],
)
def test_a_design_that_could_join_or_lose_people_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        design(tmp_path, f"file,participant,condition\n{rows}")


def test_a_pattern_that_spells_one_person_two_ways_is_refused(tmp_path):
    with pytest.raises(InputError, match="'P1' and also 'p1'"):
        found(tmp_path / "P1_a.edf", tmp_path / "p1_b.edf", names="{participant}_{condition}")


def test_a_design_from_a_spreadsheet_is_that_of_the_text(tmp_path):
    table = pd.DataFrame({"File": ["a.edf", "b.edf"], "Participant": [7, 8], "Group": [1, 2]})
    table.to_excel(tmp_path / "design.xlsx", startrow=2, startcol=1, index=False)
    assert labels(design=tmp_path / "design.xlsx") == [("7", "", "1"), ("8", "", "2")]


def dataset(root, table, people=("01", "02")):
    touch(root, *(f"sub-{person}/eeg/sub-{person}_task-go_eeg.edf" for person in people))
    (root / "participants.tsv").write_text(table, "utf-8")
    return root


@given(
    st.lists(st.integers(1, 99), min_size=2, max_size=5, unique=True),
    st.sampled_from(["sub-{:02}", "{}", "SUB-{:03}", "{}.0", " {:02} "]),
    st.sampled_from("\t,;"),
    st.randoms(),
)
def test_participants_get_their_own_group_in_any_order_and_spelling(
    tmp_path_factory, numbers, spelling, mark, random
):
    rows = [mark.join(["1 2", spelling.format(n), f"g{n}"]) for n in numbers]
    random.shuffle(rows)
    table = "\n".join(["Our cohort", mark.join(["Runs", "Participant_ID", "GROUP"]), *rows])
    root = dataset(tmp_path_factory.mktemp("bids"), table, [f"{n:02}" for n in numbers])
    expected = [(f"{n:02}", "", f"g{n}") for n in sorted(numbers)]
    assert labels(root) == labels(*sorted(root.glob("sub-*/eeg/*"))) == expected


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("sub-01\ta\nsub-02\tb\nsub-01\tb", "line 4: lists sub-01 a second time"),
        ("sub-01\ta\n1\tb\nsub-02\tb", "line 3: lists 1 a second time"),
        ("sub-01\ta\nP02\tb", "no row for the participants 02. No recording matches its ids P02"),
    ],
)
def test_ids_that_do_not_match_are_an_error_with_both_sides(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        labels(dataset(tmp_path, f"participant_id\tgroup\n{rows}"))


def test_all_of_participants_tsv_that_is_not_used_is_said(tmp_path):
    table = "participant_id\tage\tgroup\nsub-1\t30\ta\nsub-01\t31\tb\nsub-09\t32\tb\n"
    members, notes = found(dataset(tmp_path, table, ("1", "01")))
    assert {each.participant: each.group for each in members} == {"1": "a", "01": "b"}
    assert "not in this study: sub-09" in notes and "were not used: age" in notes
    (tmp_path / "participants.tsv").write_text("participant_id\tdiagnosis\nsub-1\ta\n")
    assert "--group-by can choose diagnosis" in found(tmp_path)[1]
    for text in ("", "participant_id\tgroup\n"):
        (tmp_path / "participants.tsv").write_text(text)
        assert "lists nobody" in found(tmp_path)[1]


def test_a_design_that_swaps_ids_must_give_the_groups_itself(tmp_path):
    dataset(tmp_path, "participant_id\tgroup\nsub-01\ta\nsub-02\tb\n")
    rows = [f"sub-0{n}/eeg/sub-0{n}_task-go_eeg.edf,sub-0{3 - n}" for n in (1, 2)]
    with pytest.raises(InputError, match="Say which counts"):
        design(tmp_path, "\n".join(["file,participant", *rows]))
    members, _ = design(tmp_path, f"file,participant,group\n{rows[0]},+\n{rows[1]},-")
    assert [each.group for each in members] == ["+", "-"]


def test_contacts_groups_are_one_in_any_case(tmp_path):
    rows = "".join(f"G{n},{n},0,0,{group}\n" for n, group in enumerate(["Grid", "grid"], 1))
    (tmp_path / "contacts.csv").write_text(f"name,x,y,z,group\n{rows}")
    contacts = read_contacts(tmp_path / "contacts.csv", [])
    assert {label.group for label in contacts.labels.values()} == {"Grid"}


def test_one_label_in_two_datasets_needs_a_design(tmp_path):
    roots = [
        dataset(tmp_path / name, f"participant_id\tgroup\n1\t{name}\n", ["1"]) for name in "ab"
    ]
    with pytest.raises(InputError, match="sub-1 is in two datasets"):
        labels(*roots)
    rows = "".join(f"{name}/sub-1/eeg/sub-1_task-go_eeg.edf,{name}1\n" for name in "ab")
    (tmp_path / "design.csv").write_text(f"file,participant\n{rows}")
    assert labels(*roots, design=tmp_path / "design.csv") == [("a1", "", "a"), ("b1", "", "b")]


@pytest.mark.parametrize("groups", [list("abcde"), list("ab"), "abc", {"a", "b", "c"}])
def test_groups_need_exactly_one_label_for_each_trial(groups):
    raw = forward_wave(cap("biosemi16"), seconds=5)
    epochs = mne.make_fixed_length_epochs(raw, 1, preload=True, verbose="error")
    epochs.drop([0, 1], verbose="error")
    with pytest.raises(InputError, match=r"groups: .*label for each"):
        wavesim.analyze(epochs, "alpha", method="lag", groups=groups)


def test_bad_channels_are_matched_across_a_suffix_and_other_mismatches_are_said(tmp_path):
    places = cap("biosemi16")
    raw = forward_wave(places, [f"{name}-Ref" for name in places])
    raw.save(tmp_path / "sub-1_eeg.fif", verbose="error")
    status = {name: "good" for name in places if name != "Oz"} | {"Cz": "BAD", "X9": "bad"}
    rows = "".join(f"{name}_raw\tEEG\t{word}\n" for name, word in status.items())
    (tmp_path / "sub-1_channels.tsv").write_text(f"Name\tType\tStatus\n{rows}")
    result = opened(tmp_path / "sub-1_eeg.fif")
    assert set(raw.ch_names) - set(result.places) == {"Cz-Ref"}
    assert "no one channel has that name: X9_raw" in result.notes
    assert "but not in sub-1_channels.tsv: Oz-Ref" in result.notes


def test_a_covariance_is_matched_by_name_and_never_by_a_guess(tmp_path):
    from wavesim.head.covariances import read_covariance

    stored = ["MLC12-4408", "MLC11-4408", "MLC13-4408", "MLC13-2908"]
    covariance = mne.Covariance(np.diag([1.0, 2, 3, 4]), stored, [], [], 10)
    covariance.save(tmp_path / "noise-cov.fif", verbose="error")
    matrix, is_there = read_covariance(str(tmp_path / "noise-cov.fif"), ["MLC11", "MLC12", "MLC13"])
    assert is_there.tolist() == [True, True, False]
    np.testing.assert_array_equal(matrix, np.diag([2.0, 1, 0]))


@pytest.mark.slow
def test_groups_label_the_trials_on_the_cortex_too(ball):
    wave = {"kind": "cortical_wave", "epicenter_mm": [0, 0, 70], "radius_mm": 15}
    time = {"duration_s": 0.1, "sampling_hz": 100}
    keys = {"head": ball, "electrodes": {"montage": "biosemi16"}, "time": time, "trials": 2}
    simulation = wavesim.simulate(keys | {"generators": [wave], "analysis": []})
    result = wavesim.analyze(simulation, space="cortex", groups=["first", "second"])
    assert result.conditions == {"first", "second"}
    with pytest.raises(InputError, match="each of the 2 trials, and has 3"):
        wavesim.analyze(simulation, space="cortex", groups=list("abc"))


def test_a_cap_from_a_spreadsheet_is_that_of_the_text(tmp_path):
    places = cap("biosemi16")
    table = pd.DataFrame(places, ["X", "Y", "Z"]).T.rename_axis("Name")
    table.to_excel(tmp_path / "cap.xlsx", startrow=1)
    table.to_csv(tmp_path / "cap.csv")
    raw = forward_wave(places)
    sheet, text = (opened(raw, tmp_path / f"cap.{end}").signals for end in ("xlsx", "csv"))
    np.testing.assert_allclose(sheet.positions, text.positions, atol=1e-12)


def test_eeg_that_is_exported_with_meg_is_found_in_its_file(tmp_path):
    keys = {"electrodes": {"montage": "biosemi16"}, "meg": {"system": "ctf151"}, "generators": []}
    time = {"duration_s": 0.1, "sampling_hz": 100}
    simulation = wavesim.simulate(keys | {"time": time, "noise": {"sensor": {}}, "analysis": []})
    simulation.export(tmp_path / "sub-1/meg/sub-1_task-a_meg.fif")
    (member,), _ = found(tmp_path, sensors="eeg")
    assert len(opened(member.source, sensors="eeg").places) == 16
