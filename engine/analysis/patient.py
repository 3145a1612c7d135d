"""What a patient can expect on each arm: for one on the page, or for many in a table."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.analysis.absolute import outcomes
from engine.analysis.competing_risks import incidence_columns
from engine.analysis.effects import number_needed, patient_means
from engine.analysis.intervals import Interval, summarise, summarise_log_times
from engine.analysis.measures import (
    Measure,
    Scale,
    benefit_sign,
    favourable,
    follow_up_limit,
    measured,
    probability_of_benefit,
    scales_of,
)
from engine.analysis.modifiers import EvidenceGrade, strongest_evidence
from engine.analysis.subgroups import Contrast, Subgroup, contrast, everyone, subgroup_of
from engine.caching import memo
from engine.data.cohort import Cohort
from engine.data.trial import Trial
from engine.posterior.curves import ARMS, CONTROL, Curves
from engine.posterior.fit import Fit
from engine.posterior.imputation import unknown_values

CURVE_POINTS = 61
_ROWS_AT_ONCE = 2000
_MOST_ROWS_WHOLE = 10_000  # beyond this, one more (draws, patients) matrix would set the peak of memory
_BINS = 31  # odd, so that a lone value falls in the middle of one


class Outlook(NamedTuple):
    """Survival is the chance of no event yet. The gains are positive for a benefit, whatever the event.

    A model with no time ratio has NaN for the first two, and infinity for a median that is not reached.
    """

    effect: Interval  # θ, on log time
    time_ratio: Interval
    survival_control: Interval
    survival_treated: Interval
    survival_gain: Interval
    restricted_mean_control: Interval
    restricted_mean_treated: Interval
    restricted_mean_gain: Interval
    median_control: Interval
    median_treated: Interval
    hazard_ratio: Interval  # up to the horizon


class Patient(NamedTuple):
    x: np.ndarray  # (covariates,), as a row of Trial.x
    unknown: np.ndarray  # (covariates,): the blanks that were averaged over
    curves: Curves  # of this one patient
    horizon: float
    outlook: Outlook
    probability_of_benefit: float

    @property
    def is_blank(self) -> bool:
        """Whether the model has covariates, and none of them is known."""
        return bool(len(self.unknown) and self.unknown.all())


class Standing(NamedTuple):
    effect: Interval  # as a reader sees it
    share_with_less: float  # of the trial's patients, by estimated benefit
    against_average: Contrast
    centres: np.ndarray  # a histogram of the trial's estimates
    counts: np.ndarray


def assess(fit: Fit, x: np.ndarray, horizon: float, unknown: np.ndarray | None = None) -> Patient:
    """One patient. Unless `unknown` says otherwise, blanks are treated as in `patient_table`."""
    x = np.asarray(x, float).reshape(1, -1)
    unknown = unknown_values(fit.all_arms or fit.trial, x)[0] if unknown is None else unknown
    return _assess(fit, x.tobytes(), float(horizon), np.asarray(unknown, bool).tobytes())


@memo
def _assess(fit: Fit, values: bytes, horizon: float, blanks: bytes) -> Patient:
    x, unknown = np.frombuffer(values)[None], np.frombuffer(blanks, bool)
    curves = fit.curves(x, unknown[None])
    outlook = Outlook(*(values.at(0) for values in _outlooks(fit, curves, horizon)))
    chance = float(probability_of_benefit(fit, Measure(Scale.SURVIVAL_GAIN, horizon), curves)[0])
    patient = Patient(x[0], unknown, curves, horizon, outlook, chance)
    if patient.is_blank:
        return patient._replace(outlook=_at_the_trials_average(fit, outlook, horizon))
    return patient


def _at_the_trials_average(fit: Fit, outlook: Outlook, horizon: float) -> Outlook:
    """With nothing known, the estimates are the whole trial's, which a sample of donors only approaches."""
    means = {
        "effect" if scale == Scale.LOG_TIME else scale.value: everyone(
            fit, Measure(scale, horizon)
        ).effect.mean
        for scale in scales_of(fit)
        if scale != Scale.EXPECTED_TIME_GAIN
    }
    (whole,), control = outcomes(fit, horizon, None).values(), _restricted_mean_on_control(fit, horizon)
    means |= {
        "survival_control": favourable(fit.trial, whole.control.mean),
        "survival_treated": favourable(fit.trial, whole.treated.mean),
        "restricted_mean_control": control,
        "restricted_mean_treated": control
        + benefit_sign(fit.trial) * means[Scale.RESTRICTED_MEAN_GAIN.value],
    }
    return outlook._replace(
        **{name: getattr(outlook, name)._replace(mean=mean) for name, mean in means.items()}
    )


@memo
def _restricted_mean_on_control(fit: Fit, horizon: float) -> float:
    curves = fit.curves()
    runs = (curves.take(slice(at, at + _ROWS_AT_ONCE)) for at in range(0, curves.patients, _ROWS_AT_ONCE))
    parts = [curves] if curves.patients <= _MOST_ROWS_WHOLE else runs
    total = sum(part.restricted_mean(CONTROL, horizon).sum(dtype=float) for part in parts)
    return float(total / (curves.kept * curves.patients))


def what_if(fit: Fit, patient: Patient, changes: dict[int, float]) -> Patient:
    """The patient with some covariates changed. Their other blanks keep the meaning they had."""
    x, unknown = patient.x.copy(), patient.unknown.copy()
    for column, value in changes.items():
        x[column], unknown[column] = value, np.isnan(value)
    return assess(fit, x, patient.horizon, unknown)


def trial_range(trial: Cohort, columns: int | slice = slice(None)) -> tuple[Any, Any]:
    """The least and greatest value of a covariate, or of each."""
    return np.fmin.reduce(trial.x[:, columns]), np.fmax.reduce(trial.x[:, columns])


def outside_range(trial: Cohort, x: np.ndarray) -> np.ndarray:
    """Which of x's values lie beyond every patient's in the trial."""
    low, high = trial_range(trial)
    return (x < low) | (x > high)


def outcome_curves(fit: Fit, patient: Patient) -> tuple[np.ndarray, Interval, Interval]:
    """Times to the end of follow-up or the horizon, and the chance of the good outcome on each arm."""
    end = max(follow_up_limit(fit.trial), patient.horizon)
    times = np.union1d(end * np.linspace(0, 1, CURVE_POINTS)[1:] ** 1.5, [patient.horizon])
    control, treated = (
        summarise(favourable(fit.trial, np.c_[np.ones(fit.kept), patient.curves.survival(arm, times)]))
        for arm in ARMS
    )
    return np.r_[0, times], control, treated


def good_outcomes(trial: Trial, patient: Patient) -> tuple[Interval, Interval]:
    """The chance of the good outcome at the horizon, on control and on treatment."""
    outlook = patient.outlook
    return favourable(trial, outlook.survival_control), favourable(trial, outlook.survival_treated)


def as_subgroup(fit: Fit, measure: Measure, patient: Patient) -> Subgroup:
    """Patients like this one, in the form that `contrast` compares."""
    own = subgroup_of(fit, measure, measured(fit, measure, patient.curves)[:, 0].astype(float))
    if patient.is_blank:  # as in the outlook
        return own._replace(effect=own.effect._replace(mean=everyone(fit, measure).effect.mean))
    return own


def standing(fit: Fit, measure: Measure, patient: Patient) -> Standing:
    """The patient among the trial's. Those with the same estimate, up to rounding, count half."""
    own, estimates = as_subgroup(fit, measure, patient), patient_means(fit, measure)
    benefit = measure.direction(fit.trial) * estimates
    order = np.where(np.isclose(benefit, own.benefit, rtol=1e-6, atol=0), 0, np.sign(own.benefit - benefit))
    average = everyone(fit, measure)
    counts, edges = np.histogram(estimates.astype(np.float32).astype(float), _BINS)
    centres = measure.shown((edges[1:] + edges[:-1]) / 2)
    against = contrast(fit, measure, own, average)
    if against.is_clear and measure.is_relative:
        against = against._replace(is_clear=_stands_apart(fit, measure, patient))
    return Standing(own.effect, (1 + order.mean()) / 2, against, centres, counts)


def _stands_apart(fit: Fit, measure: Measure, patient: Patient) -> bool:
    """On the model's own effect, which risk alone cannot move, in a trial where some covariate clearly does.

    Among hundreds of patients, a few intervals leave out the average by chance.
    """
    own, others = (curves.relative_effect(measure.horizon) for curves in (patient.curves, fit.curves()))
    excess = summarise(own[:, 0] - others.mean(axis=1, dtype=float))
    return excess.low * excess.high > 0 and strongest_evidence(fit, measure) == EvidenceGrade.CLEAR


def patient_table(fit: Fit, horizon: float, frame: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each patient in `frame` or, without one, in the trial."""
    x = fit.trial.x if frame is None else fit.trial.encode(frame).x
    unknown, tables = unknown_values(fit.all_arms or fit.trial, x), []
    for start in range(0, max(len(x), 1), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        curves = fit.curves().take(rows) if frame is None else fit.curves(x[rows], unknown[rows])
        tables.append(_table(fit, curves, horizon))
    names = np.array([covariate.name for covariate in fit.trial.covariates], dtype=object)
    table = pd.concat(tables, ignore_index=True).assign(
        averaged_over=["; ".join(names[row]) for row in unknown],
        outside_trial_range=["; ".join(names[row]) for row in outside_range(fit.trial, x)],
    )
    later = ("hazard_ratio", "incidence", "competing")  # scripts may read the other columns by position
    return table[
        sorted(table.columns, key=lambda name: name.startswith(later) or name.endswith("not_reached"))
    ]


def _table(fit: Fit, curves: Curves, horizon: float) -> pd.DataFrame:
    outlook = _outlooks(fit, curves, horizon)
    columns: dict[str, np.ndarray] = {}
    for name, (mean, low, high) in (outlook._asdict() | incidence_columns(curves, horizon)).items():
        columns |= {
            "effect_mean" if name == "effect" else name: mean,
            f"{name}_low": low,
            f"{name}_high": high,
        }
    table = pd.DataFrame(columns)
    chance = probability_of_benefit(fit, Measure(Scale.SURVIVAL_GAIN, horizon), curves)
    table.insert(6, "probability_of_benefit", chance)
    table.insert(7, "horizon", horizon)
    gains = map(Interval, *outlook.survival_gain)
    limit = follow_up_limit(fit.trial)
    medians = {"control": outlook.median_control.mean, "treated": outlook.median_treated.mean}
    return table.replace({name: {np.inf: np.nan} for name in table if name.startswith("median")}).assign(
        number_needed_to_treat=[number_needed(gain).estimate if gain.low > 0 else np.nan for gain in gains],
        **{f"median_{arm}_extrapolated": np.isfinite(time) & (time > limit) for arm, time in medians.items()},
        **{f"median_{arm}_not_reached": np.isinf(time) for arm, time in medians.items()},
    )


def _outlooks(fit: Fit, curves: Curves, horizon: float) -> Outlook:
    """Every field holds (patients,) arrays. Like ratios, medians are averaged on the log scale."""

    gain = Measure(Scale.SURVIVAL_GAIN, horizon)

    def effect_on(scale: Scale) -> Interval:
        measure = gain.on(scale)
        return measure.summarise(measured(fit, measure, curves))

    survival = [summarise(curves.survival(arm, horizon)) for arm in ARMS]
    restricted = [summarise(curves.restricted_mean(arm, horizon)) for arm in ARMS]
    median = [summarise_log_times(curves.log_median(arm), curves.extrapolates) for arm in ARMS]
    absent = Interval(*np.full((3, len(survival[0].mean)), np.nan))
    log_time = effect_on(Scale.LOG_TIME) if fit.has_time_ratio else absent
    return Outlook(
        log_time,
        Interval(*np.exp(log_time)),
        survival[0],
        survival[1],
        effect_on(Scale.SURVIVAL_GAIN),
        restricted[0],
        restricted[1],
        effect_on(Scale.RESTRICTED_MEAN_GAIN),
        median[0],
        median[1],
        effect_on(Scale.HAZARD_RATIO),
    )
