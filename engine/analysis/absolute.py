"""Outcomes under each arm, at a horizon if there is time."""

from typing import NamedTuple

import numpy as np

from engine.analysis.effects import group_draws
from engine.analysis.groups import split
from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import absolute_measure, good_chance
from engine.caching import memo
from engine.posterior.curves import CONTROL
from engine.posterior.fit import Fit


class Outcomes(NamedTuple):
    """If all of a group's patients had one arm: the chance of the good outcome, or a measurement's mean."""

    control: Interval
    treated: Interval
    gain: Interval  # on `absolute_measure`


def control_chance(fit: Fit, horizon: float, masks: list[np.ndarray]) -> np.ndarray:
    """(draws, masks): the mean of `good_chance` under control."""
    return good_chance(fit.trial, fit.predictions().mean_expected(CONTROL, horizon, masks))


@memo
def outcomes(fit: Fit, horizon: float, by: str | None = None) -> dict[str, Outcomes]:
    trial, groups, measure = fit.trial, split(fit.trial, by), absolute_measure(fit.trial, horizon)
    controls = control_chance(fit, horizon, list(groups.values())).T
    gains = [group.average for group in group_draws(fit, measure.canonical, by).values()]
    treated = (
        np.clip(controls + measure.as_benefit(trial, np.array(gains)), 0, 1)
        if measure.is_chance
        else controls + gains
    )
    return {
        label: Outcomes(*map(summarise, draws))
        for label, *draws in zip(groups, controls, treated, gains, strict=True)
    }
