import pytest

from pipeline.config import Config
from pipeline.webhook import notify
from tests.postgres import free_port


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr("pipeline.webhook._RETRY_SECONDS", (0, 0, 0))


def notified(url, text="Something"):
    said = []
    notify(Config(schedule={"webhook": url}), "alerts", text, said.append, run=4)
    return said


def test_an_event_arrives_as_json_with_markup_made_harmless(webhook):
    assert notified(webhook.url, "<!channel> declined") == []
    assert webhook.heard == [
        {
            "event": "alerts",
            "programme": "Monitoring programme",
            "text": "Monitoring programme: &lt;!channel&gt; declined",
            "run": 4,
        }
    ]


def test_a_server_fault_is_tried_again_but_a_refusal_is_not(webhook):
    webhook.statuses = [503, 204, 404]
    assert notified(webhook.url) == []
    (complaint,) = notified(webhook.url)
    assert len(webhook.heard) == 3
    assert "status 404" in complaint


def test_an_unreachable_webhook_is_reported_without_its_address():
    (complaint,) = notified(f"http://127.0.0.1:{free_port()}/secret-path")
    assert "ConnectError" in complaint
    assert "secret-path" not in complaint
