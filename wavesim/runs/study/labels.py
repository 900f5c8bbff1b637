"""The names of participants, conditions and groups, and when two spellings are one name."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from wavesim.errors import InputError
from wavesim.formats.delimited import column_name, is_missing
from wavesim.formats.user_tables import Table

_WHOLE_NUMBER = re.compile(r"0*(\d+)([.,]0+)?")


@dataclass(frozen=True)
class Labels:
    """Whose recording a file is."""

    participant: str
    condition: str = ""
    group: str = ""
    #: The file's other cells in the design, by their column.
    others: Mapping[str, str] = field(default_factory=dict)


def plain_label(label: str, prefix: str = "sub") -> str:
    """Spell a label so that ``sub-01``, ``01`` and a spreadsheet's ``1`` are equal."""
    bare = re.sub(rf"^{prefix}[-_]", "", label.strip().casefold())
    number = _WHOLE_NUMBER.fullmatch(bare)
    return number[1] if number else bare


def stated(cell: str) -> str:
    """Give a cell's label, or nothing for a mark such as ``n/a``. ``none`` may be a group."""
    return " ".join(cell.split()) if cell.casefold() == "none" or not is_missing(cell) else ""


def group_column(table: Table, group_by: str | None) -> str | None:
    """Give the table's column of groups: the one that the user named, or else the usual one."""
    return table.first_of(
        [column_name(group_by)] if group_by else ["group", "groups", "group_name"]
    )


def first_spellings(names: Iterable[str], kind: str, notes: list[str]) -> dict[str, str]:
    """Give each name the first spelling that differs from it only in case, with a note."""
    firsts: dict[str, str] = {}
    spellings = {name: firsts.setdefault(plain_label(name), name) for name in names}
    for name, first in spellings.items():
        if name != first:
            notes.append(f"The {kind} '{name}' was taken for '{first}'.")
    return spellings


def in_one_spelling(labels: dict[Path, Labels], where: str, notes: list[str]) -> dict[Path, Labels]:
    """Join ``Rest`` and ``rest``. Refuse where that could join two people, or one's conditions."""
    _require_one_spelling((each.participant for each in labels.values()), "participant", where)
    by_participant: dict[str, list[str]] = {}
    for each in labels.values():
        by_participant.setdefault(each.participant, []).append(each.condition)
    for theirs in by_participant.values():
        _require_one_spelling(theirs, "condition", where)
    conditions = first_spellings((each.condition for each in labels.values()), "condition", notes)
    groups = first_spellings((each.group for each in labels.values()), "group", notes)
    return {
        file: replace(each, condition=conditions[each.condition], group=groups[each.group])
        for file, each in labels.items()
    }


def _require_one_spelling(names: Iterable[str], kind: str, where: str) -> None:
    for name, first in first_spellings(names, kind, []).items():
        if name != first:
            cause = f"has the {kind} '{first}' and also '{name}'. Spell it one way, or rename one."
            raise InputError(cause, where=where)
