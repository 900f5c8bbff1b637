"""The rows and cells of tables, as people and spreadsheets save them.

`read_rows` serves tables of numbers, which may lack a header. For named columns, use `user_tables`.
"""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from wavesim.errors import InputError, listed
from wavesim.formats.remarks import remark
from wavesim.formats.spreadsheets import Sheet, is_workbook, read_sheets
from wavesim.formats.text import read_text

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
#: In any language: #VALUE!, #WERT!, #N/A, #NV.
_SPREADSHEET_ERROR = r"#([¡¿]?[A-ZÀ-Þ/0]{3,9}[!?]|N/?[ABDV](?![A-Za-z]))"
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR})(#|%|//|sep=.\s*$)")
_TOTAL = re.compile(
    r"(grand |sub)?totals?|totale|sum(me|a|ma)?|somme|gesamt\w*|mean|average|median|mittelwert"
    r"|moyenne|min(imum)?|max(imum)?|count|sd|std|stdev|\d\d%|σ|∑"
)
_MISSING = {"", "n/a", "na", "nan", "#n/a", "null", "none", "-", "[]"}


@dataclass(frozen=True)
class Row:
    """The cells of a line that is neither blank nor a comment."""

    where: str
    cells: list[str]
    #: The blank lines between the row before and this one, by their place.
    blanks_before: tuple[tuple[str, str], ...] = ()

    def number(self, column: int) -> float | None:
        """A cell as a number; None if it is absent or marked as missing."""
        cell = self.cells[column] if column < len(self.cells) else ""
        if is_missing(cell):
            return None
        if is_number(cell):
            value = float(cell.replace(",", "."))
            if abs(value) <= 1e100:
                return value
        raise InputError(f"'{cell[:40]}' is not a plain number.", where=self.where)


def is_number(cell: str) -> bool:
    """With a decimal point or a decimal comma."""
    return len(cell) < 400 and _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Empty, or one of the usual marks."""
    return cell.casefold() in _MISSING


def is_failed_number(cell: str) -> bool:
    """What software writes where a number should have been."""
    return bool(re.fullmatch(rf"{_SPREADSHEET_ERROR}|[-+]?(nan|inf)|n/?a", cell, re.IGNORECASE))


def is_total(cell: str) -> bool:
    """The label of a row that sums up the others."""
    return _TOTAL.fullmatch(cell.casefold().strip(" :.")) is not None


def is_comment(text: str) -> bool:
    """Whether a line or a cell starts as a comment does, with ``#``, ``%`` or ``//``."""
    return _COMMENT.match(text) is not None


def column_name(cell: str) -> str:
    """``X (mm)`` and ``x_mm`` both give ``x_mm``."""
    return re.sub(r"[\W_]+", "_", cell.casefold()).strip("_")


def read_rows(path: Path, most_bytes: int) -> list[Row]:
    """Read a workbook's first sheet, or a text file with tabs, semicolons, commas or spaces."""
    if is_workbook(path):
        return _rows_of_workbook(path, most_bytes)
    return _rows_of_text(path, most_bytes)


def sheet_rows(path: Path, sheet: Sheet) -> list[Row]:
    """Give the filled rows of a sheet, without any empty columns to their left."""
    indents = [next(i for i, cell in enumerate(row) if cell) for row in sheet.rows if any(row)]
    indent = min(indents)
    rows = []
    blanks: list[tuple[str, str]] = []
    for number, cells in enumerate(sheet.rows, 1):
        where = f"{path}, row {number}"
        if any(cells):
            rows.append(Row(where, cells[indent:], tuple(blanks)))
            blanks = []
        else:
            blanks.append((where, ""))
    return rows


def _rows_of_workbook(path: Path, most_bytes: int) -> list[Row]:
    sheets = read_sheets(path, most_bytes)
    if len(sheets) > 1:
        others = listed(sheet.name for sheet in sheets[1:])
        remark(f"Only the first sheet of {path.name} was read, and not {others}.")
    every = sheet_rows(path, sheets[0]) if sheets else []
    rows = [row for row in every if not is_comment(row.cells[0])]
    _remark_on_comments([row for row in every if is_comment(row.cells[0])], rows)
    return rows


def _remark_on_comments(comments: list[Row], rows: list[Row]) -> None:
    """A comment that has a row's numbers may be a row whose name starts with ``#``."""

    def numbers(row: Row) -> list[bool]:
        return [is_number(cell) for cell in row.cells[1:] if cell]

    are_named = bool(rows) and not is_number(rows[-1].cells[0])
    usual = numbers(rows[-1]) if are_named else []
    if any(usual) and (alike := [row for row in comments if numbers(row) == usual]):
        names = listed((row.cells[0][:20] for row in alike), 6)
        remark(f"Rows from {alike[0].where} on were taken for comments: {names}.")


def _rows_of_text(path: Path, most_bytes: int) -> list[Row]:
    text = read_text(path, most_bytes).replace("\N{MINUS SIGN}", "-").replace("\ufeff", "")
    every = dict(enumerate(text.split("\n"), 1))
    blanks = {number for number, line in every.items() if not line.strip().strip(',;"\t ')}
    lines = {n: line for n, line in every.items() if n not in blanks and not is_comment(line)}
    delimiter = _delimiter(list(lines.values())[:200])
    rows = []
    previous = 0
    for number, line in lines.items():
        where = f"{path}, line {number}"
        typed = line if delimiter != " " else " ".join(line.split())
        if line.count('"') % 2 and re.search(f'(^|{delimiter}) *"', line):
            raise InputError("has a quote that is not closed on this line.", where=where)
        try:
            cells = next(csv.reader([typed], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"is not a row of a table: {error}.", where=where) from None
        parts = [part for cell in cells for part in _parts(cell, delimiter)]
        skipped = (n for n in range(previous + 1, number) if n in blanks)
        rows.append(Row(where, parts, tuple((f"{path}, line {n}", every[n]) for n in skipped)))
        previous = number
    comments = [
        Row(f"{path}, line {number}", line.split(delimiter.strip(" ") or None))
        for number, line in every.items()
        if is_comment(line)
    ]
    _remark_on_comments(comments, rows)
    return rows


def _delimiter(lines: list[str]) -> str:
    def spaced(line: str) -> bool:
        """Whether its commas can all be decimal commas between spaces."""
        words = line.split()
        return len(words) > 1 and all("," not in word or is_number(word) for word in words)

    for mark in "\t;,":
        found = sum(mark in line and not (mark == "," and spaced(line)) for line in lines)
        if 2 * found > len(lines):
            return mark
    return " "


def _parts(cell: str, delimiter: str) -> list[str]:
    """Some files mix tabs and spaces between their numbers."""
    words = cell.split()
    if delimiter == "\t" and words and all(map(is_number, words)):
        return words
    return [cell.strip()]
