"""A patient's answer as HTML: a part of the Patient page, or one sheet to take home."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from dashboard.questions.patient import record
from dashboard.questions.patient.answer import Json, compose
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit


def answer_for(
    analysis: Fit | WholeFit, x: np.ndarray, unknown: np.ndarray, horizons: Sequence[float]
) -> Json:
    return compose(record.facts(analysis), record.figures(analysis, x, unknown, horizons))


def fragment(answer: Json) -> str:
    """On one line, so that Markdown finds nothing in it."""
    return " ".join(_templates().get_template("answer.html").render(answer=answer).split())


def styles() -> str:
    return _templates().get_template("answer.css").render()


def sheet(answer: Json, patient_id: str = "") -> str:
    """A whole page, which needs no network."""
    details = [f"Patient {patient_id}"] * bool(patient_id) + answer["details"]
    return _templates().get_template("sheet.html").render(answer=answer | {"details": details})


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("dashboard.questions", "patient"), autoescape=True, undefined=StrictUndefined
    )
