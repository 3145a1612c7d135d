"""What the focused model adds: a forest and linear terms for the effect, and sparse choices of covariates.

log T = prognosis(x) + (arm - ½) θ(x) + W, as in Hahn, Murray and Carvalho's (2020) Bayesian causal forest.
With the controls' residuals negated, θ / 2 is an ordinary sum of trees,
so the prognosis forest's kernels serve it unchanged.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.aft.backfit import update_forest
from engine.aft.effect_scale import EffectScale, update_effect_scale
from engine.aft.linear import LinearPart, add_multiple, new_linear_part, update_linear_part
from engine.aft.priors import SPLIT_BASE
from engine.aft.rule_moves import update_inner_rules
from engine.compiling.decorators import inlined, step
from engine.sampler.forest import Forest, RuleSet, Workspace, add_forest, new_forest
from engine.sampler.masks import aligned_zeros, padded
from engine.sampler.proposals import update_split_weights

EFFECT_TREES = 8
EFFECT_SPLIT_POWER = 1.0  # deeper than the paper's trees, since a subgroup often takes two conditions
EFFECT_SPARSITY, PROGNOSIS_SPARSITY = 3.0, 8.0
# These four are in units of the linear model's residual standard deviation.
EFFECT_FOREST_SIZE, EFFECT_SLOPE_SIZE, PROGNOSIS_SLOPE_SIZE = 0.15, 0.15, 0.25
LARGEST_TREE_SIZE = 1.0  # the most that one tree's prior standard deviation of θ can be
# Beta priors on the share of slopes that are not zero. The first leaves about even odds of no modifier.
MODIFYING_SHARE, PROGNOSTIC_SHARE = (0.3, 1.5), (1.0, 1.0)
_EFFECT_PASSES = 4  # a sweep; the effect's few trees are cheap, and mix more slowly than the rest
_INNER_RULE_TRIES = 6


class EffectModel(NamedTuple):
    forest: Forest  # θ / 2
    scale: EffectScale  # of that forest
    prognosis_slopes: LinearPart
    effect_slopes: LinearPart  # its columns are halved, like the forest
    side: np.ndarray  # (padded patients,) float32: 1 if treated, -1 if control
    split_shares: np.ndarray  # (2, variables): the prior share of each in prognosis' splits, and the effect's


def new_effect_model(
    arm: np.ndarray, design: np.ndarray, variables: int, unit: float, spread: float
) -> EffectModel:
    """The two constants have prior standard deviation `spread`."""
    side, fitted = aligned_zeros((2, padded(len(arm))), np.float32)
    side[: len(arm)] = np.where(arm, 1, -1)
    design = np.column_stack([np.ones(len(arm)), design])
    scale = EFFECT_FOREST_SIZE * unit / 2
    leaf_variance = scale**2 / EFFECT_TREES
    return EffectModel(
        new_forest(EFFECT_TREES, leaf_variance, variables, SPLIT_BASE, EFFECT_SPLIT_POWER, EFFECT_SPARSITY),
        EffectScale(np.array([scale]), scale, (LARGEST_TREE_SIZE * unit / 2) ** 2, fitted),
        new_linear_part(design, spread, PROGNOSIS_SLOPE_SIZE * unit, *PROGNOSTIC_SHARE),
        new_linear_part(design / 2, spread, EFFECT_SLOPE_SIZE * unit, *MODIFYING_SHARE),
        side,
        np.full((2, variables), 1 / max(variables, 1)),
    )


@inlined
def _negate_controls(residual: np.ndarray, effect_model: EffectModel) -> None:
    for i in range(len(residual)):
        residual[i] *= effect_model.side[i]


@step
def _update_split_weights(
    rng: Generator, forest: Forest, shares: np.ndarray, rule_set: RuleSet, work: Workspace
) -> None:
    weight = forest.cumulative_weight
    for variable in range(len(weight)):
        weight[variable] = forest.sparsity * shares[variable]
    update_split_weights(rng, forest.rule, weight, rule_set, work)


@step
def update_effect_model(
    rng: Generator,
    effect_model: EffectModel,
    prognosis: Forest,
    rule_set: RuleSet,
    work: Workspace,
    residual: np.ndarray,
    noise: float,
) -> None:
    _update_split_weights(rng, prognosis, effect_model.split_shares[0], rule_set, work)
    update_linear_part(rng, effect_model.prognosis_slopes, residual, noise)
    _negate_controls(residual, effect_model)
    for _ in range(_EFFECT_PASSES):
        update_linear_part(rng, effect_model.effect_slopes, residual, noise)
        update_inner_rules(
            rng, effect_model.forest, rule_set, work, residual, noise, np.int64(_INNER_RULE_TRIES)
        )
        update_forest(rng, effect_model.forest, rule_set, work, residual, noise)
        _update_split_weights(rng, effect_model.forest, effect_model.split_shares[1], rule_set, work)
        update_effect_scale(
            rng,
            effect_model.scale,
            effect_model.forest,
            effect_model.effect_slopes,
            rule_set,
            work,
            residual,
            noise,
        )
    _negate_controls(residual, effect_model)


@inlined
def _subtract_slopes(residual: np.ndarray, part: LinearPart) -> None:
    for column in range(len(part.slope)):
        add_multiple(residual, -part.slope[column], part.columns[column])


@step
def subtract_effect_model(
    residual: np.ndarray, effect_model: EffectModel, masks: np.ndarray, work: Workspace
) -> None:
    _subtract_slopes(residual, effect_model.prognosis_slopes)
    _negate_controls(residual, effect_model)
    _subtract_slopes(residual, effect_model.effect_slopes)
    add_forest(residual, -1.0, effect_model.forest, masks, work)
    _negate_controls(residual, effect_model)
