"""Invented surveys, and ways to look into a store."""

from pathlib import Path

import pandas as pd

from pipeline.store import open_store
from pipeline.store.layout import STORED_TABLES
from schemas import RESULT_TABLES, Results

HEADER = "site,species,date,tag,length\n"


def survey(site="Alder", year=2020, days=(1, 2, 3), prefix=None, species="trout"):
    """Twelve tagged fish a day, half of them caught the day before as well."""
    return "".join(
        f"{site},{species},{year}-06-{day:02},{prefix or site[0]}{fish:03},{100 + fish}\n"
        for day in days
        for fish in range(6 * day, 6 * day + 12)
    )


def write(name, *parts, header=HEADER):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(header + "".join(parts), encoding="utf-8")
    return path


def query(url, statement):
    with open_store(url, read_only=True) as store:
        return [tuple(row) for row in store.rows(statement)]


def captures(url, site="Alder", species="trout"):
    with open_store(url, read_only=True) as store:
        return store.records.population(site, species).captures


def contents(url):
    """Return every row and original of a store, in a form that compares across databases."""
    with open_store(url, read_only=True) as store:
        tables = {
            name: store.frame(table, name).sort_values(list(table.key)).to_csv(index=False)
            for name, table in STORED_TABLES.items()
        }
        checksums = [row.sha256 for row in store.rows("SELECT sha256 FROM originals")]
        return tables | {sha256: b"".join(store.originals.content(sha256)) for sha256 in checksums}


def results_of(store, run, **where):
    """Return a run's results: all, or those with these values in their columns."""
    return Results(**{name: store.results.table(name, run, where) for name in RESULT_TABLES})


def latest_results(url):
    with open_store(url, read_only=True) as store:
        return results_of(store, store.runs.latest())


def assert_same_results(found, expected):
    for name, frame in expected.tables().items():
        pd.testing.assert_frame_equal(found.tables()[name], frame, check_exact=True, obj=name)


def every_kind_of_result(site, species="trout", value=1 / 3):
    """Give each result table one row with every column filled and one with as few as may be."""
    fillers = {
        "text": 'a "b",\n\\N :c %s é',
        "integer": 2**40,
        "number": value,
        "boolean": False,
        "date": pd.Timestamp("1999-12-31"),
    }

    def row(columns):
        filled = {each.name: (*each.choices, fillers[each.kind])[0] for each in columns}
        return filled | {"site": site, "species": species}

    return Results(
        **{
            name: table.frame(
                [row(table.columns), row(each for each in table.columns if each.required)]
            )
            for name, table in RESULT_TABLES.items()
        }
    )


def finish_run(store, *results):
    """Store each set of results under a fingerprint of its estimate, and finish a run with them."""
    with store.writing():
        run_id = store.runs.start("0.1.0", "{}")
        keys = [part.estimates.iloc[0] for part in results]
        ids = [
            store.results.save(key["site"], key["species"], repr(float(key["value"])), part)
            for key, part in zip(keys, results, strict=True)
        ]
        return store.runs.finish(run_id, ids)
