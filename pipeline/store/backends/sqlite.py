"""The store as one SQLite file."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pyarrow as pa
from filelock import FileLock
from sqlalchemy import Connection, QueuePool, create_engine, event

from pipeline.errors import ConfigError, MarkrecapError, TransientError
from pipeline.store.backends.base import quoted

_BUSY_SECONDS = 20
_MISTYPED_SERVER = re.compile(r"password\s*=|:[^/\\]*@|^postgres(ql)?[:+]", re.IGNORECASE)
_NO_ROOM = "Free some space on its disk and run again; what was stored before is intact."
_NO_ACCESS = "Check that the file and its folder exist and that you may write to them."
_DAMAGED = "Check --db; if this is the right file, restore a backup or an archive."
_REMEDIES: dict[int, tuple[type[MarkrecapError], str]] = {
    sqlite3.SQLITE_BUSY: (TransientError, "Close the program that is using it and run again."),
    sqlite3.SQLITE_FULL: (MarkrecapError, f"The disk is full. {_NO_ROOM}"),
    sqlite3.SQLITE_IOERR: (MarkrecapError, f"The disk may be full or failing. {_NO_ROOM}"),
    sqlite3.SQLITE_CANTOPEN: (MarkrecapError, _NO_ACCESS),
    sqlite3.SQLITE_READONLY: (MarkrecapError, _NO_ACCESS),
    sqlite3.SQLITE_NOTADB: (MarkrecapError, _DAMAGED),
    sqlite3.SQLITE_CORRUPT: (MarkrecapError, _DAMAGED),
}


class Sqlite:
    """A SQLite file with a write-ahead log, so that readers never wait for the writer."""

    driver_error: type[Exception] = sqlite3.Error

    def __init__(self, path: str, *, read_only: bool, create: bool) -> None:
        if path in ("", ":memory:"):
            raise ConfigError(
                "A store in memory would keep nothing. Name a file, or use `markrecap analyse`."
            )
        if _MISTYPED_SERVER.search(path):
            raise ConfigError("Write a database server as postgresql://USER:PASSWORD@HOST/NAME.")
        self.location = path
        self._path = Path(os.path.realpath(Path(path).expanduser()))
        self._read_only = read_only
        self._create = create
        self.engine = create_engine(
            "sqlite://", creator=self._connect, poolclass=QueuePool, max_overflow=-1
        )
        # Left to itself the driver opens no transaction for queries or schema changes.
        event.listen(self.engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self._address(), _BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True
        )
        connection.execute(f"PRAGMA query_only = {self._read_only}")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA cache_size = -65536")
        connection.execute("PRAGMA journal_size_limit = 67108864")
        return connection

    def _address(self) -> str:
        try:
            if self._create:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                return self._path.as_uri()
            if not self._path.exists():
                # An empty database, so that a missing store reads like one that has no tables.
                return ":memory:"
        except OSError as error:
            raise self._inaccessible(error) from None
        # On read-only media SQLite cannot create the index of its log, and needs none.
        frozen = not os.access(self._path.parent, os.W_OK) and not self._beside("-wal").exists()
        return self._path.as_uri() + ("?immutable=1" if frozen else "?mode=rw")

    def _beside(self, suffix: str) -> Path:
        return self._path.with_name(self._path.name + suffix)

    def _inaccessible(self, error: OSError) -> MarkrecapError:
        return MarkrecapError(f"Database {self.location}: {error.strerror}. {_NO_ACCESS}")

    @contextmanager
    def lock(self, wait_seconds: float) -> Iterator[Connection]:
        with ExitStack() as held:
            try:
                held.enter_context(
                    FileLock(self._beside(".lock"), timeout=wait_seconds, thread_local=False)
                )
            except TimeoutError:
                raise
            except OSError as error:
                raise self._inaccessible(error) from None
            yield held.enter_context(self.engine.connect())

    def load(self, connection: Connection, table: str, rows: pa.Table) -> None:
        columns = [_plain_values(column) for column in rows.columns]
        slots = ", ".join("?" * len(columns))
        with closing(connection.connection.cursor()) as cursor:
            cursor.executemany(
                f"INSERT INTO {table} ({quoted(rows.column_names)}) VALUES ({slots})",
                zip(*columns, strict=True),  # type: ignore[arg-type]
            )

    def prepare(self, *, has_data: bool, label: str) -> None:
        with closing(self._connect()) as connection:
            if has_data:
                partial = self._beside(".partial")
                partial.unlink(missing_ok=True)
                try:
                    with closing(sqlite3.connect(partial)) as copy:
                        connection.backup(copy)
                    partial.replace(self._beside(f".{label}.bak"))
                finally:
                    partial.unlink(missing_ok=True)
            connection.execute("PRAGMA journal_mode = WAL")

    def explain(self, fault: BaseException) -> MarkrecapError:
        primary_code = getattr(fault, "sqlite_errorcode", 0) & 0xFF
        kind, remedy = _REMEDIES.get(primary_code, (MarkrecapError, "The step was undone."))
        return kind(f"Database {self.location}: {fault}. {remedy}")


def _plain_values(column: pa.ChunkedArray) -> list[object]:
    """Return Python's own types, since the driver would store NumPy's as blobs."""
    if pa.types.is_date(column.type):
        column = column.cast(pa.string())
    # Arrow makes Python objects slowly, and most columns have few distinct values.
    encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    distinct = encoded.dictionary.to_pylist()
    return list(map(distinct.__getitem__, encoded.indices.to_numpy().tolist()))
