"""The parametric log-normal accelerated failure time model, by maximum likelihood."""

from typing import NamedTuple

import numpy as np
from scipy import special

from engine.newton import maximise

RIDGE = 1e-3  # keeps collinear and separating columns finite, and is otherwise too weak to show


class LogNormalFit(NamedTuple):
    intercept: float
    coefficients: np.ndarray
    scale: float


def fit_lognormal(time: np.ndarray, event: np.ndarray, design: np.ndarray) -> LogNormalFit:
    """Newton's method in Olsen's parameters (β/σ, 1/σ), where the log likelihood is concave."""
    log_time, event = np.log(time), np.asarray(event, bool)
    centre, unit = log_time.mean(), log_time.std() or 1.0
    # z = terms @ parameters is the standardised residual.
    terms = np.column_stack([-np.ones(len(time)), -design, (log_time - centre) / unit])
    events = max(event.sum(), 1)
    ridge = np.r_[1e-8, np.full(design.shape[1], RIDGE), 1e-8]

    def log_likelihood(parameters: np.ndarray) -> float:
        if parameters[-1] <= 0:
            return -np.inf
        z = terms @ parameters
        fit = (
            events * np.log(parameters[-1]) - 0.5 * np.sum(z[event] ** 2) + special.log_ndtr(-z[~event]).sum()
        )
        return fit - 0.5 * ridge @ parameters**2

    def derivatives(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = terms @ parameters
        hazard = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
        gradient = -terms.T @ np.where(event, z, hazard) - ridge * parameters
        curvature = (terms.T * np.where(event, 1.0, hazard * (hazard - z))) @ terms + np.diag(ridge)
        gradient[-1] += events / parameters[-1]
        curvature[-1, -1] += events / parameters[-1] ** 2
        return gradient, curvature

    start = np.r_[np.zeros(terms.shape[1] - 1), 1.0]
    parameters = maximise(log_likelihood, derivatives, start, tolerance=1e-12)
    scale = unit / parameters[-1]
    return LogNormalFit(float(centre + parameters[0] * scale), parameters[1:-1] * scale, float(scale))
