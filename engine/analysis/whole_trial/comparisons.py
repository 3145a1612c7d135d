"""Each arm against the control on each endpoint, with tests that allow for how many there are."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from engine.analysis.effects import overall_effect
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale, absolute_measure, default_horizon, follow_up_limit
from engine.analysis.observed.trial_result import ByArm, TrialResult, survival_at, trial_result
from engine.caching import memo
from engine.data.whole_trial import WholeTrial
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import Comparison, WholeFit

LEVEL = 0.05  # the chance of any false claim, over all comparisons


class Result(NamedTuple):
    comparison: Comparison
    horizon: float
    observed: TrialResult
    observed_survival: ByArm
    adjusted_p: float | None
    gain: Interval  # the model's estimate, on `absolute_measure`
    verdict: int  # 1 where the arm is clearly better than the control, -1 clearly worse, and otherwise 0


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Holm's (1979) adjusted p-values, which hold whatever the dependence between the tests."""
    p = np.asarray(p_values, float)
    order, adjusted = np.argsort(p, kind="stable"), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def horizons(whole: WholeFit, wanted: float | None = None) -> tuple[float, ...]:
    """One for each endpoint. `wanted` is in the unit of the first with a time; by default, its usual horizon.

    An endpoint in another unit, or with too short a follow-up for both of those, has its own.
    """
    if wanted is not None:
        Measure(Scale.SURVIVAL_GAIN, wanted)  # which refuses a time that is not above zero
    trials = [[fit.trial for fit in whole.against_control(at)] for at in range(len(whole.trial.endpoints))]
    usual, limits = ([min(map(rule, own)) for own in trials] for rule in (default_horizon, follow_up_limit))
    first = next((at for at, own in enumerate(trials) if own[0].has_time), 0)
    shared, unit = usual[first] if wanted is None else wanted, trials[first][0].time_unit
    needed = min(shared, usual[first], limits[first])
    return tuple(
        shared if own[0].has_time and own[0].time_unit == unit and limit >= needed else fallback
        for own, fallback, limit in zip(trials, usual, limits, strict=True)
    )


def judged(fit: Fit) -> tuple[int, float | None]:
    """The side that the trial's own test leans to (1 for the treated arm), and its p-value.

    In a whole trial that is adjusted for all comparisons with the control or, between two other arms, for
    every pair of arms. It depends on neither the model nor the horizon.
    """
    own, whole = trial_result(fit.trial), fit.whole_trial
    if whole is None or own.p_value is None:
        return own.favoured, own.p_value
    family = _p_values(whole, 0 not in fit.trial.source["arm_positions"])
    return own.favoured, float(holm(family)[np.argmin(np.abs(np.array(family) - own.p_value))])


@memo
def _p_values(whole: WholeTrial, every_pair: bool) -> list[float]:
    pairs = [pair for pair in combinations(range(len(whole.arms)), 2) if every_pair or not pair[0]]
    tests = (
        trial_result(whole.comparison(at, *pair)) for at in range(len(whole.endpoints)) for pair in pairs
    )
    return [1.0 if test.p_value is None else test.p_value for test in tests]


def results(whole: WholeFit, times: Sequence[float]) -> list[Result]:
    """`times` are those of `horizons`."""
    found = []
    for comparison in whole.comparisons:
        fit, horizon = whole.comparison(*comparison), times[comparison.endpoint]
        side, p = judged(fit)
        gain = overall_effect(fit, absolute_measure(fit.trial, horizon)).average
        seen, verdict = trial_result(fit.trial), side if p is not None and p <= LEVEL else 0
        found.append(Result(comparison, horizon, seen, survival_at(fit.trial, horizon), p, gain, verdict))
    return found
