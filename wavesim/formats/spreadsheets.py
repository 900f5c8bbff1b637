"""The cells of Excel and OpenDocument workbooks, as text."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from wavesim.errors import InputError, reading

#: The first bytes of a ZIP archive (``.xlsx``, ``.ods``) and of Excel's older ``.xls``.
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
#: A cell of an ``.xlsx`` file with a formula and no result. An empty text is ``t="str"``.
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>'
)


class Sheet(NamedTuple):
    """One sheet of a workbook, from its cell A1 on."""

    name: str
    rows: list[list[str]]


def is_workbook(path: Path) -> bool:
    """Tell a workbook from a text file by its content, whatever its suffix."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) in _SIGNATURES
    return False


def read_sheets(path: Path, max_bytes: int) -> list[Sheet]:
    """Read the sheets that hold anything. A cell merged over several rows stands in each."""
    from python_calamine import CalamineError, CalamineWorkbook

    if path.stat().st_size > max_bytes:
        raise InputError(f"is over the limit of {max_bytes:,} bytes.", where=str(path))
    sheets = []
    with reading(path, "a spreadsheet"), path.open("rb") as file:
        try:
            workbook = CalamineWorkbook.from_filelike(file)
            contents = [workbook.get_sheet_by_name(name) for name in workbook.sheet_names]
        except CalamineError as error:
            cause = f"cannot be read as a spreadsheet ({error}). Save it as .xlsx or CSV."
            raise InputError(cause) from None
        _require_computed_formulas(path)
        for sheet in contents:
            rows = [list(map(_as_shown, row)) for row in sheet.to_python(skip_empty_area=False)]
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
                for row in rows[top + 1 : bottom + 1]:
                    row[left : left + 1] = rows[top][left : left + 1]
            if any(map(any, rows)):
                sheets.append(Sheet(sheet.name, rows))
    return sheets


def _require_computed_formulas(path: Path) -> None:
    """Programs other than spreadsheets save formulas without results, which read as empty cells."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and (
                cell := _UNCOMPUTED.search(archive.read(name))
            ):
                raise InputError(
                    f"has a formula without a result in {cell[1].decode()}. Open it in a "
                    "spreadsheet program and save it, or type the values."
                )


def _as_shown(value: object) -> str:
    """A workbook stores the participant 7 as the number 7.0."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()
