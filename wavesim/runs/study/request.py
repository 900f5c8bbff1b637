"""From what a user typed to a study's recordings and options."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from wavesim.errors import InputError
from wavesim.formats.recording_files import is_estimate_file
from wavesim.formats.yaml_document import Document
from wavesim.methods.settings import OverTime
from wavesim.runs.analyzing import is_flow
from wavesim.runs.batches.fingerprints import json_text
from wavesim.runs.bundled import bundled_scenarios
from wavesim.runs.jobs import RecordingJob
from wavesim.runs.overrides import apply_overrides, key_of
from wavesim.runs.scenario import Scenario
from wavesim.runs.scenario_file import ScenarioSource
from wavesim.runs.simulation_subject import simulation_methods
from wavesim.runs.study.measuring import Job
from wavesim.runs.study.members import Selection, filtered, members_of
from wavesim.runs.study.simulated import SimulatedStudy, simulated_study
from wavesim.settings import validated

Sources: TypeAlias = ScenarioSource | Sequence[str | os.PathLike[str]]
_NAMED_BY_USERS = ("conditions", "groups", "vary")


@dataclass(frozen=True, eq=False)
class Request:
    """A study whose options have passed their checks."""

    job: Job
    notes: list[str]
    simulated: SimulatedStudy | None = None
    design: Path | None = None

    @property
    def title(self) -> str:
        """Empty for recordings."""
        return self.simulated.scenario.name if self.simulated else ""

    @property
    def methods(self) -> str:
        """How any simulated signals were made."""
        return simulation_methods(self.simulated.scenario) if self.simulated else ""

    def identity(self) -> object:
        """Of any scenario. More participants may join it."""
        if self.simulated is None:
            return None
        keys = self.simulated.scenario.to_dict()
        del keys["description"], keys["study"]["participants"]
        for group in (keys, keys["study"]):  # As text, since their keys are the user's own.
            group |= {key: json_text(group[key]) for key in _NAMED_BY_USERS if key in group}
        return keys


def request_of(sources: Sources, selection: Selection, options: RecordingJob) -> Request:
    """Without entries in ``options``, the analyses are a scenario's own, or else the default."""
    given: Sequence[ScenarioSource]
    if isinstance(sources, str | os.PathLike | Mapping | Scenario):
        given = [sources]
    else:
        given = list(sources)
    if any(map(_is_a_scenario, given)):
        if len(given) > 1:
            raise InputError("a scenario makes a whole study. Give it alone.")
        return _of_a_scenario(given[0], selection, options)
    options, intervals = _without_intervals(replace(options, entries=options.entries or [{}]))
    if options.montage and Path(options.montage).is_file():
        options = replace(options, montage=str(Path(options.montage).absolute()))
    notes: list[str] = []
    paths = [Path(each) for each in given if isinstance(each, str | os.PathLike)]
    members = members_of(paths, selection, options.settings()[0].sensors, notes)
    if all(isinstance(each.source, Path) and is_estimate_file(each.source) for each in members):
        options = _on_the_cortex(options)
    return Request(Job(members, options, intervals), notes, design=selection.design)


def _on_the_cortex(options: RecordingJob) -> RecordingJob:
    """Source estimates have only that space, so the flow needs no word of it."""
    methods = (options.overrides.get("method", entry.get("method")) for entry in options.entries)
    if "space" in options.overrides or not all(map(is_flow, methods)):
        return options
    return replace(options, entries=[{"space": "cortex", **entry} for entry in options.entries])


def _is_a_scenario(source: ScenarioSource) -> bool:
    if not isinstance(source, str | os.PathLike):
        return True
    is_bundled = str(source) in bundled_scenarios() and not Path(source).exists()
    return is_bundled or Path(source).suffix.lower() in (".yaml", ".yml")


def _of_a_scenario(source: ScenarioSource, selection: Selection, options: RecordingJob) -> Request:
    """An override is the scenario's if it starts with one of its keys."""
    if any((selection.design, selection.names, selection.group_by, options.montage)):
        raise InputError("a scenario says itself who is in which group, and where electrodes are.")
    if selection.sessions or selection.tasks:
        raise InputError("a simulated study has no sessions or tasks. Choose with --event.")
    own = {k: v for k, v in options.overrides.items() if key_of(k)[0] in Scenario.model_fields}
    others = {key: value for key, value in options.overrides.items() if key not in own}
    study = simulated_study(source, own)
    entries = options.entries or study.scenario.to_dict()["analysis"] or [{}]
    options, intervals = _without_intervals(replace(options, entries=entries, overrides=others))
    labels = [member.participant for member in study.members]
    members = filtered(study.members, labels, "participant", selection.participants)
    return Request(Job(members, options, intervals), [], study)


def _without_intervals(
    options: RecordingJob,
) -> tuple[RecordingJob, dict[str, tuple[float, float]]]:
    """A study compares intervals itself, for any method."""
    moved = {k: v for k, v in options.overrides.items() if key_of(k)[0] == "intervals_s"}
    named: dict[str, object] = {}
    for entry in options.entries:
        if isinstance(own := entry.get("intervals_s"), Mapping):
            named |= own
    document = Document({"intervals_s": named})
    apply_overrides(document, moved)
    entries = [{k: v for k, v in entry.items() if k != "intervals_s"} for entry in options.entries]
    overrides = {key: value for key, value in options.overrides.items() if key not in moved}
    intervals = validated(OverTime, document.data).intervals_s
    return replace(options, entries=entries, overrides=overrides), intervals
