"""The J trees of prognosis, which multiply a patient's hazard: Murray's (2021) log-linear BART.

Each leaf is a factor with a gamma prior, which is conjugate, so nothing is imputed for the censored. A leaf
needs only its events and its expected events. `expected` always includes every tree, this one too.
Any rule may stand at any node, and covariates have Linero's (2018) Dirichlet weights.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step
from engine.sampler.forest import (
    LEAF,
    MEETING_SIDE,
    ROOT,
    SPARE,
    RuleSet,
    Workspace,
    list_leaves,
    list_splits,
)
from engine.sampler.masks import intersect, scale_where, subtract, sum_where
from engine.sampler.proposals import (
    GROW,
    NO_NODE,
    PRUNE,
    add_up_the_tree,
    draw_rule,
    propose_move,
    update_split_weights,
)
from engine.sampler.variates import accepts, draw_gamma


class Trees(NamedTuple):
    """The forest, and views of the patients' rows, on which it acts."""

    rule: np.ndarray  # (trees, NODES) int32: a row of the masks, or LEAF
    factor: np.ndarray  # (trees, NODES), read at leaves
    shape: float  # of the leaves' gamma prior: about one over the variance of their logarithms
    split_probability: np.ndarray  # (NODES,)
    move_thresholds: np.ndarray  # (2,) a uniform below the first grows, below the second prunes
    concentration: np.ndarray  # (variables,): the Dirichlet prior of
    cumulative_weight: np.ndarray  # (variables,)
    visits: int  # how many trees are updated in a sweep
    expected: np.ndarray  # (rows,) float32
    events: np.ndarray  # (words,) a mask
    masks: np.ndarray  # (rules, words): the patients' part of the rules' masks
    members: np.ndarray  # (nodes, words): as much of the workspace's


@inlined
def _rate_for(shape: float) -> float:
    """The gamma prior's rate, which gives the factor's logarithm a mean of nearly zero."""
    return shape - 0.5


@step
def _log_evidence(shape: float, events: int, exposure: float) -> float:
    """A leaf's marginal likelihood. `exposure` is its expected events at a factor of one."""
    rate, exposure = _rate_for(shape), max(exposure, 0.0)
    fit = -shape * math.log1p(exposure / rate)
    if events == 0:
        return fit
    if shape < 30.0:
        return fit + math.lgamma(shape + events) - math.lgamma(shape) - events * math.log(rate + exposure)
    after = shape + events  # Stirling's series is several times quicker, and here right to 1e-7
    fit += (shape - 0.5) * math.log(after / shape) + events * (math.log(after / (rate + exposure)) - 1.0)
    return fit - events / (12.0 * shape * after)


@inlined
def _divide(node: int, mask: np.ndarray, trees: Trees, work: Workspace) -> None:
    """Share a node's rows, events and expected events between its children."""
    members, left, right = trees.members[node], 2 * node, 2 * node + 1
    intersect(trees.members[left], members, mask)
    subtract(trees.members[right], members, mask)
    work.size[left] = intersect(trees.members[SPARE], trees.members[left], trees.events)
    work.total[left] = sum_where(trees.expected, trees.members[left])
    work.size[right], work.total[right] = (
        work.size[node] - work.size[left],
        work.total[node] - work.total[left],
    )


@step
def _tally_root(trees: Trees, work: Workspace) -> None:
    work.size[ROOT] = intersect(trees.members[SPARE], trees.events, trees.events)
    work.total[ROOT] = sum_where(trees.expected, trees.members[ROOT])


@step
def _tally(tree: int, trees: Trees, work: Workspace) -> int:
    """Each node's events in `work.size` and expected events in `work.total`, given the root's."""
    rule = trees.rule[tree]
    splits = list_splits(rule, work.splits)
    for i in range(splits):
        _divide(work.splits[i], trees.masks[rule[work.splits[i]]], trees, work)
    return splits


@step
def _scale_by_leaves(splits: int, trees: Trees, work: Workspace) -> None:
    """Multiply each row's expected events by its leaf's entry in `work.amount`, in one pass a split."""
    ratio = work.amount
    for i in range(splits - 1, -1, -1):
        node = work.splits[i]
        ratio[node] = ratio[2 * node + 1]
        outside = ratio[node] if node == ROOT else 1.0
        scale_where(trees.expected, trees.members[2 * node], outside * ratio[2 * node] / ratio[node], outside)
    if splits == 0:
        scale_where(trees.expected, trees.members[ROOT], ratio[ROOT], 1.0)


@inlined
def _draw_leaves(rng: Generator, tree: int, splits: int, trees: Trees, work: Workspace) -> None:
    """A tallied tree's factors, from their posterior."""
    factor, total = trees.factor[tree], 0.0
    for i in range(list_leaves(trees.rule[tree], work.splits, splits, work.candidates)):
        leaf = work.candidates[i]
        exposure = work.total[leaf] / factor[leaf]
        new = draw_gamma(rng, trees.shape + work.size[leaf]) / (_rate_for(trees.shape) + max(exposure, 0.0))
        work.amount[leaf], factor[leaf] = new / factor[leaf], new
        total += exposure * new
    work.total[ROOT] = total
    _scale_by_leaves(splits, trees, work)


@step
def _move(rng: Generator, tree: int, splits: int, trees: Trees, rule_set: RuleSet, work: Workspace) -> int:
    """Propose to grow a leaf, or to prune or change a twig, with the leaves integrated out.

    The tree stays tallied; its splits are returned.
    """
    rule, factor, shape = trees.rule[tree], trees.factor[tree], trees.shape
    kind, node, reverse_odds = propose_move(rng, rule, splits, trees.move_thresholds, work)
    if node == NO_NODE:
        return splits
    splitting, left, right, events = trees.split_probability[node], 2 * node, 2 * node + 1, work.size[node]
    if splitting == 0.0:
        return splits
    prior_odds = splitting * (1.0 - trees.split_probability[left]) ** 2 / (1.0 - splitting)

    if kind == GROW:
        left_factor = right_factor = factor[node]
        exposure = work.total[node] / right_factor
        log_ratio = math.log(prior_odds * reverse_odds) - _log_evidence(shape, events, exposure)
    else:
        left_factor, right_factor = factor[left], factor[right]
        left_exposure = work.total[left] / left_factor
        exposure = left_exposure + work.total[right] / right_factor
        log_ratio = -_log_evidence(shape, work.size[left], left_exposure)
        log_ratio -= _log_evidence(shape, work.size[right], exposure - left_exposure)

    new_rule, side, spare = LEAF, trees.members[MEETING_SIDE], trees.members[SPARE]
    if kind == PRUNE:
        log_ratio += _log_evidence(shape, events, exposure) + math.log(reverse_odds / prior_odds)
    else:
        new_rule = draw_rule(rng, trees.cumulative_weight, rule_set)
        intersect(side, trees.members[node], trees.masks[new_rule])
        meeting_events, meeting = intersect(spare, side, trees.events), sum_where(trees.expected, side)
        meeting /= right_factor
        if left_factor != right_factor:
            intersect(spare, side, trees.members[left])
            meeting += sum_where(trees.expected, spare) * (1.0 / left_factor - 1.0 / right_factor)
        log_ratio += _log_evidence(shape, meeting_events, meeting)
        log_ratio += _log_evidence(shape, events - meeting_events, exposure - meeting)
    if not accepts(rng, log_ratio):
        return splits

    if left_factor != right_factor:  # level the old split, so that one factor stands for the whole node
        scale_where(trees.expected, trees.members[left], right_factor / left_factor, 1.0)
        add_up_the_tree(work.total, node, exposure * right_factor - work.total[node])
    rule[node] = new_rule
    factor[node] = factor[left] = factor[right] = right_factor
    if kind != PRUNE:
        _divide(node, side, trees, work)
    return list_splits(rule, work.splits)


@step
def update_prognosis(rng: Generator, sweep: int, trees: Trees, rule_set: RuleSet, work: Workspace) -> None:
    """Some of the trees in turn. Each is so small that a visit at every sweep would add little."""
    _tally_root(trees, work)
    for turn in range(sweep * trees.visits, (sweep + 1) * trees.visits):
        tree = turn % len(trees.rule)
        _draw_leaves(
            rng, tree, _move(rng, tree, _tally(tree, trees, work), trees, rule_set, work), trees, work
        )
    for variable, concentration in enumerate(trees.concentration):
        trees.cumulative_weight[variable] = concentration
    update_split_weights(rng, trees.rule, trees.cumulative_weight, rule_set, work)


@step
def multiply_by_prognosis(trees: Trees, work: Workspace) -> None:
    for tree in range(len(trees.rule)):
        splits = _tally(tree, trees, work)
        for i in range(list_leaves(trees.rule[tree], work.splits, splits, work.candidates)):
            work.amount[work.candidates[i]] = trees.factor[tree, work.candidates[i]]
        _scale_by_leaves(splits, trees, work)
