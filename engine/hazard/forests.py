"""The flexible model's forests, and one update of each.

Forest PROGNOSIS acts on patients for all of follow-up, and its J trees have one prior. The others act on
rows, may split on the epoch, and learn each tree's size: one is shared by the arms, and then each arm has
FORESTS_AN_ARM of its own. Those of the arms carry all that the trees say about who benefits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step
from engine.hazard.trees import (
    Trees,
    log_evidence,
    move,
    multiply_in,
    rate_for,
    set_leaves,
    tally,
    tally_root,
)
from engine.sampler.forest import RuleSet, Workspace, list_leaves, list_splits
from engine.sampler.proposals import perturb_rule, update_split_weights
from engine.sampler.variates import accepts, draw_index

PROGNOSIS, SHARED, FIRST_ARM = range(3)
FORESTS_AN_ARM = 2
SMALLEST_SHAPE, LARGEST_SHAPE = 1.0, 1e8
_LARGEST_CHANGE = 1.6  # of a forest's size at once, so that no proposal overflows single precision
_STRETCH_CHANCE = 0.35  # a sweep, for each unit of the size's prior spread


class Forests(NamedTuple):
    """A tree's size is -½ log shape. It is normal round its forest's, which is normal too."""

    rule: np.ndarray  # (all trees, NODES) int32
    factor: np.ndarray  # (all trees, NODES)
    shape: np.ndarray  # (all trees,)
    first_tree: np.ndarray  # (forests + 1,) int64
    stretch: np.ndarray  # (forests, 2) int64: the first place that each acts on, and the end
    split_probability: np.ndarray  # (forests, NODES)
    move_thresholds: np.ndarray  # (2,)
    concentration: np.ndarray  # (forests, variables): the Dirichlet prior of the weights
    cumulative_weight: np.ndarray  # (forests, variables)
    size: np.ndarray  # (forests,)
    prior_size: np.ndarray  # (forests,)
    size_spread: np.ndarray  # (forests,) the prior standard deviation of a forest's size
    tree_spread: np.ndarray  # (forests,) and that of a tree's, round it
    moves: int  # at each visit to a tree that learns its size


@inlined
def forest_at(
    index: int, forests: Forests, masks: np.ndarray, work: Workspace, expected: np.ndarray, events: np.ndarray
) -> Trees:
    first, last = forests.first_tree[index], forests.first_tree[index + 1]
    start, stop = forests.stretch[index, 0], forests.stretch[index, 1]
    return Trees(
        forests.rule[first:last],
        forests.factor[first:last],
        forests.shape[first:last],
        forests.split_probability[index],
        forests.move_thresholds,
        forests.cumulative_weight[index],
        expected[start:stop],
        events[start // 64 : stop // 64],
        masks[:, start // 64 : stop // 64],
        work.members[:, : (stop - start) // 64],
    )


@step
def _evidence(tree: int, splits: int, shape: float, trees: Trees, work: Workspace) -> float:
    """The marginal likelihood of a tree that is tallied and taken out."""
    total = 0.0
    for i in range(list_leaves(trees.rule[tree], work.splits, splits, work.candidates)):
        total += log_evidence(shape, work.size[work.candidates[i]], work.total[work.candidates[i]])
    return total


@inlined
def _perturb(
    rng: Generator, tree: int, splits: int, trees: Trees, rule_set: RuleSet, work: Workspace
) -> None:
    """Swap any split's rule with its parent's, nudge its cut, or draw it afresh. The prior cancels."""
    rule, shape = trees.rule[tree], trees.shape[tree]
    node = work.splits[draw_index(rng, splits)]
    own, parents, before = rule[node], rule[node // 2], _evidence(tree, splits, shape, trees, work)
    perturb_rule(rng, rule, node, trees.cumulative_weight, rule_set, np.bool_(True))
    if rule[node] != own:
        tally(tree, trees, work)
        if not accepts(rng, _evidence(tree, splits, shape, trees, work) - before):
            rule[node], rule[node // 2] = own, parents
            tally(tree, trees, work)


@inlined
def _resize(
    rng: Generator, tree: int, splits: int, trees: Trees, work: Workspace, mean: float, sd: float
) -> None:
    """A Metropolis step for a tree's size, with its leaves integrated out. The proposal keeps the prior."""
    shape = trees.shape[tree]
    size = mean + 0.6 * (-0.5 * math.log(shape) - mean) + 0.8 * sd * rng.standard_normal()
    proposed = math.exp(-2.0 * size)
    if SMALLEST_SHAPE <= proposed <= LARGEST_SHAPE:
        gain = _evidence(tree, splits, proposed, trees, work) - _evidence(tree, splits, shape, trees, work)
        trees.shape[tree] = proposed if accepts(rng, gain) else shape


@inlined
def _update_size(rng: Generator, index: int, forests: Forests, trees: Trees) -> None:
    precision, each = forests.size_spread[index] ** -2, forests.tree_spread[index] ** -2
    pull = forests.prior_size[index] * precision
    for shape in trees.shape:
        precision, pull = precision + each, pull - 0.5 * math.log(shape) * each
    forests.size[index] = pull / precision + rng.standard_normal() / math.sqrt(precision)


@step
def _log_leaf_prior(shape: float, log_factor: float) -> float:
    rate = rate_for(shape)
    return shape * (math.log(rate) + log_factor) - math.lgamma(shape) - rate * math.exp(log_factor)


@inlined
def _stretch(rng: Generator, index: int, forests: Forests, trees: Trees, work: Workspace) -> None:
    """Resize a forest with its trees and leaves in tow: Yu and Meng's (2011) interweaving.

    Given its trees' sizes, the forest's own could only creep.
    """
    change = forests.size_spread[index] * rng.random() * rng.standard_normal()
    stretch, distance = math.exp(change), forests.size[index] - forests.prior_size[index]
    log_ratio = -change * (distance + 0.5 * change) / forests.size_spread[index] ** 2
    for tree in range(len(trees.rule)):
        rule, shape = trees.rule[tree], trees.shape[tree]
        if not SMALLEST_SHAPE <= shape / stretch**2 <= LARGEST_SHAPE:
            return
        for i in range(list_leaves(rule, work.splits, list_splits(rule, work.splits), work.candidates)):
            value = math.log(trees.factor[tree, work.candidates[i]])
            log_ratio += (
                change + _log_leaf_prior(shape / stretch**2, stretch * value) - _log_leaf_prior(shape, value)
            )
    if abs(change) > _LARGEST_CHANGE or not accepts(rng, log_ratio):
        return
    if not accepts(rng, multiply_in(stretch - 1.0, trees, work)):  # delayed acceptance
        multiply_in(1.0 - stretch, trees, work)
        return
    forests.size[index] += change
    for tree in range(len(trees.rule)):
        rule = trees.rule[tree]
        trees.shape[tree] /= stretch**2
        for i in range(list_leaves(rule, work.splits, list_splits(rule, work.splits), work.candidates)):
            trees.factor[tree, work.candidates[i]] **= stretch


@step
def update_forest(
    rng: Generator,
    index: int,
    forests: Forests,
    rule_set: RuleSet,
    work: Workspace,
    expected: np.ndarray,
    events: np.ndarray,
) -> None:
    trees, learns_size = (
        forest_at(index, forests, rule_set.masks, work, expected, events),
        index != PROGNOSIS,
    )
    if len(trees.rule) == 0:
        return
    tally_root(trees, work)
    for tree in range(len(trees.rule)):
        splits = tally(tree, trees, work)
        if learns_size:  # taken out, so that any of its rules may change
            set_leaves(rng, tree, splits, trees, work, np.bool_(False))
            tally_root(trees, work)
            tally(tree, trees, work)
        for _ in range(forests.moves if learns_size else 1):
            splits = move(rng, tree, splits, trees, rule_set, work)
        if learns_size:
            if splits:
                _perturb(rng, tree, splits, trees, rule_set, work)
            _resize(rng, tree, splits, trees, work, forests.size[index], forests.tree_spread[index])
        set_leaves(rng, tree, splits, trees, work, np.bool_(True))
    if learns_size:
        _update_size(rng, index, forests, trees)
        if rng.random() < _STRETCH_CHANCE * forests.size_spread[index]:
            _stretch(rng, index, forests, trees, work)
    for variable in range(len(trees.cumulative_weight)):
        trees.cumulative_weight[variable] = forests.concentration[index, variable]
    update_split_weights(rng, trees.rule, trees.cumulative_weight, rule_set, work)
