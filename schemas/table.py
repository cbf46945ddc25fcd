"""A table's one declaration, from which its pandera schema and its documentation follow."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

if TYPE_CHECKING:
    from pandera.pandas import Check, DataFrameSchema

Kind = Literal["text", "integer", "number", "boolean", "date"]

_DTYPES: Mapping[Kind, str] = {
    "text": "str",
    "integer": "Int64",
    "number": "float64",
    "boolean": "boolean",
    "date": "datetime64[s]",
}


@dataclass(frozen=True)
class Column:
    """A column. ``required`` ones hold a value in every row; the others may be null."""

    name: str
    kind: Kind
    description: str
    required: bool = False
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    pattern: str | None = None

    @property
    def dtype(self) -> str:
        return _DTYPES[self.kind]

    def checks(self) -> "list[Check]":
        """Return the pandera checks of this column's values."""
        from pandera.pandas import Check

        checks = []
        if self.minimum is not None:
            checks.append(Check.ge(self.minimum))
        if self.maximum is not None:
            checks.append(Check.le(self.maximum))
        if self.choices:
            checks.append(Check.isin(self.choices))
        if self.pattern:
            checks.append(Check.str_matches(self.pattern))
        return checks


@dataclass(frozen=True)
class Table:
    """A table that markrecap reads or writes. Every frame of it has all columns, in order."""

    name: str
    description: str
    columns: tuple[Column, ...]

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def schema(self) -> "DataFrameSchema":
        """The pandera schema. It never coerces, since coercion turns 1.7 into 1 unasked."""
        # Importing pandera takes a second, which a run with nothing to validate need not pay.
        import pandera.pandas as pa

        columns = {
            column.name: pa.Column(
                column.dtype,
                column.checks(),
                nullable=not column.required,
                description=column.description,
            )
            for column in self.columns
        }
        return pa.DataFrameSchema(
            columns, name=self.name, description=self.description, strict=True, ordered=True
        )

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Give parsed values this table's columns and types, with nulls for absent columns."""
        return pd.DataFrame(
            {
                column.name: frame[column.name].astype(pd.api.types.pandas_dtype(column.dtype))
                if column.name in frame
                else pd.Series(None, index=frame.index, dtype=column.dtype)
                for column in self.columns
            }
        )

    def frame(self, rows: Iterable[Sequence[Any] | Mapping[str, Any]] = ()) -> pd.DataFrame:
        """Build a frame from tuples in column order, or from mappings."""
        listed = list(rows)
        if not listed:
            return self._empty.copy(deep=False)
        return self.conform(pd.DataFrame(listed, columns=self.names, dtype=object))

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return self.conform(pd.DataFrame())

    def concat(self, frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
        """Join frames of this table end to end; there may be none."""
        filled = [frame for frame in frames if len(frame)]
        return pd.concat(filled, ignore_index=True) if filled else self.frame()
