"""Small forests whose trees each learn their role: how large they are, and in which arms they act.

A forest sees two groups of rows: its own arm's, and the others'. A tree adds c u to a row's log hazard, where
u is its leaf's value, N(0, 1), and the loading c is the role's in that group. So a tree may be idle, predict
the outcome in both groups, act in one alone, or pull them apart. A signal then changes hands in one step,
where forests with fixed roles would have to pass it between them. Each group also has a level m, N(0, τ²).

With one tree and the levels taken out, a group's log likelihood in a leaf is about k + z η - h η²/2, at
η = m + c u (`leaves.py`). With Σ over the two groups, let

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
from engine.hazard.frailty import Frailties, is_integrated, log_loss
from engine.hazard.leaves import (
    CONSTANT,
    CURVATURE,
    PULL,
    Pair,
    Span,
    Tree,
    add_levels,
    add_tree,
    copy,
    error_in_leaves,
    loss_in_rows,
    tally,
    tally_root,
)
from engine.hazard.roles import OTHERS, OWN
from engine.sampler.forest import LEAF, RuleSet, Workspace, list_leaves, list_splits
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

# A, B, Σ q²/P, Π P, and the evidence summed over this role and those before it.
_OWN_PRECISION, _CROSS, _OTHERS_PRECISION, _OWN_PULL, _OTHERS_PULL, _FIT, _NARROWING, _CUMULATIVE = range(8)
SUMS = 8
_PERTURBING = 0.3  # the share of moves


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


@inlined
def _span(
    index: int,
    forests: Forests,
    masks: np.ndarray,
    work: Workspace,
    expected: np.ndarray,
    events: np.ndarray,
    frailties: Frailties,
    is_marginal: bool,
) -> Span:
    start, stop = forests.span[index, 0], forests.span[index, 3]
    return Span(
        expected[64 * start : 64 * stop],
        events[start:stop],
        forests.own_events[index, start:stop],
        masks[:, start:stop],
        work.members[:, : stop - start],
        forests.span[index, 1] - start,
        forests.span[index, 2] - start,
        is_marginal,
        frailties,
    )


@inlined
def _loading(index: int, role: int, forests: Forests) -> Pair:
    return forests.loading[index, OWN, role], forests.loading[index, OTHERS, role]


@inlined
def _level(index: int, forests: Forests) -> Pair:
    return forests.level[index, OWN], forests.level[index, OTHERS]


@inlined
def _tree(tree: int, index: int, forests: Forests) -> Tree:
    return Tree(forests.rule[tree], forests.value[tree], _loading(index, forests.role[tree], forests))


@inlined
def _leaf_law(leaf: np.ndarray, loading: Pair) -> tuple[float, float, float, float]:
    """P, q and the two of w."""
    own, others = loading[OWN] * leaf[OWN, CURVATURE], loading[OTHERS] * leaf[OTHERS, CURVATURE]
    pull = loading[OWN] * leaf[OWN, PULL] + loading[OTHERS] * leaf[OTHERS, PULL]
    return 1.0 + loading[OWN] * own + loading[OTHERS] * others, pull, own, others


@step
def _evidence(index: int, forests: Forests, table: np.ndarray, leaves: np.ndarray) -> float:
    """The approximate log marginal likelihood of a tallied tree. Fills in `forests.sums`."""
    sums, constant, largest = forests.sums, 0.0, -math.inf
    for node in leaves:
        constant += table[node, OWN, CONSTANT] + table[node, OTHERS, CONSTANT]
    for role in range(sums.shape[1]):
        loading, narrowing = _loading(index, role, forests), 1.0
        own_precision = others_precision = 1.0 / forests.level_variance
        cross = own_pull = others_pull = fit = 0.0
        for node in leaves:
            leaf = table[node]
            precision, pull, own, others = _leaf_law(leaf, loading)
            variance, narrowing = 1.0 / precision, narrowing * precision
            own_precision += leaf[OWN, CURVATURE] - variance * own**2
            others_precision += leaf[OTHERS, CURVATURE] - variance * others**2
            own_pull += leaf[OWN, PULL] - variance * pull * own
            others_pull += leaf[OTHERS, PULL] - variance * pull * others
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
def _update_tree(
    rng: Generator,
    tree: int,
    index: int,
    loss: float,
    forests: Forests,
    span: Span,
    rule_set: RuleSet,
    work: Workspace,
) -> float:
    """`loss` is the present state's `loss_in_rows`. The next state's is returned."""
    old, tables, rules = _tree(tree, index, forests), forests.tables, forests.rules
    copy(forests.role_weight, forests.role_prior[index])
    for other in range(forests.first_tree[index], forests.first_tree[index + 1]):
        forests.role_weight[forests.role[other]] += other != tree
    add_tree(-1.0, old, span.expected, span, work)
    tally_root(span, tables)
    copy(rules[0], old.rule)
    now, leaves = 0, work.candidates[: tally(old.rule, span, tables[0], work)]
    old_error = error_in_leaves(old, _level(index, forests), span, tables[now], leaves) - loss
    evidence = _evidence(index, forests, tables[now], leaves)

    for _ in range(forests.moves):
        copy(rules[1 - now], rules[now])
        odds = _propose(rng, rules[1 - now], index, forests, rule_set, work)
        if odds > 0.0:
            leaves = work.candidates[: tally(rules[1 - now], span, tables[1 - now], work)]
            offered = _evidence(index, forests, tables[1 - now], leaves)
            if accepts(rng, offered - evidence + math.log(odds)):
                now, evidence = 1 - now, offered

    table, splits = tables[now], list_splits(rules[now], work.splits)
    leaves = work.candidates[: list_leaves(rules[now], work.splits, splits, work.candidates)]
    _evidence(index, forests, table, leaves)
    role = draw_weighted(rng, forests.sums[_CUMULATIVE])
    level = _draw_levels(rng, forests.sums[:, role])
    new = Tree(rules[now], forests.drawn, _loading(index, role, forests))
    for leaf in leaves:
        precision, pull, own, others = _leaf_law(table[leaf], new.loading)
        new.value[leaf] = _draw_normal(rng, precision, pull - own * level[OWN] - others * level[OTHERS])
    error = error_in_leaves(new, level, span, table, leaves)
    new_loss = loss_in_rows(new, level, span, work)
    if accepts(rng, error - new_loss - old_error):
        copy(old.rule, new.rule)
        copy(old.value, new.value)
        forests.role[tree], loss = role, new_loss
        forests.level[index, OWN], forests.level[index, OTHERS] = level
    add_tree(1.0, _tree(tree, index, forests), span.expected, span, work)
    return loss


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
    frailties: Frailties,
) -> None:
    """The forests that act on the patients' rows, or those that act on the episodes'."""
    is_marginal = on_patients and is_integrated(frailties, sweep)  # episodes share their patient's frailty
    for index, visits in enumerate(forests.visits):
        first, last = forests.first_tree[index], forests.first_tree[index + 1]
        if first == last or (forests.span[index, 0] == 0) != on_patients:
            continue
        span = _span(index, forests, rule_set.masks, work, expected, events, frailties, is_marginal)
        loss = log_loss(frailties, span.expected) if is_marginal else 0.0
        add_levels(-1.0, _level(index, forests), span.expected, span)
        for turn in range(sweep * visits, (sweep + 1) * visits):
            tree = first + turn % (last - first)
            loss = _update_tree(rng, tree, index, loss, forests, span, rule_set, work)
        add_levels(1.0, _level(index, forests), span.expected, span)
        copy(forests.cumulative_weight[index], forests.concentration[index])
        update_split_weights(rng, forests.rule[first:last], forests.cumulative_weight[index], rule_set, work)


@step
def multiply_by_forests(
    forests: Forests,
    masks: np.ndarray,
    work: Workspace,
    expected: np.ndarray,
    events: np.ndarray,
    frailties: Frailties,
) -> None:
    for index in range(len(forests.level)):
        span = _span(index, forests, masks, work, expected, events, frailties, np.bool_(False))
        add_levels(1.0, _level(index, forests), span.expected, span)
        for tree in range(forests.first_tree[index], forests.first_tree[index + 1]):
            add_tree(1.0, _tree(tree, index, forests), span.expected, span, work)
