"""Users' own anatomy. The heads are small, so that each BEM takes a second."""

import mne
import nibabel as nib
import numpy as np
import pytest
import trimesh
from known import (
    RADII,
    centred,
    relative,
    sphere_dipole_gain,
    sphere_scalp_potential,
    topography_error,
)
from meshing import icosphere
from scipy.spatial.transform import Rotation

import wavesim
from wavesim import InputError
from wavesim.formats.meshes import write_gifti
from wavesim.geometry.surface import Surface
from wavesim.head.conductors import DipoleSolver
from wavesim.head.fiducials import Landmarks
from wavesim.head.template import template_head

STRETCH = np.array([0.9, 1.1, 1.0])
SHAPES = {
    name: (STRETCH * icosphere(2, radius)[0], icosphere(2)[1])
    for name, radius in (("inner_skull", 80), ("outer_skull", 86), ("scalp", 93))
} | {
    side: (icosphere(3, 26)[0] * [1, 2, 1.5] + [x, 0, 10], icosphere(3)[1])
    for side, x in (("left", -27), ("right", 27))
}
FIDUCIALS = {"lpa": [-80, 0, -30], "nasion": [0, 97, -30], "rpa": [80, 0, -30]}
WAVE = {"kind": "cortical_wave", "epicenter_mm": [-10, 0, 40], "radius_mm": 25, "speed_m_s": 1}
TACS = {"kind": "tacs", "drives": {"Fz": {"frequency_hz": 10}}, "return": "Oz"}
C_RAS = np.array([5.0, 20.0, -12.0])


def simulate(head, generator=WAVE, **electrodes):
    time = {"duration_s": 0.1, "sampling_hz": 100}
    electrodes = {"montage": "biosemi32"} | electrodes
    if "forward" in head:
        del electrodes["montage"]
    return wavesim.simulate(
        {"head": head, "electrodes": electrodes, "time": time, "generators": [generator]}
    )


def volts(*arguments, **keys):
    return simulate(*arguments, **keys).epochs.get_data()[0]


def freesurfer(path, vertices, faces, c_ras=None):
    about = (
        None
        if c_ras is None
        else {
            "head": [2, 0, 20],
            "valid": "1  # volume info valid",
            "filename": "T1.mgz",
            "volume": [256] * 3,
            "voxelsize": [1] * 3,
            "xras": [-1, 0, 0],
            "yras": [0, 0, -1],
            "zras": [0, 1, 0],
            "cras": c_ras,
        }
    )
    nib.freesurfer.write_geometry(path, vertices, faces, volume_info=about)


def gifti_with_offset(path, vertices, faces, applied):
    write_gifti(path, (vertices - C_RAS * (not applied)) / 1000, faces)
    image = nib.load(path)
    image.darrays[0].meta.update(
        {f"VolGeomC_{a}": str(c) for a, c in zip("RAS", C_RAS, strict=True)}
    )
    image.darrays[0].coordsys.dataspace = int(applied)
    nib.save(image, path)


def exported(path, vertices, faces):
    trimesh.Trimesh(vertices, faces, process=False).export(path)


def half_reversed(faces):
    return np.where(np.arange(len(faces))[:, None] % 3, faces, faces[:, ::-1])


WRITERS = {
    "plain.surf": freesurfer,
    "plain.gii": lambda p, v, f: write_gifti(p, v / 1000, f),
    "soup.stl": exported,
    "plain.obj": exported,
    "metres.ply": lambda p, v, f: exported(p, v / 1000, f),
    "reversed.off": lambda p, v, f: exported(p, v, f[:, ::-1]),
    "mixed.surf": lambda p, v, f: freesurfer(p, v, half_reversed(f)),
    "untidy.surf": lambda p, v, f: freesurfer(
        p, np.vstack([v, [-10, 0, 40]]), np.vstack([f, f[:2], [0, 0, 1]])
    ),
    "offset.surf": lambda p, v, f: freesurfer(
        p, v - C_RAS, f, None if "skull" in p.name else C_RAS
    ),
    "offset.gii": lambda p, v, f: gifti_with_offset(p, v, f, applied="skull" in p.name),
}


def surfaces(folder, style="plain.surf", **changed):
    files = {name: folder / f"{name}-{style}" for name in SHAPES}
    for name, shape in (SHAPES | changed).items():
        WRITERS[style](files[name], *shape)
    cortex = {side: files.pop(side) for side in ("left", "right")}
    return {"surfaces": files, "cortex": cortex, "fiducials_mm": FIDUCIALS}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return surfaces(tmp_path_factory.mktemp("head"))


@pytest.mark.parametrize("style", list(WRITERS)[1:])
def test_formats_units_winding_and_offsets_give_the_same_volts(tmp_path, plain, style):
    sim = simulate(surfaces(tmp_path, style))
    assert relative(sim.epochs.get_data()[0], volts(plain)) < 1e-4
    assert (sim.truth.frame == "scanner RAS") == style.startswith("offset")


@pytest.mark.parametrize("shift", [(40, -300, 700), (-3, 11, 0.5)])
def test_the_heads_origin_does_not_matter(tmp_path, plain, shift):
    moved = surfaces(tmp_path, **{name: (v + shift, f) for name, (v, f) in SHAPES.items()})
    moved["fiducials_mm"] = {name: np.add(place, shift) for name, place in FIDUCIALS.items()}
    wave = WAVE | {"hemisphere": "both"}
    assert (
        relative(
            volts(moved, wave | {"epicenter_mm": np.add([-10, 0, 40], shift)}), volts(plain, wave)
        )
        < 1e-4
    )


def test_a_wave_stays_on_its_own_piece(tmp_path, plain):
    (left, faces), (right, _) = SHAPES["left"], SHAPES["right"]
    joined = surfaces(
        tmp_path, left=(np.vstack([left, right]), np.vstack([faces, faces + len(left)]))
    )
    assert relative(volts(joined), volts(plain)) < 1e-9


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (
            "outer_skull",
            lambda v, f: (v + np.array([0, 0, 8]), f),
            r"inner_skull and outer_skull cross or touch: \d+ vert",
        ),
        (
            "left",
            lambda v, f: (v + np.array([0, 0, 35]), f),
            r"\d+ of \d+ sources lie outside the inner skull",
        ),
        ("scalp", lambda v, f: (v, f[1:]), "has holes, with 3 open edges"),
        (
            "left",
            lambda v, f: (v, np.vstack([f, np.column_stack([f[:30, :2], np.full(30, 600)])])),
            r"\d\d edges belong to more than two faces",
        ),
        ("left", lambda v, f: (v, f + 1), "its faces use vertices 1 to 642, but it has 642"),
        ("left", lambda v, f: (np.where(v > 40, np.nan, v), f), "NaN"),
        ("scalp", lambda v, f: (v / 10, f), "must be in millimetres or metres"),
    ],
)
def test_bad_meshes_are_refused_before_solving(tmp_path, monkeypatch, name, change, message):
    monkeypatch.setenv("WAVESIM_CACHE", str(tmp_path / "cache"))
    at_the_top = WAVE | {"epicenter_vertex": SHAPES["left"][0][:, 2].argmax(), "epicenter_mm": None}
    with pytest.raises(InputError, match=message):
        simulate(surfaces(tmp_path, **{name: change(*SHAPES[name])}), at_the_top)
    assert not (tmp_path / "cache").exists()


def test_a_lying_freesurfer_header(tmp_path):
    head = surfaces(tmp_path)
    head["cortex"]["left"].write_bytes(head["cortex"]["left"].read_bytes()[:2000])
    with pytest.raises(InputError, match=r"left-plain\.surf: is cut short"):
        simulate(head)


def test_all_three_generators_on_a_sphere():
    head = {"sphere": {}}
    sim = simulate(head, TACS)
    places = sim.truth.positions_mm
    fz, oz = sim.truth.trials[0].generators[0].sources["positions_mm"]
    assert np.linalg.norm(places, axis=1) == pytest.approx(93, abs=0.05)
    assert np.degrees(np.arccos(fz[2] / 93)) == pytest.approx(46, abs=0.5)  # BioSemi's angle.
    exact = sphere_scalp_potential(places, fz, 0.01) - sphere_scalp_potential(places, oz, 0.01)
    wave = 500e-6 * np.sin(20 * np.pi * sim.epochs.times)
    assert relative(sim.epochs.get_data()[0], centred(np.outer(exact, wave))) < 0.02

    sim = simulate(head, WAVE | {"epicenter_mm": [-45, 0, 54], "speed_m_s": 0.5})
    sources = sim.truth.trials[0].generators[0].sources
    gain = sphere_dipole_gain(sim.truth.positions_mm / 1000, sources["positions_mm"] / 1000)
    exact = centred(np.tensordot(gain, sources["moments_am"], 2))
    assert relative(sim.truth.trials[0].generators[0].patterns, exact) < 0.02

    point = {"position_mm": [0, 0, 0], "frequency_hz": 0, "phase_deg": 90}
    field = volts(
        head,
        {"kind": "point_sources", "sources": [point], "return_mm": [0, 0, 1e9]},
        reference="none",
    )
    assert field == pytest.approx(1e-6 / (4 * np.pi * 0.33 * RADII[-1]), rel=1e-3)


@pytest.fixture(scope="module")
def subject(tmp_path_factory):
    """A FreeSurfer subject, a cap digitised in a turned head frame, and MNE's forward solution."""
    folder = tmp_path_factory.mktemp("subjects") / "bert"
    for part in ("bem", "surf"):
        (folder / part).mkdir(parents=True)
    for name, stem in zip(SHAPES, ("inner_skull", "outer_skull", "outer_skin"), strict=False):
        freesurfer(folder / "bem" / f"{stem}.surf", *SHAPES[name], C_RAS)
    for side, hemisphere in (("left", "lh"), ("right", "rh")):
        for kind in ("white", "pial", "sphere"):
            freesurfer(folder / "surf" / f"{hemisphere}.{kind}", *SHAPES[side], C_RAS)
    matrix = np.eye(4)
    matrix[:3] = np.c_[
        Rotation.from_euler("xz", [15, 8], degrees=True).as_matrix(), [0.003, 0.01, 0.04]
    ]
    mne.write_trans(folder / "bert-trans.fif", mne.transforms.Transform("mri", "head", matrix))
    upper = SHAPES["scalp"][0][SHAPES["scalp"][0][:, 2] > 20][::2] / 1000
    places = {f"E{i}": p for i, p in enumerate(mne.transforms.apply_trans(matrix, upper))}
    with mne.use_log_level("error"):
        montage = mne.channels.make_dig_montage(
            places, [0, 0.1, 0], [-0.08, 0, 0], [0.08, 0, 0], coord_frame="head"
        )
        info = mne.create_info(list(places), 100, "eeg").set_montage(montage)
        mne.io.write_info(folder / "cap-info.fif", info)
        model = mne.make_bem_model("bert", None, (0.33, 0.0041, 0.33), folder.parent)
        space = mne.setup_source_space("bert", "all", subjects_dir=folder.parent, add_dist=False)
        forward = mne.make_forward_solution(
            info, folder / "bert-trans.fif", space, mne.make_bem_solution(model)
        )
    return folder, 1000 * upper, forward


def test_a_subject_with_digitised_electrodes_agrees_with_mne(subject):
    folder, places, forward = subject
    wave = WAVE | {"falloff_mm": 8, "subdivisions": 0}
    sim = simulate(
        {"subject": folder, "trans": folder / "bert-trans.fif"},
        wave,
        montage=folder / "cap-info.fif",
    )
    assert sim.truth.positions_mm == pytest.approx(places, abs=0.01)
    assert np.array([c["loc"][:3] for c in sim.epochs.info["chs"]]) == pytest.approx(
        np.array([c["loc"][:3] for c in forward["info"]["chs"]]), abs=1e-5
    )
    with mne.use_log_level("error"):
        fixed = mne.convert_forward_solution(forward, surf_ori=True, force_fixed=True)
        theirs = mne.apply_forward(fixed, sim.source_estimate(), sim.epochs.info).data
    assert relative(sim.epochs.get_data()[0], centred(theirs)) < 0.03
    assert relative(volts({"forward": forward}, wave), sim.epochs.get_data()[0]) < 1e-4


@pytest.mark.slow
def test_tacs_on_a_forward_solution_needs_an_anatomy(subject):
    folder, _, forward = subject
    tacs = TACS | {"drives": {"E0": {"frequency_hz": 10}}, "return": "E9"}
    with pytest.raises(InputError, match=r"Add head\.subject"):
        simulate({"forward": forward}, tacs)
    digitised = volts(
        {"subject": folder, "trans": folder / "bert-trans.fif"},
        tacs,
        montage=folder / "cap-info.fif",
    )
    assert relative(volts({"forward": forward, "subject": folder}, tacs), digitised) < 1e-4


def test_fiducials_are_estimated_on_a_turned_and_scaled_head():
    head, turn = template_head(), Rotation.from_euler("xyz", [18, -4, 6], degrees=True)
    shells = [
        Surface(0.92 * turn.apply(s.vertices) + [0.01, 0.03, -0.02], s.faces) for s in head.shells
    ]
    for inner in (shells[0], None):
        found = Landmarks().on(shells[-1], inner, [])
        assert np.abs(found - 0.92 * turn.apply(head.fiducials) - [0.01, 0.03, -0.02]).max() < 0.006


@pytest.mark.slow
def test_mnes_sample_subject(reference):
    stems = {"inner_skull": "inner_skull", "outer_skull": "outer_skull", "scalp": "outer_skin"}
    head = {
        "surfaces": {
            name: reference / "heads" / f"sample.{stem}.surf" for name, stem in stems.items()
        }
    }
    dipole = {"position_mm": [-30, -10, 60], "orientation": [-1, 0, 1], "frequency_hz": 10}
    bem, fem = (
        volts(head, {"kind": "dipoles", "dipoles": [dipole], "solver": s}) for s in ("mne", "fem")
    )
    assert relative(fem, bem) < 0.15
    sim = simulate(head, TACS)
    places = dict(zip(sim.truth.channels, sim.truth.positions_mm, strict=True))
    assert places["T7"][0] < -60 and places["T8"][0] > 60 and places["Fp1"][1] > 70


@pytest.mark.slow
def test_openmeeg_agrees_with_mne_on_the_template(simulated):
    head, points = template_head(), simulated("points-standing").truth.positions_mm / 1000
    sources = head.whole_cortex().vertices[::100]
    ours, theirs = (
        centred(DipoleSolver(solver=name).conductor(head).gain(sources, points).reshape(64, -1))
        for name in ("mne", "openmeeg")
    )
    assert np.median(topography_error(theirs, ours)) < 0.05
    assert np.median(
        np.linalg.norm(theirs, axis=0) / np.linalg.norm(ours, axis=0)
    ) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_openmeeg_on_a_sphere():
    dipole = {"position_mm": [10, 20, 45], "orientation": [0, 3, 4], "frequency_hz": 10}
    generator = {"kind": "dipoles", "dipoles": [dipole], "solver": "openmeeg", "bem_triangles": 320}
    truth = simulate({"sphere": {}}, generator).truth
    gain = sphere_dipole_gain(truth.positions_mm / 1000, np.array([[0.01, 0.02, 0.045]])) @ [
        0,
        0.6,
        0.8,
    ]
    assert relative(truth.trials[0].generators[0].patterns, centred(gain)) < 0.08
