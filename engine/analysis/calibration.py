"""Observed against predicted outcomes, by arm and risk group, where the outcome is not a time."""

from typing import NamedTuple

import numpy as np
from scipy import special

from engine.analysis.intervals import Interval
from engine.analysis.kaplan_meier import NORMAL_95
from engine.analysis.measures import outcome_deviation
from engine.analysis.observed.design import population_of
from engine.analysis.observed.risk_score import risk_groups
from engine.analysis.observed.trial_result import survival_at
from engine.caching import memo
from engine.posterior.curves import ARMS
from engine.posterior.fit import Fit

FALSE_ALARMS = 0.02  # shared among the cells (Bonferroni)
SMALLEST_MISS = 0.1  # standard deviations of the outcome


class Cell(NamedTuple):
    """One arm's patients in one risk group. The outcome is the share with yes, or the mean."""

    group: str
    arm: int
    patients: int
    observed: Interval
    predicted: float
    missed: bool  # beyond chance, and by enough to matter


@memo
def calibration(fit: Fit) -> tuple[Cell, ...]:
    """From the best outlook to the worst. The risk score that forms the groups owes nothing to the model."""
    trial, groups = fit.trial, risk_groups(fit.trial)
    widening = -special.ndtri(FALSE_ALARMS / 2 / (len(ARMS) * len(groups))) / NORMAL_95
    smallest, cells = SMALLEST_MISS * outcome_deviation(trial), []
    expected = [fit.predictions().expected(arm, 1.0).mean(axis=0, dtype=float) for arm in ARMS]
    # A few measurements can lie close together by chance, so a cell's margin is at least the usual one.
    residuals = np.asarray(trial.outcome) - np.choose(trial.arm.astype(int), expected)
    usual = NORMAL_95 * float(residuals.std()) if trial.kind == "measured" else 0.0
    for label, group in groups.items():
        seen = survival_at(trial, 1.0, group)
        for arm, observed in zip(ARMS, (seen.control, seen.treated), strict=True):
            population = group & population_of(trial, bool(arm))
            if observed is None or not population.any():
                continue
            predicted = float(expected[arm][population].mean())
            gap = predicted - observed.mean
            margin = observed.high - observed.mean if gap > 0 else observed.mean - observed.low
            patients = int(np.sum(group & (trial.arm == arm)))
            missed = abs(gap) > max(widening * margin, widening * usual / patients**0.5, smallest)
            cells.append(Cell(label, arm, patients, observed, predicted, bool(missed)))
    return tuple(cells)
