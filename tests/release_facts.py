"""What programs can rely on, as facts by name, so that two releases can be compared.

A fact is a text, which must stay as it is, or a list, which may gain items but must keep the
order of those that it has. New facts are free. Only wavesim's public names are used here.
"""

import csv
import inspect
import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import typer
from pydantic import BaseModel

import wavesim
from wavesim.cli import app

#: The records of the first release, commit 7d2ed1d, and of the second, commit 8886cb9.
RELEASE = Path(__file__).parent / "fixtures" / "release-1"
RELEASE_2 = RELEASE.with_name("release-2")
#: Results refer to objects of these, but the manual names none of their attributes.
INTERNAL_MODULES = ("wavesim.head.model", "wavesim.signals.views", "wavesim.validation.scalp_truth")
#: Attributes of results that serve wavesim itself, and that the manual does not name.
INTERNAL_NAMES = {
    "at_rate",
    "cortical_sources",
    "from_dict",
    "lasting_part",
    "locate",
    "new_trial",
    "scaled",
}
Facts = Iterator[tuple[str, str | list[str]]]


def recorded(name, release=RELEASE):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def broken(released, today):
    """A line for each released fact that no longer holds."""
    return [
        f"{name}: was {fact!r}, is {today.get(name, 'gone')!r}"
        for name, fact in released.items()
        if not _holds(fact, today.get(name))
    ]


def _holds(fact, today):
    if isinstance(fact, list) and isinstance(today, list):
        return [item for item in today if item in fact] == fact
    return fact == today


def _literal(value):
    """The same text for 20 and 20.0, and for a tuple and a list."""
    return json.dumps(json.loads(json.dumps(value, default=str), parse_int=float))


def signature(function, path) -> Facts:
    """Each argument's kind, position and default."""
    parameters = inspect.signature(function).parameters.values()
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    named = [each for each in parameters if each.kind not in stars]
    yield f"{path}()", [each.name for each in named]
    yield f"{path}() requires", " ".join(each.name for each in named if each.default is each.empty)
    for position, each in enumerate(parameters):
        if each.kind in stars:
            yield f"{path}({stars[each.kind]})", each.kind.description
            continue
        place = "keyword-only" if each.kind is each.KEYWORD_ONLY else f"position {position}"
        place += " only" if each.kind is each.POSITIONAL_ONLY else ""
        default = "" if each.default is each.empty else f", default {_literal(each.default)}"
        yield f"{path}({each.name})", place + default


def members(value, path, released) -> Facts:
    """A result's attributes, methods and tables, and those of the records in it.

    Only released attributes are read, since a new one may be costly or need other input.
    """
    if inspect.isroutine(value):
        yield from signature(value, path)
    elif isinstance(value, pd.DataFrame):
        yield f"{path} columns", list(value.columns)
        yield f"{path} index", _literal(value.index.names)
        if not pd.api.types.is_numeric_dtype(value.index):
            yield f"{path} rows", list(value.index)
    elif isinstance(value, np.ndarray):
        yield f"{path} axes", str(value.ndim)
    elif isinstance(value, Mapping):
        yield f"{path} keys", sorted(value)
    elif isinstance(value, tuple | list):
        for index, item in enumerate(value):
            yield from members(item, f"{path}[{index}]", released)
    elif _is_ours(value):
        names = [name for name in released.get(path) or _public(value) if hasattr(value, name)]
        yield path, names
        for name in names:
            yield from members(getattr(value, name), f"{path}.{name}", released)


def _is_ours(value):
    module = type(value).__module__
    return module.startswith("wavesim.") and module not in INTERNAL_MODULES


def _public(value):
    """Of a group of settings only its keys count, but a Scenario has methods too."""
    names = {name for name in dir(value) if not name.startswith("_")} - INTERNAL_NAMES
    if isinstance(value, wavesim.Scenario):
        return sorted(names - set(dir(BaseModel)))
    if isinstance(value, BaseModel):
        return sorted(type(value).model_fields)
    return sorted(names - set(dir(Exception)))


def public_names() -> Facts:
    yield "__all__", sorted(name for name in wavesim.__all__ if hasattr(wavesim, name))
    for name in wavesim.__all__:
        if inspect.isroutine(function := getattr(wavesim, name)):
            yield from signature(function, name)
    yield from signature(wavesim.InputError, "InputError")


def commands() -> Facts:
    program = typer.main.get_command(app)
    yield "commands", sorted(program.commands)
    for name, command in {"wavesim": program, **program.commands}.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        flags = [each for each in command.params if each.param_type_name == "option"]
        needed = [f"<{position}>" for position, each in enumerate(arguments) if each.required]
        needed += [max(each.opts, key=len) for each in flags if each.required]
        yield f"{name} requires", " ".join(needed)
        for position, argument in enumerate(arguments):
            yield f"{name} <{position}>", f"{argument.name}: {_usage(argument)}"
        for flag in flags:
            for spelling in flag.opts:
                yield f"{name} {spelling}", _usage(flag)
                yield f"{name} {spelling} spellings", sorted(flag.opts)


def _usage(parameter):
    values = 0 if getattr(parameter, "is_flag", False) else parameter.nargs
    default = "required" if parameter.required else f"default {_literal(parameter.default)}"
    return f"takes {values}, {'repeatable, ' if parameter.multiple else ''}{default}"


def schema_keys(schema) -> Facts:
    """By key path, with ``[tacs]`` for an item of that kind and ``*`` for any name."""

    def alternatives(node):
        if "$ref" in node:
            return alternatives(schema["$defs"][node["$ref"].rpartition("/")[2]])
        union = node.get("anyOf") or node.get("oneOf")
        return [each for member in union for each in alternatives(member)] if union else [node]

    def describe(node, path):
        forms = alternatives(node)
        types = {form.get("type", "any") for form in forms}
        yield f"{path} takes", sorted(types | ({"integer"} if "number" in types else set()))
        if choices := [choice for form in forms for choice in _choices(form)]:
            yield f"{path} choices", sorted(map(_literal, choices))
        if "default" in node:
            yield from leaves(node["default"], f"{path} default")
        for form in forms:
            yield from inside(form, path)

    def inside(form, path):
        if keys := form.get("properties"):
            tags = [_choices(keys[key]) for key in ("kind", "method") if key in keys]
            if tags and len(tags[0]) == 1:
                path = f"{path.removesuffix('[]')}[{tags[0][0]}]"
            yield f"{path} requires", " ".join(sorted(form.get("required", [])))
            for key, node in keys.items():
                yield from describe(node, f"{path}.{key}")
        for word, step in (("items", "[]"), ("additionalProperties", ".*")):
            if isinstance(form.get(word), dict):
                yield from describe(form[word], path + step)

    return describe(schema, "scenario")


def _choices(form):
    return [form["const"]] if "const" in form else form.get("enum", [])


def leaves(data, path) -> Facts:
    """Each single value of nested data."""
    if isinstance(data, dict) and data:
        for key, value in data.items():
            yield from leaves(value, f"{path}.{key}")
    elif isinstance(data, list) and any(isinstance(item, dict) for item in data):
        for index, item in enumerate(data):
            yield from leaves(item, f"{path}.{index}")
    else:
        yield path, _literal(data)


def key_paths(data, path) -> Facts:
    """The keys of each group, whatever their values."""
    if isinstance(data, dict) and data:
        yield path, sorted(data)
        for key, value in data.items():
            yield from key_paths(value, f"{path}.{key}")
    elif isinstance(data, list):
        for index, item in enumerate(data):
            yield from key_paths(item, f"{path}.{index}")


def files(folder) -> Facts:
    """Their names, the tables' columns, the JSON files' keys and the HDF5 paths."""
    paths = sorted(Path(folder).glob("[!.]*"))
    yield "files", [path.name for path in paths]
    for path in paths:
        if path.suffix in (".csv", ".tsv"):
            with path.open(encoding="utf-8", newline="") as file:
                rows = csv.reader(file, delimiter="," if path.suffix == ".csv" else "\t")
                yield path.name, next(rows, [])
        elif path.suffix == ".parquet":
            yield path.name, list(pd.read_parquet(path).columns)
        elif path.suffix == ".json":
            yield from key_paths(json.loads(path.read_text("utf-8")), path.name)
        elif path.suffix == ".h5":
            with h5py.File(path) as file:
                yield from _hdf5(file, path.name)


def files_below(folder) -> Facts:
    """As `files`, for a folder and every folder in it."""
    for each in (Path(folder), *sorted(filter(Path.is_dir, Path(folder).rglob("*")))):
        for name, fact in files(each):
            yield f"{each.as_posix()}/{name}", fact


def _hdf5(node, path):
    if node.attrs:
        yield f"{path} attributes", sorted(node.attrs)
    if isinstance(node, h5py.Group):
        yield path, sorted(node)
        for name, child in node.items():
            yield from _hdf5(child, f"{path}/{name}")
    else:
        yield f"{path} axes", str(node.ndim)
        if "units" in node.attrs:
            yield f"{path} units", node.attrs["units"]


def layout(epochs):
    """All that must be exactly the same in a scenario's signals."""
    return {
        "shape": list(epochs.get_data(copy=False).shape),
        "sampling_hz": epochs.info["sfreq"],
        "start_s": float(epochs.tmin),
        "channels": epochs.ch_names,
        "types": sorted(set(epochs.get_channel_types())),
        "event_id": epochs.event_id,
        "events": epochs.events.tolist(),
    }


def projections(data, count=32):
    """Of ``(trial, channel, t)`` on random signs. Their RMS estimates that of the data.

    So the RMS difference of two signals' projections estimates that of the signals.
    """
    rng = np.random.RandomState(0)  # Unlike a Generator's, its stream is the same in every NumPy.
    trials, channels, times = (rng.choice([-1.0, 1.0], (size, count)) for size in data.shape)
    return np.einsum("ick,ik,ck->k", data @ times, trials, channels) / np.sqrt(data.size)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
