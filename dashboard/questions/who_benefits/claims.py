"""What the analyses of who benefits say alike. Only a clearly ranked modifier supports a claim."""

from collections.abc import Sequence

import numpy as np

from dashboard.questions.finding import interval_columns
from dashboard.wording import numbers, scales
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure
from engine.data.trial import Trial

MOST_ROWS = 10
NO_COVARIATES = (
    "The model has no covariate that differs between patients, so it cannot say who benefits more."
)
NOT_PROOF_OF_NONE = (
    "No evidence of a difference is not evidence of none: trials are sized to show the average effect, and "
    "a few hundred patients can hide a large difference."
)


def as_shown(measure: Measure, values: Interval) -> Interval:
    return Interval(*map(measure.shown, values))


def unrounded_columns(measure: Measure, name: str, rows: list[Interval]) -> dict[str, np.ndarray]:
    return interval_columns(name, Interval(*np.transpose(rows)), numbers.effect_factor(measure))


def subject(trial: Trial, measure: Measure) -> str:
    """The time ratio; the survival gain at 1,826 days."""
    name = scales.measure_name(trial, measure)
    return f"the {name[0].lower()}{name[1:]}"


def change_title(trial: Trial, measure: Measure, lead: str) -> str:
    """Names a difference between two effects, which for a ratio is a factor."""
    name = scales.measure_title(trial, measure)
    return f"{lead} {name[0].lower()}{name[1:]}" + (" (as a factor)" if measure.is_ratio else "")


def extremes_headline(
    trial: Trial, measure: Measure, most: tuple[str, Interval], least: tuple[str, Interval], is_clear: bool
) -> str:
    """The best and worst of several effects, each with its label."""
    high, low = (numbers.effect(measure, effect.mean) for _, effect in (most, least))
    high = f"{high} {numbers.effect_unit(trial, measure)}".strip()
    if is_clear:
        return f"T{subject(trial, measure)[1:]} runs from {low} ({least[0]}) to {high} ({most[0]})."
    return f"No subgroup clearly differs from the rest: {subject(trial, measure)} runs from {low} to {high}."


def outside_model(trial: Trial, names: Sequence[str]) -> tuple[str, ...]:
    modelled = {covariate.name for covariate in trial.covariates}
    return tuple(
        f"{name} is not in the model, so its groups can differ only through the covariates that are. "
        "Add it on the Model page to see its own part."
        for name in names
        if name not in modelled
    )
