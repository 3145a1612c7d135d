"""What the sampler keeps."""

from typing import NamedTuple

import numpy as np

from engine.sampler.flat_forest import Terms
from engine.sampler.lognormal import LinearTerms
from engine.sampler.rules import Rules


class Surface(NamedTuple):
    """A function of the covariates in each kept draw: a constant, linear terms and the trees' terms."""

    constant: np.ndarray  # (draws,) float64
    slopes: np.ndarray  # (draws, linear columns) float32
    terms: Terms

    def select(self, draws: np.ndarray) -> "Surface":
        return Surface(self.constant[draws], self.slopes[draws], self.terms.select(draws))


class ResidualLaw(NamedTuple):
    weights: np.ndarray  # (draws, clusters) float32
    atoms: np.ndarray  # (draws, clusters) float32, centred
    sigma: np.ndarray  # (draws,) float64
    mass: np.ndarray  # (draws,) float64


class Draws(NamedTuple):
    """log T = prognosis(x) + (arm - ½) effect(x) + W, for every model. Chains follow one another."""

    rules: Rules
    linear: LinearTerms
    prognosis: Surface
    effect: Surface
    residual: ResidualLaw

    def select(self, draws: np.ndarray) -> "Draws":
        """The draws in a mask."""
        law = ResidualLaw(*(array[draws] for array in self.residual))
        return Draws(self.rules, self.linear, self.prognosis.select(draws), self.effect.select(draws), law)
