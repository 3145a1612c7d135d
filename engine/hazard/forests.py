"""Small forests whose trees each learn their role: how large they are, and in which arms they act.

A forest sees two groups of rows: its own arm's, and the others'. A tree adds c u to a row's log hazard, where
u is its leaf's value, N(0, 1), and the loading c is the role's in that group. So a tree may be idle, predict
the outcome in both groups, act in one alone, or pull them apart. A signal then changes hands in one step,
where forests with fixed roles would have to pass it between them. Each group also has a level m, N(0, τ²).

With one tree and the levels taken out, a group's log likelihood in a leaf is D η - E exp(η), at η = m + c u,
for D events and E expected. Near its peak that is about k + z η - h η²/2. With Σ over the two groups, let

    P = 1 + Σ c² h,    q = Σ c z,    w = (c h for each group).

With Σ now over the leaves, the leaves and the levels integrate out to

    Σ (k + q² / 2P - log(P) / 2) + Bᵀ A⁻¹ B / 2 - log |A| / 2,
    A = diag(1/τ² + Σ h) - Σ w wᵀ / P,    B = Σ (z - q w / P).

The tree makes several moves on the sum of that over the roles. Then its role, the levels and the leaves are
drawn, and one Metropolis-Hastings decision on the error of the approximation makes the whole step exact
(Liu's 2001 surrogate transitions).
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
from engine.sampler.variates import accepts, draw_index, draw_weighted

Pair = tuple[float, float]  # a number for each group
OWN, OTHERS = GROUPS = 0, 1
_EVENTS, _EXPECTED, _CONSTANT, _PULL, _CURVATURE = range(5)  # D, E, k, z and h
# A, B, Σ q²/P, Π P, and the evidence summed over this role and those before it.
_OWN_PRECISION, _CROSS, _OTHERS_PRECISION, _OWN_PULL, _OTHERS_PULL, _FIT, _NARROWING, _CUMULATIVE = range(8)
TABLE_COLUMNS, SUMS = 5, 8
_PERTURBING = 0.3  # the share of moves
_STEADYING_EVENTS = 2.0  # at the whole group's rate, so that a leaf with no events has a peak


class Forests(NamedTuple):
    """A forest acts either on the patients' rows or on the episodes', where it may split on the epoch."""

    rule: np.ndarray  # (all trees, NODES) int32
    value: np.ndarray  # (all trees, NODES), read at leaves
    role: np.ndarray  # (all trees,) int64
    first_tree: np.ndarray  # (forests + 1,) int64
    span: np.ndarray  # (forests, 4) int64, in words: its start, its own arm's start and end, and its end
    own_events: np.ndarray  # (forests, words): a mask of the events in its own arm
    level: np.ndarray  # (forests, groups) m
    level_variance: float  # τ²
    loading: np.ndarray  # (forests, groups, roles) c
    side: np.ndarray  # (roles,) int64: roles that differ only in size are on one side
    size: np.ndarray  # (forests, roles)
    role_prior: np.ndarray  # (forests, roles): Dirichlet weights, of shares that are integrated out
    role_weight: np.ndarray  # (roles,), scratch: those plus the forest's other trees in each role
    split_probability: np.ndarray  # (NODES,)
    move_thresholds: np.ndarray  # (2,) a uniform below the first grows, below the second prunes
    concentration: np.ndarray  # (forests, variables): the Dirichlet prior of
    cumulative_weight: np.ndarray  # (forests, variables)
    visits: np.ndarray  # (forests,) int64: how many of its trees are updated in a sweep
    moves: int  # at each visit
    tables: np.ndarray  # (2, NODES, groups, TABLE_COLUMNS), scratch: for a tree and for a proposal
    rules: np.ndarray  # (2, NODES) int32, scratch: the same
    drawn: np.ndarray  # (NODES,), scratch: values of the leaves
    sums: np.ndarray  # (SUMS, roles), scratch


class _Span(NamedTuple):
    """The rows that one forest acts on. Words `first` to `last` are its own arm's."""

    expected: np.ndarray
    events: np.ndarray
    own_events: np.ndarray
    masks: np.ndarray
    members: np.ndarray
    first: int
    last: int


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
    )


@inlined
def _divide(node: int, rule: np.ndarray, span: _Span) -> None:
    intersect(span.members[2 * node], span.members[node], span.masks[rule[node]])
    subtract(span.members[2 * node + 1], span.members[node], span.masks[rule[node]])


@step
def _scale(span: _Span, node: int, loading: Pair, inside: float, outside: float) -> None:
    """Add `inside` to u in a node, and `outside` to u elsewhere."""
    members, expected, first, last = span.members[node], span.expected, span.first, span.last
    if loading[OWN] != 0.0:
        factors = math.exp(loading[OWN] * inside), math.exp(loading[OWN] * outside)
        scale_where(expected[64 * first :], members[first:last], factors[0], factors[1])
    if loading[OTHERS] != 0.0:
        factors = math.exp(loading[OTHERS] * inside), math.exp(loading[OTHERS] * outside)
        scale_where(expected, members[:first], factors[0], factors[1])
        scale_where(expected[64 * last :], members[last:], factors[0], factors[1])


@inlined
def _add_levels(sign: float, level: np.ndarray, span: _Span) -> None:
    _scale(span, np.int64(ROOT), (level[OWN], level[OTHERS]), sign, 0.0)


@inlined
def _loading(index: int, role: int, forests: Forests) -> Pair:
    return forests.loading[index, OWN, role], forests.loading[index, OTHERS, role]


@step
def _add_tree(sign: float, tree: int, index: int, forests: Forests, span: _Span, work: Workspace) -> None:
    """Put a tree into the expected events or, with a sign of -1, take it out."""
    rule, loading = forests.rule[tree], _loading(index, forests.role[tree], forests)
    if loading[OWN] == loading[OTHERS] == 0.0:
        return
    splits, amount = list_splits(rule, work.splits), work.amount
    for i in range(splits):
        _divide(work.splits[i], rule, span)
    for i in range(list_leaves(rule, work.splits, splits, work.candidates)):
        amount[work.candidates[i]] = sign * forests.value[tree, work.candidates[i]]
    for i in range(splits - 1, 0, -1):
        node = work.splits[i]
        amount[node] = amount[2 * node + 1]
        _scale(span, 2 * node, loading, amount[2 * node] - amount[node], 0.0)
    if splits:
        _scale(span, np.int64(2 * ROOT), loading, amount[2 * ROOT], amount[2 * ROOT + 1])
    else:
        _scale(span, np.int64(ROOT), loading, amount[ROOT], 0.0)


@step
def _count(node: int, span: _Span, sums: np.ndarray) -> None:
    members, expected, first, last = span.members[node], span.expected, span.first, span.last
    sums[OWN, _EVENTS] = intersect(span.members[SPARE], members, span.own_events)
    sums[OTHERS, _EVENTS] = intersect(span.members[SPARE], members, span.events) - sums[OWN, _EVENTS]
    sums[OWN, _EXPECTED] = sum_where(expected[64 * first :], members[first:last])
    before, after = sum_where(expected, members[:first]), sum_where(expected[64 * last :], members[last:])
    sums[OTHERS, _EXPECTED] = before + after


@inlined
def _approximate(leaf: np.ndarray, whole: np.ndarray) -> None:
    """Find one group's k, z and h."""
    events, steadying = leaf[_EVENTS], _STEADYING_EVENTS * (whole[_EXPECTED] + 1.0) / (whole[_EVENTS] + 1.0)
    factor = (events + _STEADYING_EVENTS) / (leaf[_EXPECTED] + steadying)
    peak, curvature = math.log(factor), leaf[_EXPECTED] * factor
    leaf[_CONSTANT] = curvature * (peak - 0.5 * peak**2 - 1.0)
    leaf[_PULL], leaf[_CURVATURE] = events + curvature * (peak - 1.0), curvature


@step
def _tally(rule: np.ndarray, span: _Span, table: np.ndarray, work: Workspace) -> int:
    """Fill in a table from its root. The leaves are listed in `work.candidates`, and counted."""
    splits = list_splits(rule, work.splits)
    for i in range(splits):
        node = work.splits[i]
        _divide(node, rule, span)
        _count(2 * node, span, table[2 * node])
        for group in GROUPS:
            for column in (_EVENTS, _EXPECTED):
                rest = table[node, group, column] - table[2 * node, group, column]
                table[2 * node + 1, group, column] = max(rest, 0.0)
    leaves = list_leaves(rule, work.splits, splits, work.candidates)
    for i in range(leaves):
        for group in GROUPS:
            _approximate(table[work.candidates[i], group], table[ROOT, group])
    return leaves


@inlined
def _leaf_law(leaf: np.ndarray, loading: Pair) -> tuple[float, float, float, float]:
    """P, q and the two of w."""
    own, others = loading[OWN] * leaf[OWN, _CURVATURE], loading[OTHERS] * leaf[OTHERS, _CURVATURE]
    pull = loading[OWN] * leaf[OWN, _PULL] + loading[OTHERS] * leaf[OTHERS, _PULL]
    return 1.0 + loading[OWN] * own + loading[OTHERS] * others, pull, own, others


@step
def _evidence(index: int, forests: Forests, table: np.ndarray, leaves: np.ndarray) -> float:
    """The approximate log marginal likelihood of a tallied tree. Fills in `forests.sums`."""
    sums, constant, largest = forests.sums, 0.0, -math.inf
    for node in leaves:
        constant += table[node, OWN, _CONSTANT] + table[node, OTHERS, _CONSTANT]
    for role in range(sums.shape[1]):
        loading, narrowing = _loading(index, role, forests), 1.0
        own_precision = others_precision = 1.0 / forests.level_variance
        cross = own_pull = others_pull = fit = 0.0
        for node in leaves:
            leaf = table[node]
            precision, pull, own, others = _leaf_law(leaf, loading)
            variance, narrowing = 1.0 / precision, narrowing * precision
            own_precision += leaf[OWN, _CURVATURE] - variance * own**2
            others_precision += leaf[OTHERS, _CURVATURE] - variance * others**2
            own_pull += leaf[OWN, _PULL] - variance * pull * own
            others_pull += leaf[OTHERS, _PULL] - variance * pull * others
            cross, fit = cross - variance * own * others, fit + variance * pull**2
        determinant = own_precision * others_precision - cross**2
        squares = own_pull * (others_precision * own_pull - 2.0 * cross * others_pull)
        fit = 0.5 * (fit + (squares + own_precision * others_pull**2) / determinant)
        sums[_OWN_PRECISION, role], sums[_OTHERS_PRECISION, role] = own_precision, others_precision
        sums[_OWN_PULL, role], sums[_OTHERS_PULL, role], sums[_CROSS, role] = own_pull, others_pull, cross
        sums[_FIT, role], sums[_NARROWING, role], largest = fit, narrowing * determinant, max(largest, fit)
    total = 0.0
    for role, weight in enumerate(forests.role_weight):
        total += weight * math.exp(sums[_FIT, role] - largest) / math.sqrt(sums[_NARROWING, role])
        sums[_CUMULATIVE, role] = total
    return constant + largest + math.log(total)


@inlined
def _draw_levels(rng: Generator, sums: np.ndarray) -> Pair:
    """The others' level with the own arm's integrated out, and then the own arm's."""
    slope = sums[_CROSS] / sums[_OWN_PRECISION]
    precision, pull = (
        sums[_OTHERS_PRECISION] - slope * sums[_CROSS],
        sums[_OTHERS_PULL] - slope * sums[_OWN_PULL],
    )
    others = _draw_normal(rng, precision, pull)
    return _draw_normal(rng, sums[_OWN_PRECISION], sums[_OWN_PULL] - sums[_CROSS] * others), others


@inlined
def _draw_normal(rng: Generator, precision: float, pull: float) -> float:
    return pull / precision + rng.standard_normal() / math.sqrt(precision)


@step
def _error(table: np.ndarray, leaves: np.ndarray, value: np.ndarray, level: Pair, loading: Pair) -> float:
    """The log likelihood less its approximation."""
    error = 0.0
    for node in leaves:
        for group in GROUPS:
            leaf, at = table[node, group], level[group] + loading[group] * value[node]
            error += leaf[_EVENTS] * at - leaf[_EXPECTED] * math.exp(at)
            error -= leaf[_CONSTANT] + at * (leaf[_PULL] - 0.5 * leaf[_CURVATURE] * at)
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
    _copy(forests.role_weight, forests.role_prior[index])
    for other in range(forests.first_tree[index], forests.first_tree[index + 1]):
        forests.role_weight[forests.role[other]] += other != tree
    _add_tree(-1.0, tree, index, forests, span, work)
    _count(np.int64(ROOT), span, tables[0, ROOT])
    for group in GROUPS:
        _copy(tables[1, ROOT, group], tables[0, ROOT, group])
    _copy(rules[0], rule)
    now, leaves = 0, work.candidates[: _tally(rule, span, tables[0], work)]
    level = forests.level[index, OWN], forests.level[index, OTHERS]
    old_error = _error(tables[now], leaves, value, level, _loading(index, forests.role[tree], forests))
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
    role = draw_weighted(rng, forests.sums[_CUMULATIVE])
    level, loading = _draw_levels(rng, forests.sums[:, role]), _loading(index, role, forests)
    for leaf in leaves:
        precision, pull, own, others = _leaf_law(table[leaf], loading)
        forests.drawn[leaf] = _draw_normal(rng, precision, pull - own * level[OWN] - others * level[OTHERS])
    if accepts(rng, _error(table, leaves, forests.drawn, level, loading) - old_error):
        _copy(rule, rules[now])
        forests.role[tree] = role
        forests.level[index, OWN], forests.level[index, OTHERS] = level
        for leaf in leaves:
            value[leaf] = forests.drawn[leaf]
    _add_tree(1.0, tree, index, forests, span, work)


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
        _add_levels(-1.0, forests.level[index], span)
        for turn in range(sweep * visits, (sweep + 1) * visits):
            _update_tree(rng, first + turn % (last - first), index, forests, span, rule_set, work)
        _add_levels(1.0, forests.level[index], span)
        _copy(forests.cumulative_weight[index], forests.concentration[index])
        update_split_weights(rng, forests.rule[first:last], forests.cumulative_weight[index], rule_set, work)


@step
def multiply_by_forests(
    forests: Forests, masks: np.ndarray, work: Workspace, expected: np.ndarray, events: np.ndarray
) -> None:
    for index, level in enumerate(forests.level):
        span = _span(index, forests, masks, work, expected, events)
        _add_levels(1.0, level, span)
        for tree in range(forests.first_tree[index], forests.first_tree[index + 1]):
            _add_tree(1.0, tree, index, forests, span, work)
