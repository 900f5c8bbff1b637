"""Users' source estimates: their sign, their subject, and their files."""

import mne
import numpy as np
import pytest
import trimesh

import wavesim
from wavesim import InputError
from wavesim.head.template import template_head
from wavesim.methods.entries import analysis_settings
from wavesim.runs.analyzing import plan_analysis
from wavesim.signals.fsaverage import cortex_of_grade
from wavesim.signals.recording import Recording
from wavesim.signals.source_estimates import estimated_activity

CORTEX = template_head().cortex


def wave(vertices, subject=None):
    """Each vertex has a phase of its own, so that its values tell its number."""
    values = np.cos(np.concatenate(vertices)[:, None] - np.arange(4))
    return mne.SourceEstimate(values, vertices, 0, 0.01, subject)


def whole(count, subject=None):
    return wave([np.arange(count)] * 2, subject)


def placed(estimate, source_space=None):
    notes = []
    activity = estimated_activity(estimate, source_space, None, notes)
    return activity.space, activity.read(0, 0, 4), " ".join(notes)


def planned(estimate, **keys):
    return plan_analysis(Recording(estimate), analysis_settings({"space": "cortex"} | keys))


@pytest.mark.parametrize("grade", [2, 3])
def test_a_lower_grade_is_the_mesh_that_the_next_one_cuts_in_four(grade):
    for side, coarse in cortex_of_grade(grade).items():
        mesh = trimesh.Trimesh(coarse.vertices, coarse.faces, process=False)
        assert mesh.is_volume and len(mesh.faces) == 20 * 4**grade
        fine = cortex_of_grade(grade + 1)[side]
        neighbours = trimesh.Trimesh(fine.vertices, fine.faces, process=False).vertex_neighbors
        assert all(len({*neighbours[a]} & {*neighbours[b]}) == 1 for a, b in mesh.edges_unique)


@pytest.mark.parametrize(
    ("count", "name", "analysed"),
    [
        (642, "a-rh.stc", 642),
        (10242, "a-lh.stc", 10242),
        (163842, "a-lh.stc", 10242),
        (2562, "a-stc.h5", 2562),
    ],
)
def test_a_morphed_file_is_put_on_fsaverage_with_a_note(tmp_path, count, name, analysed):
    whole(count).save(tmp_path / "a", "h5" if name.endswith("h5") else "stc", verbose="error")
    space, values, notes = placed(Recording.from_file(tmp_path / name).data)
    expected = np.vstack([CORTEX[side].vertices[:analysed] for side in ("left", "right")])
    assert np.array_equal(space.surface.vertices, expected) and not len(space.surface.rim)
    assert values == pytest.approx(whole(analysed).data, abs=1e-6)
    assert "names no subject" in notes and "put on fsaverage" in notes


def test_a_region_of_fsaverage_is_recognised():
    left = CORTEX["left"]
    region = left.part((left.corners[..., 1] < -0.07).all(axis=1)).parent_vertices
    space, _, notes = placed(wave([region, region[:0]]))
    assert np.array_equal(space.surface.vertices, left.vertices[region]) and "ico-5" in notes


@pytest.mark.parametrize(
    "numbers",
    [
        np.arange(7501),  # Brainstorm's decimated cortex.
        np.delete(np.arange(7501), [5, 900]),
        np.arange(10000),
        np.delete(np.arange(150_000), 70_000),  # A whole FreeSurfer surface, without a source.
        np.sort(np.random.default_rng(0).choice(150_000, 4098, replace=False)),  # As oct6.
    ],
)
def test_an_individuals_vertices_are_not_taken_for_fsaverage(numbers):
    with pytest.raises(InputError, match=r"names no subject.*--source-space FILE"):
        placed(wave([numbers] * 2))


def test_fsaverage_can_be_stated_and_another_subject_is_believed():
    without_one = wave([np.delete(np.arange(40962), 3)] * 2)
    assert len(placed(without_one, "fsaverage")[0].numbers) == 2 * 10241
    with pytest.raises(InputError, match="the estimate is of 'bert'"):
        placed(whole(642, "bert"))


@pytest.mark.parametrize(
    "keys", [{"band": "alpha"}, {"feature": "phase"}, {"feature": "amplitude"}]
)
@pytest.mark.parametrize("ringing", [0, 0.02])
def test_magnitudes_have_no_phase(keys, ringing):
    magnitudes = abs(whole(642, "fsaverage")) - ringing
    with pytest.raises(InputError, match=r"has no sign.*pick_ori='normal'"):
        planned(magnitudes, **keys)


def test_the_flow_of_magnitudes_has_a_note_and_that_of_signed_values_none():
    assert "unsigned strength" in planned(abs(whole(642, "fsaverage"))).notes[0]
    assert not planned(whole(642, "fsaverage")).notes


def test_vectors_give_their_signed_part_along_the_outward_normal():
    signed = whole(10242, "fsaverage")
    normals = np.vstack([hemisphere.vertex_normals for hemisphere in CORTEX.values()])
    vectors = normals[..., None] * signed.data[:, None] + np.cross(normals, [1, 2, 3])[..., None]
    estimate = mne.VectorSourceEstimate(vectors, signed.vertices, 0, 0.01, "fsaverage")
    _, values, notes = placed(estimate)
    assert values == pytest.approx(signed.data) and "projected" in notes


def test_a_mixed_estimate_gives_its_cortex_and_a_volume_true_advice():
    cortex = whole(642)
    data = np.vstack([cortex.data, np.ones((5, 4))])
    mixed = mne.MixedSourceEstimate(data, [*cortex.vertices, np.arange(5)], 0, 0.01, "fsaverage")
    _, values, notes = placed(mixed)
    assert np.array_equal(values, cortex.data) and "volume sources were left out" in notes
    with pytest.raises(InputError, match=r"no surface.*mne\.setup_source_space"):
        wavesim.analyze(mne.VolSourceEstimate(data[-5:], [np.arange(5)], 0, 0.01), "alpha")


def test_the_command_blames_only_what_was_typed(cli, tmp_path):
    wave([np.arange(700)] * 2).save(tmp_path / "a", verbose="error")
    assert "--source-space FILE" in cli("analyze", "a-lh.stc", code=2).output
    for typed in (["--method", "lag"], ["--set", "method=lag"]):
        output = cli("analyze", "a-lh.stc", *typed, code=2).output
        assert "'lag' needs signals at sensors" in output and "space" not in output
    assert "is none" in cli("analyze", "a.edf", "--source-space", "a-src.fif", code=2).output
    (tmp_path / "a-rh.stc").unlink()
    assert "needs the file a-rh.stc" in cli("analyze", "a-lh.stc", code=2).output
