"""The fitted residual distribution beside a normal one, and whether its mixture had room enough."""

from typing import NamedTuple

import numpy as np

from engine.analysis.intervals import Interval, summarise
from engine.caching import memo
from engine.posterior.fit import Fit

LAST_WEIGHT_LIMIT = 0.02


class ResidualDensity(NamedTuple):
    grid: np.ndarray  # residual log times
    density: Interval
    normal: np.ndarray  # the density with mean zero and the same variance
    overlap: float  # the area that the two densities share


@memo
def residual_density(fit: Fit) -> ResidualDensity:
    deviation = np.sqrt(np.median(fit.residuals.variance))
    grid = deviation * np.linspace(-4, 4, 121)
    density = summarise(fit.residuals.density(grid))
    normal = np.exp(-0.5 * (grid / deviation) ** 2) / (deviation * np.sqrt(2 * np.pi))
    return ResidualDensity(grid, density, normal, float(np.trapezoid(np.minimum(density.mean, normal), grid)))


def last_stick_weight(fit: Fit) -> Interval | None:
    """The weight left for the mixture's last cluster; None for normal residuals, which have one."""
    weights = fit.residuals.weights
    return summarise(weights[:, -1]) if weights.shape[1] > 1 else None
