"""How large the effect forest is, a priori: learned from the data.

The forest's scale s is half-Cauchy. Each tree's leaf variance is a scaled inverse χ² around s² / trees, so
one tree can hold a large subgroup effect while the others stay near zero. Given the leaves s could only
creep, so it is updated twice (Yu and Meng's interweaving): with the leaves held still, and with them in tow.

The prior is cut off where any tree's variance passes a ceiling. Without that, a leaf of one patient could
swallow an outlier as a huge effect. Each update draws as if uncapped, and refuses what breaks the ceiling.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.aft.linear import CONSTANT, LinearPart, add_multiple, dot
from engine.compiling.decorators import inlined, step
from engine.sampler.forest import ROOT, Forest, RuleSet, Workspace, add_forest, leaves_of
from engine.sampler.masks import add_where, sum_where
from engine.sampler.variates import accepts, draw_gamma

TREE_FREEDOM = 3.0  # with less, a leaf of censored patients could run off to any effect


class EffectScale(NamedTuple):
    value: np.ndarray  # (1,)
    prior_median: float
    ceiling: float  # on each tree's leaf variance
    fitted: np.ndarray  # (padded patients,) float32, scratch


@inlined
def _widen(
    rng: Generator, forest: Forest, work: Workspace, scale: float, prior_variance: float, ceiling: float
) -> tuple[float, float]:
    """Draw each tree's variance. Return a factor for them all and for s², and the largest that is allowed."""
    trees, leaves, squares, room = len(forest.rule), 0, 0.0, math.inf
    for tree in range(trees):
        count, own = leaves_of(forest, tree, work), 0.0
        for i in range(count):
            own += forest.value[tree, work.candidates[i]] ** 2
        spread = TREE_FREEDOM * scale**2 / trees + own
        variance = spread / (2.0 * draw_gamma(rng, 0.5 * (TREE_FREEDOM + count)))
        if variance <= ceiling:
            forest.leaf_variance[tree] = variance
        room = min(room, ceiling / forest.leaf_variance[tree])
        leaves, squares = leaves + count, squares + own / forest.leaf_variance[tree]
    widening = squares / (2.0 * draw_gamma(rng, 0.5 * (leaves - 1)))
    allowed = widening <= room and accepts(rng, 0.5 * scale**2 * (1.0 - widening) / prior_variance)
    return widening if allowed else 1.0, room


@inlined
def _centred_fit(fitted: np.ndarray, forest: Forest, rule_set: RuleSet, work: Workspace) -> float:
    """Put the forest's prediction less its mean into `fitted`, and return that mean."""
    for i in range(len(fitted)):
        fitted[i] = 0.0
    add_forest(fitted, 1.0, forest, rule_set.masks, work)
    mean = sum_where(fitted, work.members[ROOT]) / work.size[ROOT]
    for i in range(work.size[ROOT], len(fitted)):
        fitted[i] = 0.0
    add_where(fitted, work.members[ROOT], -mean, 0.0)
    return mean


@step
def update_effect_scale(
    rng: Generator,
    scale: EffectScale,
    forest: Forest,
    slopes: LinearPart,
    rule_set: RuleSet,
    work: Workspace,
    residual: np.ndarray,
    noise: float,
) -> None:
    """`residual` has the controls' negated. The average effect is held still as the leaves stretch."""
    s, fitted = scale.value[0], scale.fitted
    # A half-Cauchy is a half-normal whose variance is inverse gamma.
    prior_variance = (s**2 + scale.prior_median**2) / (2.0 * draw_gamma(rng, 1.0))
    widening, room = _widen(rng, forest, work, s, prior_variance, scale.ceiling)
    s *= math.sqrt(widening)

    mean = _centred_fit(fitted, forest, rule_set, work)
    size, average = dot(fitted, fitted), slopes.slope[CONSTANT] + 2.0 * mean
    precision = size / noise + s**2 / prior_variance + 4.0 * mean**2 / slopes.variance[CONSTANT]
    pull = (dot(fitted, residual) + size) / noise + 2.0 * mean * average / slopes.variance[CONSTANT]
    stretch = pull / precision + rng.standard_normal() / math.sqrt(precision)
    if widening * stretch**2 > room:
        stretch = 1.0

    add_multiple(residual, 1.0 - stretch, fitted)
    slopes.slope[CONSTANT] = average - 2.0 * mean * stretch
    scale.value[0] = s * abs(stretch)
    for tree in range(len(forest.rule)):
        forest.leaf_variance[tree] *= widening * stretch**2
        for i in range(leaves_of(forest, tree, work)):
            forest.value[tree, work.candidates[i]] *= stretch
