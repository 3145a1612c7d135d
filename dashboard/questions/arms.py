"""The two arms' levels and the gain between them, observed or estimated, as every page prints them."""

from typing import NamedTuple

import numpy as np

from dashboard.wording.outcomes import words
from engine.analysis.absolute import outcomes
from engine.analysis.effects import group_effects
from engine.analysis.groups import EVERYONE
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, absolute_measure, reported, shown_outcome
from engine.analysis.observed.trial_result import survival_at
from engine.data.trial import Trial
from engine.posterior.fit import Fit


class ObservedArms(NamedTuple):
    """None where an arm's follow-up ends before the horizon."""

    control: Interval | None
    treated: Interval | None
    gain: Interval | None  # its estimate is the difference of the two levels as they are printed


class EstimatedArms(NamedTuple):
    control: Interval
    treated: Interval
    gain: Interval  # likewise
    exact_gain: Interval


def observed_arms(trial: Trial, horizon: float, patients: np.ndarray | None = None) -> ObservedArms:
    seen = survival_at(trial, horizon, patients)
    control, treated = (arm and shown_outcome(trial, arm) for arm in (seen.control, seen.treated))
    if control is None or treated is None or seen.gain is None:
        return ObservedArms(control, treated, None)
    return ObservedArms(control, treated, words(trial).adding_up(control.mean, treated.mean, seen.gain))


def estimated_arms(fit: Fit, horizon: float, by: str | None = None) -> dict[str, EstimatedArms]:
    """For each group of the column `by`."""
    found, said = {}, words(fit.trial)
    for label, group in outcomes(fit, horizon, by).items():
        control, treated = reported(fit.trial, group.control), reported(fit.trial, group.treated)
        gain = said.adding_up(control.mean, treated.mean, group.gain)
        found[label] = EstimatedArms(control, treated, gain, group.gain)
    return found


def shown_average(fit: Fit, measure: Measure, by: str | None = None, group: str = EVERYONE) -> Interval:
    """A group's estimated average effect, which on the absolute scale is the gain beside the arms' levels."""
    if measure.scale == absolute_measure(fit.trial).scale:
        return estimated_arms(fit, measure.horizon, by)[group].gain
    return group_effects(fit, measure, by)[group].average
