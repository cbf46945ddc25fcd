"""The store's tables as an archive holds them: results carry their population and their notes."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from pipeline.store import Store
from pipeline.store.backends.base import quoted
from pipeline.store.conversion import frame_from_arrow
from pipeline.store.layout import ANALYSIS_TABLES, NOTES, ORIGINALS, STORED_TABLES, StoredTable
from pipeline.store.results import with_notes
from schemas import RESULT_TABLES


def _readable(table: StoredTable) -> StoredTable:
    if table.name not in ANALYSIS_TABLES:
        return table
    key = [column for column in table.columns if column.name in table.key]
    return replace(table, columns=(*key, *RESULT_TABLES[table.name].columns))


HISTORY_TABLES = {
    f"history/{name}.csv": _readable(table)
    for name, table in STORED_TABLES.items()
    if table not in (NOTES, ORIGINALS)
}


def dump(store: Store, table: StoredTable) -> Iterator[pa.Table]:
    """Yield all rows of one of HISTORY_TABLES."""
    source = table.name
    if table.name in ANALYSIS_TABLES and table.name != "findings":
        note, join = with_notes(table.name)
        source = f"""(SELECT a.site, a.species, t.* {note}
            FROM {table.name} t JOIN analyses a ON a.id = t.analysis_id {join}) t"""
    return store.stream(table, f"{source} ORDER BY {quoted(list(table.key))}")


def load(store: Store, table: StoredTable, rows: pa.Table) -> None:
    """Put back rows that ``dump`` gave."""
    if table.name in ANALYSIS_TABLES:
        store.results.add(table.name, frame_from_arrow(rows))
    else:
        store.append(table, rows)
