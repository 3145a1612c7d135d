"""What an analysis is given: the data, the reader's choices, and a way to ask for more."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.analysis.measures import Measure
from engine.analysis.patient import Patient
from engine.data.trial import Trial
from engine.posterior.fit import Fit


class Controls:
    """An analysis's own controls. A report takes these defaults; a page draws a widget for each call.

    Labels are plain text. `key` names the choice, which is remembered from page to page.
    """

    def one(self, label: str, key: str, options: Mapping[Any, str], default: Any) -> Any:
        """`options` maps each value to its text."""
        return default

    def several(self, label: str, key: str, options: Mapping[Any, str], default: Sequence[Any]) -> list[Any]:
        return list(default)

    def number(self, label: str, key: str, default: float, step: float, least: float | None = None) -> float:
        return default

    def span(self, label: str, first: int, last: int) -> tuple[int, int]:
        return first, last

    def offer_refit(self, label: str, explanation: str, **changed_settings: Any) -> None:
        """A button that fits the trial again."""

    def offer_held_out(self, fit: Fit, label: str, horizon: float) -> None:
        """A button that runs held-out validation."""

    def note(self, text: str) -> None:
        """Why the choices made leave nothing to show."""


@dataclass(frozen=True, kw_only=True, eq=False)
class TrialView:
    """All that an analysis with no model needs. Such an analysis can be listed under any question."""

    trial: Trial
    horizon: float
    identify: bool = False  # only then may a chart or table hold a figure for one patient
    on_page: bool = False  # rather than in a file
    ask: Controls = field(default_factory=Controls)


@dataclass(frozen=True, kw_only=True, eq=False)
class View(TrialView):
    fit: Fit
    measure: Measure
    by: str | None = None  # a column to split results by


@dataclass(frozen=True, kw_only=True, eq=False)
class PatientView(View):
    patient: Patient


def view_of(fit: Fit, measure: Measure, **choices: Any) -> View:
    return View(fit=fit, measure=measure, **{"trial": fit.trial, "horizon": measure.horizon, **choices})


def page_view(fit: Fit, measure: Measure, by: str | None = None) -> View:
    return view_of(fit, measure, by=by, identify=True, on_page=True)
