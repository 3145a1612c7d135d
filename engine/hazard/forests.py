"""Small forests whose trees each learn their size: for who benefits, and for what prognosis leaves over.

A forest adds c u to a row's log hazard, where u is the forest's level plus a leaf's value from each tree. The
loading c is one number in the forest's own arm and another elsewhere. It is (½, -½) for the effect in two
equal arms, and 1 everywhere for prognosis, so neither kind of forest can stand in for the other.

Leaves are N(0, σ²), and a tree's σ is one of a few scales, with Dirichlet weights. The level is N(0, τ²).
With one tree and the level taken out, a leaf's log likelihood is Σ (c D u - E exp(c u)) over the two groups
of arms, for D events and E expected. Near its peak that is about k + z u - h u²/2. With s = 1 / (1 + h σ²),
A = 1/τ² + Σ s h and B = Σ s z, the leaves and the level then integrate out to

    Σ (k + σ² s z² / 2 + log(s) / 2) + B² / 2A - log(A) / 2.

The tree makes several moves on the sum of that over the scales. Then its scale, the level and the leaves are
drawn, and one Metropolis-Hastings decision on the error of the approximation makes the whole step exact
(Liu's 2001 surrogate transitions). So a tree can take up or let go of a signal of any size in one step.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step
from engine.sampler.forest import LEAF, ROOT, SPARE, RuleSet, Workspace, list_leaves, list_splits
from engine.sampler.masks import intersect, scale_where, subtract, sum_where
from engine.sampler.proposals import (
    GROW,
    NO_NODE,
    PRUNE,
    draw_rule,
    perturb_rule,
    propose_move,
    update_split_weights,
)
from engine.sampler.variates import accepts, draw_gamma, draw_index, draw_weighted

# Columns of a table of nodes: D and E in the own arm and elsewhere, then k, z and h.
_EVENTS, _EXPECTED, _OTHER_EVENTS, _OTHER_EXPECTED, _CONSTANT, _PULL, _CURVATURE = range(7)
TABLE_COLUMNS = 7
_PERTURBING = 0.3  # the share of moves


class Forests(NamedTuple):
    """A forest acts either on the patients' rows or on the episodes', where it may split on the epoch."""

    rule: np.ndarray  # (all trees, NODES) int32
    value: np.ndarray  # (all trees, NODES), read at leaves
    scale: np.ndarray  # (all trees,) int64: which is each tree's
    first_tree: np.ndarray  # (forests + 1,) int64
    span: np.ndarray  # (forests, 4) int64, in words: its start, its own arm's start and end, and its end
    loading: np.ndarray  # (forests, 2): c in its own arm, and elsewhere
    own_events: np.ndarray  # (forests, words): a mask of the events in its own arm
    level: np.ndarray  # (forests,)
    level_variance: float  # τ²
    variances: np.ndarray  # (forests, scales) σ²
    scale_prior: np.ndarray  # (forests, scales): the Dirichlet prior of
    scale_weight: np.ndarray  # (forests, scales)
    split_probability: np.ndarray  # (NODES,)
    move_thresholds: np.ndarray  # (2,) a uniform below the first grows, below the second prunes
    concentration: np.ndarray  # (forests, variables): the Dirichlet prior of
    cumulative_weight: np.ndarray  # (forests, variables)
    visits: np.ndarray  # (forests,) int64: how many of its trees are updated in a sweep
    moves: int  # at each visit
    tables: np.ndarray  # (2, NODES, TABLE_COLUMNS), scratch: for a tree and for a proposal
    rules: np.ndarray  # (2, NODES) int32, scratch: the same
    drawn: np.ndarray  # (NODES,), scratch: values of the leaves
    sums: np.ndarray  # (4, scales), scratch: A, B, the log evidence, and its cumulative weight


class _Span(NamedTuple):
    """The rows that one forest acts on. Words `first` to `last` are its own arm's."""

    expected: np.ndarray
    events: np.ndarray
    own_events: np.ndarray
    masks: np.ndarray
    members: np.ndarray
    first: int
    last: int
    loading: float
    other_loading: float


@inlined
def _span(
    index: int, forests: Forests, masks: np.ndarray, work: Workspace, expected: np.ndarray, events: np.ndarray
) -> _Span:
    start, stop = forests.span[index, 0], forests.span[index, 3]
    return _Span(
        expected[64 * start : 64 * stop],
        events[start:stop],
        forests.own_events[index, start:stop],
        masks[:, start:stop],
        work.members[:, : stop - start],
        forests.span[index, 1] - start,
        forests.span[index, 2] - start,
        forests.loading[index, 0],
        forests.loading[index, 1],
    )


@inlined
def _divide(node: int, rule: np.ndarray, span: _Span) -> None:
    intersect(span.members[2 * node], span.members[node], span.masks[rule[node]])
    subtract(span.members[2 * node + 1], span.members[node], span.masks[rule[node]])


@step
def _scale(span: _Span, node: int, inside: float, outside: float) -> None:
    """Add `inside` to u in a node, and `outside` to u elsewhere."""
    members, expected, first, last = span.members[node], span.expected, span.first, span.last
    factors = math.exp(span.loading * inside), math.exp(span.loading * outside)
    scale_where(expected[64 * first :], members[first:last], factors[0], factors[1])
    factors = math.exp(span.other_loading * inside), math.exp(span.other_loading * outside)
    scale_where(expected, members[:first], factors[0], factors[1])
    scale_where(expected[64 * last :], members[last:], factors[0], factors[1])


@step
def _add_tree(
    sign: float, rule: np.ndarray, value: np.ndarray, level: float, span: _Span, work: Workspace
) -> None:
    """Put a tree and a level into the expected events or, with a sign of -1, take them out."""
    splits, amount = list_splits(rule, work.splits), work.amount
    for i in range(splits):
        _divide(work.splits[i], rule, span)
    for i in range(list_leaves(rule, work.splits, splits, work.candidates)):
        amount[work.candidates[i]] = sign * (level + value[work.candidates[i]])
    for i in range(splits - 1, 0, -1):
        node = work.splits[i]
        amount[node] = amount[2 * node + 1]
        _scale(span, 2 * node, amount[2 * node] - amount[node], 0.0)
    if splits:
        _scale(span, np.int64(2 * ROOT), amount[2 * ROOT], amount[2 * ROOT + 1])
    else:
        _scale(span, np.int64(ROOT), amount[ROOT], 0.0)


@step
def _count(node: int, span: _Span, sums: np.ndarray) -> None:
    members, expected, first, last = span.members[node], span.expected, span.first, span.last
    sums[_EVENTS] = intersect(span.members[SPARE], members, span.own_events)
    sums[_OTHER_EVENTS] = intersect(span.members[SPARE], members, span.events) - sums[_EVENTS]
    sums[_EXPECTED] = sum_where(expected[64 * first :], members[first:last])
    sums[_OTHER_EXPECTED] = sum_where(expected, members[:first]) + sum_where(
        expected[64 * last :], members[last:]
    )


@inlined
def _approximate(leaf: np.ndarray, loading: float, other_loading: float) -> None:
    """Find k, z and h. The steps to the peak use the mean of D and E as information, so none overshoots."""
    score = loading * leaf[_EVENTS] + other_loading * leaf[_OTHER_EVENTS]
    observed = loading**2 * leaf[_EVENTS] + other_loading**2 * leaf[_OTHER_EVENTS]
    u, own, other = 0.0, leaf[_EXPECTED], leaf[_OTHER_EXPECTED]
    for turn in range(8):
        gradient = score - loading * own - other_loading * other
        curvature = loading**2 * own + other_loading**2 * other
        change = (gradient - u) / (1.0 + 0.5 * (observed + curvature))
        if abs(change) < 0.08 or turn == 7:
            break
        u += change
        own, other = (
            leaf[_EXPECTED] * math.exp(loading * u),
            leaf[_OTHER_EXPECTED] * math.exp(other_loading * u),
        )
    leaf[_CONSTANT] = score * u - own - other - u * (gradient + 0.5 * curvature * u)
    leaf[_PULL], leaf[_CURVATURE] = gradient + curvature * u, curvature


@step
def _tally(rule: np.ndarray, span: _Span, table: np.ndarray, work: Workspace) -> int:
    """Fill in a table from its root. The leaves are listed in `work.candidates`, and counted."""
    splits = list_splits(rule, work.splits)
    for i in range(splits):
        node = work.splits[i]
        _divide(node, rule, span)
        _count(2 * node, span, table[2 * node])
        for column in range(_CONSTANT):
            table[2 * node + 1, column] = max(table[node, column] - table[2 * node, column], 0.0)
    leaves = list_leaves(rule, work.splits, splits, work.candidates)
    for i in range(leaves):
        _approximate(table[work.candidates[i]], span.loading, span.other_loading)
    return leaves


@inlined
def _evidence(index: int, forests: Forests, table: np.ndarray, leaves: np.ndarray) -> float:
    """The approximate log marginal likelihood of a tallied tree. Fills in `forests.sums`."""
    sums, largest = forests.sums, -math.inf
    for scale, variance in enumerate(forests.variances[index]):
        precision, pull, fit, shrinkage = 1.0 / forests.level_variance, 0.0, 0.0, 1.0
        for leaf in leaves:
            z, h = table[leaf, _PULL], table[leaf, _CURVATURE]
            s = 1.0 / (1.0 + h * variance)
            precision, pull, shrinkage = precision + s * h, pull + s * z, shrinkage * s
            fit += table[leaf, _CONSTANT] + 0.5 * variance * s * z**2
        sums[0, scale], sums[1, scale], sums[2, scale] = precision, pull, fit + 0.5 * pull**2 / precision
        sums[3, scale] = forests.scale_weight[index, scale] * math.sqrt(shrinkage / precision)
        largest = max(largest, sums[2, scale])
    total = 0.0
    for scale in range(sums.shape[1]):
        total += sums[3, scale] * math.exp(sums[2, scale] - largest)
        sums[3, scale] = total
    return largest + math.log(total)


@step
def _error(table: np.ndarray, leaves: np.ndarray, value: np.ndarray, level: float, span: _Span) -> float:
    """The log likelihood less its approximation."""
    error = 0.0
    for node in leaves:
        leaf, u = table[node], level + value[node]
        own, other = span.loading * u, span.other_loading * u
        error += leaf[_EVENTS] * own - leaf[_EXPECTED] * math.exp(own)
        error += leaf[_OTHER_EVENTS] * other - leaf[_OTHER_EXPECTED] * math.exp(other)
        error -= leaf[_CONSTANT] + u * (leaf[_PULL] - 0.5 * leaf[_CURVATURE] * u)
    return error


@inlined
def _propose(
    rng: Generator, rule: np.ndarray, index: int, forests: Forests, rule_set: RuleSet, work: Workspace
) -> float:
    """Alter `rule`. Returns the ratio of the priors times that of the proposals, or zero for no proposal."""
    splits, weight = list_splits(rule, work.splits), forests.cumulative_weight[index]
    if rng.random() < _PERTURBING:
        if splits:
            perturb_rule(rng, rule, work.splits[draw_index(rng, splits)], weight, rule_set, np.bool_(True))
        return 1.0 * (splits > 0)
    kind, node, reverse_odds = propose_move(rng, rule, splits, forests.move_thresholds, work)
    splitting = forests.split_probability[node]
    if node == NO_NODE or splitting == 0.0:
        return 0.0
    prior_odds = splitting * (1.0 - forests.split_probability[2 * node]) ** 2 / (1.0 - splitting)
    rule[node] = LEAF if kind == PRUNE else draw_rule(rng, weight, rule_set)
    return reverse_odds * (prior_odds if kind == GROW else 1.0 / prior_odds if kind == PRUNE else 1.0)


@inlined
def _copy(out: np.ndarray, rule: np.ndarray) -> None:
    for node in range(len(rule)):
        out[node] = rule[node]


@inlined
def _update_tree(
    rng: Generator, tree: int, index: int, forests: Forests, span: _Span, rule_set: RuleSet, work: Workspace
) -> None:
    rule, value, tables, rules = forests.rule[tree], forests.value[tree], forests.tables, forests.rules
    _add_tree(-1.0, rule, value, forests.level[index], span, work)
    _count(np.int64(ROOT), span, tables[0, ROOT])
    for column in range(_CONSTANT):
        tables[1, ROOT, column] = tables[0, ROOT, column]
    _copy(rules[0], rule)
    now, leaves = 0, work.candidates[: _tally(rule, span, tables[0], work)]
    old_error = _error(tables[now], leaves, value, forests.level[index], span)
    evidence = _evidence(index, forests, tables[now], leaves)

    for _ in range(forests.moves):
        _copy(rules[1 - now], rules[now])
        odds = _propose(rng, rules[1 - now], index, forests, rule_set, work)
        if odds > 0.0:
            leaves = work.candidates[: _tally(rules[1 - now], span, tables[1 - now], work)]
            offered = _evidence(index, forests, tables[1 - now], leaves)
            if accepts(rng, offered - evidence + math.log(odds)):
                now, evidence = 1 - now, offered

    table, splits = tables[now], list_splits(rules[now], work.splits)
    leaves = work.candidates[: list_leaves(rules[now], work.splits, splits, work.candidates)]
    _evidence(index, forests, table, leaves)
    scale = draw_weighted(rng, forests.sums[3])
    level = forests.sums[1, scale] / forests.sums[0, scale] + rng.standard_normal() / math.sqrt(
        forests.sums[0, scale]
    )
    for leaf in leaves:
        variance = 1.0 / (table[leaf, _CURVATURE] + 1.0 / forests.variances[index, scale])
        mean = variance * (table[leaf, _PULL] - table[leaf, _CURVATURE] * level)
        forests.drawn[leaf] = mean + math.sqrt(variance) * rng.standard_normal()
    if accepts(rng, _error(table, leaves, forests.drawn, level, span) - old_error):
        _copy(rule, rules[now])
        forests.scale[tree], forests.level[index] = scale, level
        for leaf in leaves:
            value[leaf] = forests.drawn[leaf]
    _add_tree(1.0, rule, value, forests.level[index], span, work)


@step
def update_forests(
    rng: Generator,
    sweep: int,
    on_patients: bool,
    forests: Forests,
    rule_set: RuleSet,
    work: Workspace,
    expected: np.ndarray,
    events: np.ndarray,
) -> None:
    """The forests that act on the patients' rows, or those that act on the episodes'."""
    for index, visits in enumerate(forests.visits):
        first, last = forests.first_tree[index], forests.first_tree[index + 1]
        if first == last or (forests.span[index, 0] == 0) != on_patients:
            continue
        span = _span(index, forests, rule_set.masks, work, expected, events)
        for turn in range(sweep * visits, (sweep + 1) * visits):
            _update_tree(rng, first + turn % (last - first), index, forests, span, rule_set, work)
        for scale, count in enumerate(forests.scale_prior[index]):
            for tree in range(first, last):
                count += forests.scale[tree] == scale
            forests.scale_weight[index, scale] = max(draw_gamma(rng, count), 1e-100)
        _copy(forests.cumulative_weight[index], forests.concentration[index])
        update_split_weights(rng, forests.rule[first:last], forests.cumulative_weight[index], rule_set, work)


@step
def multiply_by_forests(
    forests: Forests, masks: np.ndarray, work: Workspace, expected: np.ndarray, events: np.ndarray
) -> None:
    for index, level in enumerate(forests.level):
        span, first = _span(index, forests, masks, work, expected, events), forests.first_tree[index]
        for tree in range(first, forests.first_tree[index + 1]):
            _add_tree(1.0, forests.rule[tree], forests.value[tree], level * (tree == first), span, work)
