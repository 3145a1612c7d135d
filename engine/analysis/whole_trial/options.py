"""What patients can expect on every arm of every endpoint, and the probability that each arm is best.

The arms of an endpoint were fitted together, so their draws can be compared one by one. Endpoints were fitted
apart, so nothing here combines them. A single comparison is a trial of two arms and one endpoint.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.analysis import outcome_spread
from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import (
    absolute_measure,
    follow_up_limit,
    measured,
    outcome_deviation,
    shown_outcome,
)
from engine.analysis.patient import Patient, averaged, in_released_order, in_runs, patient_table
from engine.analysis.variation import variation
from engine.caching import memo
from engine.posterior.competing import CompetingCurves
from engine.posterior.curves import ARMS, CONTROL, TREATED, Curves, Predictions
from engine.posterior.fit import Fit
from engine.posterior.imputation import systematic_sample, unknown_values
from engine.posterior.whole_fit import WholeFit

CURVE_POINTS = 31
DEVIATIONS_A_SCALE = 2.5  # of a measurement that count as the whole scale of a chance near a half
_MOST_CURVES = 200  # patients, evenly over risk, whose mean is drawn for a whole trial


class Estimate(NamedTuple):
    """Patients like this one on one arm, in the figure that results show: see `measures.shown_outcome`."""

    outcome: Interval
    difference: Interval  # from the control
    benefit: float  # the probability that the difference is one
    competing: float  # the chance of a competing event
    curve: np.ndarray  # the mean outcome at `Options.times`
    spread: tuple[float, ...]  # of a measurement, the range in which most such patients fall


class Options(NamedTuple):
    """One patient on one endpoint. Lists are over the arms other than the control."""

    horizon: float
    times: np.ndarray  # empty where the outcome is not a time
    control: Estimate
    own: list[Estimate]
    shared: list[Estimate]  # if the whole trial's relative effect applied
    probability_best: np.ndarray  # of every arm, the control first


def by_endpoint(analysis: Fit | WholeFit) -> list[list[Fit]]:
    """Each endpoint's comparisons with the control."""
    if isinstance(analysis, Fit):
        return [[analysis]]
    return [analysis.against_control(at) for at in range(len(analysis.trial.endpoints))]


def options(fits: Sequence[Fit], x: np.ndarray, unknown: np.ndarray, horizon: float) -> Options:
    """For one patient, encoded as in `Trial.x`, on one of `by_endpoint`."""
    return _options(fits[0], tuple(fits[1:]), x.astype(float).tobytes(), unknown.tobytes(), float(horizon))


@memo
def _options(first: Fit, others: tuple[Fit, ...], values: bytes, blanks: bytes, horizon: float) -> Options:
    fits = (first, *others)
    times = curve_times(fits, horizon) if first.trial.has_time else np.empty(0)
    patients = [Patient(fit, np.frombuffer(values), np.frombuffer(blanks, bool), horizon) for fit in fits]
    own = [_estimate(each, each.alike, TREATED, times) for each in patients]
    shared = own if patients[0].is_blank else [_estimate(p, p.if_shared, TREATED, times) for p in patients]
    gains = [_gains(each.fit, each.alike, horizon).mean(axis=1, dtype=float) for each in patients]
    control = _estimate(patients[0], patients[0].alike, CONTROL, times)
    return Options(horizon, times, control, own, shared, probability_best(np.array([0 * gains[0], *gains])))


def curve_times(fits: Sequence[Fit], horizon: float) -> np.ndarray:
    """From zero to the end of follow-up or the horizon, closer together early on."""
    end = max(horizon, min(follow_up_limit(fit.trial) for fit in fits))
    return np.union1d(end * np.linspace(0, 1, CURVE_POINTS) ** 1.5, [horizon])


def _estimate(patient: Patient, alike: Predictions, arm: int, times: np.ndarray) -> Estimate:
    fit, trial, horizon = patient.fit, patient.fit.trial, patient.horizon
    everyone = [np.ones(alike.patients, bool)]
    control, own = (
        shown_outcome(trial, alike.mean_expected(at, horizon, everyone)[:, 0]) for at in (CONTROL, arm)
    )
    competing, curve, spread = 0.0, times, tuple[float, ...]()
    if isinstance(alike, CompetingCurves):
        competing = float(alike.competing_incidence(arm, horizon).mean(dtype=float))
    if isinstance(alike, Curves):
        some = alike
        if alike.patients > _MOST_CURVES:
            some = alike.take(systematic_sample(np.argsort(alike.prognostic_index(arm)), _MOST_CURVES))
        curve = shown_outcome(trial, np.r_[1, some.average_survival(arm, times[1:]).mean(axis=0)])
    if trial.kind == "measured":
        spread = _spread(fit, arm, alike.expected(arm).mean(axis=0, dtype=float))
    benefit = float(np.mean(_gains(fit, alike, horizon).mean(axis=1, dtype=float) > 0)) if arm else 0.0
    return Estimate(summarise(own), summarise(own - control), benefit, competing, curve, spread)


def _spread(fit: Fit, arm: int, means: np.ndarray) -> tuple[float, ...]:
    """The usual range about the mean, widened as if it were normal by how far these means differ."""
    centre, (floor, ceiling) = float(means.mean()), fit.predictions().bounds  # type: ignore[attr-defined]
    low, high = outcome_spread.usual_range(fit, arm, centre)
    widening = 1.2816 * means.std()  # the ninth decile
    return (
        max(float(centre - np.hypot(centre - low, widening)), floor),
        min(float(centre + np.hypot(high - centre, widening)), ceiling),
    )


def _gains(fit: Fit, alike: Predictions, horizon: float) -> np.ndarray:
    """(draws, patients), positive for a benefit."""
    measure = absolute_measure(fit.trial, horizon)
    return measure.as_benefit(fit.trial, measured(fit, measure, alike))


def probability_best(gains: np.ndarray) -> np.ndarray:
    """(arms, draws, ...) -> (arms, ...). Arms that tie in a draw share it."""
    is_best = gains >= gains.max(axis=0) - 1e-6
    return (is_best / is_best.sum(axis=0)).mean(axis=1)


def most_telling(
    analysis: Fit | WholeFit, x: np.ndarray, unknown: np.ndarray, horizons: Sequence[float]
) -> int | None:
    """The unknown covariate whose value would change the answer most.

    That is the first that a verdict on variation names. Otherwise it is the one that accounts for most of the
    spread, over the ways of filling the blanks, in the outcomes of each endpoint's first two arms.
    """
    endpoints, columns = by_endpoint(analysis), np.flatnonzero(unknown).tolist()
    wanted = {analysis.trial.covariates[column].name: column for column in columns}
    modifiers = (name for fits in endpoints for fit in fits for name in variation(fit).modifiers)
    if named := [name for name in modifiers if name in wanted]:
        return wanted[named[0]]
    if len(columns) < 2:
        return next(iter(columns), None)
    pairs = zip(endpoints, horizons, strict=True)
    return columns[np.argmax(np.sum([_explained(fits[0], x, unknown, at) for fits, at in pairs], axis=0))]


def _explained(fit: Fit, x: np.ndarray, unknown: np.ndarray, horizon: float) -> list[float]:
    """For each unknown: the sum of squares between levels, or along a line, less what chance would give."""
    trial, rows = fit.trial, fit.imputation.population.fill(x, unknown)
    alike = fit.predictions(rows)
    outcomes = np.transpose([alike.expected(arm, horizon).mean(axis=0, dtype=float) for arm in ARMS])
    outcomes -= outcomes.mean(axis=0)
    if trial.kind == "measured":
        outcomes /= DEVIATIONS_A_SCALE * outcome_deviation(trial)

    def explained(column: int) -> float:
        values = rows[:, column]
        if np.isnan(values).all():
            return -np.inf
        if trial.covariates[column].levels:
            terms = [values == level for level in np.unique(values[~np.isnan(values)])]
        else:
            terms = [np.ones(len(values)), np.nan_to_num(values - np.nanmean(values))]
        between = [np.sum((term @ outcomes) ** 2) / np.sum(term**2) for term in terms if term.any()]
        return float(sum(between) - (len(between) - 1) * np.sum(outcomes**2) / (len(rows) - 1))

    return [explained(column) for column in np.flatnonzero(unknown).tolist()]


def options_table(whole: WholeFit, horizons: Sequence[float], frame: pd.DataFrame) -> pd.DataFrame:
    """`patient_table`, with a row for each comparison with the control. The index is the patient's place."""
    x, tables = whole.trial.encode(frame).x, []
    for fits, horizon in zip(by_endpoint(whole), horizons, strict=True):
        unknown = unknown_values(fits[0].all_arms or fits[0].trial, x)  # as in `patient_table`
        chances = np.empty((len(fits) + 1, len(x)))
        for runs in zip(*(in_runs(fit, x, unknown) for fit in fits), strict=True):
            gains = [
                averaged(_gains(fit, run[1], horizon), run[2]) for fit, run in zip(fits, runs, strict=True)
            ]
            chances[:, runs[0][0]] = probability_best(np.array([0 * gains[0], *gains]))
        for fit, own in zip(fits, chances[1:], strict=True):
            trial, table = fit.trial, patient_table(fit, horizon, frame)
            names = {
                "endpoint": trial.endpoint,
                "control": trial.control_label,
                "treated": trial.treated_label,
            }
            table = table.assign(probability_treated_best=own, probability_control_best=chances[0])
            tables.append(pd.concat([pd.DataFrame(names, table.index), table], axis=1))
    return in_released_order(pd.concat(tables).sort_index(kind="stable"))
