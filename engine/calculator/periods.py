"""The flexible model's baseline hazard, restated on periods that give away no patient's time.

The fit's knots are patients' own times, and a period may hold one event. Here the knots come from a ladder
that is the same for every trial, and periods are joined until each holds ten events. Within one, the share of
its cumulative hazard that has passed at u, from 0 to 1, is u + Σ bendₖ sin(kπu), by least squares.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.data.trial import Trial
from engine.hazard.periods import Periods
from engine.posterior.population import FEWEST_PATIENTS

BENDS = 10
# Patients' relative risks jump where an epoch ends, so that must move less than other knots may.
_RUNGS_A_DOUBLING, _RUNGS_FOR_AN_EPOCH = 8, 64
_POINTS = np.linspace(0, 1, 65)[1:-1]


class RestatedHazard(NamedTuple):
    knots: np.ndarray  # (periods + 1,), from zero to the latest horizon. The last period has no other end.
    epoch: np.ndarray  # (periods,)
    log_total: np.ndarray  # (periods, draws): of the cumulative hazard over each
    bends: np.ndarray  # (periods, BENDS, draws)


def shared_times(trial: Trial) -> np.ndarray:
    """Times that are no one patient's, such as a visit or the planned end of follow-up."""
    times, counts = np.unique(trial.time, return_counts=True)
    return times[counts >= FEWEST_PATIENTS]


def safe_periods(periods: Periods, trial: Trial, end: float) -> tuple[np.ndarray, np.ndarray]:
    """The knots of `RestatedHazard`, and each period's epoch. `trial` has everyone who was fitted."""
    events = np.sort(trial.time[trial.event])
    knots = [0.0, np.inf]
    ends_an_epoch = np.diff(periods.epoch) > 0
    rungs = np.where(ends_an_epoch, _RUNGS_FOR_AN_EPOCH, _RUNGS_A_DOUBLING)
    moved = _on_the_ladder(periods.knots[1:-1], rungs, shared_times(trial))
    for knot in np.r_[moved[ends_an_epoch], moved[~ends_an_epoch]]:  # an epoch's end matters most
        tried = sorted([*knots, knot])
        if knot < end and np.diff(np.searchsorted(events, tried, "right")).min() >= FEWEST_PATIENTS:
            knots = tried
    knots[-1] = end
    in_epoch = periods.epoch[:, None] == np.arange(periods.epochs)
    overlap = np.diff(periods.exposure(np.array(knots)), axis=0) / np.diff(periods.knots)
    return np.array(knots), np.argmax(overlap * (periods.events + 1e-6) @ in_epoch, axis=1)


def baseline(
    periods: Periods, hazard: np.ndarray, typical: np.ndarray, knots: np.ndarray, epoch: np.ndarray
) -> RestatedHazard:
    """One arm's. `hazard` is (draws, periods), and `typical` (draws, epochs) a usual patient's risk in each.

    A sliver of time that changes epoch, as its knot moves, keeps that patient's hazard.
    """
    rate = hazard * typical[:, periods.epoch]
    basis = np.sin(np.pi * np.outer(_POINTS, np.arange(1, BENDS + 1)))
    totals, bends = [], []
    for start, stop in pairwise(knots):
        exposure = periods.exposure(start + (stop - start) * np.r_[_POINTS, 1]) - periods.exposure(start)
        passed = exposure @ rate.T
        totals.append(np.maximum(passed[-1], 1e-30))
        bends.append(np.linalg.pinv(basis) @ (passed[:-1] / totals[-1] - _POINTS[:, None]))
    return RestatedHazard(knots, epoch, np.log(np.array(totals) / typical.T[epoch]), np.array(bends))


def _on_the_ladder(times: np.ndarray, a_doubling: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The nearest rung or shared time. More rungs lead up to a shared time, where a curve may drop fast."""
    rungs = 2 ** ((np.floor(a_doubling * np.log2(times)) + 0.5) / a_doubling)
    steep = shared[np.isin(shared, times)]
    rungs = np.r_[rungs, np.outer(steep, 1 - 2 ** -np.arange(4.5, 10)).ravel()]
    allowed = np.r_[[float(f"{rung:.7g}") for rung in rungs], shared]
    return np.array([allowed[np.argmin(np.abs(allowed - time))] for time in times])
