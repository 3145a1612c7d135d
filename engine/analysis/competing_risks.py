"""The three states of a trial with competing events, and what treatment does to each cause's hazard."""

from typing import NamedTuple

import numpy as np

from engine.analysis.intervals import Interval, summarise
from engine.caching import memo
from engine.posterior.competing import CompetingCurves
from engine.posterior.curves import ARMS, Curves
from engine.posterior.fit import Fit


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
