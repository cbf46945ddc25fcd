"""Sorting more captures than memory holds into parts that it does."""

from collections.abc import Iterator
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.errors import MarkrecapError
from pipeline.store.conversion import arrow_from_frame, arrow_schema, frame_from_arrow
from schemas import Table

_BYTES_IN_MEMORY = 4 * 2**20


def no_temporary_room(error: OSError) -> MarkrecapError:
    """Explain a fault in writing a temporary file."""
    return MarkrecapError(
        f"Cannot write a temporary file: {error.strerror or error}. Free some space in the "
        "temporary folder, or set TMPDIR to another, and run again."
    )


class Spool(ExitStack):
    """Rows in nameless temporary files. Rows with equal keys come back in the same part."""

    def __init__(self, table: Table, parts: int) -> None:
        super().__init__()
        self._table = table
        self._parts = parts

    def __enter__(self) -> Self:
        packed = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        self._files = [
            self.enter_context(SpooledTemporaryFile(_BYTES_IN_MEMORY))  # noqa: SIM115
            for _ in range(self._parts)
        ]
        schema = arrow_schema(self._table)
        self._writers = [pa.ipc.new_stream(file, schema, options=packed) for file in self._files]
        return self

    def add(self, rows: pd.DataFrame, keys: NDArray[np.integer]) -> None:
        """Put each row in the part that its key picks."""
        arrow = arrow_from_frame(self._table, rows)
        parts = keys % self._parts
        for part, writer in enumerate(self._writers):
            writer.write_table(arrow.filter(parts == part))

    def __iter__(self) -> Iterator[pd.DataFrame]:
        for writer, file in zip(self._writers, self._files, strict=True):
            writer.close()
            file.seek(0)
            yield frame_from_arrow(pa.ipc.open_stream(file).read_all())
