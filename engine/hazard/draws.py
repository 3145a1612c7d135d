"""What the flexible model's sampler keeps."""

from typing import NamedTuple

import numpy as np

from engine.hazard.periods import Periods
from engine.sampler.flat_forest import Terms
from engine.sampler.rules import Rules
from engine.sampler.surface import LinearTerms, Surface


class HazardDraws(NamedTuple):
    """A patient's hazard is frailty × hazard[arm, period] × exp(prognosis(x) + cell[arm, epoch](x)).

    The frailty is gamma with mean one. Chains follow one another.
    """

    rules: Rules
    linear: LinearTerms
    periods: Periods
    frailty_variance: np.ndarray  # (1,)
    hazard: np.ndarray  # (draws, arms, periods)
    prognosis: Surface
    cells: Surface  # all the draws of the first arm's first epoch, then of its second epoch, and so on

    def select(self, draws: np.ndarray) -> "HazardDraws":
        """The draws in a mask."""
        cells = self.cells.select(np.tile(draws, len(self.cells.constant) // len(draws)))
        return self._replace(hazard=self.hazard[draws], prognosis=self.prognosis.select(draws), cells=cells)

    def to_power(self, power: np.ndarray) -> "HazardDraws":
        """Every hazard of each draw raised to that draw's power."""
        return self._replace(
            hazard=self.hazard ** power[:, None, None],
            prognosis=_multiplied(self.prognosis, power),
            cells=_multiplied(self.cells, np.resize(power, len(self.cells.constant))),
        )


def _multiplied(surface: Surface, factor: np.ndarray) -> Surface:
    terms, single = surface.terms, factor.astype(np.float32)
    terms = terms._replace(amount=terms.amount * np.repeat(single, terms.per_draw))
    return Surface(surface.constant * factor, surface.slopes * single[:, None], terms)


def split(surface: Surface, parts: int) -> list[Surface]:
    """A surface's draws in equal runs, as views."""
    terms = surface.terms
    per_draw = terms.per_draw.reshape(parts, -1)
    term_ends = per_draw.sum(axis=1).cumsum()[:-1]
    depths = np.split(terms.depth, term_ends)
    conditions = np.split(terms.condition, np.cumsum([depth.sum(dtype=np.int64) for depth in depths])[:-1])
    pieces = map(Terms, per_draw, np.split(terms.amount, term_ends), depths, conditions)
    return list(map(Surface, np.split(surface.constant, parts), np.split(surface.slopes, parts), pieces))
