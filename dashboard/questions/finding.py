"""The unit that pages and reports both show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from engine.analysis.intervals import Interval


@dataclass(frozen=True, eq=False)
class Finding:
    """One result. Its text and table are plain text, which whoever shows them must escape."""

    key: str  # stable, fit for a file name
    topic: str  # a few words: a heading or a sheet name
    headline: str  # the answer in one sentence, short enough to title a slide
    detail: tuple[str, ...] = ()  # how to read it, and its caveats
    figure: Figure | None = None
    table: pd.DataFrame | None = None  # formatted for reading
    numbers: pd.DataFrame | None = None  # unrounded, for the workbook
    warnings: tuple[str, ...] = ()
    sheet: str = ""  # in a workbook, where an earlier release gave it a name other than the topic
    by_patient: bool = False  # its rows are patients, and its marks' custom data their indices
    opens: tuple[str, Sequence[Any]] | None = None  # a choice, and its value for each mark's custom data


def interval_columns(name: str, values: Interval | None, factor: float = 1) -> dict[str, Any]:
    """An interval as three unrounded columns, which are blank for None."""
    headings = (name, f"{name}, low", f"{name}, high")
    return {
        heading: factor * value for heading, value in zip(headings, values or [math.nan] * 3, strict=True)
    }
