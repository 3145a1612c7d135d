"""What a patient can expect on two arms: for one on the page, or for many in a table."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from engine.analysis.effects import number_needed, patient_means
from engine.analysis.intervals import Interval, summarise, summarise_log_times
from engine.analysis.measures import (
    Measure,
    Scale,
    absolute_measure,
    benefit_measure,
    follow_up_limit,
    measured,
    scales_of,
    share_favouring,
)
from engine.analysis.subgroups import Contrast, Subgroup, contrast, everyone, subgroup_of
from engine.analysis.variation import variation
from engine.caching import held, memo
from engine.data.cohort import Cohort
from engine.posterior import shared_effect
from engine.posterior.competing import CompetingCurves
from engine.posterior.curves import CONTROL, TREATED, Curves, Predictions
from engine.posterior.fit import Fit
from engine.posterior.imputation import is_blank, unknown_values
from engine.posterior.population import ROWS

ARM_NAMES = {CONTROL: "control", TREATED: "treated"}
IF_SHARED = "_if_shared"
_ROWS_AT_ONCE = 2000
_MOST_OF_ALL_ARMS = 4000  # patients; beyond this, any two arms' patients stand for all of them
_BINS = 31  # odd, so that a lone value falls in the middle of one


@dataclass(frozen=True, eq=False)
class Patient:
    """One patient, on one comparison. Every figure is the average of the patients like them."""

    fit: Fit
    x: np.ndarray  # (covariates,), as a row of Trial.x
    unknown: np.ndarray  # (covariates,): the blanks to average over
    horizon: float

    @property
    def is_blank(self) -> bool:
        return bool(is_blank(self.unknown))

    @cached_property
    def alike(self) -> Predictions:
        """This patient, or each way of filling their blanks; or, with nothing known, the trial's patients."""
        if self.is_blank:
            return _whole_trial(self.fit)
        rows = self.fit.imputation.population.fill(self.x, self.unknown) if self.unknown.any() else self.x
        return self.fit.predictions(rows)

    @property
    def curves(self) -> Curves:
        """`alike`, where the outcome is a time."""
        return cast(Curves, self.alike)

    @cached_property
    def if_shared(self) -> Predictions:
        """`alike`, under the whole trial's relative effect. For the whole trial, that is its own result."""
        return self.alike if self.is_blank else shared_effect.applied(self.alike, shared_effects(self.fit))

    @cached_property
    def outlook(self) -> dict[str, Interval]:
        """The figures of `patient_table`, by their columns' names."""
        found = _outlooks(self.fit, self.alike, self.if_shared, self.horizon, self.alike.patients)
        return {name: values.at(0) for name, values in found.items()}

    @cached_property
    def probability_of_benefit(self) -> float:
        return float(_probabilities(self.fit, self.alike, self.horizon, self.alike.patients)[0])


class Standing(NamedTuple):
    effect: Interval  # as a reader sees it
    share_with_less: float  # of the trial's patients, by estimated benefit
    against_average: Contrast
    centres: np.ndarray  # a histogram of the trial's estimates
    counts: np.ndarray


def assess(fit: Fit, x: np.ndarray, horizon: float, unknown: np.ndarray | None = None) -> Patient:
    """One patient. Unless `unknown` says otherwise, blanks are treated as in `patient_table`."""
    x = np.asarray(x, float).ravel()
    unknown = unknown_values(fit.all_arms or fit.trial, x[None])[0] if unknown is None else unknown
    return Patient(fit, x, unknown, float(horizon))


@memo
def shared_effects(fit: Fit) -> list[np.ndarray]:
    """The whole trial's relative effect in each draw: see `shared_effect.averages`."""
    return shared_effect.averages(fit.predictions())


def _whole_trial(fit: Fit) -> Predictions:
    """The patients of all the arms, so that the outlook on the control is the same in every comparison."""
    trial = fit.all_arms
    if trial is None or len(trial) > _MOST_OF_ALL_ARMS:
        return fit.predictions()
    return held(fit, "all arms", lambda: fit.predictions(trial.x), fit.kept * len(trial), matrices=6)


def what_if(patient: Patient, changes: dict[int, float]) -> Patient:
    """The patient with some covariates changed. Their other blanks keep the meaning they had."""
    x, unknown = patient.x.copy(), patient.unknown.copy()
    for column, value in changes.items():
        x[column], unknown[column] = value, np.isnan(value)
    return Patient(patient.fit, x, unknown, patient.horizon)


def trial_range(trial: Cohort, columns: int | slice = slice(None)) -> tuple[Any, Any]:
    """The least and greatest value of a covariate, or of each."""
    return np.fmin.reduce(trial.x[:, columns]), np.fmax.reduce(trial.x[:, columns])


def outside_range(trial: Cohort, x: np.ndarray) -> np.ndarray:
    """Which of x's values lie beyond every patient's in the trial."""
    low, high = trial_range(trial)
    return (x < low) | (x > high)


def as_subgroup(measure: Measure, patient: Patient) -> Subgroup:
    """Patients like this one, in the form that `contrast` compares."""
    draws = measured(patient.fit, measure, patient.alike)
    return subgroup_of(patient.fit, measure, draws.mean(axis=1, dtype=float))


def standing(measure: Measure, patient: Patient) -> Standing:
    """The patient among the trial's. Those with the same estimate, up to rounding, count half."""
    fit = patient.fit
    own, estimates = as_subgroup(measure, patient), patient_means(fit, measure)
    benefit = measure.direction(fit.trial) * estimates
    order = np.where(np.isclose(benefit, own.benefit, rtol=1e-6, atol=0), 0, np.sign(own.benefit - benefit))
    counts, edges = np.histogram(estimates.astype(np.float32).astype(float), _BINS)
    centres = measure.shown((edges[1:] + edges[:-1]) / 2)
    against = contrast(fit, measure, own, everyone(fit, measure))
    if against.is_clear and (measure.is_relative or measure.scale == Scale.MEAN_DIFFERENCE):
        against = against._replace(is_clear=_stands_apart(patient))
    return Standing(own.effect, (1 + order.mean()) / 2, against, centres, counts)


def _stands_apart(patient: Patient) -> bool:
    """On the model's own effect, which risk alone cannot move, in a trial where that clearly varies.

    Among hundreds of patients, a few intervals leave out the average by chance.
    """
    own, others = (
        each.relative_effect(patient.horizon).mean(axis=1, dtype=float)
        for each in (patient.alike, patient.fit.predictions())
    )
    excess = summarise(own - others)
    return excess.low * excess.high > 0 and variation(patient.fit).verdict == "clear"


def in_runs(fit: Fit, x: np.ndarray, unknown: np.ndarray) -> Iterator[tuple[np.ndarray, Predictions, int]]:
    """All of x, a run at a time: the rows, the patients who are like them, and how many each row has.

    Rows of which nothing is known come together, and share one set of patients.
    """
    whole = np.flatnonzero(~unknown.any(axis=1))
    for start in range(0, len(whole) if len(x) else 1, _ROWS_AT_ONCE):
        rows = whole[start : start + _ROWS_AT_ONCE]
        yield rows, fit.predictions().take(rows) if x is fit.trial.x else fit.predictions(x[rows]), 1
    for rows, filled in fit.imputation.filled(x, unknown) if unknown.any() else ():
        yield rows, fit.predictions(filled), ROWS
    if is_blank(unknown).any():
        yield np.flatnonzero(is_blank(unknown)), _whole_trial(fit), _whole_trial(fit).patients


def averaged(draws: np.ndarray, size: int) -> np.ndarray:
    """(draws, patients) -> the mean, within each draw, of each `size` patients in turn."""
    return draws if size == 1 else draws.reshape(len(draws), -1, size).mean(axis=2, dtype=float)


def patient_table(fit: Fit, horizon: float, frame: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each patient in `frame` or, without one, in the trial."""
    x = fit.trial.x if frame is None else fit.trial.encode(frame).x
    unknown, tables = unknown_values(fit.all_arms or fit.trial, x), []
    unknown &= frame is not None
    for rows, alike, size in in_runs(fit, x, unknown):
        is_everyone = is_blank(unknown[rows]).any()
        shared = alike if is_everyone else shared_effect.applied(alike, shared_effects(fit))
        table = _table(fit, alike, shared, horizon, size)
        tables.append((table.iloc[[0] * len(rows)] if is_everyone else table).set_axis(rows))
    names = np.array([covariate.name for covariate in fit.trial.covariates], dtype=object)
    return in_released_order(
        pd.concat(tables)
        .sort_index()
        .reset_index(drop=True)
        .assign(
            averaged_over=["; ".join(names[row]) for row in unknown],
            outside_trial_range=["; ".join(names[row]) for row in outside_range(fit.trial, x)],
        )
    )


def in_released_order(table: pd.DataFrame) -> pd.DataFrame:
    """Scripts may read columns by position, so those of a later release come later."""

    def release(name: str) -> int:
        is_second = name.startswith(("hazard_ratio", "incidence", "competing"))
        return 3 if IF_SHARED in name else 2 if is_second or name.endswith(("not_reached", "_best")) else 1

    return table[sorted(table.columns, key=release)]


def _table(fit: Fit, alike: Predictions, shared: Predictions, horizon: float, size: int) -> pd.DataFrame:
    outlook, trial = _outlooks(fit, alike, shared, horizon, size), fit.trial
    columns: dict[str, np.ndarray] = {}
    for name, (mean, low, high) in outlook.items():
        columns |= {
            "effect_mean" if name == "effect" else name: mean,
            f"{name}_low": low,
            f"{name}_high": high,
        }
    table = pd.DataFrame(columns)
    table.insert(
        6 if trial.has_time else 9, "probability_of_benefit", _probabilities(fit, alike, horizon, size)
    )
    measure = absolute_measure(trial, horizon)
    if measure.is_chance:
        gains = map(Interval, *measure.as_benefit(trial, outlook[gain_name(fit)]))
        table["number_needed_to_treat"] = [number_needed(g).estimate if g.low > 0 else np.nan for g in gains]
    if not trial.has_time:
        return table
    table.insert(7, "horizon", horizon)
    limit, medians = (
        follow_up_limit(trial),
        {arm: outlook[f"median_{arm}"].mean for arm in ARM_NAMES.values()},
    )
    return table.replace({name: {np.inf: np.nan} for name in table if name.startswith("median")}).assign(
        **{f"median_{arm}_extrapolated": np.isfinite(time) & (time > limit) for arm, time in medians.items()},
        **{f"median_{arm}_not_reached": np.isinf(time) for arm, time in medians.items()},
    )


def gain_name(fit: Fit) -> str:
    """The column that holds the effect on `absolute_measure`."""
    return "survival_gain" if fit.trial.has_time else "difference"


def _probabilities(fit: Fit, alike: Predictions, horizon: float, size: int) -> np.ndarray:
    """Of benefit. Where several patients are averaged, their gain need not have the sign of their mean θ."""
    measure = absolute_measure(fit.trial, horizon)
    measure = benefit_measure(fit, measure) if size == 1 else measure
    return share_favouring(fit, measure, averaged(measured(fit, measure, alike), size))


def _outlooks(
    fit: Fit, alike: Predictions, shared: Predictions, horizon: float, size: int
) -> dict[str, Interval]:
    """Each figure, for each `size` patients in turn. Ratios are averaged on the log scale."""
    gain = absolute_measure(fit.trial, horizon)

    def mean(draws: np.ndarray) -> Interval:
        return summarise(averaged(draws, size))

    def effect_on(scale: Scale, whose: Predictions = alike) -> Interval:
        return gain.on(scale).summarise(averaged(measured(fit, gain.on(scale), whose), size))

    outcome = "survival" if fit.trial.has_time else "outcome"
    found = {f"{outcome}_{name}": mean(alike.expected(arm, horizon)) for arm, name in ARM_NAMES.items()}
    found[gain_name(fit)] = effect_on(gain.scale)
    if isinstance(alike, Curves):
        absent = Interval(*np.full((3, alike.patients // size), np.nan))
        log_time = effect_on(Scale.LOG_TIME) if fit.has_time_ratio else absent
        found = {"effect": log_time, "time_ratio": Interval(*np.exp(log_time))} | found
        found |= {
            f"restricted_mean_{n}": mean(alike.restricted_mean(a, horizon)) for a, n in ARM_NAMES.items()
        }
        found["restricted_mean_gain"] = effect_on(Scale.RESTRICTED_MEAN_GAIN)
        found |= {f"median_{name}": _medians(alike, arm, size) for arm, name in ARM_NAMES.items()}
    found |= {scale.value: effect_on(scale) for scale in scales_of(fit) if _is_another_ratio(scale)}
    if isinstance(alike, CompetingCurves):
        found |= {f"incidence_{n}": mean(1 - alike.survival(a, horizon)) for a, n in ARM_NAMES.items()}
        found |= {f"competing_{n}": mean(alike.competing_incidence(a, horizon)) for a, n in ARM_NAMES.items()}
    return found | {gain_name(fit) + IF_SHARED: effect_on(gain.scale, shared)}


def _is_another_ratio(scale: Scale) -> bool:
    return Measure(scale).is_ratio and scale != Scale.TIME_RATIO


def _medians(curves: Curves, arm: int, size: int) -> Interval:
    """Where the average curve of each `size` patients passes a half."""
    if size == 1:
        return summarise_log_times(curves.log_median(arm), curves.extrapolates)
    runs = (curves.take(slice(at, at + size)) for at in range(0, curves.patients, size))
    logs = [each.average_log_median(arm) for each in ([curves] if size == curves.patients else runs)]
    return summarise_log_times(np.transpose(logs), curves.extrapolates)
