"""Checks on draws read from a file. The kernels trust every index, so none may be out of range."""

import numpy as np

from engine.aft.draws import Draws, ResidualLaw
from engine.hazard.draws import HazardDraws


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


def check_draws(draws: Draws | HazardDraws, kept: int, covariates: int, arms: int = 2) -> None:
    rules, columns = len(draws.rules.covariate), len(draws.linear.covariate)
    on_arm = arms if arms > 2 and isinstance(draws, Draws) else 0  # the last rules, which no kernel is given
    _shaped(draws.rules.covariate, np.int32, rules)
    _indices(draws.rules.covariate[: rules - on_arm], rules - on_arm, covariates)
    _require((draws.rules.covariate[rules - on_arm :] == covariates).all())
    _shaped(draws.rules.low, np.float64, rules)
    _shaped(draws.rules.high, np.float64, rules)
    _shaped(draws.rules.if_missing, np.bool_, rules)
    _indices(draws.linear.covariate, columns, covariates)
    _shaped(draws.linear.level, np.float64, columns)
    _finite(draws.linear.centre, np.float64, columns)
    _finite(draws.linear.scale, np.float64, columns)
    if isinstance(draws, Draws):
        _check_residuals(draws.residual, kept)
        other = draws.effect, kept
    else:
        _check_baseline(draws, kept, arms)
        other = draws.cells, kept * arms * draws.periods.epochs
    for (constant, slopes, terms), count in ((draws.prognosis, kept), other):
        _finite(constant, np.float64, count)
        _finite(slopes, np.float32, count, columns)
        _indices(terms.per_draw, count, len(terms.amount) + 1)
        _finite(terms.amount, np.float32, int(terms.per_draw.sum()))
        _shaped(terms.depth, np.uint8, len(terms.amount))
        _indices(terms.condition, int(terms.depth.sum()), 2 * rules)


def _check_baseline(draws: HazardDraws, kept: int, arms: int) -> None:
    knots, epoch, events = draws.periods
    _indices(epoch, len(epoch), len(epoch))
    _finite(knots, np.float64, len(epoch) + 1)
    _finite(events, np.float64, len(epoch))
    _finite(draws.hazard, np.float64, kept, arms, len(epoch))
    _finite(draws.frailty_variance, np.float64, 1)
    _require(knots[0] == 0 and (np.diff(knots) > 0).all() and (events >= 0).all())
    _require(epoch[0] == 0 and np.isin(np.diff(epoch), (0, 1)).all())
    _require((draws.hazard > 0).all() and draws.frailty_variance[0] >= 0)


def _check_residuals(law: ResidualLaw, kept: int) -> None:
    for array in (law.weights, law.atoms):
        _finite(array, np.float32, kept, law.weights.shape[1])
    for array in (law.sigma, law.mass):
        _finite(array, np.float64, kept)
    _require((law.sigma > 0).all() and (law.weights >= 0).all() and np.allclose(law.weights.sum(axis=1), 1))
