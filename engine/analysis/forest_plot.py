"""Each subgroup's observed effect beside the model's estimate, on a scale that both can give."""

from typing import NamedTuple

import numpy as np

from engine.analysis.groups import MISSING, split
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale
from engine.analysis.observed.subgroups import (
    Interaction,
    ObservedGroup,
    between_gains,
    interaction,
    observed_subgroups,
)
from engine.analysis.observed.trial_result import restricted_mean_at, survival_at, trial_result
from engine.analysis.subgroups import Subgroup, subgroups_by
from engine.caching import memo
from engine.posterior.fit import Fit


class SideBySide(NamedTuple):
    counts: ObservedGroup
    observed: Interval | None
    estimated: Subgroup


class ForestColumn(NamedTuple):
    groups: dict[str, SideBySide]
    interaction: Interaction  # of the observed effects, on the same scale


def observable(measure: Measure) -> Measure:
    """The nearest scale that needs no model: censoring hides a time ratio and an expected time."""
    if measure.is_relative:
        return measure.on(Scale.HAZARD_RATIO)
    return measure if measure.uses_horizon else measure.on(Scale.RESTRICTED_MEAN_GAIN)


@memo
def forest_column(fit: Fit, measure: Measure, name: str | None) -> ForestColumn:
    """The groups of one baseline column, on an `observable` measure; with no name, everyone."""
    trial, counts = fit.trial, observed_subgroups(fit.trial, name)
    if measure.is_relative:
        seen = [group.hazard_ratio if name else trial_result(trial).hazard_ratio for group in counts.values()]
        test = interaction(trial, name) if name else Interaction(None)
    else:
        estimator = survival_at if measure.scale == Scale.SURVIVAL_GAIN else restricted_mean_at
        arms = {label: estimator(trial, measure.horizon, own) for label, own in split(trial, name).items()}
        seen = [group.gain for group in arms.values()]
        test = between_gains([group for label, group in arms.items() if label != MISSING])
    rows = map(SideBySide, counts.values(), seen, subgroups_by(fit, measure, name).values())
    return ForestColumn(dict(zip(counts, rows, strict=True)), test)


def observed_extremes(column: ForestColumn) -> tuple[str, str] | None:
    """The labels with the smallest and the largest observed effect, among those recorded."""
    seen = {
        label: row.observed.mean for label, row in column.groups.items() if row.observed and label != MISSING
    }
    labels, values = list(seen), list(seen.values())
    return (labels[int(np.argmin(values))], labels[int(np.argmax(values))]) if len(seen) > 1 else None
