"""The one reader of users' tables that have a header: text files and spreadsheets.

Designs, ``participants.tsv``, BIDS sidecars, contacts and answers all come through here. The header
is found by the names of the required columns, and it decides the delimiter. So no cell's content
can change how its row is cut. Titles, comments and other sheets are listed in `Table.skipped`.
"""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from wavesim.errors import InputError, listed
from wavesim.formats.delimited import Row, column_name, is_comment, sheet_rows
from wavesim.formats.spreadsheets import is_workbook, read_sheets
from wavesim.formats.text import from_text, read_text

#: The accepted names of each column, as `column_name` spells them, by the key to read it under.
Columns = Mapping[str, Sequence[str]]
MAX_BYTES = 200_000_000
_MAX_TITLE_LINES = 50
_DELIMITERS = ("\t", ";", ",", "|", " ")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_EXCEL_HINT = re.compile(r"sep=.?\s*")


@dataclass(frozen=True)
class TableRow:
    """A row under the header."""

    where: str
    #: The requested columns by their key, and the others by their name. Absent cells are empty.
    cells: dict[str, str]

    def number(self, key: str) -> float | None:
        """Read a cell as a number, or as None if it is empty or marked as missing."""
        return Row(self.where, [self.cells[key]]).number(0)


@dataclass(frozen=True)
class Table:
    """A table's rows, and an account of everything else in its file."""

    path: Path
    header: Row
    #: The keys of the requested columns that the table has.
    found: list[str]
    #: The names of the columns that were not requested, and hold something.
    other_columns: list[str]
    rows: list[TableRow]
    #: Titles, comments and other sheets, each described for the user.
    skipped: list[str]

    def first_of(self, names: Sequence[str]) -> str | None:
        """Give the first of these names that is among `other_columns`. It must stand only once."""
        name = next((name for name in names if name in self.other_columns), None)
        if name and list(map(column_name, self.header.cells)).count(name) > 1:
            raise InputError(f"has two columns called '{name}'. Keep one.", where=self.header.where)
        return name

    def notes(self, unused: Sequence[str] | None = None) -> list[str]:
        """Say what was not read: the skipped lines, and by default all `other_columns`."""
        unused = self.other_columns if unused is None else unused
        notes = []
        if self.skipped:
            notes.append(f"Not read as rows of {self.path.name}: {listed(self.skipped, 6)}.")
        if unused:
            notes.append(f"These columns of {self.path.name} were not used: {listed(unused)}.")
        return notes


def read_table(
    path: Path, columns: Columns, required: Sequence[str], max_bytes: int = MAX_BYTES
) -> Table:
    """Read a table whose header has the ``required`` keys of ``columns``, in any letter case."""
    wanted = [columns[key] for key in required]
    other_sheets: list[str] = []
    delimiter = ""
    if is_workbook(path):
        rows, other_sheets = _rows_of_workbook(path, wanted, max_bytes)
    else:
        rows, delimiter = _rows_of_text(path, wanted, max_bytes)
    rows = [row for row in map(_cleaned, rows) if any(row.cells)]
    if not rows:
        raise InputError("is empty.", where=str(path))
    top = _header_index(rows, wanted)
    header = rows[top]
    keys = _keys_of(header, columns, required)
    skipped = [row for row in rows[:top] if not _EXCEL_HINT.fullmatch(row.cells[0])]
    below = rows[top + 1 :]
    # Where every row has all its cells and starts with "# ", that is how the names start.
    has_only_such_names = all(
        _is_remark(row, header) and len(row.cells) == len(keys) > 1 for row in below
    )
    body = []
    for row in below:
        if _is_remark(row, header) and not has_only_such_names:
            skipped.append(row)
        elif any(row.cells[len(keys) :]):
            cause = f"has more cells than the {len(keys)} of the header."
            raise InputError(cause, where=row.where)
        elif delimiter == " " and len(row.cells) < len(keys):
            cause = (
                "lacks a cell, and with spaces between the cells nothing tells which. Write n/a."
            )
            raise InputError(cause, where=row.where)
        elif not _repeats(row, header):
            texts = dict(zip(keys, map(from_text, row.cells), strict=False))
            body.append(TableRow(row.where, dict.fromkeys([*keys, *columns], "") | texts))
    found = [key for key in columns if key in keys]
    others = [key for key in keys if key not in columns and any(row.cells[key] for row in body)]
    return Table(path, header, found, others, body, [*map(_described, skipped), *other_sheets])


def is_blank(path: Path) -> bool:
    """Whether a text file holds nothing but white space, as placeholders for sidecars do."""
    return not is_workbook(path) and not read_text(path, MAX_BYTES).strip()


def _header_index(rows: Sequence[Row], wanted: Sequence[Sequence[str]]) -> int:
    """Find the header. Of two lines with the required names, a title has the fewer cells."""
    ranks = [
        (*_as_header(row.cells, wanted), sum(map(bool, row.cells)))
        for row in rows[:_MAX_TITLE_LINES]
    ]
    return ranks.index(max(ranks))


def _as_header(cells: Sequence[str], wanted: Sequence[Sequence[str]]) -> tuple[int, bool]:
    """Rank a line as the header: by the required columns in it, then by being no comment."""
    names = set(map(column_name, cells))
    count = sum(not names.isdisjoint(synonyms) for synonyms in wanted)
    return count, count > 0 and not is_comment(cells[0])


def _rows_of_workbook(
    path: Path, wanted: Sequence[Sequence[str]], max_bytes: int
) -> tuple[list[Row], list[str]]:
    """Take the first sheet that has the header, and name the other sheets."""
    sheets = read_sheets(path, max_bytes)
    if not sheets:
        return [], []
    ranks = [max(_as_header(row, wanted) for row in s.rows[:_MAX_TITLE_LINES]) for s in sheets]
    chosen = sheets[ranks.index(max(ranks))]
    others = [f"the sheet '{sheet.name}'" for sheet in sheets if sheet is not chosen]
    return sheet_rows(path, chosen), others


def _rows_of_text(
    path: Path, wanted: Sequence[Sequence[str]], max_bytes: int
) -> tuple[list[Row], str]:
    lines = _INVISIBLE.sub("", read_text(path, max_bytes)).split("\n")
    try:
        delimiter = _delimiter(lines[:_MAX_TITLE_LINES], wanted)
        return list(_records(path, lines, delimiter)), delimiter
    except csv.Error as error:
        raise InputError(f"is not a table: {error}.", where=str(path)) from None


def _delimiter(lines: Sequence[str], wanted: Sequence[Sequence[str]]) -> str:
    """Choose the mark that cuts some line into the best header."""

    def rank(mark: str) -> tuple[int, bool, bool, int]:
        cut = (_cut(line, mark) for line in lines if line.strip())
        is_usual = mark != " "  # Spaces also stand between the words of a title.
        ranks = [(*_as_header(cells, wanted), is_usual, len(cells)) for cells in cut]
        return max(ranks, default=(0, False, False, 0))

    return max(_DELIMITERS, key=rank)


def _cut(line: str, delimiter: str) -> list[str]:
    text = " ".join(line.split()) if delimiter == " " else line
    return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))


def _records(path: Path, lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """Cut each line into cells. A quoted cell may run over several lines, as spreadsheets allow."""
    open_quote = re.compile(rf'(^|{re.escape(delimiter)}) *"([^"]|"")*$')
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        where = f"{path}, line {number}"
        while line.count('"') % 2 and open_quote.search(line) and not is_comment(line):
            _, following = next(numbered, (0, None))
            line = f"{line} {following}"
            # A stray quote must not swallow a line that has all the cells of a row.
            if (
                following is None
                or 1 < len(_cut(line, delimiter)) <= following.count(delimiter) + 1
            ):
                raise InputError("has a quote that is not closed on this line.", where=where)
        yield Row(where, _cut(line, delimiter))


def _cleaned(row: Row) -> Row:
    cells = [_INVISIBLE.sub("", cell).replace("\N{MINUS SIGN}", "-").strip() for cell in row.cells]
    return Row(row.where, cells)


def _keys_of(header: Row, columns: Columns, required: Sequence[str]) -> list[str]:
    """Give each column its key if it was requested, and else a name that no other column has."""
    key_by_name = {name: key for key, names in columns.items() for name in names}
    keys: list[str] = []
    for number, cell in enumerate(header.cells, 1):
        name = column_name(cell)
        key = key_by_name.get(name)
        if key in keys:
            first = header.cells[keys.index(key)]
            cause = f"has two columns for the {key}: '{first}' and '{cell}'. Keep one."
            raise InputError(cause, where=header.where)
        has_own_name = name and name not in keys and name not in columns
        keys.append(key or (name if has_own_name else f"{name or 'column'} {number}"))
    for key in required:
        if key not in keys:
            present = listed(cell[:40] for cell in header.cells if cell)
            cause = f"needs the column '{columns[key][0]}'; it has {present}."
            raise InputError(cause, where=header.where)
    return keys


def _is_remark(row: Row, header: Row) -> bool:
    """Tell a comment from a row whose first cell merely starts like one, such as ``#12``."""
    first = row.cells[0]
    if not is_comment(first):
        return False
    has_a_space_after_the_mark = first.lstrip("#%/").startswith(" ")
    is_alone = not any(row.cells[1:]) and len(header.cells) > 1
    return has_a_space_after_the_mark or is_alone


def _repeats(row: Row, header: Row) -> bool:
    """Tables that were pasted together have their header more than once."""
    if row.cells[0].casefold() not in map(str.casefold, header.cells):
        return False
    own, first = ([column_name(cell) for cell in each.cells] for each in (row, header))
    if own != first and sorted(own) == sorted(first):
        raise InputError("repeats the header with its columns in another order.", where=row.where)
    return own == first


def _described(row: Row) -> str:
    text = " ".join(filter(None, row.cells))
    return f"{row.where.rpartition(', ')[2]} ('{text[:30]}')"
