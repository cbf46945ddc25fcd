import re
from pathlib import Path

from sqlalchemy import inspect

from tests.stores import latest_results, query, survey, write

MANUAL = (Path(__file__).parents[3] / "docs" / "store.md").read_text(encoding="utf-8")


def test_the_dashboard_query_gives_each_seasons_figure_once(cli, database_url):
    sites = write("sites.csv", "Alder,Alder Brook,500\n", header="site,name,area_m2\n")
    cli("ingest", write("data.csv", survey(year=2021), survey(), survey("Birch")), sites)
    cli("estimate")
    rows = query(database_url, re.search(r"```sql\n(.*?)```", MANUAL, re.DOTALL)[1])
    assert [(str(row[0]), row[1]) for row in rows] == [
        ("2020-06-01", "Alder Brook"),
        ("2021-06-01", "Alder Brook"),
        ("2020-06-01", "Birch"),
    ]
    estimates = latest_results(database_url).estimates
    quoted = estimates.query("method == 'recommended' and quantity == 'abundance'")
    assert sorted(row[4] for row in rows) == sorted(quoted["value"])


def test_every_table_and_view_is_described(store):
    with store.reading() as connection:
        names = inspect(connection).get_table_names() + inspect(connection).get_view_names()
    assert len(names) > 30
    assert [name for name in names if f"`{name}`" not in MANUAL] == []
