import io

import pandas as pd
import pytest
from fastapi.testclient import TestClient

from pipeline.errors import ConfigError, TransientError
from pipeline.service.access import check_exposure
from pipeline.service.server import create_app
from pipeline.steps.report import report
from tests.reports.invented import figure, population, store_run, yearly

TOKEN = "a-token-for-these-tests"
ALERT = {"season": "2022", "alert": "decline", "message": "It fell."}
ALDER = yearly("Alder", 400, 450, 300, alerts=[ALERT])
BIRCH = population(
    "=Birch & Å", [figure("2021", None, 12), figure(None, -0.1, -0.2, 0, quantity="trend")]
)


@pytest.fixture
def client(store, config):
    store_run(store, ALDER, BIRCH)
    return TestClient(create_app(store, config), "http://127.0.0.1")


def rows(client, name, **query):
    answer = client.get(f"/api/v1/{name}", params=query)
    assert answer.status_code == 200, answer.text
    return answer.json()["rows"]


def test_filters_take_several_values_and_null(client):
    found = rows(client, "estimates", site="Alder", season=["2020", "2022"])
    assert [row["value"] for row in found] == [400, 300]
    assert [row["quantity"] for row in rows(client, "estimates", season="")] == ["trend"]
    (unknown,) = rows(client, "estimates", site=BIRCH[0], status="not_estimable")
    assert (unknown["value"], unknown["lower"], unknown["upper"]) == (None, 12, None)


def test_paging_stays_with_its_run_while_a_new_one_finishes(client, store):
    first = client.get("/api/v1/estimates?site=Alder&limit=2").json()
    store_run(store, yearly("Alder", 1, 2, 3))
    second = client.get(first["next"]).json()
    assert [row["value"] for row in first["rows"] + second["rows"]] == [400, 450, 300]
    assert (second["total"], second["next"]) == (3, None)
    assert [row["value"] for row in rows(client, "estimates")] == [1, 2, 3]
    assert [run["id"] for run in rows(client, "runs")] == [2, 1]


def test_csv_is_paged_by_headers_and_safe_in_a_spreadsheet(client):
    answer = client.get("/api/v1/estimates?format=csv&limit=2")
    table = pd.read_csv(io.StringIO(answer.text))
    assert (table["site"][1], table["value"][1]) == ("'=Birch & Å", -0.1)
    assert answer.headers["X-Total-Count"] == "5"
    assert "offset=2" in answer.links["next"]["url"]


def test_populations_carry_their_latest_abundance_and_alerts(client):
    birch, alder = rows(client, "populations")
    assert (alder["season"], alder["value"], alder["seasons"]) == ("2022", 300, 3)
    assert (alder["alerts"], birch["alerts"]) == ("decline", None)
    assert rows(client, "populations", status="not_estimable") == [birch]
    assert rows(client, "populations", site="nowhere") == []


def test_a_series_is_in_order_of_time(client):
    found = rows(client, "series", site="Alder", quantity="abundance")
    assert [(row["position"], row["value"]) for row in found] == [(1, 400), (2, 450), (3, 300)]


def test_sites_are_geojson_with_longitude_first(markrecap, store, config, tmp_path):
    (tmp_path / "sites.csv").write_text(
        "site,name,latitude,longitude\nAlder,Alder Beck,54.5,-2.25\n"
    )
    assert markrecap("ingest", "sites.csv").status == 0
    store_run(store, ALDER, BIRCH)
    answer = TestClient(create_app(store, config), "http://localhost").get("/api/v1/sites.geojson")
    birch, alder = answer.json()["features"]
    assert answer.headers["Content-Type"] == "application/geo+json"
    assert alder["geometry"] == {"type": "Point", "coordinates": [-2.25, 54.5]}
    assert alder["properties"]["name"] == "Alder Beck"
    assert alder["properties"]["populations"][0]["value"] == 300
    assert birch["geometry"] is None


@pytest.mark.parametrize(
    ("query", "status"),
    [("sites=Alder", 422), ("status=fine", 422), ("limit=0", 422), ("run=7", 404)],
)
def test_a_wrong_query_is_refused_rather_than_ignored(client, query, status):
    assert client.get(f"/api/v1/estimates?{query}").status_code == status


def test_every_documented_route_answers_and_only_reads(client):
    paths = client.get("/api/v1/openapi.json").json()["paths"]
    assert {"/api/v1/tests", "/api/v1/findings", "/api/v1/health"} < set(paths)
    for path, operations in paths.items():
        assert list(operations) == ["get"]
        assert client.get(path).status_code == 200
        assert client.delete(path).status_code == 405


def test_health_fails_without_naming_the_database(client, store, monkeypatch):
    assert client.get("/api/v1/health").json() == {"status": "ok", "run": 1, "stale": False}

    def unreachable():
        raise TransientError("private-host is out of reach")

    monkeypatch.setattr(store.runs, "latest", unreachable)
    answer = client.get("/api/v1/health")
    assert answer.status_code == 503
    assert "private-host" not in answer.text


def test_only_the_report_is_served_from_its_folder(client, store, config):
    assert "markrecap report" in client.get("/").text
    report(store, config)
    for name in ("notes.txt", "data/captures.csv"):
        (config.out / name).write_text("private")
    assert "Alder" in client.get("/").text
    assert client.get("/data/estimates.csv").status_code == 200
    for path in ("notes.txt", "data/captures.csv", "editions/%2e%2e/notes.txt", "editions/.lock"):
        assert client.get(f"/{path}").status_code == 404


def test_a_token_guards_pages_and_api_alike(store, config):
    store_run(store, ALDER)
    report(store, config)
    client = TestClient(create_app(store, config, TOKEN))
    assert client.get("/api/v1/health").status_code == 200
    for path in ("/", "/data/estimates.csv", "/api/docs", "/api/v1/sites.geojson"):
        assert client.get(path).status_code == 401
        assert client.get(path, auth=("anyone", "wrong")).status_code == 401
        assert client.get(path, auth=("anyone", TOKEN)).status_code == 200
        assert client.get(path, headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200


def test_without_a_token_only_this_machines_names_are_answered(client):
    assert client.get("/api/v1/health", headers={"Host": "other.invalid"}).status_code == 403


@pytest.mark.parametrize(("host", "token"), [("0.0.0.0", None), ("", None), ("::1", "short")])
def test_other_addresses_need_a_long_token(host, token):
    with pytest.raises(ConfigError, match="MARKRECAP_TOKEN"):
        check_exposure(host, token)
