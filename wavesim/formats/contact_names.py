"""What the name of an intracranial channel says: its device, its number and its reference."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

_PREFIX = re.compile(r"^(eeg|pol|ecog|seeg)[\s:]+(?=.*[a-z])", re.IGNORECASE)
#: The suffix is a word such as REF.
_NUMBERED = re.compile(
    r"(?P<stem>.*?)[\s_-]*(?P<number>\d{1,9})(\W*ref\d?|-[a-z]+)?", re.IGNORECASE
)
_PAIR = re.compile(r"(?P<first>.*?\d)(?P<mark>\s*[-–:/_]\s*|\s+)(?P<second>.*\d)")
#: A bipolar montage takes a contact at most twice on one side: along its row and its column.
_MAX_PAIRS_OF_A_CONTACT = 2
_MINUS_SIGNS = ("-", "\N{EN DASH}")


class ContactName(NamedTuple):
    """``G_A12`` has the stem ``G_A`` and the number 12."""

    stem: str
    number: int | None


class Derivation(NamedTuple):
    """The channel ``G1-G2`` is the contact ``G1`` minus the reference ``G2``."""

    contact: str
    reference: str
    #: Whether the reference is this channel's own, so that the channel has no single place.
    is_bipolar: bool


def split_name(name: str) -> ContactName:
    """Split off the last number. A name without one is all stem."""
    found = _NUMBERED.fullmatch(_PREFIX.sub("", name.strip()))
    return ContactName(found["stem"], int(found["number"])) if found else ContactName(name, None)


def derivations(names: Sequence[str]) -> dict[str, Derivation]:
    """Find the channels that are named as one contact minus another: ``G1-G2`` or ``G1-2``.

    Names such as ``G1_1`` and ``R1-C1``, which give a row and a column, are no derivations.
    """
    matches = {name: _PAIR.fullmatch(_PREFIX.sub("", name.strip())) for name in names}
    pairs = {name: found for name, found in matches.items() if found}
    stems = {_stem(pair["first"]) for pair in pairs.values()}
    references = {name: _reference(pair["first"], pair["second"]) for name, pair in pairs.items()}
    reference_counts = Counter(references.values())
    numberings = {stem for stem in stems if _is_a_numbering(stem, list(pairs.values()))}
    found = {}
    for name, pair in pairs.items():
        reference = references[name]
        is_common = reference_counts[reference] > 2 * _MAX_PAIRS_OF_A_CONTACT
        is_subtracted = reference.stem in stems or pair["mark"].strip() in _MINUS_SIGNS
        if is_subtracted and (_repeats_the_stem(pair) or _stem(pair["first"]) not in numberings):
            found[name] = Derivation(pair["first"], pair["second"], not is_common)
    return found


def _is_a_numbering(stem: str, pairs: list[re.Match[str]]) -> bool:
    """Whether the second part of this stem's names is a column or an input, and no contact."""
    own = [pair for pair in pairs if _stem(pair["first"]) == stem and not _repeats_the_stem(pair)]
    if max(Counter(pair["first"] for pair in own).values(), default=0) > _MAX_PAIRS_OF_A_CONTACT:
        return True
    steps = Counter(int(p["second"]) - _number(p["first"]) for p in own if p["second"].isdecimal())
    has_one_reference = len({pair["second"] for pair in own}) == 1
    # Bipolar pairs are neighbours, so their numbers differ by few steps, and never by zero.
    is_scattered = len(steps) > 2 * _MAX_PAIRS_OF_A_CONTACT
    return not has_one_reference and (0 in steps or is_scattered)


def _number(name: str) -> int:
    return split_name(name).number or 0


def _stem(name: str) -> str:
    return split_name(name).stem.casefold()


def _repeats_the_stem(pair: re.Match[str]) -> bool:
    return bool(_stem(pair["second"])) and _stem(pair["second"]) == _stem(pair["first"])


def _reference(first: str, second: str) -> ContactName:
    """Spell the second contact in full: in ``G1-2`` it has the stem of the first."""
    return ContactName(_stem(second) or _stem(first), split_name(second).number)
