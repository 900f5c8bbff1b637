"""The participants of a scenario's ``study``."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from wavesim import progress
from wavesim.errors import InputError, Key, suggestion
from wavesim.formats.bids.export_paths import recording_in
from wavesim.formats.delimited import column_name
from wavesim.formats.exports import export_epochs
from wavesim.formats.joined_trials import modalities_in
from wavesim.formats.text import as_text
from wavesim.formats.yaml_document import Document
from wavesim.runs.folder import whole_folder
from wavesim.runs.overrides import key_of
from wavesim.runs.population import Population
from wavesim.runs.scenario import Scenario
from wavesim.runs.scenario_file import ScenarioSource, scenario_document, scenario_from
from wavesim.runs.simulation import simulate
from wavesim.runs.study.members import Member

#: What all participants must share.
_FIXED_KEYS = ("study", "seed", "analysis", "version")


@dataclass(frozen=True, eq=False)
class SimulatedStudy:
    """Each member's source is its own scenario."""

    scenario: Scenario
    members: list[Member]
    #: A row for each participant: their group, their seed and their drawn values.
    draws: pd.DataFrame


def simulated_study(source: ScenarioSource, overrides: Mapping[str, object]) -> SimulatedStudy:
    """More participants leave the earlier ones as they are."""
    document, folder = scenario_document(source)
    scenario = scenario_from(document, folder, overrides, Path())
    population = scenario.study
    if population is None:
        cause = "is missing. Add it, as in study: {participants: 20}."
        raise scenario.locate(InputError(cause, ("study",)))
    whole = Document(scenario.to_dict() | {"study": None}, document.name)
    groups = list(population.groups.items()) or [("", {})]
    members: list[Member] = []
    rows = []
    for person, (index, (group, changes)) in product(
        range(population.participants), enumerate(groups)
    ):
        stream = [scenario.seed, index, person]
        drawn = {
            key: distribution.draw(np.random.default_rng([*stream, *key.encode()]))
            for key, distribution in population.vary.items()
        }
        seed = int(np.random.default_rng(stream).integers(2**31))
        own = _scenario_of(scenario, population, whole, folder, group, drawn | changes, seed)
        label = f"{len(members) + 1:02}"
        members.append(Member(f"sub-{label}", own, label, group=group))
        in_force = {key: value for key, value in drawn.items() if key not in changes}
        rows.append({"participant": label, "group": group, "seed": seed, **in_force})
    return SimulatedStudy(scenario, members, pd.DataFrame(rows))


def export_study(study: SimulatedStudy, target: Path) -> list[str]:
    """As a BIDS dataset. Returns remarks for the user."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError("already exists. Choose a new folder.", where=str(target))
    notes = []
    with (
        whole_folder(target, overwrite=False, inputs=()) as folder,
        progress.step("Simulating participants", len(study.members)) as advance,
    ):
        for member in study.members:
            assert isinstance(member.source, Scenario)
            with progress.shown_by(None):
                epochs = simulate(member.source).epochs
            for modality in modalities_in(epochs.info):
                path = recording_in(folder, modality, member.participant)
                notes += export_epochs(epochs, path, overwrite=False, sensors=modality)
            advance(1)
        _write_participants(folder / "participants.tsv", study.draws)
        description = folder / "dataset_description.json"
        text = description.read_text("utf-8")
        plain_name = re.sub(r"[^\w -]", "", study.scenario.name)
        description.write_text(text.replace(folder.name, plain_name), "utf-8")
    return list(dict.fromkeys(notes))


def _scenario_of(
    scenario: Scenario,
    population: Population,
    whole: Document,
    folder: Path,
    group: str,
    changes: Mapping[str, object],
    seed: int,
) -> Scenario:
    def place(key: str) -> Key:
        is_the_groups = key in population.groups.get(group, {})
        return ("study", "groups", group, key) if is_the_groups else ("study", "vary", key)

    conditions = {name: dict(each) for name, each in scenario.conditions.items()}
    plain = {}
    origins = {}
    for key, value in changes.items():
        top, *rest = key_of(key)
        if top in _FIXED_KEYS:
            raise scenario.locate(InputError("cannot differ between participants.", place(key)))
        if top != "conditions":
            plain[key] = value
        elif len(rest) > 1 and rest[0] in conditions:
            conditions[rest[0]][".".join(rest[1:])] = value
        else:
            hint = suggestion(rest[:1] and rest[0], conditions) if conditions else "There are none."
            cause = f"must be conditions.NAME.KEY, with a condition's name. {hint}"
            raise scenario.locate(InputError(cause, place(key)))
        origins[".".join(key_of(key))] = key
    document = replace(whole, data=whole.data | {"conditions": conditions, "seed": seed})
    try:
        return scenario_from(document, folder, plain, folder)
    except InputError as error:
        at = ".".join(map(str, error.key))
        blamed = [key for dotted, key in origins.items() if f"{dotted}.".startswith(f"{at}.")]
        blamed += [key for key in plain if error.where == f"--set {key}"]
        if not blamed:
            raise scenario.locate(InputError(f"{at}: {error.cause}", ("study",))) from None
        cause = f"{error.cause} (One participant has {changes[blamed[0]]}.)"
        raise scenario.locate(InputError(cause, place(blamed[0]))) from None


def _write_participants(path: Path, draws: pd.DataFrame) -> None:
    table = draws.assign(participant="sub-" + draws["participant"]).rename(columns=column_name)
    table = table.rename(columns={"participant": "participant_id"})
    table = table if table["group"].any() else table.drop(columns="group")
    cells = table.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
    cells.to_csv(path, sep="\t", index=False, na_rep="n/a", lineterminator="\n")
