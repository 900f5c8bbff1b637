"""Parquet files: the same tables as in CSV, in far less room."""

from collections.abc import Iterable, Iterator
from io import BytesIO
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from wavesim.errors import reading
from wavesim.formats.tables import with_uniform_types

_GROUP_ROWS = 500_000
_SAMPLE_ROWS = 50_000
_DICTIONARY = "RLE_DICTIONARY"


def write_parquet(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """Write one or more tables with the same columns as one."""
    groups = _row_groups(parts)
    first = next(groups)
    sample = first.slice(0, _SAMPLE_ROWS)
    encodings = {name: _best_encoding(sample.select([name])) for name in first.column_names}
    with path.open("wb") as file, _writer(file, first.schema, encodings) as writer:
        for group in chain([first], groups):
            writer.write_table(group.cast(first.schema))


def read_parquet(path: Path) -> pd.DataFrame:
    """With the types that the same table has when it is read from CSV."""
    with reading(path, "a table"), path.open("rb") as file:
        table = parquet.read_table(file)
    return with_uniform_types(table.cast(pa.schema(map(_widened, table.schema))).to_pandas())


def _row_groups(parts: Iterable[pd.DataFrame]) -> Iterator[pa.Table]:
    waiting: list[pa.Table] = []
    for part in parts:
        if sum(map(len, waiting)) >= _GROUP_ROWS:
            yield _joined(waiting)
            waiting = []
        table = pa.Table.from_pandas(part, preserve_index=False, nthreads=1)
        waiting.append(table.cast(pa.schema(map(_plain, table.schema))))
    yield _joined(waiting)


def _joined(tables: list[pa.Table]) -> pa.Table:
    """An empty part does not know its columns' types."""
    filled = [table for table in tables if len(table)]
    return pa.concat_tables(filled or tables[:1], promote_options="permissive")


def _plain(field: pa.Field) -> pa.Field:
    """Parts differ in their categories, and Parquet keeps a dictionary of its own."""
    is_text = pa.types.is_dictionary(field.type) or pa.types.is_large_string(field.type)
    return field.with_type(pa.string()) if is_text else field


def _widened(field: pa.Field) -> pa.Field:
    if pa.types.is_integer(field.type):
        return field.with_type(pa.int64())
    is_number = pa.types.is_floating(field.type) or pa.types.is_null(field.type)
    return field.with_type(pa.float64()) if is_number else field


def _writer(file: BinaryIO, schema: pa.Schema, encodings: dict[str, str]) -> parquet.ParquetWriter:
    return parquet.ParquetWriter(
        file,
        schema,
        compression="zstd",
        compression_level=6,
        use_dictionary=[name for name, way in encodings.items() if way == _DICTIONARY],
        column_encoding={name: way for name, way in encodings.items() if way != _DICTIONARY},
    )


def _best_encoding(column: pa.Table) -> str:
    """The one that packs it smallest, among those that every common reader knows."""
    (field,) = column.schema
    choices = [_DICTIONARY]
    if pa.types.is_floating(field.type):
        choices += ["PLAIN", "BYTE_STREAM_SPLIT"]
    if pa.types.is_integer(field.type):
        choices += ["PLAIN", "DELTA_BINARY_PACKED"]

    def size(encoding: str) -> int:
        file = BytesIO()
        with _writer(file, column.schema, {field.name: encoding}) as writer:
            writer.write_table(column)
        return file.tell()

    return min(choices, key=size)
