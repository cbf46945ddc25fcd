import pytest

from pipeline.config import load_config
from pipeline.config.settings import Compute
from pipeline.store import open_store


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    loaded = load_config(db=str(tmp_path / "markrecap.db"), out=tmp_path / "report")
    return loaded.model_copy(update={"compute": Compute(workers=1)})


@pytest.fixture
def store(config):
    with open_store(config.database) as opened:
        yield opened
