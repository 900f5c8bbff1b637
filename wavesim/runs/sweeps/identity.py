"""What tells one sweep from another, as its folder stores it."""

import json
from collections.abc import Iterable
from typing import TypeAlias

from wavesim.runs.sweeps.settings import Sweep

Json: TypeAlias = "dict[str, Json] | list[Json] | str | int | float | bool | None"
Identity: TypeAlias = dict[str, Json]


def identity_of(sweep: Sweep, methods: Iterable[str]) -> Identity:
    """The settings with their defaults, the scenario as typed, and the names of all methods."""
    settings = sweep.settings.model_dump(mode="json")
    settings["scenario"] = sweep.base.data
    settings["methods"] = list(methods)
    return json.loads(json_text(settings))


def is_same_sweep(stored: Identity, sweep: Sweep, methods: Iterable[str]) -> bool:
    """The order of the keys decides the runs' numbers, so it counts too."""
    return json_text(stored) == json_text(identity_of(sweep, methods))


def json_text(value: object) -> str:
    """With arrays as lists, and any other object, such as a path, as its text."""
    return json.dumps(value, default=_plain)


def _plain(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)
