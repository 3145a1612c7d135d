"""Linear terms beside the trees, with spike-and-slab priors, by Gibbs sampling (Geweke 1996)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step, summing
from engine.sampler.masks import aligned_zeros, padded
from engine.sampler.variates import draw_gamma

CONSTANT = 0


class LinearPart(NamedTuple):
    """Column CONSTANT is always in. The others share a probability of being in, with a beta prior."""

    columns: np.ndarray  # (columns, padded patients) float32
    squares: np.ndarray  # (columns,) each column's sum of squares
    slope: np.ndarray  # (columns,)
    variance: np.ndarray  # (columns,) of a slope that is in
    prior_in: float
    prior_out: float


def new_linear_part(
    design: np.ndarray, constant_sd: float, slope_sd: float, prior_in: float, prior_out: float
) -> LinearPart:
    patients, count = design.shape
    columns = aligned_zeros((count, padded(patients)), np.float32)
    columns[:, :patients] = design.T
    variance = np.r_[constant_sd, np.full(count - 1, slope_sd)] ** 2
    squares = np.square(columns, dtype=float).sum(axis=1)
    return LinearPart(columns, squares, np.zeros(count), variance, float(prior_in), float(prior_out))


@summing
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = np.float32(0.0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return np.float64(total)


@inlined
def add_multiple(vector: np.ndarray, factor: float, column: np.ndarray) -> None:
    for i in range(len(vector)):
        vector[i] += np.float32(factor) * column[i]


@step
def update_linear_part(rng: Generator, part: LinearPart, residual: np.ndarray, noise: float) -> None:
    """Each slope in turn: in or out with its value integrated out, then its value."""
    optional = len(part.slope) - 1
    included = 0
    for column in range(1, optional + 1):
        included += part.slope[column] != 0.0
    odds = draw_gamma(rng, part.prior_in + included) / draw_gamma(rng, part.prior_out + optional - included)
    for column in range(optional + 1):
        old, shrinkage = part.slope[column], noise / part.variance[column]
        weight = 1.0 / (part.squares[column] + shrinkage)
        mean = (dot(part.columns[column], residual) + old * part.squares[column]) * weight
        log_odds = math.log(odds * math.sqrt(shrinkage * weight)) + 0.5 * mean * mean / (noise * weight)
        new = 0.0
        if column == CONSTANT or rng.random() * (1.0 + math.exp(-log_odds)) < 1.0:
            new = mean + math.sqrt(noise * weight) * rng.standard_normal()
        if new != old:
            add_multiple(residual, old - new, part.columns[column])
            part.slope[column] = new
