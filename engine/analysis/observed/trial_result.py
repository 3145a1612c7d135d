"""The result that a trial team publishes: its test, its relative effect, and the outcome in each arm.

Arms' figures are standardised over strata whose allocation differs, and every error allows for clusters.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from engine.analysis.intervals import Interval, evenly_spaced
from engine.analysis.kaplan_meier import NORMAL_95, KaplanMeier, kaplan_meier
from engine.analysis.observed import arms
from engine.analysis.observed.aalen_johansen import CumulativeIncidence, aalen_johansen
from engine.analysis.observed.arms import Arms, Estimate, arm_members
from engine.analysis.observed.cox import proportional_hazards_p
from engine.analysis.observed.design import critical_value, is_plain, standardising_weights
from engine.analysis.observed.log_rank import log_rank
from engine.analysis.observed.regression import LEAST_FREEDOM, regress
from engine.caching import memo
from engine.data.trial import Trial

BAND_TIMES = 16  # at which a curve's error under the design is worked out

Test = Literal["log-rank", "chi-squared", "Welch", "adjusted", "cluster-robust"]


class TrialResult(NamedTuple):
    """Over all follow-up, treated against control, with 95% confidence intervals.

    None stands for what the data cannot give, or what this kind of outcome does not have.

    Attributes
    ----------
    test, p_value
        The trial's one test of whether the treatment made a difference. The log-rank and chi-squared tests
        are within strata, and "adjusted" is for the baseline value.
    favoured : int
        1 if that test leans towards the treated arm and -1 if towards the control, whatever its p-value.
    hazard_ratio
        Within strata.
    median_follow_up
        By reverse Kaplan-Meier (Schemper and Smith 1996).
    difference, adjusted_difference
        In the chance of yes or in the mean; and the latter given the baseline value, if one is named.
    """

    test: Test
    p_value: float | None
    favoured: int
    hazard_ratio: Interval | None = None
    proportional_hazards_p: float | None = None
    median_follow_up: float | None = None
    difference: Interval | None = None
    risk_ratio: Interval | None = None
    odds_ratio: Interval | None = None
    adjusted_difference: Interval | None = None


class ByArm(NamedTuple):
    """With 95% confidence intervals.

    An arm is None where its curve ends before the horizon, or it has too few clusters to give an error.
    With a time, the gain is positive for a benefit. Without, it is treated less control.
    """

    control: Interval | None
    treated: Interval | None
    gain: Interval | None


@memo
def trial_result(trial: Trial) -> TrialResult:
    """The trial's own result, with no model."""
    result = _of_measurement(trial) if trial.kind == "measured" else _of_events(trial)
    return result._replace(favoured=-result.favoured) if trial.event_is_good else result


def _of_events(trial: Trial) -> TrialResult:
    """With all times equal, the log-rank test is Cochran, Mantel and Haenszel's chi-squared test."""
    data, everyone = (trial.time, trial.event, trial.arm, trial.stratum), np.ones(len(trial), bool)
    excess, p = log_rank(*data)
    result = TrialResult("log-rank" if trial.has_time else "chi-squared", p, -int(np.sign(round(excess, 9))))
    model = regress(trial, everyone, trial.arm[:, None], trial.stratum) if trial.has_time else None
    shares = arms.shares(trial, None, trial.event)
    if model is not None:
        log_ratio = model.interval(0)
        result = result._replace(
            hazard_ratio=log_ratio and Interval(*np.exp(log_ratio).tolist()),
            proportional_hazards_p=proportional_hazards_p(*data, trial.clusters),
            median_follow_up=kaplan_meier(trial.time, ~(trial.event | competing_of(trial))).median,
        )
    else:
        result = result._replace(
            difference=_by_share(shares).gain, risk_ratio=shares.risk_ratio(), odds_ratio=shares.odds_ratio()
        )
    if trial.clusters is None:
        return result
    if model is not None and result.hazard_ratio:
        p = model.wald_p(slice(1))
    else:  # also where an arm has no events, and so there is no hazard ratio
        p = shares.contrast().p_value if shares.control and shares.treated else None
    return result._replace(test="cluster-robust", p_value=p)


def _of_measurement(trial: Trial) -> TrialResult:
    assert trial.outcome is not None
    means = arms.means(trial, None, trial.outcome)
    if means.control is None or means.treated is None:
        return TrialResult("Welch", None, 0)
    difference = means.contrast()
    result = TrialResult("Welch", difference.p_value, int(np.sign(difference.value)))
    result = result._replace(difference=difference.interval())
    if trial.baseline_value:
        # A blank takes the mean and a term of its own, which is sound in a trial (White and Thompson 2005).
        before = trial.column(trial.baseline_value)[1]
        filled = np.nan_to_num((before - np.nanmean(before)) / (np.nanstd(before) or 1))
        design = np.c_[trial.arm, filled, np.isnan(before)]
        model = regress(trial, np.ones(len(trial), bool), design, trial.stratum)
        if adjusted := model.interval(0):
            result = result._replace(p_value=model.wald_p(slice(1)), favoured=int(np.sign(adjusted.mean)))
            result = result._replace(test="adjusted", adjusted_difference=adjusted)
    return result if trial.clusters is None else result._replace(test="cluster-robust")


def competing_of(trial: Trial) -> np.ndarray:
    return np.zeros(len(trial), bool) if trial.competing is None else trial.competing


def censoring_times(trial: Trial, patients: np.ndarray) -> np.ndarray:
    return np.unique(trial.time[patients & ~trial.event & ~competing_of(trial)])


def plain_curve(trial: Trial, patients: np.ndarray) -> KaplanMeier:
    """`observed_curve` with no regard to the design."""
    time, event, competing = trial.time[patients], trial.event[patients], competing_of(trial)[patients]
    return (
        aalen_johansen(time, event, competing).complement() if competing.any() else kaplan_meier(time, event)
    )


def observed_curve(trial: Trial, patients: np.ndarray) -> KaplanMeier:
    """The chance of not having had the event: Kaplan-Meier, or with competing events Aalen-Johansen."""
    counted = patients & (standardising_weights(trial) > 0)
    if is_plain(trial) or not trial.event[counted].any():
        return plain_curve(trial, patients)
    incidence = _incidence(trial, counted)
    curve = incidence.complement()
    # The design widens or narrows the band by a factor that changes slowly over follow-up.
    times = curve.times[1:][evenly_spaced(len(curve.times) - 1, BAND_TIMES)]
    influences = [incidence.influence(incidence.times <= time) for time in times]
    errors = arms.robust_errors(trial, [counted] * len(times), influences)
    widening = (critical_value(max(errors.freedom(slice(1)), LEAST_FREEDOM)) / NORMAL_95) ** 2
    factors = np.diag(errors.covariance) / np.maximum(curve.variance(times), 1e-300)
    is_usable = (curve.variance(times) > 0) & (errors.freedom(slice(1)) >= LEAST_FREEDOM)
    factor = np.interp(curve.times, times[is_usable], factors[is_usable]) if is_usable.any() else 1.0
    variance = curve.log_variance * factor * widening
    return replace(curve, log_variance=variance, follow_up=np.sort(trial.time[patients]))


def _incidence(trial: Trial, patients: np.ndarray) -> CumulativeIncidence:
    columns = trial.time, trial.event, competing_of(trial), standardising_weights(trial)
    return aalen_johansen(*(column[patients] for column in columns))


def survival_at(trial: Trial, horizon: float, patients: np.ndarray | None = None) -> ByArm:
    """The share of each arm, or of a mask's patients in it, who have not had the event by the horizon.

    Without a time, it is the share with yes, by Wilson's and Newcombe's intervals, or the mean, by Welch's.
    """
    if trial.kind == "binary":
        return _by_share(arms.shares(trial, patients, trial.event))
    if trial.outcome is not None:
        means = arms.means(trial, patients, trial.outcome)
        control, treated = (arm and arm.interval() for arm in (means.control, means.treated))
        return ByArm(control, treated, control and treated and means.contrast().interval())

    def spared(own: np.ndarray) -> tuple[float, np.ndarray]:
        incidence = _incidence(trial, own)
        return float(incidence.complement().at(horizon)), incidence.influence(incidence.times <= horizon)

    curves = [plain_curve(trial, own) for own in arm_members(trial, patients)]
    if is_plain(trial):
        plain = [Estimate(float(curve.at(horizon)), float(curve.variance(horizon))) for curve in curves]
        found = Arms(plain[0], plain[1])
    else:
        found = arms.estimated(trial, patients, spared)
    first, second = (
        arm._replace(variance=arm.variance or survival_variance(curve, horizon))
        if arm and reaches(curve, horizon)
        else None
        for arm, curve in zip((found.control, found.treated), curves, strict=True)
    )
    gain = _gain(trial, Arms(first, second, found.covariance), 1.0)
    return ByArm(first and first.as_survival(), second and second.as_survival(), gain)


def restricted_mean_at(trial: Trial, horizon: float, patients: np.ndarray | None = None) -> ByArm:
    """The mean time without the event up to the horizon: the area under each arm's curve."""

    def area(own: np.ndarray) -> tuple[float, np.ndarray]:
        incidence = _incidence(trial, own)
        left = np.maximum(horizon - incidence.times, 0)
        return horizon - incidence.time_lost(horizon)[0], incidence.influence(left)

    members = arm_members(trial, patients)
    if is_plain(trial):
        lost = [_incidence(trial, own).time_lost(horizon) for own in members]
        found = Arms(Estimate(horizon - lost[0][0], lost[0][1]), Estimate(horizon - lost[1][0], lost[1][1]))
    else:
        found = arms.estimated(trial, patients, area)
    first, second = (
        arm if reaches(plain_curve(trial, own), horizon) else None
        for arm, own in zip((found.control, found.treated), members, strict=True)
    )
    gain = _gain(trial, Arms(first, second, found.covariance), horizon)
    return ByArm(first and first.interval(0, horizon), second and second.interval(0, horizon), gain)


def passing(trial: Trial, threshold: float, patients: np.ndarray | None = None) -> ByArm:
    """The share of each arm whose measurement is at the threshold, or better."""
    assert trial.outcome is not None
    passed = trial.outcome <= threshold if trial.event_is_good else trial.outcome >= threshold
    return _by_share(arms.shares(trial, patients, passed))


def _by_share(shares: Arms) -> ByArm:
    control, treated = (arm and arm.as_share() for arm in (shares.control, shares.treated))
    return ByArm(control, treated, control and treated and shares.risk_difference())


def _gain(trial: Trial, found: Arms, largest: float) -> Interval | None:
    if found.control is None or found.treated is None:
        return None
    gain = found.contrast()
    return gain._replace(value=-gain.value if trial.event_is_good else gain.value).interval(-largest, largest)


def good_outcomes(trial: Trial, survival: ByArm) -> ByArm:
    """`survival_at` with each arm as the chance of the good outcome. Means stay as they are."""
    if trial.kind == "measured" or trial.event_is_good != trial.has_time:
        return survival
    control, treated = (arm and complement(arm) for arm in (survival.control, survival.treated))
    return survival._replace(control=control, treated=treated)


def complement(share: Interval) -> Interval:
    return Interval(1 - share.mean, 1 - share.high, 1 - share.low)


def reaches(curve: KaplanMeier, horizon: float) -> bool:
    return bool(len(curve.follow_up) and (curve.at_risk(horizon) or curve.at(horizon) == 0))


def survival_variance(curve: KaplanMeier, horizon: float) -> float:
    """Greenwood's. That is zero when none or all have had the event, so there the rule of three stands in."""
    patients = curve.at_risk(horizon) or len(curve.follow_up)
    return float(curve.variance(horizon)) or float(1.5 / patients) ** 2


def observed_gain(trial: Trial, times: np.ndarray) -> np.ndarray:
    """The gap between the arms' curves at each time, positive for a benefit."""
    control, treated = (observed_curve(trial, arm).at(times) for arm in (~trial.arm, trial.arm))
    return control - treated if trial.event_is_good else treated - control
