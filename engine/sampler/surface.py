"""A function of the covariates as every model keeps it: a constant, linear terms and trees."""

from typing import NamedTuple

import numpy as np

from engine.data.trial import Trial
from engine.sampler.flat_forest import Terms

CLIP = 4.0  # standard deviations: one wild value must not steer a linear term


class Surface(NamedTuple):
    """A function of the covariates in each kept draw: a constant, linear terms and the trees' terms."""

    constant: np.ndarray  # (draws,) float64
    slopes: np.ndarray  # (draws, linear columns) float32
    terms: Terms

    def select(self, draws: np.ndarray) -> "Surface":
        return Surface(self.constant[draws], self.slopes[draws], self.terms.select(draws))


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
