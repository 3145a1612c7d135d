"""What a slide can hold. `outline` chooses the slides, and `layouts` draws them."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.patient.answer import Json


@dataclass(frozen=True, eq=False)
class Slide:
    """The finding gives the topic, title and warnings. Its detail and `notes` are the speaker's notes."""

    finding: Finding
    notes: Sequence[str] = ()
    small_print: Sequence[str] = ()  # on the slide itself


@dataclass(frozen=True, eq=False, kw_only=True)
class ChartSlide(Slide):
    points: Sequence[str] = ()  # beside the chart


@dataclass(frozen=True, eq=False, kw_only=True)
class TableSlide(Slide):
    tables: Sequence[pd.DataFrame]  # side by side


@dataclass(frozen=True, eq=False, kw_only=True)
class ForestSlide(Slide):
    table: pd.DataFrame  # a row for each of the chart's
    favours: tuple[str, str] | None = None  # the arm that the left of the axis favours, then the right


@dataclass(frozen=True, eq=False, kw_only=True)
class PatientSlide(Slide):
    endpoint: Json  # of a patient's answer
    points: Sequence[str] = ()
