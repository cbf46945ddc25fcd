"""Workbooks: xlsx, xlsb, xls and ods."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pipeline.errors import DataError
from pipeline.readers import limits
from pipeline.readers.formats.sheet import Sheet, as_grids

_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>')
_UNREADABLE = (
    "it cannot be opened as a workbook. If it is a zip archive, unpack it; if it is damaged or "
    "has a password, save it again as xlsx or CSV."
)


def workbook_sheets(path: Path) -> Iterator[Sheet]:
    """Open each worksheet in turn. Hidden ones are marked to be skipped."""
    try:
        if zipfile.is_zipfile(path):
            _check_unpacked_size(path)
        # From a stream, the format is told by content; a stored original has lost its suffix.
        with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            for about in book.sheets_metadata:
                if about.typ == SheetTypeEnum.WorkSheet:
                    yield Sheet(
                        "workbook",
                        partial(_grids, book, about.name),
                        name=about.name,
                        hidden=about.visible != SheetVisibleEnum.Visible,
                    )
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, RuntimeError, ValueError):
        raise DataError(_UNREADABLE) from None


def cell_text(cell: object) -> str:
    """Write a typed cell as it would stand in a clean text file."""
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) >= 1e15:
            # A spreadsheet keeps 15 digits, so a longer tag or history is already destroyed.
            return f"{cell:.14E}"
        return f"{cell:.15g}"
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return str(cell).replace("\0", "")


def _grids(book: CalamineWorkbook, name: str) -> Iterator[pd.DataFrame]:
    try:
        sheet = book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
    except CalamineError:
        raise DataError(_UNREADABLE) from None
    # Cells merged down a column, such as a site's name, hold for each row that they span.
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left == right < len(row):
                row[left] = rows[top][left]
    return as_grids((line, list(map(cell_text, row))) for line, row in enumerate(rows, 1))


def _check_unpacked_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_limit(size, limits.MAX_WORKBOOK_BYTES, "unpacked bytes", "Save it as CSV.")
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                limits.check_limit(
                    _cells_spanned(archive, name),
                    limits.MAX_SHEET_CELLS,
                    "cells in a sheet",
                    "Delete stray cells far from the table, or save it as CSV.",
                )


def _cells_spanned(archive: zipfile.ZipFile, name: str) -> int:
    """Measure the rectangle round a sheet's values, all of which would be held in memory."""
    letters: set[bytes] = set()
    rows = 0
    with archive.open(name) as stream:
        while block := stream.read(2**22):
            if found := _FILLED_CELL.findall(block):
                letters.update(column for column, _ in found)
                rows = max(rows, int(found[-1][1]))
    columns = (
        sum(26**place * (letter - ord("@")) for place, letter in enumerate(reversed(column)))
        for column in letters
    )
    return rows * int(max(columns, default=0))
