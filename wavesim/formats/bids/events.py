"""A recording's events, from ``events.tsv``, in seconds from its first sample."""

from pathlib import Path
from typing import TypeAlias

import mne

from wavesim.errors import InputError, reading
from wavesim.formats.bids.inheritance import sidecars
from wavesim.formats.bids.splits import part_number, parts_from
from wavesim.formats.edf import Mark
from wavesim.formats.user_tables import is_blank, read_table

#: The rows of the table, by each column that names them.
Events: TypeAlias = dict[str, list[Mark]]
_COLUMNS = {"onset": ("onset",), "duration": ("duration",), "sample": ("sample",)}
_NOT_GIVEN = ("", "n/a")


def event_tables(path: Path) -> dict[Path, Path]:
    """Find a recording's tables of events, each with the first file to which it applies.

    There is usually one. But each part of a split file may have a table of its own.
    """
    parts = parts_from(path) if path.suffix.lower() == ".fif" else [path]
    tables: dict[Path, Path] = {}
    for part in parts:
        for table in sidecars(part, "events.tsv")[:1]:
            tables.setdefault(table, part)
    return tables


def read_events(path: Path, notes: list[str]) -> Events:
    """Read the events of the recording that this file opens."""
    joined: Events = {}
    earlier: list[Events] = []
    for table, part in event_tables(path).items():
        is_of_one_part = part_number(table) is not None
        if (part_number(path) or 1) > 1 and not is_of_one_part:
            raise InputError(
                f"its times count from the first part of the recording, and {path.name} is a later "
                "one. Put all parts, as FIF files, in one folder.",
                where=str(table),
            )
        events = _read_table(table, notes)
        if events in earlier:  # The whole recording's table, copied for each part.
            continue
        earlier.append(events)
        start_s = _start_of(part, path) if is_of_one_part else 0.0
        if start_s:
            notes.append(
                f"The times in {table.name} count from {start_s:g} s, where its part starts."
            )
        for column, marks in events.items():
            moved = [mark._replace(onset=mark.onset + start_s) for mark in marks]
            joined.setdefault(column, []).extend(moved)
    return joined


def _start_of(part: Path, first: Path) -> float:
    """Give the seconds from the start of a split file to the start of one of its parts."""
    if part == first:
        return 0.0
    with reading(part, "a recording"):
        whole, later = (
            mne.io.read_raw_fif(file, allow_maxshield=True, verbose="error")
            for file in (first, part)
        )
    return float(later.first_time - whole.first_time)


def _read_table(path: Path, notes: list[str]) -> Events:
    if is_blank(path):
        return {}
    table = read_table(path, _COLUMNS, ("onset",))
    notes += table.notes(unused=())
    events: Events = {}
    untimed = 0
    for row in table.rows:
        onset = row.number("onset")
        if onset is None:
            untimed += 1
            continue
        duration = row.number("duration") or 0.0
        for column in table.other_columns:
            if row.cells[column] not in _NOT_GIVEN:
                events.setdefault(column, []).append(Mark(onset, duration, row.cells[column]))
    if untimed:
        notes.append(f"Rows of {path.name} that were left out for lack of an onset: {untimed}.")
    return events
