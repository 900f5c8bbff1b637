"""The comparisons that a user named, such as ``task - rest``."""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import TypeAlias

from wavesim.errors import InputError, in_any_case, listed

#: The pairs to compare, as (first, second), under ``condition``, ``interval`` or ``group``.
Pairs: TypeAlias = Mapping[str, Sequence[tuple[str, str]]]
_EACH_OTHER = "*"


def chosen_pairs(contrasts: Sequence[str], names: Mapping[str, Sequence[str]]) -> Pairs:
    """Read each ``SECOND - FIRST``, given the study's names of each kind."""
    pairs: dict[str, list[tuple[str, str]]] = {}
    for text in contrasts:
        for kind, named in _reading(text, names).items():
            own = pairs.setdefault(kind, [])
            own += [pair for pair in named if pair not in own and pair[::-1] not in own]
    return pairs


def _reading(text: object, names: Mapping[str, Sequence[str]]) -> Pairs:
    """Try each minus sign, since names such as ``ses-pre`` have their own."""
    if not isinstance(text, str):
        raise InputError(f"must be text such as 'task - rest', not {text!r}.", ("contrasts",))
    readings = []
    for minus in re.finditer("[-−–]", text):
        second, first = text[: minus.start()].strip(), text[minus.end() :].strip()
        by_kind = {kind: _pairs(first, second, own) for kind, own in names.items()}
        if any(by_kind.values()):
            readings.append({kind: pairs for kind, pairs in by_kind.items() if pairs})
    if len(readings) > 1:
        raise InputError(f"'{text}' can be read in two ways. Rename one of these.", ("contrasts",))
    if not readings:
        known = [f"The {kind}s are {listed(own, 30)}." for kind, own in names.items() if own]
        cause = f"'{text}' must be two names of one kind, as in 'task - rest'. {' '.join(known)}"
        raise InputError(cause, ("contrasts",))
    return readings[0]


def _pairs(first: str, second: str, names: Sequence[str]) -> list[tuple[str, str]]:
    def meant(word: str) -> Sequence[str]:
        name = in_any_case(word, names)
        return [name] if name else names if word == _EACH_OTHER and first != second else []

    return [(one, other) for one, other in product(meant(first), meant(second)) if one != other]
