"""A checksum of a user's function, which changes when the function is edited."""

import dis
import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np

from wavesim.digests import source_digest

_PLAIN = (type(None), bool, int, float, complex, str, bytes, Path, np.generic)
_ASSIGNMENTS = ("STORE_GLOBAL", "STORE_DEREF")


def function_version(function: Callable[..., object]) -> str:
    """Identify a function by its code, and by the values, functions and modules that it names.

    Installed libraries count by their version. Files that the function opens do not count.
    """
    running = hashlib.sha256()
    for text in _described(function, {}):
        running.update(text.encode(errors="replace"))
    return running.hexdigest()


def imported_version(function: Callable[..., object]) -> str:
    """Identify a ``module:function`` by `function_version` and by the module's whole file."""
    file = getattr(inspect.getmodule(function), "__file__", None)
    return function_version(function) + (source_digest(Path(file)) if file else "")


def _described(value: object, seen: dict[int, object]) -> Iterator[str]:
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, set | frozenset):
        yield from sorted("".join(_described(item, {})) for item in value)
    elif id(value) not in seen:
        seen[id(value)] = value  # Holding it keeps its id from being used again.
        for part in _parts(value):
            yield from _described(part, seen)


def _parts(value: object) -> list[object]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if hasattr(value, "__wrapped__") and not isinstance(value, FunctionType):
        return [value.__wrapped__]
    is_definition = isinstance(value, FunctionType | ModuleType | type)
    module = inspect.getmodule(value if is_definition else type(value))
    if module and _is_a_library(module):
        package = sys.modules[module.__name__.partition(".")[0]]
        name = getattr(value, "__name__", type(value).__name__)
        version = getattr(package, "__version__", "")
        return [module.__name__, str(name), str(version), "" if is_definition else _pickled(value)]
    if isinstance(value, ModuleType):
        return [source_digest(Path(inspect.getfile(value)))]
    if isinstance(value, FunctionType):
        return [value.__code__, value.__defaults__, value.__kwdefaults__, _named_by(value)]
    if isinstance(value, type):
        return [value.__bases__, {k: v for k, v in vars(value).items() if k != "__firstlineno__"}]
    return [type(value), getattr(value, "__dict__", None)]


def _pickled(value: object) -> str:
    """Give a checksum of a library's object, such as a table, or nothing for an open file."""
    with suppress(Exception):
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    return ""


def _is_a_library(module: ModuleType) -> bool:
    """The user's own code is a script, a notebook, or a file outside the installed packages."""
    package = module.__name__.partition(".")[0]
    if package == "__main__":
        return False
    file = getattr(module, "__file__", None)
    if file is None or package in sys.stdlib_module_names or package == "wavesim":
        return True
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


def _named_by(function: FunctionType) -> dict[str, object]:
    """Give the outer values that a function reads, without its own counters and logs."""
    steps = list(_instructions(function.__code__))
    read = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    values = {
        name: function.__globals__[name] for name in sorted(read & function.__globals__.keys())
    }
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            values[name] = cell.cell_contents
    counters = [step.argval for step in steps if step.opname in _ASSIGNMENTS]
    logs = [step.argval for step, following in pairwise(steps) if following.argval == "append"]
    return {name: value for name, value in values.items() if name not in counters + logs}


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
