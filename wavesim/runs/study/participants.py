"""The participants' groups, from a dataset's ``participants.tsv``."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from wavesim.errors import InputError, listed, suggestion
from wavesim.formats.user_tables import Table, TableRow, is_blank, read_table
from wavesim.runs.study.labels import first_spellings, group_column, plain_label, stated

_IDS = ("participant_id", "participant", "subject_id", "subject")


def read_groups(
    path: Path, participants: Collection[str], group_by: str | None, notes: list[str]
) -> dict[str, str]:
    """Give each participant's group, by the column ``group_by`` or else by any ``group``."""
    table = None if is_blank(path) else _read(path)
    if table is None or not table.rows:
        if group_by:
            raise InputError(f"{path.name} lists nobody.", ("group_by",))
        notes.append(f"{path.name} lists nobody, so no groups are compared.")
        return {}
    column = group_column(table, group_by)
    if column is None and group_by:
        hint = suggestion(group_by, table.other_columns) if table.other_columns else ""
        raise InputError(f"{path.name} has no column '{group_by}'. {hint}".strip(), ("group_by",))
    if column is None:
        if table.other_columns:
            notes.append(
                f"{path.name} has no column 'group', so no groups are compared. --group-by can "
                f"choose {listed(table.other_columns)}."
            )
        return {}
    notes += table.notes([name for name in table.other_columns if name != column])
    rows = _rows_by_participant(table, participants)
    unmatched = _unmatched_ids(table, rows)
    if missing := [participant for participant, theirs in rows.items() if not theirs]:
        its_own = f"No recording matches its ids {listed(unmatched, 6)}. " if unmatched else ""
        raise InputError(
            f"has no row for the participants {listed(missing, 6)}. {its_own}Correct or add "
            "their ids, with n/a for a group that is not known.",
            where=str(path),
        )
    if unmatched:
        notes.append(f"In {path.name}, but not in this study: {listed(unmatched, 6)}.")
    groups = {participant: _one_group(theirs, column) for participant, theirs in rows.items()}
    spellings = first_spellings(groups.values(), "group", notes)
    return {participant: spellings[group] for participant, group in groups.items()}


def _read(path: Path) -> Table:
    """BIDS's own ``participant_id`` comes first, since a table may have other ids beside it."""
    with suppress(InputError):
        return read_table(path, {"id": _IDS[:1]}, ("id",))
    return read_table(path, {"id": _IDS}, ("id",))


def _rows_by_participant(table: Table, participants: Collection[str]) -> dict[str, list[TableRow]]:
    """``sub-01``, ``01`` and ``1`` match, unless the study has participants of two such names."""
    by_id: dict[str, list[TableRow]] = {}
    for row in table.rows:
        by_id.setdefault(plain_label(row.cells["id"]), []).append(row)
    plain = list(map(plain_label, participants))
    rows = {}
    for participant in participants:
        alike = by_id.get(plain_label(participant), [])
        exact = [row for row in alike if row.cells["id"] == f"sub-{participant}"]
        has_a_namesake = plain.count(plain_label(participant)) > 1
        are_all_in_bids_form = all(row.cells["id"].startswith("sub-") for row in alike)
        rows[participant] = exact if has_a_namesake or (exact and are_all_in_bids_form) else alike
    return rows


def _unmatched_ids(table: Table, rows: Mapping[str, Sequence[TableRow]]) -> list[str]:
    matched = {row.where for theirs in rows.values() for row in theirs}
    return [row.cells["id"] or "(empty)" for row in table.rows if row.where not in matched]


def _one_group(rows: Sequence[TableRow], column: str) -> str:
    first, *others = rows
    group = stated(first.cells[column])
    for row in others:
        if plain_label(stated(row.cells[column])) != plain_label(group):
            raise InputError(
                f"lists {row.cells['id']} a second time, in the group '{row.cells[column]}'. "
                f"Before, {first.cells['id']} is in '{first.cells[column]}'. Keep one row.",
                where=row.where,
            )
    return group
