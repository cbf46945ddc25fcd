"""Reading one sheet: from its header to batches of validated records."""

from collections.abc import Iterator
from itertools import chain, islice

import pandas as pd

from pipeline.config.mapping import TableMapping, overlay
from pipeline.readers import limits
from pipeline.readers.batches import Batch
from pipeline.readers.cells.labels import Spellings
from pipeline.readers.columns import settle_columns
from pipeline.readers.conventions import settle_conventions
from pipeline.readers.doubts import doubt_ignored_columns
from pipeline.readers.formats.sheet import Sheet
from pipeline.readers.header import Header, named_rows
from pipeline.readers.plan import Doubt, Plan, UnrecognisedError
from pipeline.readers.pooling import refuse_pooling
from pipeline.readers.presets import with_preset
from pipeline.readers.rows import Rows
from pipeline.readers.screening import FillDown, screen, without_totals
from pipeline.readers.sheet_names import take_sheet_name
from pipeline.readers.tables.captures import read_captures
from pipeline.readers.tables.histories import read_histories, settle_histories
from pipeline.readers.tables.places import OCCASION_KEYS, read_effort, read_sites
from pipeline.readers.tables.recoveries import read_recoveries
from pipeline.readers.tables.tallies import read_tallies
from schemas.inputs import CAPTURES, EFFORT, INPUT_TABLES
from schemas.results import FINDINGS
from schemas.table import Table

_ROWS_TO_SHOW = 500
_READERS = {
    "captures": read_captures,
    "tallies": read_tallies,
    "histories": read_histories,
    "effort": read_effort,
    "sites": read_sites,
    "recoveries": read_recoveries,
}


class SheetReader:
    """Reads one sheet of a file. ``plan`` and ``first_rows`` can be looked at after a failure."""

    def __init__(self, file: str, sheet: Sheet, mapping: TableMapping, spellings: Spellings):
        self._file, self._sheet, self._spellings = file, sheet, spellings
        self._mapping = overlay(mapping, sheet.implied) if sheet.implied else mapping
        self._effort: list[pd.DataFrame] = []
        self.plan: Plan | None = None
        self.first_rows = pd.DataFrame()

    def batches(self) -> Iterator[Batch]:
        """Yield the sheet's batches; an empty sheet has none."""
        table = named_rows(self._sheet.grids(), self._mapping)
        if table is None:
            return
        header, chunks = table
        start = list(islice(chunks, 2))
        if not start:
            raise UnrecognisedError("it has no rows below its header. Check that all was saved.")
        plan = self._plan(header, start[0], whole=len(start) == 1)
        chunks = chain(start, chunks)
        if plan.table in ("tallies", "recoveries"):
            chunks = iter([_gathered(chunks)])
        for number, cells in enumerate(map(FillDown(plan), chunks)):
            rows = Rows(cells, plan)
            screen(rows)
            if number == 0:
                self._settle(rows)
            parsed = _READERS[plan.table](rows, self._spellings)
            if number == 0:
                refuse_pooling(rows, parsed)
            yield self._batch(rows, parsed)
        if self._effort:
            yield self._effort_batch(plan)

    def _plan(self, header: Header, sample: pd.DataFrame, *, whole: bool) -> Plan:
        plan = self.plan = Plan(with_preset(self._mapping, header.names), header.names)
        sample = without_totals(sample)
        self.first_rows = sample.head(_ROWS_TO_SHOW)
        settle_columns(plan, sample, whole=whole)
        if self._sheet.name:
            take_sheet_name(plan, self._sheet.name)
        if header.titles:
            plan.remark(f"the header ends on line {header.line}; the titles above it are not read")
        if plan.mapping.preset:
            plan.remark(f"the {plan.mapping.preset.upper()} preset applies")
        if self._sheet.doubt:
            plan.doubts.append(self._sheet.doubt)
        doubt_ignored_columns(plan, sample)
        return plan

    def _settle(self, first: Rows) -> None:
        settle_conventions(first, self._reread(), self._sheet.delimiter)
        if first.plan.table == "histories":
            settle_histories(first)

    def _reread(self) -> Iterator[pd.DataFrame]:
        if table := named_rows(self._sheet.grids(), self._mapping):
            yield from table[1]

    def _batch(self, rows: Rows, parsed: pd.DataFrame) -> Batch:
        """Sort the rows into good, bad and filtered. ``parsed`` is indexed by row."""
        plan = rows.plan
        table = INPUT_TABLES.get(plan.table, CAPTURES)
        good = parsed[rows.good[parsed.index]].sort_index(kind="stable")
        good = good.assign(line=rows.lines[good.index])
        if table is CAPTURES and "effort" in good:
            kept = good.filter([*OCCASION_KEYS, "effort", "line"]).dropna(subset="effort")
            self._effort.append(kept.drop_duplicates([*OCCASION_KEYS, "effort"]))
        return Batch(
            self._file,
            self._sheet.name,
            table.name,
            self._validated(table, good),
            self._findings(plan, [_placed(found, parsed) for found in rows.findings]),
            bad_rows=rows.cells[rows.bad].fillna("").set_axis(pd.Index(rows.lines[rows.bad])),
            stored=int(rows.good.sum()),
            filtered=int(rows.filtered.sum()),
            reading=self._describe(plan),
        )

    def _effort_batch(self, plan: Plan) -> Batch:
        """Take the effort that is repeated beside each capture once for each occasion."""
        effort = pd.concat(self._effort).drop_duplicates([*OCCASION_KEYS, "effort"])
        if effort.duplicated(OCCASION_KEYS).any():
            message = "Effort differs within an occasion, so it was not used. Give an effort table."
            plan.doubts.append(Doubt("effort_varies", plan.header("effort"), message))
            effort = effort.head(0)
        records = self._validated(EFFORT, effort)
        return Batch(self._file, self._sheet.name, EFFORT.name, records, self._findings(plan, []))

    def _validated(self, table: Table, parsed: pd.DataFrame) -> pd.DataFrame:
        placed = parsed.reset_index(drop=True).assign(file=self._file, sheet=self._sheet.name)
        return table.schema.validate(table.conform(placed), lazy=True, inplace=True)

    def _findings(self, plan: Plan, of_rows: list[pd.DataFrame]) -> pd.DataFrame:
        doubts = [{**vars(plan.doubts.pop(0)), "severity": "warning"} for _ in list(plan.doubts)]
        found = FINDINGS.concat([FINDINGS.frame(doubts), *map(FINDINGS.conform, of_rows)])
        found = found.sort_values("line", kind="stable", na_position="first", ignore_index=True)
        return FINDINGS.conform(found.assign(file=self._file, sheet=self._sheet.name))

    def _describe(self, plan: Plan) -> str:
        sheet = self._sheet
        place = self._file if sheet.name is None else f"{self._file}, sheet '{sheet.name}'"
        return "\n  ".join([f"{place}: {plan.table}, from {sheet.form}", *plan.describe()])


def _gathered(chunks: Iterator[pd.DataFrame]) -> pd.DataFrame:
    parts = []
    for cells in chunks:
        parts.append(cells)
        limits.check_limit(sum(map(len, parts)), limits.MAX_SUMMARY_ROWS, "rows of tallies")
    return pd.concat(parts)


def _placed(found: pd.DataFrame, parsed: pd.DataFrame) -> pd.DataFrame:
    """Give findings, which are indexed by row, the population and season of their rows."""
    keys = parsed.filter(["site", "species", "season"])
    return found.join(keys[~keys.index.duplicated()])
