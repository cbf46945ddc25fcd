import tomllib

import pytest

from pipeline.config import Config
from pipeline.errors import DataError
from pipeline.readers import read_files


@pytest.fixture
def read(tmp_path):
    """Read text, bytes or a path; keywords are [input] settings, and `toml` a whole config."""

    def read(content, name="survey.csv", toml="", **settings):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / name
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        config = {"out": tmp_path / "out", "input": settings} | tomllib.loads(toml)
        return read_files([path], Config.model_validate(config))

    return read


@pytest.fixture
def refusal(read):
    """Return the message with which a file is refused."""

    def refusal(*arguments, **settings):
        with pytest.raises(DataError) as refused:
            read(*arguments, **settings)
        return str(refused.value)

    return refusal
