"""The parametric log-normal accelerated failure time model, by maximum likelihood."""

from typing import NamedTuple

import numpy as np
from scipy import special

from engine.data.trial import Trial
from engine.newton import maximise

RIDGE = 1e-3  # keeps collinear and separating columns finite, and is otherwise too weak to show
CLIP = 4.0  # standard deviations: one wild value must not steer a linear term


class LogNormalFit(NamedTuple):
    intercept: float
    coefficients: np.ndarray
    scale: float


class LinearTerms(NamedTuple):
    """Columns for a linear model: a number, or an indicator of one level. Missing counts as average."""

    covariate: np.ndarray  # (columns,) int32
    level: np.ndarray  # (columns,) NaN for a number
    centre: np.ndarray
    scale: np.ndarray

    def columns(self, x: np.ndarray) -> np.ndarray:
        """(patients, columns)."""
        values = x[:, self.covariate]
        coded = np.where(np.isnan(self.level), values, values == self.level)
        standard = np.clip((coded - self.centre) / self.scale, -CLIP, CLIP)
        return np.where(np.isnan(values), 0.0, standard)


def linear_terms(trial: Trial) -> LinearTerms:
    rows = []
    for index, covariate in enumerate(trial.covariates):
        known = trial.x[~np.isnan(trial.x[:, index]), index]
        distinct = np.unique(known)
        if len(distinct) == 2 or (len(distinct) > 2 and covariate.kind == "categorical"):
            # An indicator's scale is fixed, so that a rare level is not given a huge effect.
            levels = distinct if len(distinct) > 2 else distinct[1:]
            if covariate.kind == "categorical":
                rows += [(index, level, np.mean(known == level), 0.5) for level in levels]
            else:
                rows.append((index, np.nan, known.mean(), np.ptp(distinct) / 2))
        elif len(distinct) > 2:
            rows.append((index, np.nan, known.mean(), known.std()))
    covariate_index, level, centre, scale = np.array(rows, float).reshape(-1, 4).T
    return LinearTerms(covariate_index.astype(np.int32), level.copy(), centre.copy(), scale.copy())


def design_matrix(trial: Trial, x: np.ndarray | None = None) -> np.ndarray:
    """The trial's standardised linear terms, for its own patients or for `x`."""
    return linear_terms(trial).columns(trial.x if x is None else x)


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
