"""One cause's model on all its arms, as the calculator's `models.js` evaluates it.

Every model has a `shared` surface, and for each arm a list of `changes`, one an epoch. A patient's value on
an arm in an epoch is the shared surface plus the arm's changes so far: a log relative risk, an expected log
time, the log odds of yes, or a measurement's mean.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, cast

import numpy as np

from engine.aft.draws import Draws
from engine.calculator import periods
from engine.calculator.rules import SafeRules
from engine.calculator.surfaces import MergedSurface, in_steps
from engine.data.trial import Trial
from engine.hazard.draws import HazardDraws, split
from engine.posterior import surfaces
from engine.posterior.outcomes import bounds_of
from engine.posterior.population import FEWEST_PATIENTS, Population, common_range
from engine.posterior.residuals import Residuals
from engine.sampler.surface import Surface

SURVIVAL_STEP = 1e-4
_POINTS_A_SIGMA, _MOST_POINTS = 2.5, 400  # of the residual's table, which is read by cubics

_Sum = list[tuple[float, Surface]]


class ExportedModel:
    """
    Parameters
    ----------
    pairs, effects
        For each arm against the control: the draws, and the whole trial's relative effect in each.
    trial
        Everyone who was fitted, with this cause as the event.
    end
        The latest horizon.
    """

    def __init__(
        self,
        pairs: Sequence[Draws | HazardDraws],
        effects: Sequence[np.ndarray],
        trial: Trial,
        population: Population,
        end: float,
    ) -> None:
        first = pairs[0]
        self._rules = SafeRules(first.rules, first.linear, trial, population)
        self._effects, self._baselines, self._unit = effects, list[periods.RestatedHazard](), 1.0
        self._law: dict[str, Any] = {}
        if isinstance(first, Draws):
            shared, changes = self._regression(cast(Sequence[Draws], pairs), trial)
        else:
            shared, own = [(1.0, first.prognosis)], cast(Sequence[HazardDraws], pairs)
            changes = self._hazards(own, trial, population, end) if trial.has_time else self._odds(own)
        self._shared = MergedSurface(shared, self._rules)
        self._changes = [[MergedSurface(parts, self._rules) for parts in arm] for arm in changes]

    def rounded(self, precision: float) -> dict[str, Any]:
        """In whole multiples of `step`, which is `precision` on a log, or in residual standard deviations."""
        step = float(f"{precision * self._unit:.2g}")
        arms: list[dict[str, Any]] = [{"changes": [c.rounded(step) for c in arm]} for arm in self._changes]
        for arm, effect in zip(arms[1:], self._effects, strict=True):
            arm["average_effect"] = in_steps(effect, step)
        for arm, baseline in zip(arms, self._baselines, strict=False):
            arm["log_total"] = in_steps(baseline.log_total, step)
            arm["bends"] = in_steps(baseline.bends, step)
        shared = self._shared.rounded(step)
        return self._law | {"step": step} | self._rules.described() | {"shared": shared, "arms": arms}

    def _regression(self, pairs: Sequence[Draws], trial: Trial) -> tuple[_Sum, list[list[_Sum]]]:
        first, centre = pairs[0], 0.0
        self._unit = float(first.residual.sigma.mean())
        if trial.outcome is None:
            self._law = {"kind": "time ratio", "residual": _residual_table(first)}
        else:
            self._unit /= 4  # a measurement may be shown to more digits than a chance is
            centre = float(f"{first.prognosis.constant.mean():.4g}")
            self._law = {"kind": "mean", "centre": centre, "bounds": _bounds(trial.outcome)}
        prognosis = first.prognosis._replace(constant=first.prognosis.constant - centre)
        changes = [[[(0.0, first.effect)]], *([[(1.0, pair.effect)]] for pair in pairs)]
        return [(1.0, prognosis), (-0.5, first.effect)], changes

    def _odds(self, pairs: Sequence[HazardDraws]) -> list[list[_Sum]]:
        self._law = {"kind": "odds"}
        return [
            [[(1.0, cell._replace(constant=cell.constant + np.log(hazard[:, 0])))]]
            for hazard, (cell,) in _by_arm(pairs)
        ]

    def _hazards(
        self, pairs: Sequence[HazardDraws], trial: Trial, population: Population, end: float
    ) -> list[list[_Sum]]:
        first, blank, changes = pairs[0], np.full(len(trial.covariates), np.nan), []
        knots, epoch = periods.safe_periods(first.periods, trial, end)
        usual, variance = population.fill(blank, np.isnan(blank)), float(first.frailty_variance[0])
        self._law = {
            "kind": "hazard",
            "frailty_variance": variance,
            "knots": knots.tolist(),
            "epoch": epoch.tolist(),
        }
        for hazard, cells in _by_arm(pairs):
            typical = np.exp(surfaces.evaluate(first.rules, first.linear, cells, usual).mean(axis=2)).T
            self._baselines.append(periods.baseline(first.periods, hazard, typical, knots, epoch))
            later = ([(1.0, now), (-1.0, before)] for before, now in pairwise(cells[: epoch.max() + 1]))
            changes.append([[(1.0, cells[0])], *later])
        return changes


def _by_arm(pairs: Sequence[HazardDraws]) -> list[tuple[np.ndarray, list[Surface]]]:
    """Each arm's baseline hazards, and its cell in each epoch."""
    epochs, sides = pairs[0].periods.epochs, [(pairs[0], 0), *((pair, 1) for pair in pairs)]
    return [
        (pair.hazard[:, side], split(pair.cells, 2 * epochs)[side * epochs : (side + 1) * epochs])
        for pair, side in sides
    ]


def _bounds(outcome: np.ndarray) -> list[float | None]:
    """An end of the scale is an extreme too, so one that few patients reached is drawn in."""

    def safe(bound: float, inner: float | None) -> float | None:
        if np.isinf(bound):
            return None
        return bound if bound == 0 or np.sum(outcome == bound) >= FEWEST_PATIENTS else inner

    return list(map(safe, bounds_of(outcome), common_range(outcome) or (None, None)))


def _residual_table(draws: Draws) -> dict[str, Any]:
    """How much of the residual's law lies between the points of one grid. Its atoms could mark an outlier."""
    weights, atoms, sigma, _ = draws.residual
    heavy = np.where(weights > 10 * SURVIVAL_STEP, atoms, 0)
    low, high = (
        np.floor((heavy.min(axis=1) - 4 * sigma).min()),
        np.ceil((heavy.max(axis=1) + 4 * sigma).max()),
    )
    spacing = float(f"{max(np.quantile(sigma, 0.02) / _POINTS_A_SIGMA, (high - low) / _MOST_POINTS):.2g}")
    grid = np.arange(low, high + spacing, spacing)
    survival = in_steps(Residuals(draws.residual).survival(grid, np.zeros((len(sigma), 1))), SURVIVAL_STEP)
    falls = -np.diff(survival, prepend=round(1 / SURVIVAL_STEP), axis=1)
    return {"start": float(low), "spacing": spacing, "step": SURVIVAL_STEP, "falls": falls.T}
