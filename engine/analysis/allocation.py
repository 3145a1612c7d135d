"""Rules for whom to treat, and what following one would gain in the trial's own patients."""

from typing import NamedTuple

import numpy as np

from engine.analysis.effects import group_means, patient_benefit_probabilities, patient_means
from engine.analysis.groups import split
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, benefit_measure, draws_on
from engine.memo import memo
from engine.posterior.fit import Fit


class PolicyValue(NamedTuple):
    """Effects are averages over all of a group's patients, treated by the rule or not."""

    share_treated: float
    against_all: Interval  # the effect of following the rule in place of treating everyone
    against_none: Interval


class Allocation(NamedTuple):
    likely: PolicyValue  # treat where benefit is more likely than not: the fewest wrong choices
    weighted: PolicyValue  # treat where the mean effect is a benefit: wrong choices count by their size


@memo
def allocation(fit: Fit, measure: Measure, by: str | None = None) -> dict[str, Allocation]:
    draws = draws_on(fit, measure)
    likely = patient_benefit_probabilities(fit, measure) > 0.5
    deciding = benefit_measure(fit, measure)
    weighted = deciding.direction(fit.trial) * patient_means(fit, deciding) > 0

    def follow(treat: np.ndarray, group: np.ndarray) -> PolicyValue:
        share = float(treat[group].mean())
        treated, spared = group_means(draws, [group & treat, group & ~treat]).T
        return PolicyValue(
            share, measure.summarise(-(1 - share) * spared), measure.summarise(share * treated)
        )

    groups = split(fit.trial, by).items()
    return {label: Allocation(follow(likely, mask), follow(weighted, mask)) for label, mask in groups}
