"""Dates that SAS, Stata, SPSS and R keep as numbers, with only a format to say so."""

import re

import numpy as np
import pandas as pd

from engine.data.tables.text import spell

_DAY = 86_400
_SAS_DATETIME = (
    r"DATETIME|DATEAMPM|[EB]8601D[TZNX]|[EB]8601LX|IS8601D[TZN]|DT[A-Z]+|NLDATM[A-Z]*|MDYAMPM|EURDFDT"
)
_SAS_DATE = (
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|[EB]8601DA|IS8601DA|(WORD|WEEK)DAT[EX]|MONYY|YYMON"
    r"|JULIAN|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|MY|WDX|WKX)|MINGUO|NENGO"
)
# By program: a format, the moment that it counts from (None for a duration), and the seconds in one count.
_FORMATS = {
    "SAS": (
        (rf"({_SAS_DATETIME})[\d.]*", "1960-01-01", 1),
        (rf"({_SAS_DATE})[\d.]*", "1960-01-01", _DAY),
        (r"(TIME|HHMM)[\d.]*", None, 1),
    ),
    "Stata": ((r"%-?t?d.*", "1960-01-01", _DAY), (r"%-?tc.*", "1960-01-01", 0.001)),
    "SPSS": (
        (r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)[\d.]*", "1582-10-14", 1),
        (r"[DM]?TIME[\d.]*", None, 1),
    ),
}


def written_out(counts: pd.Series, origin: str, seconds_in_one: float) -> pd.Series:
    """Dates as text. A number beyond any calendar stays a number, to be refused only if it is used."""
    seconds = counts.to_numpy(float) * seconds_in_one + np.datetime64(origin, "s").astype(float)
    in_calendar = (seconds > -6.2e10) & (seconds < 2.534023e11)
    moments = np.where(in_calendar, seconds, 0).round().astype("int64").astype("datetime64[s]")
    text = pd.Series(np.datetime_as_string(moments), counts.index).str.removesuffix("T00:00:00")
    return text.where(in_calendar, counts.map(spell, na_action="ignore")).astype("str")


def by_format(cells: pd.Series, program: str, stored_format: str) -> pd.Series:
    for pattern, origin, seconds in _FORMATS[program] if cells.dtype.kind in "fi" else ():
        if re.fullmatch(pattern, stored_format, re.IGNORECASE):
            if origin:
                return written_out(cells, origin, seconds)
            return pd.to_timedelta(cells, "s") if cells.abs().max() < 9e9 else cells
    return cells
