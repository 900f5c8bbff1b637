"""A cortex with a few fins and pinches is repaired, and its vertices keep their numbers."""

import mne
import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st

import wavesim
from wavesim import InputError
from wavesim.geometry.checks import repaired
from wavesim.geometry.geodesics import exact_distances
from wavesim.geometry.surface import unit_sphere
from wavesim.head.anatomy import read_surfaces

BALL = unit_sphere(3)


def with_fins(faces_of_ball):
    """A triangle stands on an edge of each of these faces."""
    bases = BALL.faces[faces_of_ball, :2]
    tips = 1.1 * BALL.vertices[BALL.faces[faces_of_ball]].mean(axis=1)
    fins = np.column_stack([bases, len(BALL.vertices) + np.arange(len(bases))])
    return np.vstack([BALL.vertices, tips]), np.vstack([fins, BALL.faces])


def as_set(faces):
    return set(map(frozenset, faces.tolist()))


def is_closed_manifold(surface):
    """By trimesh: every edge has two faces, and the faces round every vertex make one ring."""
    mesh = trimesh.Trimesh(surface.vertices, surface.faces, process=False)
    rings = (
        trimesh.graph.connected_components(trimesh.graph.face_adjacency(mesh.faces[f[f >= 0]]))
        for f in mesh.vertex_faces
        if f.max() >= 0
    )
    return mesh.is_watertight and mesh.is_winding_consistent and max(map(len, rings)) == 1


@given(st.sets(st.integers(0, len(BALL.faces) - 1), min_size=1, max_size=10))
def test_fins_are_removed_and_nothing_else(chosen):
    vertices, faces = with_fins(sorted(chosen))
    remarks = []
    surface = repaired(vertices, faces, False, remarks)
    assert np.array_equal(surface.vertices, vertices) and as_set(surface.faces) == as_set(
        BALL.faces
    )
    assert f"removed {len(chosen)} of its" in remarks[0]


def test_a_bump_on_a_face_loses_the_face_under_it():
    a, b, c = BALL.faces[5]
    tip = len(BALL.vertices)
    vertices = np.vstack([BALL.vertices, 1.1 * BALL.corners[5].mean(axis=0)])
    faces = np.vstack([BALL.faces, [[a, b, tip], [b, c, tip], [c, a, tip]]])
    assert as_set(faces) - as_set(repaired(vertices, faces, False).faces) == as_set(BALL.faces[5:6])


@pytest.mark.parametrize("corners", [1, 2])
def test_a_surface_that_touches_itself_is_parted_without_a_hole(corners):
    """A thin disc whose two sides share a vertex, or an edge, as the banks of a sulcus may."""
    vertices = BALL.vertices * [1, 1, 0.02]
    top = BALL.faces[BALL.corners[..., 2].sum(axis=1).argmax(), :corners]
    bottom = [BALL.nearest_vertex(BALL.vertices[vertex] * [1, 1, -1]) for vertex in top]
    numbers = np.arange(len(vertices))
    numbers[bottom] = top
    remarks = []
    surface = repaired(vertices, numbers[BALL.faces], False, remarks)
    assert is_closed_manifold(surface)
    assert ("pinched vertices: 1", "non-manifold edges: 1")[corners - 1] in remarks[0]
    above, below = (surface.nearest_vertex(np.array([0.3, 0, z])) for z in (1, -1))
    round_the_rim = 2 * (1 - np.linalg.norm(vertices[above, :2]))
    assert exact_distances(surface, above)[below] == pytest.approx(round_the_rim, rel=0.05)


def test_a_ragged_patch_is_left_as_it_is():
    faces = BALL.faces[np.random.default_rng(0).random(len(BALL.faces)) < 0.6]
    remarks = []
    assert as_set(repaired(BALL.vertices, faces, False, remarks).faces) == as_set(faces)
    assert not remarks


def test_many_fins_are_refused_and_so_is_one_on_a_shell():
    with pytest.raises(InputError, match="more than two faces, and at most 10 are repaired"):
        repaired(*with_fins(np.arange(0, 1280, 40)), False)
    with pytest.raises(InputError, match="is not a manifold"):
        repaired(*with_fins([0]), True)


def test_an_estimate_on_a_repaired_cortex_keeps_its_vertex_numbers(tmp_path):
    vertices, faces = with_fins([3, 700])
    order = np.random.default_rng(0).permutation(len(vertices))
    vertices, faces = 60 * vertices[order], np.argsort(order)[faces]
    trimesh.Trimesh(vertices, faces, process=False).export(tmp_path / "lh.ply")
    notes = []
    read_surfaces({"left": tmp_path / "lh.ply"}, False, notes)
    assert "lh.ply was repaired (non-manifold edges: 2)" in notes[0]
    polar = np.arccos(vertices[:, 2] / np.linalg.norm(vertices, axis=1))
    values = np.cos(2 * polar[:, None] - 20 * np.pi * np.arange(6) / 500)
    estimate = mne.SourceEstimate(values, [np.arange(len(vertices)), np.arange(0)], 0, 0.002)
    head = {"sphere": {}, "cortex": {"left": str(tmp_path / "lh.ply")}}
    result = wavesim.analyze(estimate, head=head)
    assert result.vertices_mm == pytest.approx(vertices, abs=1e-4)
    on_the_equator = np.abs(result.vertices_mm[result.faces][:, 0, 2]) < 15
    downward = -result.flow(0.004)[on_the_equator, 2]
    assert np.median(downward) == pytest.approx(20 * np.pi / 2 * 0.06, rel=0.1)


@pytest.mark.slow
def test_a_wave_on_brainstorms_default_cortex(reference):
    folder = reference / "icbm152"
    shells = {name: str(folder / f"{name}.gii") for name in ("inner_skull", "outer_skull", "scalp")}
    cortex = {"left": str(folder / "lh.pial.gii"), "right": str(folder / "rh.pial.gii")}
    head = {"surfaces": shells, "cortex": cortex}
    sim = wavesim.simulate("cortical-alpha", {"head": head, "trials": 1, "analysis": []})
    assert "lh.pial.gii was repaired (non-manifold edges: 9)" in sim.notes[0]
    for hemisphere in sim.head.cortex.values():
        assert len(hemisphere.vertices) == 7501 and is_closed_manifold(hemisphere)
    assert wavesim.analyze(sim.source_estimate(), "alpha", "phase", head=head).lag.found
