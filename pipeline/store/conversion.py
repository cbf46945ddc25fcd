"""Rows between the database drivers, Arrow and pandas."""

import io
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from schemas import Table

_ARROW_TYPES = {
    "text": pa.large_string(),
    "integer": pa.int64(),
    "number": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
}
_NULLABLE_DTYPES = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


def arrow_schema(table: Table) -> pa.Schema:
    """Return a table's columns with their Arrow types."""
    return pa.schema((column.name, _ARROW_TYPES[column.kind]) for column in table.columns)


def arrow_from_frame(table: Table, frame: pd.DataFrame) -> pa.Table:
    """Take a table's columns from a frame; NaN becomes null."""
    schema = arrow_schema(table)
    return pa.table(
        [pa.array(frame[field.name], from_pandas=True).cast(field.type) for field in schema],
        schema=schema,
    )


def arrow_from_rows(schema: pa.Schema, rows: Sequence[tuple[Any, ...]]) -> pa.Table:
    """Turn a driver's rows into columns."""
    return pa.Table.from_struct_array(pa.array(rows, pa.struct(schema)))


def csv_from_arrow(rows: pa.Table) -> bytes:
    """Return CSV lines in which text is quoted, a null is empty and numbers keep every digit."""
    content = io.BytesIO()
    options = pyarrow.csv.WriteOptions(include_header=False)
    for batch in rows.to_batches():
        # For a batch with no rows, Arrow 26 writes out its buffer's uninitialised bytes.
        if len(batch):
            pyarrow.csv.write_csv(batch, content, options)
    return content.getvalue()


def with_all_columns(table: Table, rows: pa.Table) -> pa.Table:
    """Fill the columns that some rows lack with nulls."""
    return pa.concat_tables([arrow_schema(table).empty_table(), rows], promote_options="default")


def frame_from_batches(table: Table, batches: Iterable[pa.Table]) -> pd.DataFrame:
    """Join a table's batches; there may be none."""
    listed = list(batches)
    return frame_from_arrow(pa.concat_tables(listed)) if listed else _empty(table).copy(deep=False)


@cache
def _empty(table: Table) -> pd.DataFrame:
    """Most populations lack most tables, and building an empty frame takes milliseconds."""
    return table.frame()


def frame_from_arrow(rows: pa.Table) -> pd.DataFrame:
    """Return a frame with the types that ``Table.conform`` gives."""
    timed = pa.schema(
        field.with_type(pa.timestamp("s")) if field.type == pa.date32() else field
        for field in rows.schema
    )
    frame: pd.DataFrame = rows.cast(timed).to_pandas(
        types_mapper=_NULLABLE_DTYPES.get, use_threads=False
    )
    return frame
