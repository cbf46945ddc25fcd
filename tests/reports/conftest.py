import pytest

from pipeline.config import load_config
from pipeline.store import open_store


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return load_config(db=str(tmp_path / "markrecap.db"), out=tmp_path / "report")


@pytest.fixture
def store(config):
    with open_store(config.database) as opened:
        yield opened
