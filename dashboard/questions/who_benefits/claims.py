"""What the analyses of who benefits say alike. A claim needs that covariate's own evidence."""

from collections.abc import Iterable, Sequence

import numpy as np

from dashboard.questions.finding import interval_columns
from dashboard.wording import covariates, numbers, scales
from engine.analysis.claims import estimated_as_expected, looked_at, observed_as_expected
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure
from engine.data.tables.text import listing
from engine.data.trial import Trial
from engine.posterior.fit import Fit

MOST_ROWS = 10
NO_COVARIATES = (
    "The model has no covariate that differs between patients, so it cannot say who benefits more."
)
NOT_PROOF_OF_NONE = (
    "No evidence of a difference is not evidence of none: trials are sized to show the average effect, not "
    "who benefits more."
)
_PRESPECIFIED = {
    True: "prespecified, in this direction",
    False: "prespecified, but in the other direction",
    None: "prespecified, with no direction",
}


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


def column_titles(trial: Trial) -> dict[str, str]:
    return {column.name: covariates.title(trial, column) for column in trial.groupable}


def subgroup_label(trial: Trial, name: str, group: str) -> str:
    return f"{covariates.title(trial, trial.column(name)[0])}: {group}"


def effect_name(trial: Trial, measure: Measure) -> str:
    """What a claim is about. An absolute gain is always named, as it differs with risk alone."""
    return f"the effect of {trial.treated_label}" if measure.is_relative else subject(trial, measure)


def names_of(trial: Trial, columns: Iterable[int]) -> list[str]:
    return [trial.covariates[column].name for column in columns]


def provenance(fit: Fit, measure: Measure | None, claimed: Sequence[str], shown: Sequence[str] = ()) -> str:
    """Post hoc; 9 covariates looked at. With no `measure`, the direction judged is the observed one."""
    trial, kinds = fit.trial, dict[str, list[str]]()
    for name in claimed:
        kind = "post hoc"
        if name in trial.prespecified:
            expected = (
                estimated_as_expected(fit, measure, name) if measure else observed_as_expected(trial, name)
            )
            kind = _PRESPECIFIED[expected]
        kinds.setdefault(kind, []).append(column_titles(trial)[name])
    parts = (
        [f"{listing(names, 3)} {kind}" for kind, names in kinds.items()] if len(kinds) > 1 else list(kinds)
    )
    looked = f"{numbers.count(len(looked_at(trial, [*claimed, *shown])), 'covariate')} looked at"
    if not claimed:
        looked += f", {len(trial.prespecified) or 'none'} prespecified"
    return "; ".join([*parts, looked])


def runs_between(
    trial: Trial, measure: Measure, most: tuple[str, Interval], least: tuple[str, Interval]
) -> str:
    """The worst and the best of several effects, each with its label."""
    high, low = (numbers.effect(measure, effect.mean) for _, effect in (most, least))
    high = f"{high} {numbers.effect_unit(trial, measure)}".strip()
    return f"The estimated {subject(trial, measure)[4:]} runs from {low} ({least[0]}) to {high} ({most[0]})"


def outside_model(trial: Trial, names: Sequence[str]) -> tuple[str, ...]:
    modelled = {covariate.name for covariate in trial.covariates}
    return tuple(
        f"{name} is not in the model, so its groups' estimates can differ only through the covariates that "
        "are. Add it on the Model page to see its own part."
        for name in names
        if name not in modelled
    )
