"""The subgroups whose observed result points to harm, which no average may hide from their patients.

A model shrinks a real subgroup towards the rest, often as far as a benefit. So this asks the data alone, and
asks less of them than the verdict on variation does: a needless caution costs less than a hidden harm.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.analysis.groups import cuts
from engine.analysis.intervals import Interval
from engine.analysis.measures import benefit_sign
from engine.analysis.observed.subgroups import observed_group
from engine.analysis.variation import variation_of
from engine.caching import memo
from engine.data.trial import Trial

FEWEST_IN_AN_ARM = 10
LEVEL, ANY_COVARIATE = 0.05, 0.2  # for a covariate's own test of interaction, and shared among all of them
LEAST_HARM = 0.25  # of the half-width of the group's interval: half a standard error


class Group(NamedTuple):
    """The patients whose value of a covariate, or level's index, is above one limit and up to another."""

    covariate: int
    above: float
    up_to: float

    def holds(self, x: np.ndarray) -> np.ndarray:
        return (self.above < x[..., self.covariate]) & (x[..., self.covariate] <= self.up_to)


@memo
def harmed_groups(trial: Trial) -> list[Group]:
    """The groups of the forest plot that did worse on treatment, and worse than chance readily explains.

    Either their covariate's test of interaction is small, or they clearly lost in a trial that gained.
    """
    evidence, overall = variation_of(trial).evidence, _benefit(trial, np.ones(len(trial), bool))
    if overall is None:
        return []
    found = []
    for column, covariate in enumerate(trial.covariates):
        if covariate.name not in evidence:
            continue
        limit = LEVEL if covariate.name in trial.prespecified else min(LEVEL, ANY_COVARIATE / len(evidence))
        differs = evidence[covariate.name].own_p_value <= limit
        for group in _groups(trial, column) if differs or overall.low > 0 else ():
            own = _benefit(trial, group.holds(trial.x))
            if own is None or own.mean >= min(overall.mean, -LEAST_HARM * (own.high - own.low) / 2):
                continue
            if differs or own.high < 0:
                found.append(group)
    return found


def _groups(trial: Trial, column: int) -> list[Group]:
    values = trial.x[:, column]
    edges = [] if trial.covariates[column].levels else list(cuts(values))
    if not edges:
        distinct = np.unique(values[~np.isnan(values)])
        edges = ((distinct[1:] + distinct[:-1]) / 2).tolist()
    return [Group(column, *limits) for limits in pairwise([-np.inf, *edges, np.inf])]


def _benefit(trial: Trial, patients: np.ndarray) -> Interval | None:
    """The observed effect, positive for a benefit: the log of a ratio, or a difference in means."""
    if min(np.sum(patients & trial.arm), np.sum(patients & ~trial.arm)) < FEWEST_IN_AN_ARM:
        return None
    if (effect := observed_group(trial, patients).relative) is None:
        return None
    mean, *ends = (
        benefit_sign(trial) * (np.array(effect) if trial.kind == "measured" else -np.log(effect))
    ).tolist()
    return Interval(mean, *sorted(ends))
