"""What tells one sweep from another, as its folder stores it."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeAlias

from wavesim import progress
from wavesim.errors import InputError
from wavesim.formats.yaml_document import Document
from wavesim.runs.batches.fingerprints import json_text
from wavesim.runs.sweeps.settings import Sweep, SweepSettings
from wavesim.settings import validated

Json: TypeAlias = "dict[str, Json] | list[Json] | str | int | float | bool | None"
Identity: TypeAlias = dict[str, Json]


def identity_of(sweep: Sweep, methods: Iterable[str]) -> Identity:
    """The settings with their defaults, the scenario as typed, and the names of all methods."""
    settings = sweep.settings.model_dump(mode="json")
    settings["scenario"] = sweep.base.data
    settings["methods"] = list(methods)
    return json.loads(json_text(settings))


def is_same_sweep(stored: Identity, sweep: Sweep, methods: Iterable[str]) -> bool:
    """Whether both have the same runs, under the same numbers, and score them alike.

    What an earlier release stored lacks the keys that were added since. So it is read through
    today's settings, which fill them in.
    """
    if stored["methods"] != list(methods):
        return False
    stored = _with_blinding(stored, sweep)
    # The stored methods include users' functions, which the settings refuse.
    settings = validated(SweepSettings, stored | {"methods": sweep.settings.methods})
    if _outline(settings) != _outline(sweep.settings):
        return False
    earlier = replace(sweep, settings=settings, base=Document(settings.scenario))
    if json_text(identity_of(earlier, ())) == json_text(identity_of(sweep, ())):
        return True  # The usual case, in which no scenario need be resolved.
    # Run by run, since a scenario may be invalid without its swept keys.
    with progress.step("Comparing with the folder's sweep", settings.runs) as advance:
        for run in range(settings.runs):
            if _meaning(earlier, run) != _meaning(sweep, run):
                return False
            advance(1)
    return True


def _with_blinding(stored: Identity, sweep: Sweep) -> Identity:
    """The first release's ``scalp-patterns`` lacks the key ``blind``, and stands for today's."""
    scenario = stored["scenario"]
    if not isinstance(scenario, dict) or scenario.get("name") != "scalp-patterns":
        return stored
    return stored | {"scenario": {"blind": sweep.base.data.get("blind", False)} | scenario}


def _outline(settings: SweepSettings) -> dict[str, object]:
    """All but the scenario and the swept values.

    The order of the grid's keys decides the runs' numbers, and that of the random keys the draws.
    """
    outline = settings.model_dump(exclude={"scenario", "grid", "random"})
    outline["grid"] = [(key, len(values)) for key, values in settings.grid.items()]
    outline["random"] = list(settings.random)
    return outline


def _meaning(sweep: Sweep, run: int) -> str:
    """A run's scenario with every default filled in, or else its swept values and their fault.

    It is text, in which order counts, because trials take the conditions in their order.
    """
    try:
        scenario = sweep.scenario(run).to_dict()
    except InputError as error:
        return json_text([sweep.settings.changes(run), error.key, error.cause])
    del scenario["description"]  # A release may reword that of a bundled scenario.
    return json_text(scenario)
