"""Each arm against the control on each endpoint, with tests that allow for how many there are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.analysis.effects import overall_effect
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale, benefit_sign, default_horizon, follow_up_limit
from engine.analysis.observed.trial_result import ByArm, TrialResult, survival_at, trial_result
from engine.posterior.whole_fit import Comparison, WholeFit

LEVEL = 0.05  # the chance of any false claim, over all comparisons


class Result(NamedTuple):
    comparison: Comparison
    horizon: float
    observed: TrialResult
    observed_survival: ByArm
    adjusted_p: float | None
    gain: Interval  # the model's estimate
    verdict: int  # 1 where the arm is clearly better than the control, -1 clearly worse, and otherwise 0


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Holm's (1979) adjusted p-values, which hold whatever the dependence between the tests."""
    p = np.asarray(p_values, float)
    order, adjusted = np.argsort(p, kind="stable"), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def horizons(whole: WholeFit, wanted: float | None = None) -> tuple[float, ...]:
    """One for each endpoint. `wanted` is in the first's time unit, and by default its usual horizon.

    An endpoint in another unit, or with too short a follow-up for both of those, has its own.
    """
    if wanted is not None:
        Measure(Scale.SURVIVAL_GAIN, wanted)  # which refuses a time that is not above zero
    trials = [[fit.trial for fit in whole.against_control(at)] for at in range(len(whole.trial.endpoints))]
    usual, limits = ([min(map(rule, own)) for own in trials] for rule in (default_horizon, follow_up_limit))
    shared, unit = usual[0] if wanted is None else wanted, trials[0][0].time_unit
    return tuple(
        shared if own[0].time_unit == unit and limit >= min(shared, usual[0], limits[0]) else fallback
        for own, fallback, limit in zip(trials, usual, limits, strict=True)
    )


def results(whole: WholeFit, times: Sequence[float]) -> list[Result]:
    """`times` are those of `horizons`. A verdict needs the adjusted log-rank test, and gains of its sign."""
    fits = [whole.comparison(*comparison) for comparison in whole.comparisons]
    observed = [trial_result(fit.trial) for fit in fits]
    adjusted = holm([1.0 if each.log_rank_p is None else each.log_rank_p for each in observed])
    found = []
    for comparison, fit, seen, p in zip(whole.comparisons, fits, observed, adjusted.tolist(), strict=True):
        horizon = times[comparison.endpoint]
        gain = overall_effect(fit, Measure(Scale.SURVIVAL_GAIN, horizon)).average
        side = int(np.sign(gain.mean))
        agrees = (
            seen.hazard_ratio is None or side * benefit_sign(fit.trial) * (1 - seen.hazard_ratio.mean) > 0
        )
        verdict = side if p <= LEVEL and agrees else 0
        shares = survival_at(fit.trial, horizon)
        found.append(Result(comparison, horizon, seen, shares, seen.log_rank_p and p, gain, verdict))
    return found
