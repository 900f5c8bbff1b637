"""What a method says of the waves in some trials: one small table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wavesim.errors import InputError, listed, nearest_choice, reading
from wavesim.flow.kinds import KINDS
from wavesim.formats.delimited import column_name, is_total
from wavesim.formats.remarks import remark
from wavesim.formats.user_tables import Table, TableRow, read_table

#: A row of this kind says that a wave travels in the trial, and may give its direction and speed.
WAVE = "wave"
#: And one of this kind that none does. It may carry a score, and a guess at the motion.
NO_WAVE = "none"
#: The column for the evidence: the higher, the more.
SCORE = "score"
#: The trial of a row for the whole recording: as it is typed, and in a checked table.
ALL_TRIALS = "all"
WHOLE = -1
HEAD_COLUMNS = ["head_x_mm", "head_y_mm", "head_z_mm"]
NUMBERS = ["time_s", *HEAD_COLUMNS, "direction_deg", "speed_m_s"]
COLUMNS = ["trial", "kind", *NUMBERS]
#: A row of this kind says what the sources are, in any of these columns. Positions are the MRI's.
CORTEX = "cortex"
EPICENTER_COLUMNS = ["epicenter_x_mm", "epicenter_y_mm", "epicenter_z_mm"]
CORTEX_COLUMNS = ["wave_class", *EPICENTER_COLUMNS, "cortical_speed_m_s"]
WAVE_CLASSES = ("no_lag", "lagged_sources", "propagation")
_KNOWN = [*COLUMNS, SCORE, *CORTEX_COLUMNS]


def answer_table(
    rows: object,
    trials: int | None = None,
    places: list[str] | None = None,
    with_scores: bool = False,
) -> pd.DataFrame:
    """Anything that makes a DataFrame, checked, with all `COLUMNS` and any known others."""
    try:
        table = pd.DataFrame(rows).reset_index(drop=True)
    except (ValueError, TypeError):
        raise InputError(f"an answer is a table, not {type(rows).__name__}.") from None
    if rows is None:
        raise InputError("an answer is a table, not None. With no waves it is an empty list.")
    table = table.rename(columns=_known_spellings(list(table.columns)))
    if len(table):
        _require_columns(list(map(str, table.columns)))
    of_the_cortex = CORTEX_COLUMNS if set(CORTEX_COLUMNS) & set(table.columns) else []
    scored = [SCORE] if with_scores else []
    table = table.reindex(columns=COLUMNS + scored + of_the_cortex)
    is_whole = table["trial"].astype(str).str.strip().str.lower() == ALL_TRIALS
    table["trial"] = table["trial"].astype(object).where(~is_whole, WHOLE)

    def refuse(bad: pd.Series | np.ndarray, cause: str) -> None:
        """Blame the first bad row, whose cells fill the ``{column}`` fields of the cause."""
        bad_rows = np.flatnonzero(bad)
        if len(bad_rows):
            row = bad_rows[0]
            where = places[row] if places else f"row {row} of the answer"
            raise InputError(cause.format(**table.iloc[row]), where=where)

    for name in ("trial", *NUMBERS, *scored, *of_the_cortex[1:]):
        numbers = pd.to_numeric(table[name], errors="coerce").astype(float)
        is_number = numbers.notna() if name == SCORE else np.isfinite(numbers)
        unreadable = table[name].notna() & ~is_number
        refuse(unreadable, f"{name} is '{{{name}}}', not a number.")
        table[name] = numbers
    table["kind"] = table["kind"].astype(str).str.strip().str.lower().str.replace(" ", "_")
    kinds = [*KINDS, WAVE, NO_WAVE, CORTEX]
    refuse(~table["kind"].isin(kinds), f"unknown kind '{{kind}}'. Choose from {listed(kinds)}.")
    last = np.inf if trials is None else trials - 1
    known = table["trial"].between(0, last) & (table["trial"] % 1 == 0)
    refuse(~known & ~is_whole, f"there is no trial {{trial:g}}. They count from 0 to {last}.")
    unplaced = table[HEAD_COLUMNS].isna().any(axis=1)
    refuse(table["kind"].isin(KINDS) & unplaced, f"a {{kind}} needs {listed(HEAD_COLUMNS)}.")
    refuse(np.linalg.norm(table[HEAD_COLUMNS], axis=1) < 20, "positions must be in millimetres.")
    refuse(table["speed_m_s"] <= 0, "a speed must be above 0.")
    if of_the_cortex:
        refuse(table["cortical_speed_m_s"] <= 0, "a speed must be above 0.")
        classes = table["wave_class"].where(~table["wave_class"].isin(["", "undetermined"]))
        cause = f"unknown class '{{wave_class}}'. Choose from {listed(WAVE_CLASSES)}."
        refuse(classes.notna() & ~classes.isin(WAVE_CLASSES), cause)
        table["wave_class"] = classes
    return table.astype({"trial": int})


def claims_by_trial(answer: pd.DataFrame, trials: int) -> pd.DataFrame:
    """Rows for the whole recording stand for each trial, unless trials have rows of that sort."""
    sorts = answer["kind"].replace({NO_WAVE: WAVE} | dict.fromkeys(KINDS, "pattern"))
    is_whole = answer["trial"] == WHOLE
    shared = answer[is_whole & ~sorts.isin(sorts[~is_whole])]
    copies = [shared.assign(trial=trial) for trial in range(trials if len(shared) else 0)]
    rows = pd.concat([answer[~is_whole], *copies], ignore_index=True)
    return rows[rows["kind"] != NO_WAVE]


def _known_spellings(columns: list[object]) -> dict[object, str]:
    """``Trial`` is ``trial``, unless that is there too."""
    spellings = {column_name(str(column)): column for column in columns}
    return {spellings[name]: name for name in _KNOWN if name in spellings and name not in columns}


def _require_columns(names: list[str]) -> None:
    for name in ("trial", "kind"):
        if name not in names:
            raise InputError(f"an answer needs the column '{name}'; it has {listed(names)}.")
    absent = [column for column in NUMBERS if column not in names]
    for name in names:  # A misspelt column would be scored as no answer.
        if name in _KNOWN or len(name) < 4:
            continue
        meant = nearest_choice(name, absent)
        if meant and meant[:4] == name[:4].lower():
            raise InputError(f"unknown column '{name}'. Did you mean '{meant}'?")


def read_answer(path: Path, trials: int) -> pd.DataFrame:
    """Read a table with a header: a CSV file, a spreadsheet or a Parquet file."""
    if path.suffix.lower() == ".parquet":
        from wavesim.formats.parquet import read_parquet

        table = read_parquet(path)
        with reading(path, "an answer"):
            return answer_table(table, trials)
    table = answer_rows(path)
    return checked_rows(table, table.rows, trials)


def answer_rows(path: Path, labels: Sequence[str] = ()) -> Table:
    """Read a file of answers that must also have these columns. Unknown columns are remarked on."""
    columns = {name: (name,) for name in (*_KNOWN, *labels)}
    table = read_table(path, columns, ("trial", "kind", *labels))
    try:
        _require_columns([*table.found, *table.other_columns])
    except InputError as error:
        raise InputError(error.cause, where=table.header.where) from None
    if table.other_columns:
        remark(f"These columns of {path.name} were not used: {listed(table.other_columns)}.")
    return replace(table, rows=[row for row in table.rows if not _is_a_total(row)])


def checked_rows(
    table: Table, rows: Sequence[TableRow], trials: int, with_scores: bool = False
) -> pd.DataFrame:
    """Make some rows of a file into a checked answer, as `answer_table` does."""
    names = [name for name in table.found if name in _KNOWN and (with_scores or name != SCORE)]
    columns = {name: [_value(row, name) for row in rows] for name in names}
    try:
        return answer_table(columns, trials, [row.where for row in rows], with_scores)
    except InputError as error:
        raise InputError(error.cause, where=error.where or table.header.where) from None


def _is_a_total(row: TableRow) -> bool:
    first_cell = next(iter(row.cells.values()))
    return is_total(first_cell) and row.cells["trial"].lower() != ALL_TRIALS


def _value(row: TableRow, name: str) -> str | float | None:
    cell = row.cells[name]
    if name in ("kind", "wave_class"):
        return cell
    words = (ALL_TRIALS,) if name == "trial" else ("inf", "-inf") if name == SCORE else ()
    return cell.lower() if cell.lower() in words else row.number(name)
