"""Whether the model's curves agree with Kaplan-Meier: in each arm, in their difference, and in groups.

A miss must be both beyond chance and large enough to matter. `benchmarks.goodness_of_fit` measures how often
one is reported when the model is right, and when it is wrong.
"""

from typing import NamedTuple

import numpy as np

from engine.analysis.group_fit import GroupGap, curve_gaps, expected_curves, group_gaps
from engine.analysis.intervals import Interval
from engine.analysis.kaplan_meier import NORMAL_95, kaplan_meier
from engine.analysis.measures import follow_up_limit
from engine.analysis.observed.design import parts_of
from engine.analysis.observed.trial_result import competing_of, observed_curve, plain_curve
from engine.caching import memo
from engine.data.trial import Trial
from engine.posterior.fit import Fit

FEWEST_EVENTS = 30  # with fewer, nothing is compared
TELLING_EVENTS = 100  # with fewer, even a twofold error in the hazard ratio would often pass
CHECKED_TIMES = 24  # with equal numbers of events between them
LATE_TIMES = 4  # evenly spaced to the end of follow-up, where events are too rare to mark the time
CONTRAST_LIMIT = 10.0
ARM_LIMIT = 3.0
SMALLEST_MISS = 0.04  # of the share of patients who have had the event by the last time checked


class Gap(NamedTuple):
    """Kaplan-Meier less the model."""

    statistic: float
    size: float  # in survival
    time: float  # where that lies
    missed: bool


class GoodnessOfFit(NamedTuple):
    times: np.ndarray
    observed_difference: Interval  # treated less control by Kaplan-Meier, with its 95% confidence interval
    model_difference: np.ndarray
    contrast: Gap
    arms: tuple[Gap, Gap]  # control, then treated
    groups: tuple[GroupGap, ...]  # the worst first
    events: int
    resolution: float  # a gap in an arm's survival that is smaller than this can pass

    @property
    def missed(self) -> bool:
        return any(gap.missed for gap in (self.contrast, *self.arms)) or any(g.missed for g in self.groups)

    @property
    def agrees(self) -> bool | None:
        """None where no miss was found, but there are too few events for that to tell."""
        return False if self.missed else self.events >= TELLING_EVENTS or None


@memo
def agreement(fit: Fit) -> GoodnessOfFit | None:
    """None without a time, or where the arms share too few events for a comparison to mean anything."""
    trial, end = fit.trial, follow_up_limit(fit.trial)
    event_times = trial.time[trial.event & (trial.time <= end)]
    if not trial.has_time or len(event_times) < FEWEST_EVENTS:
        return None
    busy = np.quantile(event_times, np.arange(1, CHECKED_TIMES + 1) / CHECKED_TIMES, method="lower")
    recorded = np.sort(trial.time)  # between two visits, Kaplan-Meier cannot fall
    late = recorded[recorded.searchsorted(np.linspace(busy[-2], end, LATE_TIMES + 1)[1:], side="right") - 1]
    times = np.union1d(busy, late)
    observed = [observed_curve(trial, trial.arm == treated) for treated in (False, True)]
    model = expected_curves(fit, times, [np.ones(len(trial), bool)])[0, :2]
    smallest = SMALLEST_MISS * (1 - model[:, -1].mean())

    def judge(gaps: np.ndarray, statistics: np.ndarray, limit: float) -> Gap:
        missed = (statistics > limit) & (np.abs(gaps) > smallest)
        at = np.argmax(np.abs(gaps) * (missed if missed.any() else 1))
        return Gap(float(statistics.max()), float(gaps[at]), float(times[at]), bool(missed[at]))

    control, treated = (
        judge(*curve_gaps(trial, trial.arm == arm, own, times), ARM_LIMIT) for arm, own in enumerate(model)
    )
    difference = observed[1].at(times) - observed[0].at(times)
    variances = np.array([curve.variance(times) for curve in observed])
    margin, statistic = NORMAL_95 * np.sqrt(variances.sum(axis=0)), _contrast_statistic(fit, model, times)
    if trial.clusters is not None:  # the score test takes patients to be independent
        plain = sum(plain_curve(trial, trial.arm == treated).variance(times) for treated in (False, True))
        statistic /= max(1.0, float(np.median(variances.sum(axis=0) / np.maximum(plain, 1e-12))))
    return GoodnessOfFit(
        times,
        Interval(difference, difference - margin, difference + margin),
        model[1] - model[0],
        judge(difference - (model[1] - model[0]), np.full(len(times), statistic), CONTRAST_LIMIT),
        (control, treated),
        group_gaps(fit, np.union1d(busy[2::3], late[1::2])),
        len(event_times),
        max(float(ARM_LIMIT * np.sqrt(np.median(variances.max(axis=0)))), float(smallest)),
    )


def _contrast_statistic(fit: Fit, model: np.ndarray, times: np.ndarray) -> float:
    """A score test of whether events fall to the two arms as the model expects, early, midway and late.

    It is a weighted log-rank test against the model's hazards, with three weights: level, slope and bend.
    Unlike gaps between the curves, its terms are independent from one stretch of time to the next. Arms
    are compared within each part of the trial that has its own follow-up or allocation.
    """
    trial, edges, part = fit.trial, np.r_[0.0, times], parts_of(fit.trial)
    members = [part == each for each in np.intersect1d(part[trial.arm], part[~trial.arm])]
    if not members:
        return 0.0
    curves = expected_curves(fit, times, members) if part.any() else model[None]
    seen, expected = np.empty((2, 2, len(members), len(times)))
    for at, index in np.ndindex(len(members), 2):
        arm = members[at] & (trial.arm == index)
        hazard = np.r_[0.0, -np.log(np.maximum(curves[at, index], 1e-12))]
        seen[index, at] = np.diff(np.sort(trial.time[arm & trial.event]).searchsorted(edges, side="right"))
        expected[index, at] = _expected_events(trial, arm, edges, hazard)
    events, share = seen.sum(axis=0), (expected[1] + 1e-9) / (expected.sum(axis=0) + 2e-9)
    total = events.sum(axis=0)
    weights = np.vander((total.cumsum() - total / 2) / max(total.sum(), 1), 3)
    score = weights.T @ (seen[1] - events * share).sum(axis=0)
    information = weights.T @ (weights * (events * share * (1 - share)).sum(axis=0)[:, None])
    return float(score @ np.linalg.pinv(information, rcond=1e-10) @ score)


def _expected_events(trial: Trial, arm: np.ndarray, edges: np.ndarray, hazard: np.ndarray) -> np.ndarray:
    """Between each pair of edges, given the arm's cumulative hazard at them.

    After a competing event a patient still counts, by the chance of being followed (Fine and Gray 1999).
    """
    time, competing = trial.time[arm], competing_of(trial)[arm]
    exposure = np.diff(np.minimum(np.interp(time, edges, hazard)[:, None], hazard), axis=1)
    followed = kaplan_meier(time, ~(trial.event[arm] | competing))
    still = followed.at((edges[1:] + edges[:-1]) / 2) / np.maximum(followed.at(time[competing, None]), 1e-12)
    return exposure.sum(axis=0) + (np.minimum(still, 1) * (np.diff(hazard) - exposure[competing])).sum(axis=0)
