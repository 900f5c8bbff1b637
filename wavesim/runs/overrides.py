"""``KEY=VALUE`` changes to nested settings."""

import re
from collections.abc import Iterable, Mapping
from copy import deepcopy
from typing import Any

from wavesim.errors import InputError, Key
from wavesim.formats.yaml_document import Document, parse_yaml


def parse_overrides(typed: Iterable[str]) -> dict[str, object]:
    """From ``--set`` arguments, whose values are YAML."""
    overrides: dict[str, object] = {}
    for text in typed:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError("write KEY=VALUE, as in time.duration_s=4.", where=f"--set {text}")
        overrides.pop(key, None)  # The last one counts, in its place in the order.
        overrides[key] = parse_yaml(value, f"--set {key}").data
    return overrides


def key_of(path: str) -> list[str]:
    """The steps of ``a.0.b`` or ``a[0].b``."""
    return re.sub(r"\[(\d+)\]", r".\1", path.strip()).split(".")


def value_at(data: Any, path: str) -> object:
    """What a dotted key leads to."""
    for step in key_of(path):
        data = data[int(step) if isinstance(data, list) else step]
    return data


def apply_overrides(document: Document, overrides: Mapping[str, object]) -> None:
    """Set keys such as ``generators.0.radius_mm``. The index after a list's last adds an item."""
    for path, value in overrides.items():
        where = f"--set {path}"
        document.data, key = _with(document.data, key_of(path), deepcopy(value), where)
        places = {k: place for k, place in document.places.items() if k[: len(key)] != key}
        document.places = {key[:n]: where for n in range(1, len(key) + 1)} | places


def _with(node: object, parts: list[str], value: object, where: str) -> tuple[object, Key]:
    """A copy of a node with a value set, and the value's key."""
    if not parts:
        return value, ()
    step, *rest = parts
    if isinstance(node, list | tuple) or (step.isdecimal() and not isinstance(node, Mapping)):
        items = list(node) if isinstance(node, list | tuple) else []
        if not step.isdecimal() or int(step) > len(items):
            cause = (
                f"'{step}' is no index of this list, which has {len(items)} items counted from 0."
            )
            raise InputError(cause, where=where)
        index = int(step)
        item, key = _with(items[index] if index < len(items) else None, rest, value, where)
        return [*items[:index], item, *items[index + 1 :]], (index, *key)
    entries = dict(node) if isinstance(node, Mapping) else {}
    entries[step], key = _with(entries.get(step), rest, value, where)
    return entries, (step, *key)
