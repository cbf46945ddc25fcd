import os

# Both must be set before anything imports Prefect or NumPy.
os.environ.update(
    PREFECT_SERVER_ANALYTICS_ENABLED="false", DO_NOT_TRACK="1", OPENBLAS_NUM_THREADS="1"
)
os.environ.pop("MARKRECAP_DB", None)

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")
# Hypothesis also draws on constants in whichever modules are loaded, which would undo the seed.
providers._get_local_constants = lambda: providers._local_constants

pytest_plugins = ["tests.postgres"]


@pytest.fixture
def markrecap(tmp_path, monkeypatch, capsys):
    """Run the command line in an empty folder; the result has status, out and err."""
    from tests.command import run_command

    monkeypatch.chdir(tmp_path)
    return lambda *arguments: run_command(arguments, monkeypatch, capsys)
