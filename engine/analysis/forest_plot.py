"""Each subgroup's observed effect beside the model's estimate, on a scale that both can give."""

from typing import NamedTuple

import numpy as np

from engine.analysis.groups import MISSING, split
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale
from engine.analysis.observed.arms import shares
from engine.analysis.observed.subgroups import (
    Interaction,
    ObservedGroup,
    between_effects,
    interaction,
    observed_group,
    observed_subgroups,
)
from engine.analysis.observed.trial_result import passing, restricted_mean_at, survival_at, trial_result
from engine.analysis.subgroups import Subgroup, subgroups_by
from engine.caching import memo
from engine.data.trial import Trial
from engine.posterior.fit import Fit


class SideBySide(NamedTuple):
    counts: ObservedGroup
    observed: Interval | None
    estimated: Subgroup


class ObservedColumn(NamedTuple):
    effects: dict[str, Interval | None]  # by the groups' labels
    interaction: Interaction


class ForestColumn(NamedTuple):
    groups: dict[str, SideBySide]
    interaction: Interaction  # of the observed effects, on the same scale


def observable(measure: Measure) -> Measure:
    """The nearest scale that needs no model: censoring hides a time ratio and an expected time."""
    if measure.is_time_ratio:
        return measure.on(Scale.HAZARD_RATIO)
    return measure.on(Scale.RESTRICTED_MEAN_GAIN) if measure.scale == Scale.EXPECTED_TIME_GAIN else measure


def observed_effect(trial: Trial, measure: Measure, patients: np.ndarray | None = None) -> Interval | None:
    """On `observable(measure)`, for a mask's patients or all. A hazard ratio is over all of follow-up."""
    match observable(measure).scale:
        case Scale.HAZARD_RATIO if patients is None:
            return trial_result(trial).hazard_ratio
        case Scale.HAZARD_RATIO if patients is not None:
            return observed_group(trial, patients).relative
        case Scale.ODDS_RATIO:
            return shares(trial, patients, trial.event).odds_ratio()
        case Scale.RISK_RATIO:
            return shares(trial, patients, trial.event).risk_ratio()
        case Scale.RESTRICTED_MEAN_GAIN:
            return restricted_mean_at(trial, measure.horizon, patients).gain
        case Scale.THRESHOLD_GAIN:
            return passing(trial, measure.threshold_in(trial), patients).gain
    return survival_at(trial, measure.horizon, patients).gain


@memo
def observed_column(trial: Trial, measure: Measure, name: str | None) -> ObservedColumn:
    """The groups of one baseline column, with no model. For `trial.study`, each study's result."""
    groups = split(trial, name).items()
    effects = {label: observed_effect(trial, measure, own if name else None) for label, own in groups}
    if name is None:
        return ObservedColumn(effects, Interaction(None))
    if observable(measure).scale in (Scale.HAZARD_RATIO, Scale.ODDS_RATIO, Scale.MEAN_DIFFERENCE):
        return ObservedColumn(effects, interaction(trial, name))
    known = [effect for label, effect in effects.items() if effect and label != MISSING]
    return ObservedColumn(effects, between_effects(known, measure.is_ratio))


@memo
def forest_column(fit: Fit, measure: Measure, name: str | None) -> ForestColumn:
    """The groups of one baseline column, on an `observable` measure; with no name, everyone."""
    counts, (seen, test) = observed_subgroups(fit.trial, name), observed_column(fit.trial, measure, name)
    rows = map(SideBySide, counts.values(), seen.values(), subgroups_by(fit, measure, name).values())
    return ForestColumn(dict(zip(counts, rows, strict=True)), test)
