"""Small uses of wavesim that bring out each result and each kind of output folder.

Each case runs in an empty folder and gives facts. A result's case takes the released facts, and a
command's case a function that runs the command line.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from release_facts import commands, files, key_paths, leaves, members, public_names, schema_keys
from ruamel.yaml import YAML

import wavesim

PLANE = {"kind": "scalp_pattern", "pattern": "plane"}
SMALL = {
    "head": {"sphere": {}},
    "electrodes": {"montage": "biosemi16", "reference": "none"},
    "time": {"duration_s": 1, "sampling_hz": 64},
    "generators": [PLANE],
    "noise": {"sensor": {"rms_uv": 0.5}},
    "analysis": [],
}
#: Quick, and unlike MNE's fit of the sphere's series the same with every SciPy.
COARSE = {"solver": "mne", "bem_triangles": 320}
DIPOLES = COARSE | {
    "kind": "dipoles",
    "dipoles": [{"position_mm": [20, -30, 40], "orientation": [0, 1, 1], "frequency_hz": 9}],
}
POINTS = {
    "kind": "point_sources",
    "sources": [{"position_mm": [-30, 20, 40], "frequency_hz": 11}],
    "return_mm": [30, -25, 45],
}
WAVE = COARSE | {
    "kind": "cortical_wave",
    "epicenter_mm": [-41, 7, 56],
    "radius_mm": 20,
    "speed_m_s": 2,
}
INTERVALS = {"intervals_s": {"early": [0.2, 0.5], "late": [0.5, 0.8]}}

MAP = SMALL | {"analysis": [INTERVALS]}
MESH = SMALL | {
    "time": {"duration_s": 0.12, "sampling_hz": 250},
    "generators": [WAVE | {"pulse": {"onset_s": 0.03, "duration_s": 0.06}, "falloff_mm": 10}],
    "analysis": [{"space": "cortex", "spike": {}}],
}
SLIPS = SMALL | {
    "time": {"duration_s": 4, "sampling_hz": 128},
    "generators": [PLANE | {"resets": [{"time_s": 2, "jump_deg": 90}]}],
    "analysis": [{"method": "phase_slips", "band": [7, 12], "surrogates": 2, **INTERVALS}],
}
ECHOES = SMALL | {
    "time": {"duration_s": 3, "sampling_hz": 64},
    "trials": 4,
    "generators": [PLANE | {"echo": {"stimulus": name}} for name in ("left", "right")],
    "analysis": [
        {
            "method": "echoes",
            "template_electrode": "Pz",
            "participants": 2,
            "surrogates": 20,
            "dipoles": True,
        }
    ],
}
#: Keys that no bundled scenario uses, and defaults that all of them override.
ASSORTED = SMALL | {
    "trials": 2,
    "generators": [
        PLANE | {"pattern": "spiral_out", "drift_to": "Pz", "envelope": {"onset_s": 0.2}},
        DIPOLES | {"envelope": {"bursts": {"duration_s": 0.3, "every_s": 0.4}}},
        POINTS | {"jitter": {"phase_deg": 30, "amplitude": 0.2, "position_mm": 2}},
        WAVE | {"shape": "spiral"},
    ],
    "noise": {"sensor": {}, "background": COARSE | {"dipoles": 64}},
}


def analysed(scenario):
    return wavesim.analyze(wavesim.simulate(scenario), **scenario["analysis"][0])


def result_facts(result, released):
    yield from members(result, "result", released)
    yield from key_paths(result.summary(), "result.summary()")


def names(released):
    return public_names()


def simulation(released):
    sim = wavesim.simulate(ASSORTED | {"trials": 1})
    trial = sim.truth.trials[0]
    yield from members(sim, "sim", released)
    yield from members(sim.truth.table(), "sim.truth.table()", released)
    yield from members(trial.patterns_at(0.5), "trial.patterns_at()", released)
    yield from members(trial.generators[3].equivalent_dipole(), "equivalent_dipole()", released)


def tacs_truth(released):
    generator = wavesim.simulate("tacs-in-phase").truth.trials[0].generators[0]
    return members(generator, "generator", released)


def flow_on_the_map(released):
    return result_facts(analysed(MAP), released)


def cluster_test(released):
    """Long noise, in which Property 1 fails and so is compared with chance."""
    noise = MAP | {"generators": [], "time": {"duration_s": 24, "sampling_hz": 8}}
    result = analysed(noise)
    yield from members(result.property1, "result.property1", released)
    yield from key_paths(result.summary()["property1"], "result.summary().property1")


def flow_on_a_mesh(released):
    result = analysed(MESH)
    yield from result_facts(result, released)
    yield from members(result.flow(0.05), "result.flow()", released)
    yield from members(result.hodge(0.05), "result.hodge()", released)


def phase_slips(released):
    return result_facts(analysed(SLIPS), released)


def echoes(released):
    return result_facts(analysed(ECHOES), released)


def functions(released):
    """What the other public functions return."""
    rng = np.random.default_rng(0)
    sim = wavesim.simulate(SMALL | {"time": {"duration_s": 2, "sampling_hz": 64}})
    vertices, faces = sim.truth.dense_positions_mm, sim.truth.dense_faces
    flat = wavesim.optical_flow(rng.random((2, 8, 8)))
    curved = wavesim.surface_flow(vertices, faces, rng.random((2, len(vertices))))
    returned = {
        "optical_flow": flat,
        "critical_points": wavesim.critical_points(flat),
        "surface_flow": curved,
        "surface_critical_points": wavesim.surface_critical_points(vertices, faces, curved),
        "hodge": wavesim.hodge(vertices, faces, curved[0]),
        "phase_slip_rate": wavesim.phase_slip_rate(rng.random((2, 512)), 128, [7, 12]),
        "find_waves": wavesim.find_waves(sim.epochs),
        "score": wavesim.score(sim),
        "InputError": wavesim.InputError("cause"),
    }
    for name, value in returned.items():
        yield from members(value, name, released)


def run(cli, scenario):
    Path("case.yaml").write_text(json.dumps(scenario))
    cli("run", "case.yaml")
    return Path("results", "case")


def without_motion(facts):
    """Only a plane wave is sure to have a direction and speed. What is not defined is absent."""
    for name, fact in facts:
        if name.startswith("truth.h5/trials/") and name.endswith(" attributes"):
            fact = [key for key in fact if key not in ("direction_deg", "speed_m_s", "consistency")]
        yield name, fact


def first_trial(facts):
    """Leave out the facts of the later trials, which are alike."""
    return ((name, fact) for name, fact in facts if "/trials/" not in name or "/trials/0" in name)


def command_line(cli):
    return commands()


def scenario_keys(cli):
    yield from schema_keys(json.loads(cli("schema").stdout))
    yield from leaves(wavesim.load_scenario({"generators": [PLANE]}).to_dict(), "filled in")


def map_folder(cli):
    return files(run(cli, MAP))


def mesh_folder(cli):
    return without_motion(files(run(cli, MESH)))


def slips_folder(cli):
    return files(run(cli, SLIPS))


def echoes_folder(cli):
    return without_motion(files(run(cli, ECHOES)))


def recording_folder(cli):
    wavesim.simulate(SMALL).epochs.save("eeg-epo.fif", verbose=False)
    cli("analyze", "eeg-epo.fif")
    return files("results/eeg-epo")


def scored_folder(cli):
    conditions = {
        "plane": {},
        "source": {"generators.0.pattern": "source"},
        "standing": {"generators.0": DIPOLES},
    }
    time = {"duration_s": 2, "sampling_hz": 64}
    folder = run(cli, SMALL | {"conditions": conditions, "time": time})
    plane, source, _ = wavesim.load(folder).truth.trials
    wave = {"trial": 0, "kind": "wave", "direction_deg": 90, "speed_m_s": plane.speed_m_s}
    patterns = source.patterns.drop(columns="covered").assign(trial=1)
    pd.DataFrame([wave, *patterns.to_dict("records")]).to_csv("true.csv", index=False)
    cli("score", folder)
    cli("score", folder, "--results", "true.csv")
    scores = wavesim.load(folder).table("scores")
    yield from without_motion(files(folder))
    yield "methods", sorted(set(scores["method"]))
    yield "scores", sorted(set(scores.query("method == 'true.csv'")["score"]))


def exported_files(cli):
    folder = run(cli, SMALL)
    Path("exported").mkdir()
    for suffix in ("edf", "vhdr", "set"):
        cli("export", folder, f"exported/as-{suffix}.{suffix}")
    return files("exported")


def vtk_folder(cli):
    Path("case.yaml").write_text(json.dumps(MESH))
    cli("view", "case.yaml", "-o", "vtk")
    return files("vtk")


def epicenters_folder(cli):
    cli("epicenters")
    return first_trial(without_motion(files("results/epicenters")))


def sweep_folder(cli):
    """With each distribution, and every other key at its default."""
    random = {
        "generators.0.direction_deg": {"uniform": [0, 90]},
        "generators.0.amplitude_uv": {"log_uniform": [5, 50]},
        "generators.0.wavelength_mm": {"normal": [300, 10]},
        "generators.0.phase_deg": {"choice": [0, 90, 180]},
    }
    sweep = {"scenario": MAP, "grid": {"trials": [1]}, "random": random}
    Path("case.yaml").write_text(json.dumps(sweep))
    cli("sweep", "case.yaml", "-o", "out")
    table = wavesim.load("out").table("results")
    stored = YAML(typ="safe").load(Path("out", "sweep.yaml"))
    del stored["scenario"]
    # Any other measure has a row only while its value is defined.
    certain = table["measure"].str.fullmatch(r"rms_uv|trials|(counts|frames)\..*|.*\.verdict")
    yield from files("out")
    yield from leaves(stored, "sweep.yaml")
    yield "sources", sorted(set(table["source"]))
    yield "measures", sorted(table["measure"][certain])
    yield "draws", " ".join(f"{table[key][0]:.6g}" for key in random)


def loaded(released):
    """An output folder of the release, as `load` gives it."""
    folder = Path(__file__).parent / "fixtures" / "version-1"
    return members(wavesim.load(folder), "load()", released)


RESULTS = [
    names,
    functions,
    simulation,
    tacs_truth,
    loaded,
    flow_on_the_map,
    cluster_test,
    flow_on_a_mesh,
    phase_slips,
    echoes,
]
COMMANDS = [
    command_line,
    scenario_keys,
    map_folder,
    mesh_folder,
    slips_folder,
    echoes_folder,
    recording_folder,
    scored_folder,
    exported_files,
    vtk_folder,
    sweep_folder,
    epicenters_folder,
]
