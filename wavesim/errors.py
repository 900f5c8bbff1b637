"""The one error that bad input raises, and help in wording it."""

import dis
import errno
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

#: The path to a value in nested settings, such as ``("generators", 0, "radius_mm")``.
Key = tuple[str | int, ...]
_READERS: tuple[str, ...] = ("wavesim", "mne", "nibabel", "edfio", "pybv", "eeglabio")
_READERS += ("pymatreader", "h5io", "mffpy", "antio", "curryreader", "neo", "pymef")
_MAX_REASON_LENGTH = 600
#: Such as ``allow_maxshield=True``, ``mne.io.read_raw_ant`` or "the encoding parameter".
_PYTHON_ADVICE = re.compile(
    r"\b[a-z_]+=(True|False|None|['\"])|\bread_\w+|\w parameter\b|\bset \w+_\w"
)


class DoubtfulResult(UserWarning):
    """The answer rests on something that the method cannot know."""


class InputError(ValueError):
    """Input that wavesim cannot use. The message names the place, the cause and the fix."""

    def __init__(self, cause: str, key: Key = (), where: str = "") -> None:
        super().__init__(cause, key, where)
        self.cause = cause
        self.key = key
        self.where = where

    def __str__(self) -> str:
        key = ".".join(map(str, self.key))
        if self.where == f"--set {key}":  # The place names the key already.
            key = ""
        parts = (self.where, key, self.cause)
        return ": ".join(part for part in parts if part)


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Attribute input errors in the block to the settings at ``key``."""
    try:
        yield
    except InputError as error:
        if error.where:  # It is about another file, which it names.
            raise InputError(str(error), key) from None
        raise InputError(error.cause, (*key, *error.key)) from None


@contextmanager
def reading(path: object, what: str) -> Iterator[None]:
    """Blame the file for any error in the block. Other packages' readers fail in many ways."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.key, error.where or str(path)) from None
    except MemoryError:
        cause = f"needs more memory than is free to be read as {what}, or is of another format."
        raise InputError(cause, where=str(path)) from None
    except Exception as error:
        cause = f"cannot be read as {what}: {_reason(error, str(path))}."
        raise InputError(cause, where=str(path)) from None


def _reason(error: Exception, path: str) -> str:
    """Word an error in a user's terms. What a reader merely tripped over means nothing to them."""
    message = " ".join(str(error).split())
    if package := _missing_package(error, message):
        return f"its reader needs the package {package}. Run: pip install {package}"
    if isinstance(error, OSError) and error.strerror and error.errno != errno.EINVAL:
        other = Path(str(error.filename or path)).name
        if other == Path(path).name or error.errno is None:
            return error.strerror[:_MAX_REASON_LENGTH]
        is_missing = isinstance(error, FileNotFoundError)
        return f"it needs the file {other}, {'which is missing' if is_missing else error.strerror}"
    if isinstance(error, zlib.error):
        return "it is damaged, since its compressed data cannot be unpacked. Copy it again"
    if re.search(r'File ".*", line \d', message):  # It quotes the traceback of the true error.
        if isinstance(error.__context__, Exception):
            return _reason(error.__context__, path)
    elif message and (package := _raised_on_purpose_by(error)):
        return _with_a_way_to_follow(_shortened(message).rstrip("."), package)
    return (
        "its content is not what the reader expects. It may be cut short, or of another format "
        "or version. Copy or export it again"
    )


def _missing_package(error: Exception, message: str) -> str | None:
    if isinstance(error, ImportError) and error.name:
        return error.name.partition(".")[0]
    advice = re.search(r"(?:pip install |No module named ')([\w-]*\w)", message)
    return advice[1] if advice else None


def _raised_on_purpose_by(error: Exception) -> str | None:
    """The package of the reader of files that raised it for its users, if one did."""
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    if trace is None or not isinstance(error, ValueError | RuntimeError | OSError | TypeError):
        return None
    module = trace.tb_frame.f_globals.get("__name__", "")
    if isinstance(error, TypeError) and module.startswith("mne.utils"):  # It checks arguments.
        return None
    package = module.partition(".")[0]
    instruction = dis.opname[trace.tb_frame.f_code.co_code[trace.tb_lasti]]
    return package if package in _READERS and instruction == "RAISE_VARARGS" else None


def _shortened(message: str) -> str:
    """A long message keeps its start, which has the cause, and its end, which has the advice."""
    if len(message) <= _MAX_REASON_LENGTH:
        return message
    half = _MAX_REASON_LENGTH // 2
    return f"{message[:half]} … {message[-half:]}"


def _with_a_way_to_follow(advice: str, package: str) -> str:
    """A reader may advise an argument or a function of its own, which wavesim does not have."""
    if package == "wavesim" or not _PYTHON_ADVICE.search(advice):
        return advice
    reader = "MNE" if package == "mne" else package
    return (
        f"{advice}. That advice is for {reader} in Python: read the file that way, save it "
        "again (a recording as FIF), and name the new file"
    )


def nearest_choice(word: object, choices: Iterable[str]) -> str | None:
    """The one that a mistyped word most likely stands for."""
    by_fold = {choice.casefold(): choice for choice in choices}
    typed = str(word).casefold()
    near = get_close_matches(typed, by_fold, n=1)
    if not near:
        near = [choice for choice in by_fold if choice.startswith(typed)]
    return by_fold[near[0]] if near else None


def in_any_case(name: str, choices: Iterable[str]) -> str | None:
    """The choice with this name: exactly, or else the only one that differs in case alone."""
    choices = list(choices)
    alike = [choice for choice in choices if choice.strip().casefold() == name.strip().casefold()]
    return name if name in choices else alike[0] if len(alike) == 1 else None


def suggestion(word: object, choices: Iterable[str], most: int = 12) -> str:
    """A sentence that offers the choice nearest to a mistyped word, or else lists the choices."""
    choices = list({choice.casefold(): choice for choice in choices}.values())
    meant = nearest_choice(word, choices)
    if meant is not None:
        return f"Did you mean '{meant}'?"
    return f"Choose from {listed(choices, most)}."


def require_choice(key: str, word: object, choices: Iterable[str]) -> None:
    """Refuse an argument that is none of the choices."""
    choices = list(choices)
    if word not in choices:
        raise InputError(f"cannot be '{word}'. {suggestion(word, choices)}", (key,))


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names joined by commas, with a count in place of the end of a long list."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
