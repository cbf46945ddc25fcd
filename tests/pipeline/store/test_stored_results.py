from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas as pd
import pytest

from pipeline.errors import MarkrecapError
from pipeline.store import open_store
from schemas import RESULT_TABLES, Results
from tests.stores import assert_same_results, every_kind_of_result, finish_run, results_of

ALDER, BIRCH = every_kind_of_result("Alder"), every_kind_of_result("birch")


def test_every_column_comes_back_exactly_and_in_order_of_population(store):
    zed = every_kind_of_result("Zed", value=5e-324)
    run = finish_run(store, BIRCH, zed, ALDER)
    assert_same_results(results_of(store, run), Results.concat([ALDER, zed, BIRCH]))
    assert_same_results(results_of(store, run, site="birch", species="trout"), BIRCH)
    assert_same_results(results_of(store, run, site="Birch", species="trout"), Results())


def test_views_show_the_last_finished_run_with_the_columns_of_the_schemas(store):
    finish_run(store, ALDER, BIRCH)
    revised = every_kind_of_result("Alder", value=0.5)
    finish_run(store, revised)
    store.runs.start("0.1.0", "{}")
    store.results.save("Cedar", "trout", "unfinished", every_kind_of_result("Cedar"))
    for name, table in RESULT_TABLES.items():
        assert list(store.rows(f"SELECT * FROM current_{name}")[0]._fields) == table.names
        shown = store.frame(table, f"current_{name}").sort_values("season", ignore_index=True)
        pd.testing.assert_frame_equal(shown, revised.tables()[name])


def test_a_missing_number_is_null_and_not_nan(store):
    finish_run(store, ALDER)
    assert store.value("SELECT count(*) FROM current_estimates WHERE value IS NULL") == 1


def test_earlier_runs_stay_readable_and_only_a_change_begins_an_edition(store):
    first = finish_run(store, ALDER, BIRCH)
    second = finish_run(store, BIRCH, ALDER)
    third = finish_run(store, ALDER)
    assert [run.changed for run in (first, second, third)] == [True, False, True]
    assert store.runs.history() == [third, second, first]
    assert store.runs.history(1, 1, changed_only=True) == [first]
    assert store.runs.previous_edition(third) == first
    assert store.runs.previous_edition(second) is None
    assert [analysis.site for analysis in store.runs.analyses(second)] == ["Alder", "birch"]
    assert_same_results(results_of(store, second), Results.concat([ALDER, BIRCH]))
    assert len(store.results.stored()) == 2


def test_failed_and_abandoned_runs_have_no_results(store):
    good = finish_run(store, ALDER)
    store.runs.fail(store.runs.start("0.1.0", "{}"), "no luck")
    abandoned = store.runs.start("0.1.0", "{}")
    store.runs.start("0.1.0", "{}")
    statuses = [run.status for run in store.runs.history()]
    assert statuses == ["running", "interrupted", "failed", "finished"]
    assert store.runs.latest() == good
    with pytest.raises(MarkrecapError, match="Run 2 has no results"):
        results_of(store, store.runs.get(2))
    with pytest.raises(MarkrecapError, match="overtaken"):
        store.runs.finish(abandoned, [])
    with pytest.raises(MarkrecapError, match="no run"):
        store.runs.get(10**30)


def test_filters_and_pages(store):
    run = finish_run(store, ALDER, BIRCH, every_kind_of_result("x' OR '1'='1"))
    whole = store.results.table("estimates", run)
    pages = [store.results.table("estimates", run, limit=4, offset=start) for start in (0, 4)]
    pd.testing.assert_frame_equal(pd.concat(pages, ignore_index=True), whole)
    assert store.results.table("estimates", run, limit=10**30, offset=10**30).empty
    for where, expected in [
        ({}, 6),
        ({"site": "x' OR '1'='1"}, 2),
        ({"site": ["Alder", "birch"], "season": None}, 2),
        ({"site": []}, 0),
        ({"site": "\0"}, 0),
        ({"note": whole["note"][0]}, 3),
    ]:
        assert store.results.count("estimates", run, where) == expected
        assert len(store.results.table("estimates", run, where)) == expected
    with pytest.raises(ValueError, match="no column"):
        store.results.table("estimates", run, {'site" --': "x"})


def test_an_analysis_that_fails_half_way_leaves_nothing(store):
    broken = replace(ALDER, alerts=ALDER.alerts.assign(message=None))
    with pytest.raises(MarkrecapError, match="undone"):
        store.results.save("Alder", "trout", "f", broken)
    assert store.results.stored() == {}
    assert store.value("SELECT count(*) FROM estimates") == 0


def test_a_reader_keeps_its_snapshot_while_the_writer_goes_on(store, database_url):
    first = finish_run(store, ALDER)
    with open_store(database_url, read_only=True) as reader:
        with reader.reading():
            assert reader.runs.latest() == first
            second = finish_run(store, BIRCH)
            assert reader.runs.latest() == first
        assert reader.runs.latest() == second
        with pytest.raises(MarkrecapError, match="reading only"):
            reader.runs.start("0.1.0", "{}")


def test_threads_write_under_one_lock(store):
    with store.writing(), ThreadPoolExecutor(4) as threads:
        ids = threads.map(lambda n: store.results.save("Alder", "trout", str(n), ALDER), range(8))
        assert sorted(ids) == list(range(1, 9))
