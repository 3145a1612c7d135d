"""The unit that pages and reports both show."""

from dataclasses import dataclass

import pandas as pd
from plotly.graph_objects import Figure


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
