"""Sentences about the cross-validation of q, k and J."""

from typing import Literal, NamedTuple

from dashboard.wording import numbers
from engine.validation.censoring import MAX_WEIGHT
from engine.validation.records import Candidate, Tuning

HEAVY_CENSORING = 0.3


class Criterion(NamedTuple):
    field: Literal["error", "log_density"]
    linear: Literal["linear_error", "linear_log_density"]
    best: Literal["lowest_error", "highest_density"]
    name: str
    better: int  # 1 if higher is better, otherwise -1

    @property
    def title(self) -> str:
        return f"{self.name} ({'higher' if self.better > 0 else 'lower'} is better)"


ERROR = Criterion("error", "linear_error", "lowest_error", "Weighted absolute error", -1)
DENSITY = Criterion("log_density", "linear_log_density", "highest_density", "Log predictive density", 1)


def settings_name(candidate: Candidate) -> str:
    return f"q = {candidate['q']:g}, k = {candidate['k']:g}, J = {candidate['trees']}"


def _side(difference: list[float], criterion: Criterion) -> int:
    """1 if clearly better, -1 if clearly worse, 0 if the interval holds zero."""
    return criterion.better * ((difference[1] > 0) - (difference[2] < 0))


def headline(result: Tuning, criterion: Criterion) -> str:
    best, current = (result["candidates"][at] for at in (result[criterion.best], result["current"]))
    opening = f"By {criterion.name.lower()}"
    if _side(best[criterion.field]["against_current"], criterion) > 0:
        return f"{opening}, {settings_name(best)} predicts better than the current settings."
    return f"{opening}, nothing tried clearly beats the current settings ({settings_name(current)})."


def detail(result: Tuning, criterion: Criterion) -> tuple[str, ...]:
    current = result["candidates"][result["current"]][criterion.field]
    comparison = {1: "better than", 0: "about as well as", -1: "worse than"}
    if criterion == DENSITY:
        meaning = (
            "This is how probable the model found each held-out patient's outcome, on average. It uses "
            "censored patients as they are, so it stays meaningful under heavy censoring."
        )
    else:
        meaning = (
            "This is the paper's score: the error in log time among patients with an event, weighted for "
            f"censoring by a Cox model. Weights are bounded at {MAX_WEIGHT:g}."
        )
    return (
        meaning,
        f"The current settings predict {comparison[_side(current['against_linear'], criterion)]} a linear "
        f"model with treatment interactions, in {result['folds']}-fold cross-validation. Each bar is the 95% "
        "interval of the difference from that model, so a bar that crosses its line is no clear difference.",
        f"The best of {len(result['candidates'])} settings is flattered by chance. These scores measure the "
        "prediction of outcomes, not of who benefits.",
    )


def censoring_warnings(result: Tuning) -> tuple[str, ...]:
    if result["censored"] < HEAVY_CENSORING:
        return ()
    return (
        f"{numbers.percent(result['censored'])} of patients are censored. This score cannot see times beyond "
        "follow-up, so it favours settings that predict early events. Go by the log predictive density.",
    )
