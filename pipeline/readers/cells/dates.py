"""Dates in the orders and spellings that people and spreadsheets write."""

import datetime
import re
from collections.abc import Collection, Iterable

import pandas as pd

from pipeline.errors import DataError
from pipeline.readers.cells.codes import CellError

FIRST_YEAR, LAST_YEAR = 1800, 2200
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
# German, French, Spanish, Italian, Dutch and Nordic names, where English does not cover them.
_FOREIGN_MONTHS = (
    "januari janvier enero gennaio jänner",
    "februari février fevrier febrero febbraio",
    "märz mrz mars marzo maart mrt",
    "avril abril aprile",
    "mai mayo maggio mei maj",
    "juni juin junio giugno",
    "juli juillet julio luglio",
    "augusti augustus août aout agosto",
    "septembre septiembre settembre",
    "oktober octobre octubre ottobre",
    "novembre noviembre",
    "dezember décembre decembre diciembre dicembre desember",
)
# Spaces are spelt out, since pandas runs a pattern with \s many times slower.
_GAP = "[ \xa0\u202f]"
_TIME = (
    rf"(?i)(?:T|,?{_GAP}+)(?:[01]?\d|2[0-4]):[0-5]\d(?::[0-6]\d(?:[.,]\d+)?)?"
    rf"{_GAP}*(?:[ap]\.?m\.?)? *(?:[a-z]{{1,4}})? *(?:[-+]\d\d(?::?\d\d)?)?$"
)
_FILLER = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de)\b"
)
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?", re.ASCII)
_SERIAL_ORIGIN = datetime.date(1899, 12, 30)
# The places of the year, month and day.
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}


def without_times(text: "pd.Series[str]") -> "pd.Series[str]":
    """Cut the time of day off, which leaves few distinct values. The day stays as written."""
    return text.str.replace(_TIME, "", regex=True) if text.str.contains(":").any() else text


def parse_date(text: str, order: str | None, year: int | None = None) -> datetime.date:
    """Read a date. ``order`` settles 03/04/2020, and ``year`` completes 28-Mar."""
    text = text.lstrip("'")
    if re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text, re.ASCII):
        return _SERIAL_ORIGIN + datetime.timedelta(int(text[:5]))
    if found := re.fullmatch(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]", text):
        return make_date(*map(int, found.groups()))
    if re.fullmatch(r"\d{8}", text, re.ASCII):
        return make_date(int(text[:4]), int(text[4:6]), int(text[6:]))
    if found := _NUMERIC.fullmatch(text):
        parts = found[1], found[3], found[4]
        places = _ORDERS["year-first" if len(parts[0]) > 2 else order or "day-first"]
        return make_date(full_year(parts[places[0]]), int(parts[places[1]]), int(parts[places[2]]))
    return _named_month_date(text, order, year)


def parse_formatted(text: str, pattern: str) -> datetime.date:
    """Read a date by a strptime pattern."""
    try:
        moment = datetime.datetime.strptime(text, pattern)
    except (ValueError, re.error):
        raise CellError("bad_date", f"This does not fit date_format = '{pattern}'.") from None
    year = full_year(f"{moment.year % 100:02}") if "%y" in pattern else moment.year
    return make_date(year, moment.month, moment.day)


def make_date(year: int, month: int, day: int) -> datetime.date:
    """Return the date, if there is such a day."""
    try:
        if FIRST_YEAR <= year <= LAST_YEAR:
            return datetime.date(year, month, day)
    except ValueError:
        pass
    raise CellError("impossible_date", "There is no such day. Correct it, or check `date_order`.")


def full_year(digits: str) -> int:
    """Read a year; one of two digits is the latest that is not past next year."""
    if len(digits) != 2:
        return int(digits)
    latest = datetime.date.today().year + 1
    return latest - (latest - int(digits)) % 100


def month_number(word: str) -> int | None:
    """Return the month that a name or its first letters stand for."""
    word = word.lower().rstrip(".")
    named = {
        at
        for at, (month, others) in enumerate(zip(_MONTHS, _FOREIGN_MONTHS, strict=True), 1)
        if len(word) > 2 and any(name.startswith(word) for name in (month, *others.split()))
    }
    return named.pop() if len(named) == 1 else None


def looks_like_date(text: str) -> bool:
    """Whether text is a whole date with separators, rather than a number or a label."""
    text = re.sub(_TIME, "", text)
    if len(re.findall(r"[a-zA-Z]+|\d+", text)) < 3 or re.fullmatch(r"\d\D\d+\D\d", text):
        return False
    return any(_reading(text, order) for order in ("day-first", "month-first"))


def mostly_dates(texts: Collection[str]) -> bool:
    """Whether a column's values are dates, but for the odd slip."""
    return sum(map(looks_like_date, texts)) > len(texts) / 2


def lacks_year(text: str) -> bool:
    """Whether text is a day and a month's name alone."""
    try:
        parse_date(text, None)
    except CellError as fault:
        return fault.code == "date_without_year"
    return False


def find_date_order(batches: Iterable[Iterable[str]], column: str) -> str | None:
    """Decide a whole column's order, reading no further than needed. None if it has none."""
    readings: dict[str, dict[str, datetime.date | None]] = {}
    best: list[str] = []
    for texts in batches:
        for text in texts:
            if (found := _NUMERIC.fullmatch(text.lstrip("'"))) and len(found[1]) < 3:
                # Only with dashes does anyone write a two-digit year first.
                orders = list(_ORDERS)[
                    : 3 if found[2] == "-" and len(found[1] + found[4]) == 4 else 2
                ]
                readings[text] = {order: _reading(text, order) for order in orders}
        if not readings:
            return None
        fits = {
            order: sum(bool(dates.get(order)) for dates in readings.values()) for order in _ORDERS
        }
        best = [order for order in fits if fits[order] == max(fits.values())]
        if len(best) == 1:
            break
    for text, dates in readings.items():
        if len(rivals := {dates.get(order) for order in best} - {None}) > 1:
            either = " or ".join(f"{day:%d %B %Y}" for day in sorted(filter(None, rivals)))
            settings = " or ".join(f'"{order}"' for order in best)
            raise DataError(
                f"the dates in column '{column}' are ambiguous: '{text}' could be {either}. "
                f"Set date_order = {settings} under [input] in markrecap.toml."
            )
    return best[0] if best else None


def _reading(text: str, order: str) -> datetime.date | None:
    try:
        return parse_date(text, order)
    except CellError:
        return None


def _named_month_date(text: str, order: str | None, year: int | None) -> datetime.date:
    parts = re.findall(r"[^\W\d_]+|\d+", _FILLER.sub(" ", text.lower()))
    numbers = [part for part in parts if part.isdecimal() and len(part) <= 4]
    months = [month for part in parts if (month := month_number(part))]
    if len(months) != 1 or len(numbers) != len(parts) - 1 or len(numbers) not in (1, 2):
        raise CellError(
            "bad_date", "This is not a date. Write it as 2024-06-30, or give a `date_format`."
        )
    if len(numbers) == 2:
        year_first = len(numbers[0]) > 2 or (order == "year-first" and len(numbers[1]) < 3)
        day, digits = reversed(numbers) if year_first else numbers
        return make_date(full_year(digits), months[0], int(day))
    if int(numbers[0]) > 31:
        return make_date(full_year(numbers[0]), months[0], 1)
    if year is None:
        raise CellError(
            "date_without_year", "The date has no year. Set `year` under [input.constants]."
        )
    return make_date(year, months[0], int(numbers[0]))
