"""The paper's "virtual twins" regression of patients' effects on their covariates."""

from typing import NamedTuple

import numpy as np

from engine.analysis.basis import along_mean, centred_product
from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import Measure, draws_on, relative_measure
from engine.arrays import blocks
from engine.caching import memo
from engine.data.ordering import common_levels
from engine.data.trial import Covariate
from engine.posterior.fit import Fit


class Coefficient(NamedTuple):
    """The change in effect, in the units of `draws_on`, for one standard deviation of a covariate.

    A categorical covariate counts as one variable, with each level scored by its fitted effect. Its
    coefficient is then positive, and runs from level `lowest` to level `highest`.
    """

    column: int
    estimate: Interval
    lowest: int | None = None
    highest: int | None = None


@memo
def virtual_twins(fit: Fit, measure: Measure) -> tuple[Coefficient, ...]:
    """Weighted least squares, largest coefficient first. Weights are the relative effects' precisions.

    The mean of each coefficient is the paper's regression on posterior means. Its interval comes from
    repeating that regression on every draw, as the usual standard errors do not apply.
    """
    trial = fit.trial
    terms = [_linear_terms(*pair) for pair in zip(trial.covariates, trial.x.T, strict=True)]
    if not any(term.size for term in terms):
        return ()
    blank = np.isnan(trial.x)
    design = np.column_stack([*terms, blank[:, blank.any(axis=0)]])
    weights = _precisions(fit, relative_measure(fit, measure.horizon).canonical)
    design -= weights @ design
    weighted = design * weights[:, None]
    inverse = np.linalg.pinv(weighted.T @ design, rcond=1e-8, hermitian=True)
    slopes = centred_product(draws_on(fit, measure), weighted) @ inverse
    ends = np.cumsum([term.shape[1] for term in terms])
    coefficients = [
        _coefficient(column, trial.covariates[column], trial.x[:, column], term, own)
        for column, (term, own) in enumerate(zip(terms, np.split(slopes, ends, axis=1), strict=False))
        if term.size
    ]
    return tuple(sorted(coefficients, key=lambda coefficient: -abs(coefficient.estimate.mean)))


@memo
def _precisions(fit: Fit, relative: Measure) -> np.ndarray:
    """Weights that sum to 1. An absolute gain's own would all go to patients at almost no risk."""
    draws = draws_on(fit, relative)
    parts = (draws[:, columns].var(axis=0, dtype=float) for columns in blocks(draws.shape[1], len(draws)))
    variance = np.concatenate(list(parts))
    precision = 1 / np.maximum(variance, 1e-4 * variance.mean() or 1)
    return precision / precision.sum()


def _linear_terms(covariate: Covariate, values: np.ndarray) -> np.ndarray:
    """A standardised number, or each level but the commonest. Zero where missing, and none if constant."""
    if covariate.kind == "categorical":
        return (values[:, None] == common_levels(values)[1:]).astype(float)
    known = values[~np.isnan(values)]
    if len(np.unique(known)) < 2:
        return np.empty((len(values), 0))
    return np.nan_to_num((values - known.mean()) / known.std())[:, None]


def _coefficient(
    column: int, covariate: Covariate, values: np.ndarray, term: np.ndarray, slopes: np.ndarray
) -> Coefficient:
    if covariate.kind == "numeric":
        return Coefficient(column, summarise(slopes[:, 0]))
    gram = np.atleast_2d(np.cov(term[~np.isnan(values)].T, bias=True))
    levels, scores = common_levels(values).astype(int).tolist(), np.r_[0, slopes.mean(axis=0)]
    estimate = summarise(along_mean(slopes, gram))
    return Coefficient(column, estimate, levels[scores.argmin()], levels[scores.argmax()])
