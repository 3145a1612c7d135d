"""Outcomes under each arm, at a horizon if there is time, and the three states where events compete."""

from typing import NamedTuple

import numpy as np

from engine.analysis.effects import group_draws
from engine.analysis.groups import split
from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import absolute_measure, good_chance
from engine.caching import memo
from engine.posterior.competing import CompetingCurves
from engine.posterior.curves import ARMS, CONTROL, Curves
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


class States(NamedTuple):
    """The chance of each at the horizon, on one arm. They sum to one."""

    event: Interval
    competing: Interval
    neither: Interval


class Causes(NamedTuple):
    control: States
    treated: States
    hazard_ratio: Interval  # cause-specific, up to the horizon
    competing_hazard_ratio: Interval


def causes(curves: Curves, horizon: float) -> Causes | None:
    """Averaged over the patients of `curves`. None where no competing event was fitted."""
    if not isinstance(curves, CompetingCurves):
        return None
    states = []
    for arm in ARMS:
        spared = curves.mean_expected(arm, horizon, [np.ones(curves.patients, bool)])[:, 0]
        competing = curves.competing_incidence(arm, horizon).mean(axis=1, dtype=float)
        states.append(States(*map(summarise, (1 - spared, competing, np.maximum(spared - competing, 0)))))
    own, other = (
        Interval(*np.exp(summarise(cause.log_hazard_ratio(horizon).mean(axis=1, dtype=float))).tolist())
        for cause in (curves.event, curves.competing)
    )
    return Causes(states[0], states[1], own, other)


@memo
def trial_causes(fit: Fit, horizon: float) -> Causes | None:
    return causes(fit.curves(), horizon)
