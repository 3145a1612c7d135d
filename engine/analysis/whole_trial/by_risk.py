"""Every endpoint's absolute effect in the same groups of patients, to set benefit against harm."""

from typing import NamedTuple

import numpy as np

from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import absolute_measure, draws_on
from engine.analysis.observed.risk_score import risk_groups
from engine.analysis.observed.trial_result import survival_at
from engine.analysis.subgroups import FEWEST_SHOWN
from engine.arrays import group_means
from engine.caching import memo
from engine.posterior.fit import Fit


class GroupGain(NamedTuple):
    """On the endpoint's `absolute_measure`."""

    patients: int
    observed: Interval | None
    estimated: Interval


def in_groups_of(main: Fit, fit: Fit, horizon: float) -> dict[str, GroupGain]:
    """One endpoint's gain in the risk groups of the `main` endpoint, for the same two arms.

    Patients are matched by ID, as some may lack either outcome. A group with too few is left out.
    """
    ids, groups = np.array(main.trial.ids), risk_groups(main.trial, main.trial.risk_score or None)
    return _gains(fit, horizon, tuple((label, tuple(ids[own])) for label, own in groups.items()))


@memo
def _gains(fit: Fit, horizon: float, groups: tuple[tuple[str, tuple[str, ...]], ...]) -> dict[str, GroupGain]:
    trial = fit.trial
    masks = {label: own for label, ids in groups if (own := np.isin(trial.ids, ids)).sum() >= FEWEST_SHOWN}
    if not masks:
        return {}
    gains = group_means(draws_on(fit, absolute_measure(trial, horizon)), list(masks.values())).T
    return {
        label: GroupGain(int(own.sum()), survival_at(trial, horizon, own).gain, summarise(gain))
        for (label, own), gain in zip(masks.items(), gains, strict=True)
    }
