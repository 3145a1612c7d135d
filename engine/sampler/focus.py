"""What the focused model adds: a forest and linear terms for the effect, and sparse choices of covariates.

log T = prognosis(x) + (arm - ½) θ(x) + W. With the controls' residuals negated, θ / 2 is an ordinary sum of
trees, so the prognosis forest's kernels serve it unchanged.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiled import inlined, step
from engine.sampler.backfit import update_forest
from engine.sampler.forest import (
    ROOT,
    Forest,
    Questions,
    Workspace,
    add_forest,
    list_leaves,
    list_splits,
    new_forest,
)
from engine.sampler.linear import CONSTANT, LinearPart, add_multiple, dot, new_linear_part, update_linear_part
from engine.sampler.masks import aligned_zeros, padded, sum_where
from engine.sampler.variates import accepts, draw_gamma


class FocusPrior(NamedTuple):
    """Sizes are in units of the linear model's residual standard deviation."""

    trees: int = 20
    split_base: float = 0.95
    split_power: float = 2.0
    effect_sparsity: float = 2.0
    prognosis_sparsity: float = 8.0
    forest_scale: float = 0.25  # the median of the half-Cauchy prior on the effect forest's size
    tree_freedom: float = 0.0
    effect_slope: float = 0.2
    modifiers_in: float = 1.0
    modifiers_out: float = 4.0
    prognosis_slope: float = 0.25
    passes: int = 1


PRIOR = FocusPrior()


class Focus(NamedTuple):
    forest: Forest  # θ / 2
    prognosis_slopes: LinearPart
    effect_slopes: LinearPart  # its columns are multiplied by arm - ½
    side: np.ndarray  # (padded patients,) float32: 1 if treated, -1 if control
    fitted: np.ndarray  # (padded patients,) float32, scratch
    tally: np.ndarray  # (variables,) scratch
    scale: np.ndarray  # (1,) the standard deviation of the forest's sum, a priori
    scale_prior: float
    tree_freedom: float
    passes: int


def new_focus(arm: np.ndarray, design: np.ndarray, variables: int, unit: float, spread: float) -> Focus:
    side, fitted = aligned_zeros((2, padded(len(arm))), np.float32)
    side[: len(arm)] = np.where(arm, 1, -1)
    design = np.column_stack([np.ones(len(arm)), design])
    scale = PRIOR.forest_scale * unit / 2
    return Focus(
        new_forest(
            PRIOR.trees,
            scale**2 / PRIOR.trees,
            variables,
            PRIOR.split_base,
            PRIOR.split_power,
            PRIOR.effect_sparsity,
        ),
        new_linear_part(design, spread, PRIOR.prognosis_slope * unit, 1.0, 1.0),
        new_linear_part(
            design * (arm[:, None] - 0.5),
            spread,
            PRIOR.effect_slope * unit,
            PRIOR.modifiers_in,
            PRIOR.modifiers_out,
        ),
        side,
        fitted,
        np.zeros(variables),
        np.array([scale]),
        scale,
        float(PRIOR.tree_freedom),
        PRIOR.passes,
    )


@inlined
def negate_controls(residual: np.ndarray, focus: Focus) -> None:
    for i in range(len(residual)):
        residual[i] *= focus.side[i]


@step
def _update_split_weights(
    rng: Generator, forest: Forest, questions: Questions, work: Workspace, tally: np.ndarray
) -> None:
    """Linero's (2018) Dirichlet prior on the covariates that a forest splits on."""
    for variable in range(len(tally)):
        tally[variable] = forest.sparsity / len(tally)
    for tree in range(len(forest.rule)):
        for i in range(list_splits(forest.rule[tree], work.splits)):
            tally[questions.variable[forest.rule[tree, work.splits[i]]]] += 1.0
    total = 0.0
    for variable in range(len(tally)):
        total += draw_gamma(rng, tally[variable])
        forest.cumulative_weight[variable] = total


@step
def _update_scale(
    rng: Generator, focus: Focus, questions: Questions, work: Workspace, residual: np.ndarray, noise: float
) -> None:
    forest, scale, slopes = focus.forest, focus.scale[0], focus.effect_slopes
    trees = len(forest.rule)
    variance = (scale**2 + focus.scale_prior**2) / (2.0 * draw_gamma(rng, 1.0))

    leaves, squares = 0, 0.0
    for tree in range(trees):
        count = list_leaves(
            forest.rule[tree], work.splits, list_splits(forest.rule[tree], work.splits), work.candidates
        )
        own = 0.0
        for i in range(count):
            own += forest.value[tree, work.candidates[i]] ** 2
        if focus.tree_freedom > 0:
            forest.leaf_variance[tree] = (focus.tree_freedom * scale**2 / trees + own) / (
                2.0 * draw_gamma(rng, 0.5 * (focus.tree_freedom + count))
            )
        leaves += count
        squares += own / forest.leaf_variance[tree]
    widening = squares / (2.0 * draw_gamma(rng, 0.5 * (leaves - 1)))
    if not accepts(rng, 0.5 * scale**2 * (1.0 - widening) / variance):
        widening = 1.0
    scale *= math.sqrt(widening)

    fitted = focus.fitted
    for i in range(len(fitted)):
        fitted[i] = 0.0
    add_forest(fitted, 1.0, forest, questions.masks, work)
    mean = sum_where(fitted, work.members[ROOT]) / work.size[ROOT]
    for i in range(len(fitted)):
        fitted[i] = (fitted[i] - np.float32(mean)) * abs(focus.side[i])
    size = dot(fitted, fitted)
    average = slopes.slope[CONSTANT] + 2.0 * mean
    precision = size / noise + scale**2 / variance + 4.0 * mean**2 / slopes.variance[CONSTANT]
    pull = (dot(fitted, residual) + size) / noise + 2.0 * mean * average / slopes.variance[CONSTANT]
    factor = pull / precision + rng.standard_normal() / math.sqrt(precision)
    add_multiple(residual, 1.0 - factor, fitted)
    slopes.slope[CONSTANT] = average - 2.0 * mean * factor
    focus.scale[0] = scale * abs(factor)
    for tree in range(trees):
        forest.leaf_variance[tree] *= widening * factor**2
        for node in range(forest.value.shape[1]):
            forest.value[tree, node] *= factor


@step
def update_focus(
    rng: Generator,
    focus: Focus,
    prognosis: Forest,
    questions: Questions,
    work: Workspace,
    residual: np.ndarray,
    noise: float,
) -> None:
    _update_split_weights(rng, prognosis, questions, work, focus.tally)
    update_linear_part(rng, focus.prognosis_slopes, residual, noise)
    for _ in range(focus.passes):
        update_linear_part(rng, focus.effect_slopes, residual, noise)
        negate_controls(residual, focus)
        update_forest(rng, focus.forest, questions, work, residual, noise)
        _update_split_weights(rng, focus.forest, questions, work, focus.tally)
        _update_scale(rng, focus, questions, work, residual, noise)
        negate_controls(residual, focus)


@step
def subtract_focus(residual: np.ndarray, focus: Focus, masks: np.ndarray, work: Workspace) -> None:
    for part in (focus.prognosis_slopes, focus.effect_slopes):
        for column in range(len(part.slope)):
            add_multiple(residual, -part.slope[column], part.columns[column])
    negate_controls(residual, focus)
    add_forest(residual, -1.0, focus.forest, masks, work)
    negate_controls(residual, focus)
