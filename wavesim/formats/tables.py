"""CSV files that are safe to open in a spreadsheet."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from wavesim.errors import reading
from wavesim.formats.text import as_text, from_text

#: Columns of users' names, which may look like numbers.
_ALWAYS_TEXT = (
    "name",
    "electrode",
    "channel",
    "condition",
    "group",
    "interval",
    "method",
    "first",
    "second",
    "stimulus",
    "participant",
    "recording",
    "within",
    "place",
    "text",
    "notes",
)
_MANY_ROWS = 500
_NEEDS_QUOTES = re.compile('[,"\r\n]')


def write_csv(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """Write tables with the same columns as one, in UTF-8. Their words go through `as_text`."""
    with path.open("wb") as file:
        for i, part in enumerate(parts):
            words = part.select_dtypes(exclude=["number", "bool"]).astype("category")
            safe = {name: column.cat.rename_categories(as_text) for name, column in words.items()}
            table = part.assign(**safe)
            if i == 0:
                table[:0].to_csv(file, index=False, lineterminator="\n")
            if len(table) >= _MANY_ROWS and all(_arrow_spells(table[name]) for name in table):
                _write_by_arrow(file, table)
            else:
                table.to_csv(file, index=False, header=False, lineterminator="\n")


def _arrow_spells(column: pd.Series) -> bool:
    """Whether Arrow writes it, without quotes, so that it reads back as from pandas."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return not any(_NEEDS_QUOTES.search(word) for word in column.cat.categories)
    if column.dtype.kind == "f":  # It writes 1.0 as 1, and a column of those reads as integers.
        values = column.dropna().to_numpy()
        return not len(values) or bool((values != np.floor(values)).any())
    return True


def _write_by_arrow(file: IO[bytes], table: pd.DataFrame) -> None:
    """Ten times as fast as pandas, and other threads run meanwhile."""
    import pyarrow as pa
    from pyarrow import csv

    flags = {
        name: pd.Categorical.from_codes(column.astype(np.int8), ["False", "True"])
        for name, column in table.select_dtypes(np.bool_).items()
    }
    rows = pa.Table.from_pandas(table.assign(**flags), preserve_index=False, nthreads=1)
    text = pa.BufferOutputStream()
    options = csv.WriteOptions(include_header=False, batch_size=8192, quoting_style="none")
    csv.write_csv(rows, text, options)
    file.write(text.getvalue())


def read_csv(path: Path) -> pd.DataFrame:
    """What `write_csv` wrote, with its text as it was."""
    with reading(path, "a table"):
        texts = dict.fromkeys(_ALWAYS_TEXT, str)
        table = pd.read_csv(path, dtype=texts, keep_default_na=False, na_values=[""])
    for name, column in table.select_dtypes(exclude=["number", "bool"]).items():
        table[name] = column.map(lambda cell: from_text(cell) if isinstance(cell, str) else cell)
    return with_uniform_types(table)


def with_uniform_types(table: pd.DataFrame) -> pd.DataFrame:
    """Make a table the same whether it was stored as CSV or as Parquet.

    CSV cannot tell empty text from a missing value, nor the type of a column without values.
    """
    for name, column in table.items():
        if not pd.api.types.is_numeric_dtype(column):
            column = column.mask(column.isna() | (column == ""), np.nan)
        if column.isna().all():
            text_type = pd.Series([""]).dtype
            column = column.astype(text_type if name in _ALWAYS_TEXT else float)
        table[name] = column
    return table
