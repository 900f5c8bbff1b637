"""Whose each file is, by a pattern of names such as ``{participant}_{condition}``."""

import re
from collections.abc import Sequence
from pathlib import Path

from wavesim.errors import InputError, listed, suggestion
from wavesim.runs.study.labels import Labels, in_one_spelling

_FIELDS = ("participant", "condition", "group")
#: The suffix of a source estimate includes its hemisphere.
_SUFFIX = re.compile(r"-[lr]h\.stc$|-stc\.h5$|\.[^./]+$")


def labels_by_name(pattern: str, files: Sequence[Path], notes: list[str]) -> dict[Path, Labels]:
    """Match the pattern to the end of each path. ``*`` stands for any other text."""
    expression = _expression(pattern)
    labels = {}
    for file in files:
        whole = file.as_posix()
        names = (_SUFFIX.sub("", whole), file.with_suffix("").as_posix(), whole)
        if found := next(filter(None, map(expression.search, names)), None):
            fields = found.groupdict()
            labels[file] = Labels(
                fields["participant"], fields.get("condition", ""), fields.get("group", "")
            )
    others = [file.name for file in files if file not in labels]
    if not labels:
        raise InputError(f"'{pattern}' matches none of {listed(others, 3)}.", ("names",))
    if others:
        notes.append(f"Left out, since they do not match '{pattern}': {listed(others, 6)}.")
    return in_one_spelling(labels, "--names", notes)


def _expression(pattern: str) -> re.Pattern[str]:
    parts = re.split(r"\{([^}]*)\}", pattern)
    fields = [field.strip().lower() for field in parts[1::2]]
    for field in fields:
        if field not in _FIELDS or fields.count(field) > 1:
            hint = "It can stand only once." if field in _FIELDS else ""
            hint = hint or suggestion(field, _FIELDS)
            raise InputError(f"cannot have {{{field}}} here. {hint}", ("names",))
    if "participant" not in fields:
        raise InputError("needs {participant}, as in '{participant}_{condition}'.", ("names",))
    if re.search(r"[}*]\{|\}\*", pattern):
        cause = "needs some text between a field and the next field or *, to tell where it ends."
        raise InputError(cause, ("names",))
    parts[::2] = [re.escape(text).replace(r"\*", "[^/]*") for text in parts[::2]]
    parts[1::2] = [f"(?P<{field}>[^/]+?)" for field in fields]
    return re.compile(f"/{''.join(parts)}$")
