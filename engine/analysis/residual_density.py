"""The residuals' distribution beside a normal one, and whether their mixture had room enough."""

from typing import NamedTuple

import numpy as np

from engine.analysis.intervals import Interval, evenly_spaced, summarise
from engine.caching import memo
from engine.posterior.curves import CONTROL, TREATED
from engine.posterior.fit import Fit

LAST_WEIGHT_LIMIT = 0.02
MOST_PATIENTS, MOST_DRAWS = 5000, 200


class ResidualDensity(NamedTuple):
    grid: np.ndarray  # residual log times, or residuals in a measurement's unit
    density: Interval
    normal: np.ndarray  # the density with mean zero and the same variance
    overlap: float  # the area that the two densities share


@memo
def residual_density(fit: Fit) -> ResidualDensity:
    deviation = np.sqrt(np.median(fit.residuals.variance))
    grid = deviation * np.linspace(-4, 4, 121)
    density = summarise(fit.residuals.density(grid) if fit.trial.has_time else _as_observed(fit, grid))
    normal = np.exp(-0.5 * (grid / deviation) ** 2) / (deviation * np.sqrt(2 * np.pi))
    return ResidualDensity(grid, density, normal, float(np.trapezoid(np.minimum(density.mean, normal), grid)))


def _as_observed(fit: Fit, grid: np.ndarray) -> np.ndarray:
    """(draws, grid): a measurement's model has normal residuals, so the patients' own are smoothed."""
    trial, step = fit.trial, grid[1] - grid[0]
    some = evenly_spaced(len(trial), MOST_PATIENTS)
    own, draws = fit.predictions().take(some), evenly_spaced(fit.kept, MOST_DRAWS)
    expected = np.where(trial.arm[some], own.expected(TREATED)[draws], own.expected(CONTROL)[draws])
    edges = np.append(grid, grid[-1] + step) - step / 2
    shares = np.array([np.histogram(row, edges)[0] for row in np.asarray(trial.outcome)[some] - expected])
    bandwidth = 0.9 * grid[-1] / 4 * len(some) ** -0.2  # Silverman's
    kernel = np.exp(-0.5 * ((grid[:, None] - grid) / bandwidth) ** 2) / (bandwidth * np.sqrt(2 * np.pi))
    return shares @ kernel / len(some)


def last_stick_weight(fit: Fit) -> Interval | None:
    """The weight left for the mixture's last cluster; None for normal residuals, which have one."""
    weights = fit.residuals.weights
    return summarise(weights[:, -1]) if weights.shape[1] > 1 else None
