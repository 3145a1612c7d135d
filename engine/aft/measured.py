"""A measured outcome in the models with a time ratio: standardised, it stands in for log time.

The focused model then has normal residuals, so that it estimates means whatever the outcome's shape, and
priors of its own. A covariate that predicts the outcome is more likely than another to modify the effect
(heredity: Chipman 1996). How well each predicts is read from both arms together, which under randomisation
says next to nothing of how they differ.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from engine.aft import chain
from engine.aft.arms import as_arm_rules
from engine.aft.draws import Draws, ResidualLaw
from engine.aft.priors import calibrate
from engine.aft.problem import Problem, arrange
from engine.data.trial import Covariate, Trial
from engine.sampler.settings import Settings
from engine.sampler.surface import Surface

PREDICTIVE = 10.0  # the squared z of a column's slope at which it counts half as predicting the outcome
SPLIT_ODDS = (10.0, 60.0)  # how much likelier such a covariate's splits are: for prognosis, and the effect
# These are in units of the linear model's residual standard deviation.
PROGNOSIS_FOREST_SIZE = 0.45  # at k = 2
EFFECT_FOREST_SIZE = 0.055
LARGEST_TREE_SIZE = 0.4  # with more, a small leaf takes a skewed outcome's extremes for a huge effect
EFFECT_SLOPE_SIZES = (0.03, 0.15)  # for a column that predicts nothing, and for one that does
_RIDGE = 0.1  # for each patient


class Regression:
    """What the chains share. `arm` numbers each patient's from zero, for a trial of more than two."""

    def __init__(self, trial: Trial, settings: Settings, arm: np.ndarray | None = None) -> None:
        assert trial.outcome is not None
        self._centre, self._unit = float(trial.outcome.mean()), float(trial.outcome.std()) or 1.0
        self._is_focused, self._arms = settings.model == "focused", 2 if arm is None else int(arm.max()) + 1
        trial = replace(trial, time=np.exp((trial.outcome - self._centre) / self._unit))
        names = [covariate.name for covariate in trial.covariates]
        suspected = [at for at, name in enumerate(names) if name in trial.prespecified]
        if self._is_focused and arm is not None:
            trial, arm, suspected = _with_arm_as_stratum(trial, arm), None, [*suspected, len(names)]
        self.problem = arrange(trial, settings, calibrate(trial, settings), arm)
        self.suspected = suspected

    def new_chain(self, rng: Generator) -> chain.AftChain:
        return _FocusedChain(self, rng) if self._is_focused else chain.AftChain(self.problem, rng)

    def assemble(self, pieces: list[chain.Piece]) -> Draws:
        """In the outcome's own unit."""
        draws, unit = chain.assemble(self.problem, pieces), self._unit
        draws = as_arm_rules(draws, self._arms) if self._is_focused and self._arms > 2 else draws

        def scaled(surface: Surface, shift: float) -> Surface:
            terms = surface.terms._replace(amount=surface.terms.amount * unit)
            return Surface(shift + surface.constant * unit, surface.slopes * unit, terms)

        weights, atoms, sigma, mass = draws.residual
        return draws._replace(
            prognosis=scaled(draws.prognosis, self._centre),
            effect=scaled(draws.effect, 0.0),
            residual=ResidualLaw(weights, atoms * unit, sigma * unit, mass),
        )


def _with_arm_as_stratum(trial: Trial, arm: np.ndarray) -> Trial:
    """The effect is then that of any treatment. Each arm has its own intercept, and trees may split on it."""
    name = "_" * (1 + max((len(column.name) for column in trial.groupable), default=0))  # unlike any other
    covariate = Covariate(name, "categorical", tuple(map(str, range(arm.max() + 1))))
    return replace(
        trial, x=np.c_[trial.x, arm], covariates=(*trial.covariates, covariate), strata=(*trial.strata, name)
    )


def _squared_scores(problem: Problem) -> np.ndarray:
    """Each linear column's squared z, in a ridge regression of the outcome less its arm's mean."""
    x, y, arm = problem.design, problem.observed, problem.arm
    y = y - np.where(arm, y[arm].mean(), y[~arm].mean())
    gram = x.T @ x
    inverse = np.linalg.inv(gram + _RIDGE * len(y) * np.eye(len(gram)))
    slopes, hat = inverse @ (x.T @ y), inverse @ gram
    variance = np.sum((y - x @ slopes) ** 2) / max(len(y) - np.trace(hat), 1)
    return slopes**2 / np.maximum(variance * np.diag(hat @ inverse), 1e-12)


class _FocusedChain(chain.AftChain):
    def __init__(self, regression: Regression, rng: Generator) -> None:
        problem = regression.problem
        super().__init__(problem, rng)
        model, forest, unit = self._effect_model, self._state.forest, problem.prior.residual_variance**0.5
        assert model is not None
        scores = _squared_scores(problem)
        covariate = problem.linear.covariate[: len(scores)]
        relevance = np.where(np.isin(covariate, regression.suspected), 1, expit((scores - PREDICTIVE) / 2))
        by_variable = [relevance[covariate == at].max(initial=0) for at in np.unique(problem.rules.covariate)]
        odds = 1 + np.outer(SPLIT_ODDS, by_variable)
        model.split_shares[:] = odds / odds.sum(axis=1, keepdims=True)
        model.effect_slopes.variance[1:] = (unit * np.interp(relevance, (0, 1), EFFECT_SLOPE_SIZES)) ** 2
        # A strong predictor, such as the baseline value, must not be shrunk like the others.
        model.prognosis_slopes.variance[1:] += scores * unit**2 / len(problem.observed)
        forest.leaf_variance[:] = (PROGNOSIS_FOREST_SIZE * unit * 2 / problem.settings.k) ** 2 / len(
            forest.rule
        )
        size = model.scale.value[0] = EFFECT_FOREST_SIZE * unit / 2
        model.forest.leaf_variance[:] = size**2 / len(model.forest.rule)
        scale = model.scale._replace(prior_median=size, ceiling=(LARGEST_TREE_SIZE * unit / 2) ** 2)
        self._effect_model = model._replace(scale=scale)
