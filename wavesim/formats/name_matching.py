"""Which row of a table, or of a covariance, belongs to which channel of a recording."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from wavesim.formats.channel_names import canonical

_SUFFIX = re.compile(r"(?P<stem>.+?)(?P<suffix>[-_. ][^-_. ]+)")
#: CTF ends each channel's name with the number of the system, as in ``MLC11-4408``.
_SYSTEM_NUMBER = re.compile(r"(?<=\d)-\d{3,}$")
#: A suffix on this many names is a system's or a reference's. In a chain of bipolar
#: pairs, at most two names end alike.
_MIN_NAMES_WITH_SUFFIX = 3


def match_names(names: Iterable[str], listed_names: Iterable[str]) -> dict[str, str]:
    """Give the listed name for each of a recording's names that has exactly one.

    Names match exactly, or else in another spelling, or else without a suffix that only one side
    has. Where two names would fit one, neither is matched, and the caller reports them.
    """
    ours, theirs = list(dict.fromkeys(names)), list(dict.fromkeys(listed_names))
    spellings: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
        (str, str),  # As they are.
        (str.casefold, str.casefold),
        (_spelling, _spelling),
        (_without_system_number, _without_system_number),
        (_without_shared_suffix(ours), _spelling),
        (_spelling, _without_shared_suffix(theirs)),
    ]
    matches: dict[str, str] = {}
    for our_spelling, their_spelling in spellings:
        taken = set(matches.values())
        their_names = _unique_spellings(theirs, their_spelling)
        for spelling, name in _unique_spellings(ours, our_spelling).items():
            partner = their_names.get(spelling)
            if partner is not None and partner not in taken:
                matches.setdefault(name, partner)
    return {name: matches[name] for name in ours if name in matches}


def _unique_spellings(names: Sequence[str], spell: Callable[[str], str]) -> dict[str, str]:
    spelt = list(map(spell, names))
    counts = Counter(spelt)
    return {key: name for key, name in zip(spelt, names, strict=True) if counts[key] == 1}


def _spelling(name: str) -> str:
    return canonical(name).replace(" ", "")


def _without_system_number(name: str) -> str:
    return _spelling(_SYSTEM_NUMBER.sub("", name))


def _without_shared_suffix(names: Sequence[str]) -> Callable[[str], str]:
    parts = {name: found for name in names if (found := _SUFFIX.fullmatch(name))}
    counts = Counter(found["suffix"] for found in parts.values())
    shared = {suffix for suffix, count in counts.items() if count >= _MIN_NAMES_WITH_SUFFIX}
    shortened = {found["stem"] for found in parts.values() if found["suffix"] in shared}
    # A name with another suffix loses that too, so that a stem which stands twice matches nothing.
    stems = {name: found["stem"] for name, found in parts.items() if found["stem"] in shortened}
    return lambda name: _spelling(stems.get(name, name))
