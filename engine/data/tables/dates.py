"""Dates as people type them, and the time between two."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from engine.data.roles import DateOrder
from engine.data.tables.column import Column
from engine.data.tables.text import quote
from engine.errors import InputError

_CLOCK = r"(?:[ T:,]+(\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?) ?(?:Z|UTC|[+-]\d\d:?\d\d)?)?"
_MONTH = r"[^\W\d_]{3,12}\.?"
_YEAR = r"(\d{4}|\d\d)(?: ?[гr])?\.?"
_WEEKDAY = r"(?:[^\W\d_]{2,12}(?:-feira)?\.?,? )?"
_YEAR_FIRST = re.compile(
    rf"(\d{{4}}) ?[-/.年년] ?(\d\d?) ?[-/.月월] ?(\d\d?) ?[.日일]?{_CLOCK}", re.IGNORECASE
)
_YEAR_NAMED = re.compile(rf"(\d{{4}})[-/. ]*({_MONTH})[-/ ]?(\d\d?)\.?{_CLOCK}", re.IGNORECASE)
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)" + _CLOCK)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?" + _YEAR + _CLOCK, re.IGNORECASE)
_DAY_NAMED = re.compile(
    rf"{_WEEKDAY}(\d\d?)(?:st|nd|rd|th|er|º|\.)?(?: de | of |[-/ ])?"
    rf"({_MONTH})(?: del? |[-/ ,]*){_YEAR}{_CLOCK}",
    re.IGNORECASE,
)
_NAMED_DAY = re.compile(
    rf"{_WEEKDAY}({_MONTH})[-/ ]?(\d\d?)(?:st|nd|rd|th)?[-/ ,]+{_YEAR}{_CLOCK}", re.IGNORECASE
)
_SHAPES = (_YEAR_FIRST, _COMPACT, _YEAR_LAST, _DAY_NAMED, _NAMED_DAY, _YEAR_NAMED)
_SERIAL = re.compile(r"[2-5]\d{4}(?:[.,]\d+)?")
_EXCEL_1970 = 25_569
_NEAR_DAYS = 25 * 365
_LANGUAGES = "es pt fr de de_AT it nl sv da nb fi pl cs sk hu ro hr sl tr el ru uk bg ca id"


@cache
def _month_names(language: str) -> dict[str, int]:
    from babel.dates import get_month_names

    forms = product(("wide", "abbreviated"), ("format", "stand-alone"))
    names = {
        _unaccented(name): month
        for width, context in forms
        for month, name in get_month_names(width, context, language).items()  # type: ignore[arg-type]
    }
    return names | ({"mrz": 3} if language == "de" else {})  # as Excel writes it


def _unaccented(word: str) -> str:
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", word.casefold().replace("ı", "i"))))


def _months_in(words: set[str], language: str) -> dict[str, int]:
    """The words that begin the name of just one month."""
    names = _month_names(language).items()
    found = {word: {month for name, month in names if name.startswith(_unaccented(word))} for word in words}
    return {word: months.pop() for word, months in found.items() if len(months) == 1}


def _named_months(dates: Iterable[re.Match[str] | None]) -> dict[str, int]:
    """Each month's name by the languages that explain most of them: "listopad" is not one month in all."""
    words = {part for found in dates if found for part in found.groups()[:2] if not part.isdigit()}
    english = _months_in(words, "en") if words else {}
    if len(english) == len(words):
        return english
    readings = [english, *(_months_in(words, language) for language in _LANGUAGES.split())]
    best = [reading for reading in readings if len(reading) == max(map(len, readings))]
    months = {word: {reading[word] for reading in best if word in reading} for word in words}
    return english | {word: found.pop() for word, found in months.items() if len(found) == 1}


def _shape(text: str) -> re.Match[str] | None:
    shapes = _SHAPES if len(text) > 5 else ()
    return next(filter(None, (shape.fullmatch(text) for shape in shapes)), None)


def _count_dates(texts: list[str]) -> int:
    dates = list(filter(None, map(_shape, texts)))
    months = _named_months(dates)
    return sum(all(part.isdigit() or part in months for part in found.groups()[:2]) for found in dates)


def holds_dates(column: Column) -> bool:
    """Day numbers count too, among dates: a spreadsheet shows them where a cell has lost its format."""
    sample = column.sample
    dates = _count_dates(sample)
    serials = sum(bool(_SERIAL.fullmatch(text)) for text in sample)
    if serials == len(sample) > 0 and column.strays.any():
        dates = _count_dates(column.spelled(column.strays)[:5])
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


def _day_number(found: re.Match[str] | None, order: DateOrder, months: dict[str, int]) -> float:
    if found is None:
        return np.nan
    day, month, year, clock = found.groups()
    if found.re in (_YEAR_FIRST, _COMPACT, _YEAR_NAMED):
        day, year = year, day
    elif found.re is _NAMED_DAY or (found.re is _YEAR_LAST and order == "month-first"):
        day, month = month, day
    if len(year) == 2:
        year = ("20" if int(year) < 69 else "19") + year  # the POSIX rule
    number = int(month) if month.isdigit() else months.get(month, 0)
    try:
        moment = pd.Timestamp(f"{pd.Timestamp(int(year), number, int(day)).date()} {clock or ''}")
    except ValueError:
        return np.nan
    return moment.timestamp() / 86_400


def day_numbers(column: Column, order: DateOrder) -> np.ndarray:
    """Days since 1970, NaN where a cell is not a date."""
    index, _ = pd.factorize(column.cells)
    dates = list(map(_shape, column.spelled(~column.missing)))
    months = _named_months(dates)
    return np.array([*(_day_number(found, order, months) for found in dates), np.nan])[index]
