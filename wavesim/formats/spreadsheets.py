"""The cells of Excel and OpenDocument workbooks, as text."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from wavesim.errors import InputError, reading

#: The first bytes of a ZIP archive (``.xlsx``, ``.ods``) and of Excel's older ``.xls``.
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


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
        for sheet in contents:
            rows = [list(map(_as_shown, row)) for row in sheet.to_python(skip_empty_area=False)]
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
                for row in rows[top + 1 : bottom + 1]:
                    row[left : left + 1] = rows[top][left : left + 1]
            if any(map(any, rows)):
                sheets.append(Sheet(sheet.name, rows))
    return sheets


def _as_shown(value: object) -> str:
    """A workbook stores the participant 7 as the number 7.0."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()
