"""Whose each file is, by a design table."""

import os
import unicodedata
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from wavesim.errors import InputError, in_any_case, listed
from wavesim.formats.user_tables import Table, TableRow, read_table
from wavesim.runs.study.labels import Labels, group_column, in_one_spelling, stated

_COLUMNS = {
    "file": ("file", "files", "filename", "file_name", "path", "recording"),
    "participant": ("participant", "participants", "participant_id", "subject", "subject_id"),
}
#: The columns that may give the condition. The first that is there counts.
_CONDITION = ("condition", "conditions", "cond", "condition_name")


def read_design(
    path: Path, files: Sequence[Path], group_by: str | None, notes: list[str]
) -> dict[Path, Labels]:
    """Read a design, whose ``file`` is the end of one of these paths or starts at its own folder.

    The groups are in the column ``group_by``, if the design has it.
    """
    table = read_table(path, _COLUMNS, tuple(_COLUMNS))
    if not table.rows:
        raise InputError("lists no files.", where=str(path))
    conditions = _condition_columns(table)
    group = group_column(table, group_by)
    groups = [group] if group else []
    labels: dict[Path, Labels] = {}
    for row in table.rows:
        for column in ("file", "participant", *conditions, *groups):
            cell = row.cells[column]
            if not cell or (cell.casefold() == "n/a" and column != group):
                advice = " If it is not known, write n/a." if column == group else ""
                raise InputError(f"has no {column}.{advice}", where=row.where)
        file = _file_of(row, files, path.parent)
        if file in labels:
            raise InputError(f"lists {file.name} a second time.", where=row.where)
        labels[file] = Labels(
            participant=" ".join(row.cells["participant"].split()),
            condition="/".join(" ".join(row.cells[column].split()) for column in conditions),
            group=_group_in(row.cells[group]) if group else "",
            others={column: row.cells[column] for column in table.other_columns},
        )
    notes += table.notes([name for name in table.other_columns if name not in conditions + groups])
    if conditions and conditions != ["condition"]:
        notes.append(f"The conditions were taken from the design's column {listed(conditions)}.")
    if left_out := [file.name for file in files if file not in labels]:
        notes.append(f"Left out, since the design does not list them: {listed(left_out, 6)}.")
    return in_one_spelling(labels, str(path), notes)


def _group_in(cell: str) -> str:
    """A design's groups may be ``+`` and ``-``, so there a dash is no mark of a missing value."""
    return cell if cell == "-" else stated(cell)


def _condition_columns(table: Table) -> list[str]:
    """Without a column of conditions, tasks and a participant's sessions serve, as in BIDS."""
    if own := table.first_of(_CONDITION):
        return [own]
    tasks = {row.cells.get("task") for row in table.rows}
    participants = {row.cells["participant"] for row in table.rows}
    sessions = {(row.cells["participant"], row.cells.get("session")) for row in table.rows}
    varies = {"task": len(tasks) > 1, "session": len(sessions) > len(participants)}
    return [column for column in varies if varies[column]]


def _file_of(row: TableRow, files: Sequence[Path], folder: Path) -> Path:
    """Find the file of a row. One that is not there is still listed, and fails in its turn."""
    typed = row.cells["file"]
    relative = PurePosixPath(typed.replace("\\", "/"))
    in_the_folder = Path(os.path.abspath(folder / relative))  # noqa: PTH100 (links keep their names)
    for spell in (str, _loosely):
        ending = spell(f"/{relative}")
        matches = [
            file
            for file in files
            if any(spell(each.as_posix()).endswith(ending) for each in (file, file.with_suffix("")))
        ]
        if len(matches) > 1:
            raise InputError(f"'{typed}' could be {len(matches)} of the files.", where=row.where)
        if matches or in_the_folder.exists():
            return matches[0] if matches else in_the_folder
    return _in_any_case(in_the_folder)


def _loosely(text: str) -> str:
    """Windows and macOS ignore the case of a file's name, and macOS how its accents are coded."""
    return unicodedata.normalize("NFC", text).casefold()


def _in_any_case(path: Path) -> Path:
    if path.exists() or path.parent == path:
        return path
    folder = _in_any_case(path.parent)
    return folder / (in_any_case(path.name, (each.name for each in folder.glob("*"))) or path.name)
