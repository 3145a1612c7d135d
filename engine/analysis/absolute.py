"""Outcomes at a horizon under each arm."""

from typing import NamedTuple

import numpy as np

from engine.analysis.effects import group_draws
from engine.analysis.groups import split
from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import Measure, Scale, favourable
from engine.caching import memo
from engine.posterior.curves import CONTROL
from engine.posterior.fit import Fit


class Outcomes(NamedTuple):
    """The chance of the good outcome by the horizon, if all of a group's patients had one arm."""

    control: Interval
    treated: Interval
    gain: Interval


def control_chance(fit: Fit, horizon: float, masks: list[np.ndarray]) -> np.ndarray:
    """(draws, masks): the mean chance of the good outcome under control."""
    return favourable(fit.trial, fit.curves().mean_survival(CONTROL, horizon, masks))


@memo
def outcomes(fit: Fit, horizon: float, by: str | None = None) -> dict[str, Outcomes]:
    groups = split(fit.trial, by)
    controls = control_chance(fit, horizon, list(groups.values())).T
    gains = [group.average for group in group_draws(fit, Measure(Scale.SURVIVAL_GAIN, horizon), by).values()]
    return {
        label: Outcomes(summarise(control), summarise(np.clip(control + gain, 0, 1)), summarise(gain))
        for label, control, gain in zip(groups, controls, gains, strict=True)
    }
