"""What the views of who benefits say alike. They show evidence: `answers.who_benefits` has the verdict."""

from collections.abc import Sequence

import numpy as np

from dashboard.questions.finding import interval_columns
from dashboard.wording import numbers, scales
from dashboard.wording.subgroups import columns_named
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, relative_measure
from engine.analysis.variation import variation
from engine.data.trial import Trial
from engine.posterior.fit import Fit

MOST_ROWS = 10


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


def standing(fit: Fit, measure: Measure, names: Sequence[str]) -> str:
    """Where these columns stand in the verdict, so that a chart of them is not read as another verdict."""
    trial, found = fit.trial, variation(fit)
    named = [name for name in names if name in found.modifiers and found.verdict != "none"]
    others = [name for name in names if name not in named]
    parts = [f"finds {found.verdict} variation with {columns_named(trial, named)}"] if named else []
    if others:
        or_risk = "" if _leaves_risk_aside(fit, measure) else ", or follow risk alone"
        parts.append(
            f"does not name {columns_named(trial, others)}, so differences that go with "
            f"{'it' if len(others) == 1 else 'them'} here may be chance{or_risk}"
        )
    return f"The verdict {', but '.join(parts)}."


def _leaves_risk_aside(fit: Fit, measure: Measure) -> bool:
    return measure.is_relative or measure.scale == relative_measure(fit).scale


def runs_between(
    trial: Trial, measure: Measure, most: tuple[str, Interval], least: tuple[str, Interval]
) -> str:
    """The worst and the best of several effects, each with its label."""
    high, low = numbers.effects(measure, (most[1].mean, least[1].mean), trial)
    high = f"{high} {numbers.effect_unit(trial, measure)}".strip()
    return f"The estimated {subject(trial, measure)[4:]} runs from {low} ({least[0]}) to {high} ({most[0]})"


def outside_model(trial: Trial, names: Sequence[str]) -> tuple[str, ...]:
    modelled = {covariate.name for covariate in trial.covariates}
    return tuple(
        f"{columns_named(trial, [name])} is not in the model, so its groups' estimates can differ only "
        "through the covariates that are. Add it on the Model page to see its own part."
        for name in names
        if name not in modelled
    )
