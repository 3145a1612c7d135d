"""What an analysis puts on its slide. `reports/slides` draws it."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.view import TrialView


@dataclass(frozen=True, eq=False)
class Slide:
    """The finding gives the topic, title and warnings. Its detail and `notes` are the speaker's notes."""

    finding: Finding
    notes: Sequence[str] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class ChartSlide(Slide):
    points: Sequence[str] = ()  # beside the chart, above as much of the detail as fits


@dataclass(frozen=True, eq=False, kw_only=True)
class TableSlide(Slide):
    tables: Sequence[pd.DataFrame]
    footnote: Sequence[str] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class ChartAndTableSlide(Slide):
    charted: Finding  # its chart stands beside the finding's table


@dataclass(frozen=True, eq=False, kw_only=True)
class ForestSlide(Slide):
    table: pd.DataFrame  # a row for each of the chart's
    footnote: Sequence[str] = ()


def chart_slide(view: TrialView, findings: Sequence[Finding]) -> Slide | None:
    return None if findings[0].figure is None else ChartSlide(findings[0])


def table_slide(view: TrialView, findings: Sequence[Finding]) -> Slide | None:
    return None if findings[0].table is None else TableSlide(findings[0], tables=[findings[0].table])
