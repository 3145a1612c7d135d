"""One small tree on the rows: its leaves' sums, and a quadratic approximation to their log likelihood.

A leaf's rows in one group have D events, and expect E with the tree taken out. Adding η to their log hazard
adds D η - L(η) to the log likelihood. Near its peak that is about k + z η - h η²/2.

Given the frailties, the loss L is E exp(η). With them integrated out (`frailty.py`) it is a sum of logistic
terms, whose slope rises from zero to N = Σ a. We put one logistic term in their place,

    L(η) = N s log(1 - p + p exp(η / s)),    p = E / N,    s = N p (1 - p) / C,

which has the same limits, and at η = 0 the same slope E = Σ e and curvature C = Σ c.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.compiling.decorators import inlined, step
from engine.hazard.frailty import Frailties, differentiate, log_loss
from engine.hazard.roles import GROUPS, OTHERS, OWN
from engine.sampler.forest import ROOT, SPARE, Workspace, list_leaves, list_splits
from engine.sampler.masks import intersect, scale_where, subtract, sum_where

Pair = tuple[float, float]  # a number for each group
TABLE_COLUMNS = 7
_EVENTS, _EXPECTED, _INFORMATION, _MOST, CONSTANT, PULL, CURVATURE = range(7)  # D, E, C, N, k, z and h
_STEADYING_EVENTS = 2.0  # so that a leaf with no events has a peak
_TINY, _LARGEST_SHARE, _LARGEST_STRETCH = 1e-3, 0.9999, 5.0  # for empty leaves, and for rounding


class Span(NamedTuple):
    """The rows that one forest acts on. Words `first` to `last` are its own arm's."""

    expected: np.ndarray  # or x, if it is marginal
    events: np.ndarray
    own_events: np.ndarray
    masks: np.ndarray
    members: np.ndarray
    first: int
    last: int
    is_marginal: bool  # whether frailties are integrated out
    frailties: Frailties


class Tree(NamedTuple):
    rule: np.ndarray
    value: np.ndarray
    loading: Pair


@inlined
def copy(out: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(values)):
        out[i] = values[i]


@inlined
def _divide(node: int, rule: np.ndarray, span: Span) -> None:
    intersect(span.members[2 * node], span.members[node], span.masks[rule[node]])
    subtract(span.members[2 * node + 1], span.members[node], span.masks[rule[node]])


@step
def _scale(rows: np.ndarray, span: Span, node: int, loading: Pair, inside: float, outside: float) -> None:
    """Add `inside` to u in a node, and `outside` to u elsewhere."""
    members, first, last = span.members[node], span.first, span.last
    if loading[OWN] != 0.0:
        factors = math.exp(loading[OWN] * inside), math.exp(loading[OWN] * outside)
        scale_where(rows[64 * first :], members[first:last], factors[0], factors[1])
    if loading[OTHERS] != 0.0:
        factors = math.exp(loading[OTHERS] * inside), math.exp(loading[OTHERS] * outside)
        scale_where(rows, members[:first], factors[0], factors[1])
        scale_where(rows[64 * last :], members[last:], factors[0], factors[1])


@inlined
def add_levels(sign: float, level: Pair, rows: np.ndarray, span: Span) -> None:
    _scale(rows, span, np.int64(ROOT), level, sign, 0.0)


@step
def add_tree(sign: float, tree: Tree, rows: np.ndarray, span: Span, work: Workspace) -> None:
    """Put a tree into the rows' hazards or, with a sign of -1, take it out."""
    rule, value, loading = tree
    if loading[OWN] == loading[OTHERS] == 0.0:
        return
    splits, amount = list_splits(rule, work.splits), work.amount
    for i in range(splits):
        _divide(work.splits[i], rule, span)
    for i in range(list_leaves(rule, work.splits, splits, work.candidates)):
        amount[work.candidates[i]] = sign * value[work.candidates[i]]
    for i in range(splits - 1, 0, -1):
        node = work.splits[i]
        amount[node] = amount[2 * node + 1]
        _scale(rows, span, 2 * node, loading, amount[2 * node] - amount[node], 0.0)
    if splits:
        _scale(rows, span, np.int64(2 * ROOT), loading, amount[2 * ROOT], amount[2 * ROOT + 1])
    else:
        _scale(rows, span, np.int64(ROOT), loading, amount[ROOT], 0.0)


@inlined
def _sum_groups(rows: np.ndarray, members: np.ndarray, span: Span, out: np.ndarray) -> None:
    first, last = span.first, span.last
    out[OWN] = sum_where(rows[64 * first :], members[first:last])
    out[OTHERS] = sum_where(rows, members[:first]) + sum_where(rows[64 * last :], members[last:])


@step
def _count(node: int, span: Span, sums: np.ndarray) -> None:
    members, frailties = span.members[node], span.frailties
    sums[OWN, _EVENTS] = intersect(span.members[SPARE], members, span.own_events)
    sums[OTHERS, _EVENTS] = intersect(span.members[SPARE], members, span.events) - sums[OWN, _EVENTS]
    _sum_groups(frailties.expected if span.is_marginal else span.expected, members, span, sums[:, _EXPECTED])
    if span.is_marginal:
        _sum_groups(frailties.curvature, members, span, sums[:, _INFORMATION])
        _sum_groups(frailties.shape, members, span, sums[:, _MOST])


@inlined
def tally_root(span: Span, tables: np.ndarray) -> None:
    """In both tables, once the tree has been taken out."""
    if span.is_marginal:
        differentiate(span.frailties, span.expected)
    _count(np.int64(ROOT), span, tables[0, ROOT])
    for group in GROUPS:
        copy(tables[1, ROOT, group], tables[0, ROOT, group])


@inlined
def _expand(leaf: np.ndarray, at: float, loss: float, slope: float, curvature: float) -> None:
    """Find k, z and h from the loss and its derivatives at one η."""
    leaf[CONSTANT] = at * (slope - 0.5 * curvature * at) - loss
    leaf[PULL], leaf[CURVATURE] = leaf[_EVENTS] - slope + curvature * at, curvature


@inlined
def _approximate_exponential(leaf: np.ndarray, whole: np.ndarray) -> None:
    steadying = _STEADYING_EVENTS * (whole[_EXPECTED] + 1.0) / (whole[_EVENTS] + 1.0)
    factor = (leaf[_EVENTS] + _STEADYING_EVENTS) / (leaf[_EXPECTED] + steadying)
    loss = leaf[_EXPECTED] * factor
    _expand(leaf, math.log(factor), loss, loss, loss)


@inlined
def _approximate_logistic(leaf: np.ndarray) -> None:
    most = leaf[_MOST] + 4.0 * _TINY
    share = min((leaf[_EXPECTED] + 2.0 * _TINY) / most, _LARGEST_SHARE)
    variance = share * (1.0 - share)
    stretch = min(max(most * variance / (leaf[_INFORMATION] + _TINY), 1.0), _LARGEST_STRETCH)
    steadying = _STEADYING_EVENTS / variance
    peak_share = min((leaf[_EVENTS] + steadying * share) / (most + steadying), _LARGEST_SHARE)
    spared, slope = math.log((1.0 - share) / (1.0 - peak_share)), most * peak_share
    peak = stretch * (math.log(peak_share / share) + spared)
    _expand(leaf, peak, most * stretch * spared, slope, slope * (1.0 - peak_share) / stretch)


@step
def tally(rule: np.ndarray, span: Span, table: np.ndarray, work: Workspace) -> int:
    """Fill in a table from its root. The leaves are listed in `work.candidates`, and counted."""
    splits = list_splits(rule, work.splits)
    for i in range(splits):
        node = work.splits[i]
        _divide(node, rule, span)
        _count(2 * node, span, table[2 * node])
        for group in GROUPS:
            for column in range(CONSTANT):
                rest = table[node, group, column] - table[2 * node, group, column]
                table[2 * node + 1, group, column] = max(rest, 0.0)
    leaves = list_leaves(rule, work.splits, splits, work.candidates)
    for i in range(leaves):
        for group in GROUPS:
            if span.is_marginal:
                _approximate_logistic(table[work.candidates[i], group])
            else:
                _approximate_exponential(table[work.candidates[i], group], table[ROOT, group])
    return leaves


@step
def error_in_leaves(tree: Tree, level: Pair, span: Span, table: np.ndarray, leaves: np.ndarray) -> float:
    """The log likelihood less its approximation, but for `loss_in_rows`."""
    error = 0.0
    for node in leaves:
        for group in GROUPS:
            leaf, at = table[node, group], level[group] + tree.loading[group] * tree.value[node]
            error += leaf[_EVENTS] * at - (0.0 if span.is_marginal else leaf[_EXPECTED] * math.exp(at))
            error -= leaf[CONSTANT] + at * (leaf[PULL] - 0.5 * leaf[CURVATURE] * at)
    return error


@step
def loss_in_rows(tree: Tree, level: Pair, span: Span, work: Workspace) -> float:
    """The loss that the leaves' sums cannot give, if this tree were put in. It overwrites each row's e."""
    if not span.is_marginal:
        return 0.0
    x = span.frailties.expected
    copy(x, span.expected)
    add_levels(1.0, level, x, span)
    add_tree(1.0, tree, x, span, work)
    return log_loss(span.frailties, x)
