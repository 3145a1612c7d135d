"""What the flexible model's sampler keeps, and how that is made to speak of a new cluster."""

import math
from typing import NamedTuple

import numpy as np

from engine.hazard.periods import Outcomes, Periods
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


def for_a_new_cluster(draws: HazardDraws, sd: np.ndarray, outcomes: Outcomes) -> HazardDraws:
    """Draws whose curves are averaged over a cluster's factor u, given its deviation in each.

    The average is not quite of the model's own form, so the nearest that is stands in for it, over the risks
    that the trial's patients run. With a time that is a larger frailty variance and a multiple of the hazard.
    For yes or no it is a multiple and a power of the odds (as in Zeger, Liang and Albert 1988).
    """
    typical = -math.log1p(-np.clip(outcomes.event.mean(), 0.01, 0.75))
    levels, variance = typical * np.geomspace(0.3, 2, 7), float(draws.frailty_variance[0])  # of -log S
    grid = np.linspace(sd.min(), sd.max(), 60)
    table = np.transpose([_log_hazards_at(levels, variance, each) for each in grid])
    given = np.transpose([np.interp(sd, grid, row) for row in table])  # (draws, levels)
    variances = variance + np.geomspace(1e-3, 12, 200) if outcomes.has_time else np.ones(1)
    wanted = np.log(np.expm1(variances[:, None] * levels) / variances[:, None])
    best = np.argmin((wanted - np.median(given, axis=0)).var(axis=1))
    centred = given - given.mean(axis=1, keepdims=True)
    power = np.ones(len(sd)) if outcomes.has_time else centred @ wanted[best] / (centred**2).sum(axis=1)
    multiple = np.exp(wanted[best].mean() - power * given.mean(axis=1))
    draws = draws.to_power(power)
    return draws._replace(hazard=draws.hazard * multiple[:, None, None], frailty_variance=variances[[best]])


def _log_hazards_at(levels: np.ndarray, variance: float, sd: float) -> np.ndarray:
    """The log cumulative hazard at u = 1 for which -log S, with S averaged over u, has these levels."""
    from scipy.special import gammaincinv

    factors, log_hazard = gammaincinv(sd**-2, (np.arange(200) + 0.5) / 200), np.linspace(-7, 16, 70)
    hazard = np.exp(log_hazard)[:, None] * factors / factors.mean()
    survival = np.exp(-np.log1p(variance * hazard) / variance if variance else -hazard).mean(axis=1)
    return np.interp(np.log(levels), np.log(-np.log(np.maximum(survival, 1e-300))), log_hazard)
