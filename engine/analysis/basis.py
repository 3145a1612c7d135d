"""Covariates as columns of a design matrix, for the analyses that summarise the draws."""

import numpy as np

from engine.arrays import blocks
from engine.data.ordering import common_levels, ranks
from engine.data.trial import Covariate
from engine.parallel import for_each

_DEGREE = 4


def rounded(values: np.ndarray, steps: int) -> np.ndarray:
    """To the fewest decimals that leave at least `steps` round numbers across their range."""
    reach = np.ptp(values)
    return values.round(-int(np.floor(np.log10(reach / steps)))) if reach else values


def orthonormal(columns: np.ndarray) -> np.ndarray:
    """(n, c) -> centred, uncorrelated columns of variance 1, in order, less the redundant ones."""
    basis = np.empty((columns.shape[1], len(columns)))
    kept = 0
    for column in (columns - columns.mean(axis=0)).T:
        rest = column - basis[:kept] @ column / len(column) @ basis[:kept]
        if rest.std() > 1e-6:
            basis[kept] = rest / rest.std()
            kept += 1
    return basis[:kept].T.astype(np.float32)


def flexible_terms(covariate: Covariate, values: np.ndarray) -> np.ndarray:
    """Orthonormal columns that can follow a curved effect of one covariate, coarsest first."""
    if covariate.kind == "categorical":
        return orthonormal(np.c_[values[:, None] == common_levels(values), np.isnan(values)].astype(float))
    powers = ranks(values)[:, None] ** np.arange(1, _DEGREE + 1)
    return orthonormal(np.c_[powers[:, :2], np.isnan(values), powers[:, 2:]])


def centred_product(draws: np.ndarray, design: np.ndarray) -> np.ndarray:
    """draws @ design as float64, for a design whose columns each sum to zero.

    Shifting each draw first keeps a large common effect from drowning small differences in float32.
    """
    design = design.astype(np.float32, copy=False)
    parts = (draws[rows] for rows in blocks(len(draws), draws.shape[1] // 2))  # BLAS likes tall blocks
    return np.concatenate(for_each(parts, lambda part: (part - part[:, :1]) @ design)).astype(float)


def along_mean(coefficients: np.ndarray, gram: np.ndarray) -> np.ndarray:
    """(draws, c) -> (draws,): how much of the posterior-mean pattern each draw holds.

    The mean of the result is that pattern's standard deviation over patients, whose covariance of
    columns is `gram`. A draw's own standard deviation is above zero even for pure noise; this is
    negative where a draw shows the opposite pattern, so its interval can include zero.
    """
    pattern = coefficients.mean(axis=0)
    size = np.sqrt(max(pattern @ gram @ pattern, 0))
    return coefficients @ (gram @ pattern) / size if size else np.zeros(len(coefficients))
