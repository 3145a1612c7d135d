"""What the sampler keeps."""

from typing import NamedTuple

import numpy as np

from engine.sampler.rules import Rules
from engine.sampler.surface import LinearTerms, Surface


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
