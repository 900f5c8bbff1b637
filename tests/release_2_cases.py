"""Small uses of what the second release added. `release_cases` says what a case is."""

import json
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from release_cases import (
    DIPOLES,
    MAP,
    PLANE,
    POINTS,
    SMALL,
    analysed,
    first_trial,
    result_facts,
    run,
    without_motion,
)
from release_facts import files, files_below, key_paths, members
from release_inputs import write_inputs
from release_jobs import POPULATION, WAVE_IN_NOISE, smallest_suite, write_recordings
from scipy.io import loadmat

import wavesim
from wavesim.runs.bench import suite

PUBLISHED = ("alamia_fft", "zhang_plane", "schwenk_plane", "muller_source", "alexander_bases")
ANY_PHASE = {"jitter": {"phase_deg": "uniform"}}
#: A wave that any test must find, and slow enough for these electrodes to follow.
CLEAR = SMALL | {
    "electrodes": {"montage": "biosemi32"},
    "time": {"duration_s": 2, "sampling_hz": 128},
    "trials": 12,
    "generators": [PLANE | ANY_PHASE | {"wavelength_mm": 500}],
}
COARSE = {"bem_triangles": 320}
WAVE = COARSE | {
    "kind": "cortical_wave",
    "epicenter_mm": [-55, -40, 40],
    "radius_mm": 25,
    "speed_m_s": 1,
}
ON_THE_TEMPLATE = {
    "electrodes": {"montage": "biosemi16"},
    "time": {"duration_s": 0.5, "sampling_hz": 64},
    "trials": 2,
    "generators": [WAVE],
    "analysis": [],
}
GRID = {"centre_mm": [-55, -40, 40], "shape": [5, 6], "spacing_mm": 6}
SHAFT = {"target_mm": [-30, -40, 35], "entry_mm": [-58, -42, 42], "contacts": 5}
ALL_NOISES = {
    "sensor": {},
    "background": COARSE | {"dipoles": 64},
    "blinks": {"per_minute": 200},
    "line": {"frequency_hz": 25},
    "bad_channels": {"count": 1, "marked": True},
}
ALL_SENSORS = ON_THE_TEMPLATE | {
    "time": {"duration_s": 1.5, "sampling_hz": 64},
    "meg": {},
    "intracranial": {"grid": GRID, "shafts": [SHAFT]},
    "noise": ALL_NOISES,
}
FIT = CLEAR | {
    "time": {"duration_s": 1, "sampling_hz": 64},
    "generators": [
        ANY_PHASE | {"kind": "cortical_wave", "epicenter_mm": [20, -30, 50], "speed_m_s": 0.6}
    ],
    "noise": {"sensor": {}, "snr_db": 10},
    "analysis": [{"method": "wave_fit"}],
}

_DRAWN = ON_THE_TEMPLATE | {"electrodes": {}, "generators": [PLANE]}
_DIPOLE = {"position_mm": [-40, -30, 40], "orientation": [0, 1, 1]}
_COURSE = {"file": "course.txt", "sampling_hz": 100, "after_end": "zero"}
_PATCHES = COARSE | {"kind": "modules", "centres_mm": [[-50, -40, 40], [-45, -15, 50]]}
_FIELD = {"kind": "neural_field", "modes": 20, "bem_triangles": 1280}
#: Keys that no bundled scenario uses. Their files are those of `release_inputs`.
ASSORTED = {
    "assorted-courses": SMALL
    | {
        "trials": 2,
        "generators": [
            PLANE | {"rhythm": {"bandwidth_hz": 2, "name": "shared"}},
            POINTS | {"rhythm": {"bandwidth_hz": 2, "name": "shared", "coherence": 0.5}},
            PLANE | {"pattern": "sink", "envelope": {"shape": _COURSE}},
            DIPOLES | {"dipoles": [_DIPOLE | {"waveform": _COURSE | {"after_end": "repeat"}}]},
        ],
    },
    "assorted-waves": ON_THE_TEMPLATE
    | {
        "generators": [
            WAVE | {"rim_speed_factor": 1.5, "anisotropy": 0.3},
            WAVE | {"waveform": _COURSE, "hemisphere": "both"},
            COARSE
            | {
                "kind": "cortical_wave",
                "hemisphere": "either",
                "shape": "spiral",
                "random": {
                    "epicenter": True,
                    "speed_m_s": [0.8, 1.5],
                    "radius_mm": [15, 25],
                    "direction": True,
                    "per": "recording",
                },
            },
            _PATCHES | {"frequency_hz": 12},
            _PATCHES | {"pulse_width_s": 0.04, "peak_s": 0.2},
        ]
    },
    "assorted-fields": ON_THE_TEMPLATE
    | {
        "generators": [
            _FIELD | {"hemisphere": "both"},
            _FIELD | {"stimulus": {"position_mm": [-50, -40, 40], "duration_s": 0.1}},
        ]
    },
    "assorted-sensors": ALL_SENSORS,
    "assorted-ctf": ON_THE_TEMPLATE
    | {
        "electrodes": None,
        "meg": {"system": "ctf151", "gap_mm": 22},
        "intracranial": {"grid": GRID | {"rotation_deg": 30}, "reference": "average"},
        "noise": {"sensor": {}, "snr_db": 10, "bad_channels": {"count": 2, "fault": "flat"}},
    },
    "assorted-contacts": ON_THE_TEMPLATE | {"intracranial": {"file": "contacts.tsv"}},
    "assorted-lifted-contacts": ON_THE_TEMPLATE
    | {"intracranial": {"file": "contacts.tsv", "placement": "lift", "reference": "D6"}},
    "assorted-covariance": SMALL
    | {
        "electrodes": {"montage": "biosemi32"},
        "trials": 3,
        "noise": {"covariance": {"file": "rest-cov.fif", "exponent": 1}, "snr_db": 0},
    },
    "assorted-recorded-eeg": _DRAWN
    | {
        "trials": 150,
        "noise": {
            "recording": {"file": "rest_raw.fif", "reuse": True},
            "covariance": "rest-cov.fif",
        },
    },
    "assorted-recorded-epochs": _DRAWN
    | {
        "trials": 30,
        "noise": {
            "recording": {"file": "rest-epo.fif", "lags": "remove"},
            "snr_db": -3,
            "band": "alpha",
        },
    },
    "assorted-recorded-meg": {key: ON_THE_TEMPLATE[key] for key in ("time", "generators")}
    | {"trials": 5, "noise": {"recording": "meg_raw.fif", "snr_db": 0}},
}


def _on_a_small_cortex(scenario):
    """The fit is quick there."""
    import trimesh

    trimesh.creation.icosphere(3, 65).export("cortex.ply")
    return scenario | {
        "head": {"sphere": {}, "cortex": {"left": str(Path("cortex.ply").absolute())}}
    }


def _named(prefix, facts):
    return ((f"{prefix}: {name}", fact) for name, fact in facts)


def lag(released):
    return result_facts(analysed(CLEAR | {"analysis": [{"method": "lag"}]}), released)


def published_methods(released):
    sim = wavesim.simulate(CLEAR | {"trials": 2})
    for method in PUBLISHED:
        result = wavesim.analyze(sim, method=method)
        yield from members(result, method, released)
        yield from key_paths(result.summary(), f"{method}.summary()")


def wave_fit(released):
    result = analysed(_on_a_small_cortex(FIT))
    yield from result_facts(result, released)
    yield from members(result.answer(), "result.answer()", released)
    yield from members(result.dipoles_mm(), "result.dipoles_mm()", released)


def new_functions(released):
    """What the new public functions return, and the answers of the new detectors."""
    rng = np.random.default_rng(0)
    sim = wavesim.simulate(CLEAR | {"trials": 2})
    returned = {
        "generalized_phase": wavesim.generalized_phase(rng.standard_normal((2, 64))),
        "fit_plane": wavesim.fit_plane(rng.random((2, 9)), rng.random((9, 2)), [1, 2], [0, 1]),
        "find_waves with scores": wavesim.find_waves(sim.epochs, "lag", scores=True).head(0),
        "truth.answer()": sim.truth.answer(),
    }
    for method in ("lag", *PUBLISHED, "alamia_fft+2019", "zhang_plane+calibrated"):
        returned[f"find_waves by {method}"] = wavesim.find_waves(sim.epochs, method)
    for name, value in returned.items():
        yield from members(value, name, released)


def truth_of_other_sensors(released):
    sim = wavesim.simulate(ALL_SENSORS | {"trials": 1})
    yield from members(sim.truth.others, "truth.others", released)
    yield from members(sim.truth.at("ecog"), "truth.at(ecog)", released)
    for kind in ("eeg", "mag", "grad", "ecog", "seeg"):
        yield f"unit of {kind}", sim.truth.at(kind).unit


def truth_of_new_generators(released):
    scenario = ON_THE_TEMPLATE | {"generators": [_PATCHES | {"frequency_hz": 12}, _FIELD]}
    generators = wavesim.simulate(scenario).truth.trials[0].generators
    return members(generators, "generators", released)


def lag_and_published_folder(cli):
    entries = [{"method": "lag"}, *({"method": method} for method in PUBLISHED)]
    facts = files(run(cli, CLEAR | {"trials": 2, "analysis": entries}))
    return first_trial(facts)


def fit_folder(cli):
    return first_trial(without_motion(files(run(cli, _on_a_small_cortex(FIT)))))


def parquet_folder(cli):
    Path("case.yaml").write_text(json.dumps(MAP))
    cli("run", "case.yaml", "--tables", "parquet")
    return ((name, fact) for name, fact in files("results/case") if _is_a_table(name))


def _is_a_table(name):
    return name == "files" or name.endswith((".csv", ".parquet"))


def sensors_folder(cli):
    """With its exports."""
    entries = [{"band": "alpha", "feature": "phase", "sensors": kind} for kind in ("mag", "ecog")]
    folder = run(cli, ALL_SENSORS | {"trials": 1, "analysis": entries})
    yield from without_motion(files(folder))
    Path("exported").mkdir()
    cli("export", folder, "exported/all.fif")
    cli("export", folder, "exported/contacts.edf", "--sensors", "ieeg")
    cli("export", folder, "dataset")
    yield from files_below("exported")
    yield from files_below("dataset")


def study_folder(cli):
    """Of a simulated study, whose participants keep their seeds and their draws."""
    Path("case.yaml").write_text(json.dumps(POPULATION))
    options = ["--set", "study.participants=3", "--set", "intervals_s.late=[0.5,1]"]
    cli("study", "case.yaml", *options, "--workers", 1)
    yield from files("results/study")
    output = wavesim.load("results/study")
    people = output.table("participants")
    yield "seeds", " ".join(map(str, people["seed"]))
    yield "draws", " ".join(f"{value:.6g}" for value in people["generators.0.wavelength_mm"])
    yield "contrasts", sorted(set(output.table("contrasts")["contrast"]))
    yield "measures", sorted(set(output.table("results")["measure"]))


def study_with_power(cli):
    """Single trials keep it quick, since they have no tests over time."""
    scenario = WAVE_IN_NOISE | {"trials": 1, "study": {"participants": 12}}
    Path("case.yaml").write_text(json.dumps(scenario))
    cli("study", "case.yaml", "--power", "--workers", 1)
    return ((name, fact) for name, fact in files("results/study") if name == "power.csv")


def study_of_files_folder(cli):
    """From a design, as Parquet."""
    paths = sorted(write_recordings(Path("recordings")).glob("*_rest-epo.fif"))
    design = {"file": paths, "participant": [1, 2, 3], "condition": "rest", "group": "young"}
    pd.DataFrame(design).to_csv("design.csv", index=False)
    options = ["--method", "lag", "--tables", "parquet", "--workers", 1]
    cli("study", "--design", "design.csv", *options)
    return files("results/study")


def exported_study(cli):
    Path("case.yaml").write_text(json.dumps(POPULATION))
    cli("study", "case.yaml", "--set", "study.participants=1", "--export", "dataset")
    return files_below("dataset")


def bench_folder(cli):
    """With its export, and answers to that."""
    with smallest_suite():
        cli("bench", "--export", "suite")
        Path("answers.csv").write_text("recording,trial,kind,score\nr0001,all,wave,1\n")
        cli("bench", "--method", "lag", "--results", "answers.csv", "--workers", 1)
    yield from files("results/bench")
    yield from _named("export", files("suite"))
    yield "variables", sorted(name for name in loadmat("suite/r0001.mat") if name[0] != "_")
    board = wavesim.load("results/bench").table("leaderboard")
    for column in ("method", "task", "level", "factor", "measure"):
        yield f"leaderboard's {column}", sorted(set(board[column].dropna()))


def bench_on_a_background(cli):
    write_inputs(Path())
    with patch.dict(suite._BACKGROUND_WAVES, quick=1):
        cli("bench", "--method", "lag", "--background", "rest_raw.fif", "--workers", 1)
    return files("results/bench")


RESULTS = [
    lag,
    published_methods,
    wave_fit,
    new_functions,
    truth_of_other_sensors,
    truth_of_new_generators,
]
COMMANDS = [
    lag_and_published_folder,
    fit_folder,
    parquet_folder,
    sensors_folder,
    study_folder,
    study_with_power,
    study_of_files_folder,
    exported_study,
    bench_folder,
    bench_on_a_background,
]
