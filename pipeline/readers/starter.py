"""A commented markrecap.toml to start from, fitted to a file if one is given."""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import pandas as pd

from pipeline.config.mapping import FileMapping
from pipeline.errors import DataError
from pipeline.readers.cells.labels import Spellings
from pipeline.readers.formats.opening import open_sheets
from pipeline.readers.plan import Plan
from pipeline.readers.reading import naming_faults
from pipeline.readers.sheets import SheetReader
from pipeline.readers.vocabulary import TABLE_FIELDS

_OPENING = """\
# Settings of a markrecap programme. All are optional; take the # off a line to use it.
# `markrecap check FILE` shows how a file is read with them.

# database = "markrecap.db"    # or a PostgreSQL URL
# out = "report"

[programme]
name = "Monitoring programme"
"""
_INPUT = {
    "table": '"captures"    # or tallies, histories, effort, sites, recoveries',
    "date_order": '"day-first"    # or "month-first"',
    "decimal": '","',
    "missing": '["-999"]    # besides blank, NA and the like',
    "no_tag": '["0", "-1"]',
    "units": '{ length = "cm", weight = "kg" }',
    "constants": '{ species = "brook trout" }    # where the file gives none',
    "keep": '{ Gear = ["electrofishing"] }    # or drop',
    "seasons": "{ summer = [5, 9], winter = [10, 4] }    # first and last month",
    "ignore": '["Crew"]    # headers that do not matter',
}
_CLOSING = """\
# A pattern in one column can set another.
# [[input.matches]]
# column = "Notes"
# pattern = "mort|dead"
# set = { fate = "dead" }

# Files whose name fits a pattern can differ from [input].
# [[files]]
# pattern = "visits*.csv"
# table = "effort"

[analysis]
# design = "removal"    # or recapture, open, ...; inferred if left out
# population = "open"    # the digits of a history are seasons, not occasions
# level = 0.95
"""


def starter_config(path: Path | None = None) -> tuple[str, list[str]]:
    """Return the text of a configuration, and what in the file its user must still settle."""
    if path is None:
        sections = ["[input]", *_suggestions({}), "", "[input.columns]", '# tag = "PIT number"', ""]
        return "\n".join([_OPENING, *sections, _CLOSING]), []
    sections, problems = [], []
    with naming_faults(path, path.name):
        sheets = [
            (sheet.name, *_try_reading(SheetReader(path.name, sheet, FileMapping(), Spellings())))
            for sheet in open_sheets(path, path.name, FileMapping())
            if not sheet.hidden
        ]
        if not (sheets := [sheet for sheet in sheets if sheet[1] or sheet[3]]):
            raise DataError("it is empty. Check that the right file was saved.")
    for name, plan, errors, fault in sheets:
        table = "input" if len(sheets) == 1 else f"input.sheets.{_quoted(str(name))}"
        faults = [fault] if fault else _worded(errors)
        problems += faults
        sections += _section(table, plan, errors, faults)
    return "\n".join(
        [_OPENING, *_comment(f"Fitted to {path.name}."), *sections, _CLOSING]
    ), problems


def _try_reading(reader: SheetReader) -> tuple[Plan | None, pd.DataFrame | None, str | None]:
    """Read the first rows, as far as that goes without settings."""
    try:
        with suppress(StopIteration):
            findings = next(reader.batches()).findings
            doubtful = (findings["severity"] == "error") | findings["line"].isna()
            return reader.plan, findings[doubtful], None
    except DataError as error:
        return reader.plan, None, str(error)
    return None, None, None


def _worded(errors: pd.DataFrame | None) -> list[str]:
    if errors is None:
        return []
    kinds = errors.drop_duplicates(["code", "column"])
    return list((kinds["column"] + ": ").fillna("") + kinds["message"])


def _section(
    table: str, plan: Plan | None, errors: pd.DataFrame | None, faults: list[str]
) -> Iterator[str]:
    yield f"[{table}]"
    for fault in faults:
        yield from _comment(f"TO SETTLE: {fault}")
    if plan is not None and plan.table:
        yield from _comment(
            f"Read as {plan.table}. " + "".join(f"{r[0].upper()}{r[1:]}. " for r in plan.remarks)
        )
    settled = {} if plan is None else _settled(plan)
    yield from (f"{key} = {value}" for key, value in settled.items())
    yield from _suggestions(settled)
    yield ""
    if plan is not None:
        yield f"[{table}.columns]"
        yield from _columns(plan)
        yield ""
        if errors is not None:
            yield from _codes(table, plan, errors)


def _settled(plan: Plan) -> dict[str, str]:
    """Pin what this file proves and the next may leave open."""
    settled = {}
    if plan.date_order:
        settled["date_order"] = _quoted(plan.date_order)
    if plan.decimal == ",":
        settled["decimal"] = '","'
    if plan.season_with_year:
        settled["season_with_year"] = "true"
    return settled


def _suggestions(settled: dict[str, str]) -> list[str]:
    return [f"# {key} = {example}" for key, example in _INPUT.items() if key not in settled]


def _columns(plan: Plan) -> Iterator[str]:
    fields = TABLE_FIELDS.get(plan.table, TABLE_FIELDS["captures"])
    for name, (header, *_) in plan.columns.items():
        if name in fields:
            # A header that already has the column's name stays optional in later files.
            yield f"{'# ' * (header == name)}{name} = {_quoted(header)}"
    unused = plan.ignored if plan.table else plan.headers
    if unused:
        yield from _comment(f"Headers that are not used: {_listed(unused)}")
        free = (name for name in fields if name not in plan.columns)
        yield from _comment(f"Columns that they could fill: {', '.join(free)}")


def _codes(table: str, plan: Plan, errors: pd.DataFrame) -> Iterator[str]:
    unknown = errors[errors["code"] == "unknown_code"]
    for name in plan.columns:
        if len(codes := unknown.loc[unknown["column"] == plan.header(name), "value"].unique()):
            yield f"# [{table}.codes.{name}]"
            yield from (f'# {_quoted(code)} = ""' for code in codes[:30])
            yield ""


def _listed(texts: Iterable[str]) -> str:
    return ", ".join(map(_quoted, texts))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def _comment(text: str) -> list[str]:
    printable = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    return textwrap.wrap(printable, 98, initial_indent="# ", subsequent_indent="#   ")
