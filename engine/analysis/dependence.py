"""Partial dependence: the average effect if every patient had given values of one or two covariates."""

from itertools import product
from typing import NamedTuple

import numpy as np

from engine.analysis.basis import rounded
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, draws_on
from engine.analysis.subgroups import everyone
from engine.caching import memo
from engine.data.ordering import common_levels
from engine.data.trial import Covariate
from engine.errors import InputError
from engine.posterior.curves import CONTROL
from engine.posterior.fit import Fit
from engine.posterior.imputation import systematic_sample

CURVE_POINTS, SURFACE_POINTS = 21, 8
ROWS_PREDICTED = 1500  # for one chart on an absolute scale
_TRIMMED = 0.02  # of patients at each end, where a curve would rest on too few


class Dependence(NamedTuple):
    """Arrays have one axis a covariate."""

    columns: tuple[int, ...]
    grids: tuple[np.ndarray, ...]  # each covariate's values, as in Trial.x
    effect: Interval  # as a reader sees it
    patients: np.ndarray  # how many of the trial's patients lie nearest each point
    most: tuple[int, ...]  # the point of most benefit, among those near a patient
    least: tuple[int, ...]
    difference: Interval  # most against least; a ratio of ratios, for the time ratio
    averaged_over: int  # patients


@memo
def partial_dependence(fit: Fit, measure: Measure, *columns: int) -> Dependence:
    trial = fit.trial
    size = CURVE_POINTS if len(columns) == 1 else SURFACE_POINTS
    grids = tuple(_grid(trial.covariates[j], trial.x[:, j], size) for j in columns)
    patients = _nearest_counts(fit, columns, grids)
    if len(set(columns)) < len(columns) or not patients.any():
        raise InputError("Choose two different covariates that were both recorded for some patients.")
    points = np.array(list(product(*grids)))
    if measure.is_time_ratio:
        draws, averaged_over = fit.dependence_draws(columns, points), len(trial)
    else:
        draws, averaged_over = _sampled_draws(fit, measure, columns, points)
    benefit = np.where(patients.ravel() > 0, measure.direction(trial) * draws.mean(axis=0), np.nan)
    most, least = np.nanargmax(benefit), np.nanargmin(benefit)
    return Dependence(
        columns,
        grids,
        measure.summarise(draws.reshape(-1, *patients.shape)),
        patients,
        tuple(map(int, np.unravel_index(most, patients.shape))),
        tuple(map(int, np.unravel_index(least, patients.shape))),
        measure.summarise(draws[:, most] - draws[:, least]),
        averaged_over,
    )


def rug(values: np.ndarray) -> np.ndarray:
    """A mark at every twentieth of the patients, which shows where they lie and singles out none."""
    return rounded(np.nanquantile(values, np.arange(1, 20) / 20), 200)


def _grid(covariate: Covariate, values: np.ndarray, size: int) -> np.ndarray:
    if covariate.kind == "categorical":
        return np.sort(common_levels(values)[: max(size, 12)])
    known = values[~np.isnan(values)]
    distinct = np.unique(known)
    if len(distinct) <= size:
        return distinct
    chosen = np.unique(np.quantile(known, np.linspace(_TRIMMED, 1 - _TRIMMED, size), method="nearest"))
    if len(chosen) <= 2:  # nearly everyone shares one value
        chosen = np.r_[chosen, systematic_sample(distinct, size - 2)]
    return np.unique(rounded(chosen, 100))


def _nearest_counts(fit: Fit, columns: tuple[int, ...], grids: tuple[np.ndarray, ...]) -> np.ndarray:
    shown, nearest = np.ones(len(fit.trial), bool), []
    for j, grid in zip(columns, grids, strict=True):
        values = fit.trial.x[:, j]
        shown &= np.isin(values, grid) if fit.trial.covariates[j].kind == "categorical" else ~np.isnan(values)
        nearest.append(np.searchsorted((grid[1:] + grid[:-1]) / 2, values))
    counts = np.zeros([len(grid) for grid in grids], int)
    np.add.at(counts, tuple(points[shown] for points in nearest), 1)
    return counts


@memo
def _by_risk(fit: Fit) -> np.ndarray:
    return np.argsort(fit.predictions().prognostic_index(CONTROL), kind="stable")


def _sampled_draws(
    fit: Fit, measure: Measure, columns: tuple[int, ...], points: np.ndarray
) -> tuple[np.ndarray, int]:
    """A gain or a hazard ratio is no sum over trees, so each patient must be predicted at each point.

    A sample spread over baseline risk gives the change from patients' own values to each point, and
    that change is added to the whole trial's average. With every patient in the sample this is exact.
    """
    count = min(len(fit.trial), max(10, ROWS_PREDICTED // (len(points) + 1)))
    sample = fit.trial.x[systematic_sample(_by_risk(fit), count)]
    x = np.tile(sample, (len(points) + 1, 1))
    x[count:, columns] = np.repeat(points, count, axis=0)
    means = draws_on(fit, measure, x).reshape(fit.kept, -1, count).mean(axis=2, dtype=float)
    return everyone(fit, measure).draws[:, None] + means[:, 1:] - means[:, :1], count
