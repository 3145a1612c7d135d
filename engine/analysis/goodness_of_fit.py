"""Whether the model's average curves agree with Kaplan-Meier, in each arm and in their difference.

A miss must be both beyond chance and large enough to matter.
"""

from typing import NamedTuple

import numpy as np

from engine.analysis.curves import average_survival
from engine.analysis.intervals import Interval
from engine.analysis.kaplan_meier import NORMAL_95, KaplanMeier, by_arm
from engine.analysis.measures import follow_up_limit
from engine.data.trial import Trial
from engine.memo import memo
from engine.posterior.fit import Fit

FEWEST_EVENTS = 30
CHECKED_TIMES = 24
CONTRAST_LIMIT = 10.0
ARM_LIMIT = 3.0
LATE_SHARE = 0.1  # of patients still in follow-up, below which a curve rests on few of them
SMALLEST_MISS = 0.04  # of the share of patients who have had the event by the last time checked


class Gap(NamedTuple):
    """Kaplan-Meier less the model."""

    statistic: float
    size: float  # the largest gap in survival
    time: float  # where that lies
    missed: bool


class GoodnessOfFit(NamedTuple):
    times: np.ndarray
    observed_difference: Interval  # treated less control by Kaplan-Meier, with its 95% confidence interval
    model_difference: np.ndarray
    contrast: Gap
    arms: tuple[Gap, Gap]  # control, then treated, up to `late_from`
    late_from: float
    late: Gap  # the worse arm's after that, which matters only to a horizon as late

    @property
    def missed(self) -> bool:
        return any(gap.missed for gap in (self.contrast, *self.arms))


@memo
def agreement(fit: Fit) -> GoodnessOfFit | None:
    """None where the arms share too few events for a comparison to mean anything."""
    trial = fit.trial
    event_times = trial.time[trial.event & (trial.time <= follow_up_limit(trial))]
    if len(event_times) < FEWEST_EVENTS:
        return None
    times = np.unique(
        np.quantile(event_times, np.arange(1, CHECKED_TIMES + 1) / CHECKED_TIMES, method="lower")
    )
    observed = by_arm(trial)
    model = np.array([average_survival(fit, treated, times).mean(axis=0) for treated in (False, True)])
    smallest = SMALLEST_MISS * (1 - model[:, -1].mean())

    def judge(gaps: np.ndarray, statistic: float, limit: float) -> Gap:
        worst = np.abs(gaps).argmax()
        missed = statistic > limit and abs(gaps[worst]) > smallest
        return Gap(float(statistic), float(gaps[worst]), float(times[worst]), bool(missed))

    late_from = float(np.quantile(trial.time, 1 - LATE_SHARE))
    arm_gaps = [_arm_gaps(curve, own, times) for curve, own in zip(observed, model, strict=True)]
    (control, treated), late = (
        [judge(gaps * part, (errors * part).max(), ARM_LIMIT) for gaps, errors in arm_gaps]
        for part in (times <= late_from, times > late_from)
    )
    difference = observed[1].at(times) - observed[0].at(times)
    margin = NORMAL_95 * np.sqrt(observed[0].variance(times) + observed[1].variance(times))
    contrast = judge(
        difference - (model[1] - model[0]), _contrast_statistic(trial, model, times), CONTRAST_LIMIT
    )
    band = Interval(difference, difference - margin, difference + margin)
    worse_late = max(late, key=lambda gap: (gap.missed, abs(gap.size)))
    return GoodnessOfFit(
        times, band, model[1] - model[0], contrast, (control, treated), late_from, worse_late
    )


def _arm_gaps(curve: KaplanMeier, model: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gaps, and their sizes in standard errors."""
    # Times recorded in whole months or visits make tall steps, and passing through one is no miss.
    gaps = np.clip(model, curve.at(times), curve.at(np.nextafter(times, 0))) - model
    patients = len(curve.follow_up)
    variance = np.maximum(curve.variance(times), model * (1 - model) / patients) + patients**-2.0
    return gaps, np.abs(gaps) / np.sqrt(variance)


def _contrast_statistic(trial: Trial, model: np.ndarray, times: np.ndarray) -> float:
    """A score test of whether events fall to the two arms as the model expects, early, midway and late.

    It is a weighted log-rank test against the model's hazards, with three weights: level, slope and bend.
    Unlike gaps between the curves, its terms are independent from one stretch of time to the next.
    """
    edges = np.r_[0.0, times]
    counts = np.empty((2, 2, len(times)))
    for index, arm in enumerate((~trial.arm, trial.arm)):
        time = trial.time[arm]
        hazard = np.r_[0.0, -np.log(np.maximum(model[index], 1e-12))]
        exposure = np.interp(time, edges, hazard)
        counts[0, index] = np.diff(np.sort(time[trial.event[arm]]).searchsorted(edges, side="right"))
        counts[1, index] = np.diff([np.minimum(exposure, reached).sum() for reached in hazard])
    seen, expected = counts
    events, share = seen.sum(axis=0), (expected[1] + 1e-9) / (expected.sum(axis=0) + 2e-9)
    weights = np.vander((events.cumsum() - events / 2) / events.sum(), 3)
    score = weights.T @ (seen[1] - events * share)
    information = weights.T @ (weights * (events * share * (1 - share))[:, None])
    return float(score @ np.linalg.pinv(information, rcond=1e-10) @ score)
