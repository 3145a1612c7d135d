"""Dates as people type them, and the time between two."""

import re

import numpy as np
import pandas as pd

from engine.data.roles import DateOrder
from engine.data.tables.column import Column
from engine.data.tables.text import quote
from engine.errors import InputError

_CLOCK = r"(?:[ T:,]+(\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?) ?(?:Z|UTC|[+-]\d\d:?\d\d)?)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR = r"(\d{4}|\d\d)"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + _CLOCK, re.IGNORECASE)
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)" + _CLOCK)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?" + _YEAR + _CLOCK, re.IGNORECASE)
_DAY_NAMED = re.compile(rf"(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?({_MONTH})[-/ ,]*{_YEAR}{_CLOCK}", re.IGNORECASE)
_NAMED_DAY = re.compile(rf"({_MONTH})[-/ ]?(\d\d?)(?:st|nd|rd|th)?[-/ ,]+{_YEAR}{_CLOCK}", re.IGNORECASE)
_SHAPES = (_YEAR_FIRST, _COMPACT, _YEAR_LAST, _DAY_NAMED, _NAMED_DAY)
_SERIAL = re.compile(r"[2-5]\d{4}(?:[.,]\d+)?")
_EXCEL_1970 = 25_569
_NEAR_DAYS = 25 * 365
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def holds_dates(column: Column) -> bool:
    """Day numbers count too, among dates: a spreadsheet shows them where a cell has lost its format."""
    sample = column.sample
    dates = sum(any(shape.fullmatch(text) for shape in _SHAPES) for text in sample)
    serials = sum(bool(_SERIAL.fullmatch(text)) for text in sample)
    if serials == len(sample) > 0 and column.strays.any():
        dates = sum(
            any(shape.fullmatch(text) for shape in _SHAPES) for text in column.spelled(column.strays)[:5]
        )
    return dates > 0 and 2 * (dates + serials) > len(sample)


def with_serials(columns: list[Column], days: list[np.ndarray]) -> list[np.ndarray]:
    """Fills in the cells that hold Excel's number for a date, if that is near the dates written out."""
    written = np.concatenate(days)
    low, high = np.fmin.reduce(written) - _NEAR_DAYS, np.fmax.reduce(written) + _NEAR_DAYS
    serials = [column.numbers - _EXCEL_1970 for column in columns]
    return [np.where(np.isnan(d) & (low < s) & (s < high), s, d) for d, s in zip(days, serials, strict=True)]


def date_order(columns: list[Column], stated: DateOrder | None) -> DateOrder:
    """Whether the day or the month comes first, from any date in these columns that shows it."""
    if stated:
        return stated
    dates = [
        found for c in columns for text in c.spelled(~c.missing) if (found := _YEAR_LAST.fullmatch(text))
    ]
    day_first = next((found[0] for found in dates if int(found[1]) > 12), None)
    month_first = next((found[0] for found in dates if int(found[2]) > 12), None)
    unclear = next((found[0] for found in dates if int(found[1]) != int(found[2])), None)
    names = " and ".join(quote(column.name) for column in columns)
    if day_first and month_first:
        raise InputError(
            f"The dates in {names} mix two orders: {quote(day_first)} has the day first and "
            f"{quote(month_first)} the month. Write them all as year-month-day."
        )
    if unclear and not day_first and not month_first:
        raise InputError(
            f"The dates in {names} are ambiguous: {quote(unclear)} may have the day or the month first. "
            "Say which (--dates day-first or --dates month-first)."
        )
    return "month-first" if month_first else "day-first"


def _day_number(text: str, order: DateOrder) -> float:
    found = next(filter(None, (shape.fullmatch(text) for shape in _SHAPES)), None)
    if found is None:
        return np.nan
    day, month, year, clock = found.groups()
    if found.re in (_YEAR_FIRST, _COMPACT):
        day, year = year, day
    elif found.re is _NAMED_DAY or (found.re is _YEAR_LAST and order == "month-first"):
        day, month = month, day
    if len(year) == 2:
        year = ("20" if int(year) < 69 else "19") + year  # the POSIX rule
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    try:
        moment = pd.Timestamp(f"{pd.Timestamp(int(year), number, int(day)).date()} {clock or ''}")
    except ValueError:
        return np.nan
    return moment.timestamp() / 86_400


def day_numbers(column: Column, order: DateOrder) -> np.ndarray:
    """Days since 1970, NaN where a cell is not a date."""
    index, _ = pd.factorize(column.cells)
    return np.array([*(_day_number(text, order) for text in column.spelled(~column.missing)), np.nan])[index]
