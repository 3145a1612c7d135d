"""The analyses that refit the model. Each is listed under the name of its record in `Fit.checks`."""

from collections.abc import Callable

from dashboard.questions.finding import Finding
from dashboard.questions.question import Analysis, Question
from dashboard.questions.refitting import held_out, null_calibration, second_trial, tuning
from dashboard.questions.view import View, view_of
from engine.analysis.measures import relative_measure
from engine.posterior.fit import Fit
from engine.validation.records import HELD_OUT, NULL_CALIBRATION, SECOND_TRIAL, TUNING


def _has_run(name: str) -> Callable[[View], bool]:
    return lambda view: name in view.fit.checks


REFITTING = Question[View](
    "Checks by refitting",
    [
        Analysis(null_calibration.find, NULL_CALIBRATION, applies=_has_run(NULL_CALIBRATION)),
        Analysis(held_out.find, HELD_OUT, applies=_has_run(HELD_OUT)),
        Analysis(second_trial.find, SECOND_TRIAL, applies=_has_run(SECOND_TRIAL)),
        Analysis(tuning.find, TUNING, applies=_has_run(TUNING)),
    ],
)


def of_check(fit: Fit, name: str) -> list[Finding]:
    """None, until the check has been run."""
    view = view_of(fit, relative_measure(fit))
    return [found for analysis in REFITTING.by_tab(view).get(name, []) for found in analysis.findings(view)]
