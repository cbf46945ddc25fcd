"""Transactions, the writer's lock, and rows in and out of SQL."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from typing import Any

import pandas as pd
import pyarrow as pa
from sqlalchemy import Connection, CursorResult, bindparam, text
from sqlalchemy.exc import DBAPIError

from pipeline.errors import MarkrecapError, TransientError
from pipeline.store.backends import Backend
from pipeline.store.backends.base import quoted
from pipeline.store.conversion import arrow_from_frame, arrow_schema, frame_from_batches
from schemas import Table

LOCK_WAIT_SECONDS = 20.0
_WRITE_ROWS = 200_000


class Database:
    """A database with one writer at a time. Its faults are raised as MarkrecapError.

    In a statement, ``:name`` is a parameter, and a list fills ``IN :name``.
    """

    def __init__(self, backend: Backend, *, read_only: bool) -> None:
        self.backend = backend
        self.location = backend.location
        self._read_only = read_only
        self._writer: Connection | None = None
        self._one_transaction = threading.RLock()
        self._thread = threading.local()

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """Hold the writer's lock. It is re-entrant, and it dies with the process."""
        if self._writer is not None:
            yield self._writer
            return
        if self._read_only:
            raise MarkrecapError(f"Database {self.location} was opened for reading only.")
        with self._explained(), ExitStack() as held:
            try:
                self._writer = held.enter_context(self.backend.lock(LOCK_WAIT_SECONDS))
            except TimeoutError:
                raise TransientError(
                    f"Another markrecap run is writing to {self.location}. "
                    "Run again when it has finished."
                ) from None
            try:
                yield self._writer
            finally:
                self._writer = None

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Write all or nothing. Within it, this thread's reads see what it has written."""
        with self._one_transaction, self.writing() as writer:
            if writer.invalidated:
                # Connecting again would give a session that does not hold the lock.
                raise TransientError(
                    f"The connection to {self.location} was lost. "
                    "Run again; what was stored is intact."
                )
            if writer.in_transaction():
                yield writer
            else:
                with self._begun(writer):
                    yield writer

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """Make this thread's reads see one state of the store, whatever is written meanwhile."""
        if (connection := getattr(self._thread, "connection", None)) is not None:
            yield connection
            return
        with self._explained(), self.backend.engine.connect() as fresh, self._begun(fresh):
            yield fresh

    @contextmanager
    def _begun(self, connection: Connection) -> Iterator[None]:
        outer = getattr(self._thread, "connection", None)
        self._thread.connection = connection
        try:
            with self._explained(), connection.begin():
                yield
        finally:
            self._thread.connection = outer

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except DBAPIError as error:
            raise self.backend.explain(error.orig or error) from None
        except self.backend.driver_error as error:
            raise self.backend.explain(error) from None

    def rows(self, statement: str, /, **parameters: Any) -> Sequence[Any]:
        """Return the rows of a query, which are named tuples."""
        with self.reading() as connection:
            return _execute(connection, statement, parameters).all()

    def value(self, statement: str, /, **parameters: Any) -> Any:
        """Return the first value of a query, or None."""
        with self.reading() as connection:
            return _execute(connection, statement, parameters).scalar()

    def frame(self, table: Table, source: str, /, **parameters: Any) -> pd.DataFrame:
        """Select a table's columns from ``source``, which is the query from after FROM."""
        return frame_from_batches(table, self.stream(table, source, **parameters))

    def stream(self, table: Table, source: str, /, **parameters: Any) -> Iterator[pa.Table]:
        """Select as ``frame`` does, in batches of bounded size."""
        statement = f"SELECT {quoted(table.names)} FROM {source}"
        with (
            self.reading() as connection,
            _execute(connection, statement, parameters, stream=True) as result,
        ):
            yield from self.backend.fetch(result, arrow_schema(table))

    def execute(self, statement: str, /, **parameters: Any) -> None:
        """Run a statement that writes."""
        with self.transaction() as connection:
            _execute(connection, statement, parameters)

    def insert(self, table: str, /, **values: Any) -> None:
        """Add one row."""
        slots = ", ".join(f":{name}" for name in values)
        self.execute(f"INSERT INTO {table} ({quoted(list(values))}) VALUES ({slots})", **values)

    def append(self, table: Table, rows: pd.DataFrame | pa.Table) -> None:
        """Add many rows."""
        if not len(rows):
            return
        arrow = arrow_from_frame(table, rows) if isinstance(rows, pd.DataFrame) else rows
        filled = [name for name in table.names if arrow[name].null_count < len(arrow)]
        with self.transaction() as connection:
            for start in range(0, len(arrow), _WRITE_ROWS):
                batch = arrow.select(filled).slice(start, _WRITE_ROWS)
                self.backend.load(connection, table.name, batch)

    def last_id(self, table: str) -> int:
        """Return a table's highest id, or 0. With one writer, ids need no sequence."""
        return int(self.value(f"SELECT max(id) FROM {table}") or 0)


def now() -> str:
    """Return the time as the store keeps it: ISO 8601 in UTC."""
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _execute(
    connection: Connection, statement: str, parameters: Mapping[str, Any], *, stream: bool = False
) -> CursorResult[Any]:
    lists = [name for name, value in parameters.items() if isinstance(value, list)]
    clause = text(statement).bindparams(*(bindparam(name, expanding=True) for name in lists))
    return connection.execute(clause, parameters, execution_options={"stream_results": stream})
