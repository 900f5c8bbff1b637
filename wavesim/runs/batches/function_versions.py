"""A checksum of a user's function, which changes when the function is edited.

It is the checksum of a pickle. Pickle would store functions, classes and modules by name alone, so
here the user's own are replaced by their code, and a library's by their name and its version.
"""

import dis
import hashlib
import inspect
import io
import pickle
import secrets
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType

from wavesim.digests import source_digest

#: What Python adds to a class by itself.
_CLASS_BOOKKEEPING = ("__firstlineno__", "__slotnames__", "_abc_impl", "__dataclass_fields__")


def function_version(function: Callable[..., object]) -> str:
    """Identify a function by its code, and by the values, functions and modules that it names.

    Files that it opens do not count, nor outer variables that it assigns or appends to. If it
    names something that cannot be pickled, each call gives a new version, so nothing is reused.
    """
    try:
        return hashlib.sha256(_pickled(function, {})).hexdigest()
    except Exception as error:  # Objects refuse to be pickled in many ways.
        name = getattr(function, "__name__", type(function).__name__)
        warnings.warn(
            f"Nothing tells whether the method {name} has changed ({error}), so resuming will run "
            "it anew. To avoid that, create that object inside the function.",
            stacklevel=2,
        )
        return secrets.token_hex()


def imported_version(function: Callable[..., object]) -> str:
    """Identify a ``module:function`` by `function_version` and by the module's whole file."""
    file = getattr(inspect.getmodule(function), "__file__", None)
    return function_version(function) + (source_digest(Path(file)) if file else "")


def _pickled(value: object, seen: dict[int, object]) -> bytes:
    stream = io.BytesIO()
    _CodePickler(stream, seen).dump(value)
    return stream.getvalue()


class _CodePickler(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, seen: dict[int, object]) -> None:
        super().__init__(stream, protocol=5)
        self.fast = True  # Equal values then give equal bytes, whether they are one object or two.
        #: The functions, classes and modules that were met, by id. They may name each other.
        self._seen = seen

    def persistent_id(self, value: object) -> object:
        """Give what stands for a value, or None to pickle it as usual."""
        if isinstance(value, set | frozenset):  # Their order differs between processes.
            return sorted(_pickled(item, {}) for item in value)
        if isinstance(value, FunctionType | ModuleType | type):
            if id(value) in self._seen:
                return list(self._seen).index(id(value))
            self._seen[id(value)] = value
            return _pickled(_definition(value), self._seen)
        parts = _parts_of_unpicklable(value)
        return None if parts is None else _pickled(parts, self._seen)


def _parts_of_unpicklable(value: object) -> list[object] | None:
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, MappingProxyType):
        return list(value.items())
    if isinstance(value, io.IOBase) or inspect.isgetsetdescriptor(value):
        return []
    wrapped = inspect.getattr_static(value, "__wrapped__", None)  # As by functools.cache.
    return None if wrapped is None else [value.__wrapped__]  # type: ignore[attr-defined]


def _definition(value: FunctionType | ModuleType | type) -> list[object]:
    module = inspect.getmodule(value)
    is_wrapper = isinstance(value, FunctionType) and hasattr(value, "__wrapped__")
    if module and _is_a_library(module.__name__) and not is_wrapper:
        package = sys.modules[module.__name__.partition(".")[0]]
        return [module.__name__, value.__name__, str(getattr(package, "__version__", ""))]
    if isinstance(value, ModuleType):
        used = filter(None, map(inspect.getmodule, vars(value).values()))
        own = [each for each in used if not _is_a_library(each.__name__)]
        capitalised = (each for name, each in vars(value).items() if name.isupper())
        constants = [each for each in capitalised if isinstance(each, int | float | str | tuple)]
        return [source_digest(Path(inspect.getfile(value))), own, constants]
    if isinstance(value, type):
        members = {k: v for k, v in vars(value).items() if k not in _CLASS_BOOKKEEPING}
        return [value.__bases__, members]
    defaults = [value.__defaults__, value.__kwdefaults__]
    return [value.__code__, defaults, _outer_values(value), _imports_within(value)]


def _is_a_library(module_name: str) -> bool:
    """The user's own code is a script, a notebook, or a file outside the installed packages."""
    package = module_name.partition(".")[0]
    if package == "__main__":
        return False
    source = _source_of(package)
    if source is None or package in sys.stdlib_module_names or package == "wavesim":
        return True
    return not {"site-packages", "dist-packages"}.isdisjoint(source.parts)


def _source_of(package: str) -> Path | None:
    """Find a top-level package's folder or a module's file, without importing it."""
    with suppress(ImportError, ValueError):
        spec = find_spec(package)
        if spec and spec.submodule_search_locations:
            return Path(next(iter(spec.submodule_search_locations)))
        if spec and spec.has_location and spec.origin:
            return Path(spec.origin)
    file = getattr(sys.modules.get(package), "__file__", None)
    return Path(file) if file else None


def _outer_values(function: FunctionType) -> dict[str, object]:
    """Give the globals and closed-over values that a function reads.

    Those that it assigns or appends to are its own counters and logs, which change with each call.
    """
    steps = list(_instructions(function.__code__))
    read = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    names = sorted(read & function.__globals__.keys())
    values = {name: function.__globals__[name] for name in names}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            values[name] = cell.cell_contents
    assigned = [step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")]
    appended = [step.argval for step, following in pairwise(steps) if following.argval == "append"]
    return {name: value for name, value in values.items() if name not in assigned + appended}


def _imports_within(function: FunctionType) -> list[str]:
    """Give a checksum of each of the user's packages that the function imports when it runs."""
    steps = _instructions(function.__code__)
    imported = [step.argval for step in steps if step.opname == "IMPORT_NAME"]
    own = [name.partition(".")[0] for name in imported if name and not _is_a_library(name)]
    return [source_digest(source) for source in map(_source_of, own) if source]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
