"""What differs between SQLite and PostgreSQL: connecting, locking, bulk loading and faults."""

from pipeline.errors import ConfigError
from pipeline.store.backends.base import Backend
from pipeline.store.backends.postgres import Postgres
from pipeline.store.backends.sqlite import Sqlite

__all__ = ["Backend", "backend_for"]


def backend_for(url: str, *, read_only: bool, create: bool) -> Backend:
    """Choose the backend by a URL's scheme. No message repeats the URL: it may hold a password."""
    scheme, _, rest = url.partition("://")
    dialect = scheme.partition("+")[0].lower()
    if dialect == "sqlite":
        return Sqlite(rest.removeprefix("/"), read_only=read_only, create=create)
    if dialect in ("postgresql", "postgres"):
        return Postgres(rest, read_only=read_only)
    raise ConfigError(
        "The database must be SQLite (sqlite:///markrecap.db) or PostgreSQL "
        "(postgresql://USER:PASSWORD@HOST/NAME). Check --db, MARKRECAP_DB and `database`."
    )
