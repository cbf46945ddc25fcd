"""What a population's results depend on, so that a run recomputes only what changed."""

import hashlib
from functools import cache
from pathlib import Path

from pipeline.samples.population import Population

_ROOT = Path(__file__).parents[2]
_STATISTICAL_CODE = ("estimators", "pipeline/samples", "pipeline/analysis")


def fingerprint(population: Population) -> str:
    """Return digests of the records, the settings and the methods, joined by colons."""
    records = f"{population.digest} {population.passes}"
    settings = population.settings.model_dump_json(exclude_defaults=True)
    return f"{_digest(records.encode())}:{_digest(settings.encode())}:{methods_version()}"


@cache
def methods_version() -> str:
    """Return a digest of the statistical code, which no one can forget to raise."""
    sources = (sorted((_ROOT / package).rglob("*.py")) for package in _STATISTICAL_CODE)
    code = b"".join(path.read_bytes() for paths in sources for path in paths)
    return _digest(code.replace(b"\r\n", b"\n"))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
