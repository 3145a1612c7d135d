"""Checks on draws read from a file. The kernels trust every index, so none may be out of range."""

import numpy as np

from engine.sampler.draws import Draws


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("the saved draws are inconsistent")


def _shaped(array: np.ndarray, dtype: type, *shape: int) -> None:
    _require(array.dtype == dtype and array.shape == shape and array.flags.c_contiguous)


def _finite(array: np.ndarray, dtype: type, *shape: int) -> None:
    _shaped(array, dtype, *shape)
    _require(np.isfinite(array).all())


def _indices(array: np.ndarray, count: int, limit: int) -> None:
    _shaped(array, np.int32, count)
    _require(((array >= 0) & (array < limit)).all())


def check_draws(draws: Draws, kept: int, covariates: int) -> None:
    rules, columns, law = len(draws.rules.covariate), len(draws.linear.covariate), draws.residual
    _indices(draws.rules.covariate, rules, covariates)
    _shaped(draws.rules.low, np.float64, rules)
    _shaped(draws.rules.high, np.float64, rules)
    _shaped(draws.rules.if_missing, np.bool_, rules)
    _indices(draws.linear.covariate, columns, covariates)
    _shaped(draws.linear.level, np.float64, columns)
    _finite(draws.linear.centre, np.float64, columns)
    _finite(draws.linear.scale, np.float64, columns)
    for constant, slopes, terms in (draws.prognosis, draws.effect):
        _finite(constant, np.float64, kept)
        _finite(slopes, np.float32, kept, columns)
        _indices(terms.per_draw, kept, len(terms.amount) + 1)
        _finite(terms.amount, np.float32, int(terms.per_draw.sum()))
        _shaped(terms.depth, np.uint8, len(terms.amount))
        _indices(terms.condition, int(terms.depth.sum()), 2 * rules)
    for array in (law.weights, law.atoms):
        _finite(array, np.float32, kept, law.weights.shape[1])
    for array in (law.sigma, law.mass):
        _finite(array, np.float64, kept)
    _require((law.sigma > 0).all() and (law.weights >= 0).all() and np.allclose(law.weights.sum(axis=1), 1))
