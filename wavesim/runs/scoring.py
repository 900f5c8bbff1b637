"""Scoring a method on a simulation."""

import os
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial, reduce
from importlib import import_module
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np
import pandas as pd

from wavesim import progress
from wavesim.errors import DoubtfulResult, InputError, listed, reading, suggestion
from wavesim.formats.tables import read_csv, write_csv
from wavesim.formats.text import read_text
from wavesim.formats.whole_file import whole_file
from wavesim.formats.yaml_document import parse_yaml
from wavesim.methods.table import detectors, is_detector
from wavesim.runs.analyzing import analyze
from wavesim.runs.loading import Output, load
from wavesim.runs.own_files import SCORES, OwnFiles
from wavesim.runs.scenario import Scenario
from wavesim.runs.scenario_file import MOST_BYTES
from wavesim.runs.simulation import Simulation
from wavesim.sensor_kinds import UNMAPPED
from wavesim.settings import Index, Settings, validated
from wavesim.validation.answers import answer_table, claims_by_trial, read_answer
from wavesim.validation.blinding import BlindTrials, without_conditions
from wavesim.validation.detectors import find_waves
from wavesim.validation.scores import score_answer
from wavesim.validation.truth import Truth

#: The analysis that is scored by name too. It takes all trials of a condition as one wave.
FIT = "wave_fit"
#: Scored if none is named. They suit any cap.
USUAL_METHODS = ("lag", "optical_flow", "phase_plane", "midline_fft")
#: A detector's name, a user's function, or an answer as a table or a file.
Method: TypeAlias = str | Callable[[mne.EpochsArray], object] | pd.DataFrame | os.PathLike[str]


def score(
    simulation: Simulation | Output | str | os.PathLike[str],
    method: Method = "optical_flow",
    *,
    band: str | Sequence[float] = "alpha",
    tolerance_mm: float = 20.0,
    blind: bool | None = None,
    sensors: str = "auto",
) -> pd.DataFrame:
    """How well a method recovers the truth, and how often it sees waves that are not there.

    Parameters
    ----------
    simulation
        What `simulate` or `load` returns, or an output folder.
    method
        A function from ``mne.Epochs`` to a table like that of `find_waves`; the name of a built-in
        method; or a table made elsewhere, as a DataFrame or a CSV file. A function gets a copy of
        the signals without their conditions.
    band
        The answer is scored against the truth in this band, in which a built-in method also looks.
        A function or a table is scored against the whole truth if the band is ``"none"``, or if
        no trial has anything in it.
    tolerance_mm
        How far a pattern may be from a true one of its kind and still match it.
    blind
        Whether a function or a built-in method gets the trials shuffled, and all with the same
        RMS. By default as the scenario's key ``blind`` says.
    sensors
        ``"eeg"``, ``"mag"`` or ``"ecog"``; by default the first that there is. A method gets
        only these channels, and is scored against the truth at them.

    Returns
    -------
    A row for each ``condition``, ``score`` and ``kind``: its ``value``, the 95% interval from
    ``low`` to ``high``, and the ``trials`` behind it.
    """
    if not isinstance(tolerance_mm, int | float) or not 0 < tolerance_mm < np.inf:
        raise InputError("must be a number above 0.", ("tolerance_mm",))
    if blind is not None and not isinstance(blind, bool | np.bool_):
        raise InputError("must be True, False or None.", ("blind",))
    if isinstance(simulation, str | os.PathLike):
        simulation = load(simulation)
    truth = simulation.truth.at(sensors)
    if truth.sensors in UNMAPPED:
        raise InputError(UNMAPPED[truth.sensors], ("sensors",))
    if truth.sensors == "ecog" and not len(truth.dense_faces):
        raise InputError("the contacts make no grid, so no motion is true of them.", ("sensors",))
    if any(g.dense_patterns is None for trial in truth.trials for g in trial.generators):
        raise InputError(
            "a forward solution gives no field between its electrodes to score against."
        )
    in_band = truth.in_band(band)
    is_built_in = False
    if isinstance(method, pd.DataFrame | list):
        answer = answer_table(method, len(truth.trials))
    elif callable(method):
        answer = _answer_of(method, simulation, truth, blind)
    elif str(method) == FIT:
        is_built_in = True
        answer = _fits_of(simulation, band, sensors)
    elif is_detector(str(method)) and not Path(str(method)).suffix:
        is_built_in = True
        detector = partial(find_waves, method=str(method), band=band)
        # The scores themselves show what a reference or aliasing costs.
        with warnings.catch_warnings(action="ignore", category=DoubtfulResult):
            answer = _answer_of(detector, simulation, truth, blind)
    elif isinstance(method, str | os.PathLike) and (Path(method).suffix or Path(method).exists()):
        answer = read_answer(Path(method), len(truth.trials))
    else:
        raise InputError(f"unknown method '{method}'. {suggestion(method, detectors())}")
    if is_built_in or any(trial.generators for trial in in_band.trials):
        truth = in_band
    return score_answer(truth, claims_by_trial(answer, len(truth.trials)), tolerance_mm)


def _fits_of(
    simulation: Simulation | Output, band: str | Sequence[float], sensors: str
) -> pd.DataFrame:
    """One fit for each condition, on the simulation's own head."""
    head = None if isinstance(simulation, Simulation) else simulation.scenario.head
    data = simulation if isinstance(simulation, Simulation) else simulation.epochs
    answers = []
    for condition in simulation.epochs.event_id:
        fit = analyze(data, band, method="wave_fit", head=head, sensors=sensors, events=condition)
        answers.append(fit.answer())
    return answer_table(pd.concat(answers), len(simulation.epochs))


def _answer_of(
    method: Callable[[mne.EpochsArray], object],
    simulation: Simulation | Output,
    truth: Truth,
    blind: bool | None,
) -> pd.DataFrame:
    epochs = simulation.epochs
    if simulation.truth.others:
        epochs = epochs.copy().pick([truth.sensors, "misc"], exclude=())
    seed = _blinding_seed(simulation, blind)
    if seed is None:
        return answer_table(method(without_conditions(epochs)), len(epochs))
    trials = BlindTrials.of(epochs, seed)
    return trials.unblinded(answer_table(method(trials.epochs), len(epochs)))


class _BlindingKeys(Settings):
    """Those of a saved scenario. The whole of it may name files that have moved since."""

    seed: Index = 0
    blind: bool = False


def _blinding_seed(simulation: Simulation | Output, blind: bool | None) -> int | None:
    """The scenario's seed, or None if the scoring is not blind."""
    keys: Scenario | _BlindingKeys
    if isinstance(simulation, Output):
        path = simulation.folder / "scenario.yaml"
        saved = parse_yaml(read_text(path, MOST_BYTES), str(path)).data
        with reading(path, "a scenario"):
            given = {key: saved[key] for key in _BlindingKeys.model_fields if key in saved}
            keys = validated(_BlindingKeys, given)
    else:
        keys = simulation.scenario
    is_blind = keys.blind if blind is None else blind
    return keys.seed if is_blind else None


def named_method(name: str) -> Method:
    """On the command line, ``module:function`` is imported, also from the working directory."""
    module, colon, function = name.rpartition(":")
    if not colon or Path(name).exists():
        return name
    here = str(Path.cwd())
    if here not in sys.path:
        sys.path.append(here)
    try:
        found = reduce(getattr, function.split("."), import_module(module.removesuffix(".py")))
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(f"cannot be imported: {error}.", where=f"--method {name}") from None
    if not callable(found):
        raise InputError("is not a function.", where=f"--method {name}")
    return found


def score_folder(
    folder: Path, names: Sequence[str], band: str, tolerance_mm: float, path: Path, sensors: str
) -> pd.DataFrame:
    """Add these methods' scores to a file of scores, in place of their earlier ones."""
    if path.suffix.lower() == ".parquet":
        warnings.warn(f"{path} is written as CSV, whatever its name.", stacklevel=2)
    simulation = load(folder)
    tables = []
    suffix = "" if sensors == "auto" else f" ({sensors})"
    methods = {name + suffix: named_method(name) for name in names or USUAL_METHODS}
    earlier = read_csv(path) if path.exists() else None
    if earlier is not None and not {"method", "condition", "score", "value"} <= set(earlier):
        raise InputError("exists and holds no scores. Choose another name.", where=str(path))
    own_files = OwnFiles(folder) if path.resolve() == (folder / SCORES).resolve() else None
    if earlier is not None and own_files and not own_files.has(SCORES):
        cause = "was changed since wavesim wrote it. Move it, or choose another name with -o."
        raise InputError(cause, where=str(path))
    for name, method in methods.items():
        with progress.step(f"Scoring {name}"):
            table = score(simulation, method, band=band, tolerance_mm=tolerance_mm, sensors=sensors)
        tables.append(table.assign(method=name)[["method", *table.columns]])
    if earlier is not None and (added := earlier.columns.difference(tables[0].columns).tolist()):
        cause = (
            f"has columns of your own ({listed(added)}), which would be lost. Choose another name."
        )
        raise InputError(cause, where=str(path))
    kept = [] if earlier is None else [earlier[~earlier["method"].isin(list(methods))]]
    with whole_file(path) as unfinished:
        write_csv(unfinished, [pd.concat(kept + tables)] if kept else tables)
        if own_files:
            own_files.add(SCORES, unfinished)
    return pd.concat(tables)
