"""Cells that are lengths of time, as Excel's [h]:mm and Parquet's durations are."""

import datetime
import re

import pandas as pd
from pandas.api import types

DAYS_IN = {
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1,
    "weeks": 7,
    "months": 365.25 / 12,
    "years": 365.25,
}

_WRITTEN = r"\d+ days?(?:,? \d\d?:\d\d:\d\d(?:\.\d+)?)?|\d+:\d\d:\d\d(?:\.\d+)?"
_LONG = re.compile(r"\d+ day|(?:2[4-9]|[3-9]\d|\d{3,}):")  # and so not a time of day


def as_durations(cells: pd.Series, text: pd.Series) -> pd.Series | None:
    """The cells as durations, if all are that or blank. `text` is how they are spelled."""
    known = text.dropna()
    if not len(known) or not re.fullmatch(_WRITTEN, known.iloc[0]) or not known.str.fullmatch(_WRITTEN).all():
        return None
    is_typed = cells.dtype == object and any(isinstance(cell, datetime.timedelta) for cell in cells)
    if not is_typed and not known.str.match(_LONG.pattern).any():
        return None
    return pd.to_timedelta(text.str.replace(",", "").astype(object))


def in_unit(durations: pd.Series, unit: str) -> pd.Series:
    if not types.is_timedelta64_dtype(durations):
        durations = durations.astype("timedelta64[us]")
    return durations / pd.Timedelta(days=DAYS_IN[unit])
