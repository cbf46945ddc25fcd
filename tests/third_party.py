"""Other people's data, read in place from the folder that MARKRECAP_TEST_DATA names."""

import json
import os
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

_FOLDER = (
    os.environ.get("MARKRECAP_TEST_DATA") and Path(os.environ["MARKRECAP_TEST_DATA"]).resolve()
)


def data_path(relative):
    if not _FOLDER:
        pytest.skip("set MARKRECAP_TEST_DATA to the folder of field and reference data")
    return _FOLDER / relative


def reference_data(name):
    return pd.read_csv(data_path(f"reference/data/{name}.csv"), dtype={"ch": str, "cap_hist": str})


@cache
def _expected(name):
    return json.loads(data_path(f"reference/expected/{name}.json").read_text())


def peer_records(name, *, settings="", **fields):
    """Return the peers' records whose fields are equal and whose settings contain the text."""
    found = [
        record
        for record in _expected(name)
        if all(record[key] == value for key, value in fields.items())
        and settings in (record["settings"] or "")
    ]
    assert found, f"{name} has no peer record with {fields} and {settings!r}"
    return found


def peer_record(name, **selection):
    (record,) = peer_records(name, **selection)
    return record
