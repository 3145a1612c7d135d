"""The result that a trial team publishes: hazard ratio, log-rank test, follow-up, survival at a horizon."""

from typing import NamedTuple

import numpy as np

from engine.analysis.intervals import Interval
from engine.analysis.kaplan_meier import NORMAL_95, KaplanMeier, kaplan_meier
from engine.analysis.observed.aalen_johansen import aalen_johansen
from engine.analysis.observed.cox import hazard_ratio, proportional_hazards_p
from engine.analysis.observed.log_rank import log_rank_p
from engine.caching import memo
from engine.data.trial import Trial


class TrialResult(NamedTuple):
    """Over all follow-up, within the trial's strata. None stands for what the data cannot give."""

    hazard_ratio: Interval | None  # treated against control, with a 95% confidence interval
    log_rank_p: float | None
    proportional_hazards_p: float | None
    median_follow_up: float | None  # by reverse Kaplan-Meier (Schemper and Smith 1996)


class ByArm(NamedTuple):
    """With 95% confidence intervals; None where an arm's curve ends before the horizon."""

    control: Interval | None
    treated: Interval | None
    gain: Interval | None  # positive for a benefit, whether the event is good or bad
    gain_variance: float | None


def strata_of(trial: Trial) -> np.ndarray | None:
    """A number for each combination of the strata's values. Not being recorded counts as a value."""
    if not trial.strata:
        return None
    values = np.transpose([np.nan_to_num(trial.column(name)[1], nan=np.inf) for name in trial.strata])
    return np.unique(values, axis=0, return_inverse=True)[1].ravel()


def competing_of(trial: Trial) -> np.ndarray:
    return np.zeros(len(trial), bool) if trial.competing is None else trial.competing


def censoring_times(trial: Trial, patients: np.ndarray) -> np.ndarray:
    return np.unique(trial.time[patients & ~trial.event & ~competing_of(trial)])


def observed_curve(trial: Trial, patients: np.ndarray) -> KaplanMeier:
    """The chance of not having had the event: Kaplan-Meier, or with competing events Aalen-Johansen."""
    time, event, competing = trial.time[patients], trial.event[patients], competing_of(trial)[patients]
    return (
        aalen_johansen(time, event, competing).complement() if competing.any() else kaplan_meier(time, event)
    )


@memo
def trial_result(trial: Trial) -> TrialResult:
    data = (trial.time, trial.event, trial.arm, strata_of(trial))
    follow_up = kaplan_meier(trial.time, ~(trial.event | competing_of(trial)))
    return TrialResult(
        hazard_ratio(*data), log_rank_p(*data), proportional_hazards_p(*data), follow_up.median
    )


def survival_at(trial: Trial, horizon: float, patients: np.ndarray | None = None) -> ByArm:
    """The share of each arm, or of a mask's patients in it, who have not had the event by the horizon."""
    curves = [observed_curve(trial, arm) for arm in _arms(trial, patients)]
    arms = [
        (Interval(*map(float, curve.interval(horizon))), survival_variance(curve, horizon))
        if reaches(curve, horizon)
        else None
        for curve in curves
    ]
    return _compared(trial, arms, 1.0)


def restricted_mean_at(trial: Trial, horizon: float, patients: np.ndarray | None = None) -> ByArm:
    """The mean time without the event up to the horizon: the area under each arm's curve."""
    arms: list[tuple[Interval, float] | None] = []
    for arm in _arms(trial, patients):
        incidence = aalen_johansen(trial.time[arm], trial.event[arm], competing_of(trial)[arm])
        lost, variance = incidence.time_lost(horizon)
        known = reaches(incidence.complement(), horizon)
        arms.append((_around(horizon - lost, variance, 0, horizon), variance) if known else None)
    return _compared(trial, arms, horizon)


def good_outcomes(trial: Trial, survival: ByArm) -> ByArm:
    """`survival_at` as the chance of the good outcome, which for a good event is to have had it."""
    if not trial.event_is_good:
        return survival
    control, treated = (arm and complement(arm) for arm in (survival.control, survival.treated))
    return survival._replace(control=control, treated=treated)


def complement(share: Interval) -> Interval:
    return Interval(1 - share.mean, 1 - share.high, 1 - share.low)


def _arms(trial: Trial, patients: np.ndarray | None) -> list[np.ndarray]:
    return [arm if patients is None else arm & patients for arm in (~trial.arm, trial.arm)]


def reaches(curve: KaplanMeier, horizon: float) -> bool:
    return bool(len(curve.follow_up) and (curve.at_risk(horizon) or curve.at(horizon) == 0))


def survival_variance(curve: KaplanMeier, horizon: float) -> float:
    """Greenwood's. That is zero when none or all have had the event, so there the rule of three stands in."""
    patients = curve.at_risk(horizon) or len(curve.follow_up)
    return float(curve.variance(horizon)) or float(1.5 / patients) ** 2


def _around(estimate: float, variance: float, lowest: float, highest: float) -> Interval:
    margin = NORMAL_95 * np.sqrt(variance)
    return Interval(*np.clip([estimate, estimate - margin, estimate + margin], lowest, highest).tolist())


def _compared(trial: Trial, arms: list[tuple[Interval, float] | None], largest: float) -> ByArm:
    control, treated = arms
    if control is None or treated is None:
        return ByArm(control[0] if control else None, treated[0] if treated else None, None, None)
    gain = (treated[0].mean - control[0].mean) * (-1 if trial.event_is_good else 1)
    variance = control[1] + treated[1]
    return ByArm(control[0], treated[0], _around(gain, variance, -largest, largest), variance)


def observed_gain(trial: Trial, times: np.ndarray) -> np.ndarray:
    """The gap between the arms' curves at each time, positive for a benefit."""
    control, treated = (observed_curve(trial, arm).at(times) for arm in _arms(trial, None))
    return control - treated if trial.event_is_good else treated - control
