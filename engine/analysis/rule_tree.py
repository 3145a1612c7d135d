"""A shallow regression tree that sums up the patients' estimated effects in a few rules."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.analysis.basis import rounded
from engine.analysis.effects import patient_means
from engine.analysis.measures import Measure
from engine.analysis.subgroups import Subgroup, subgroup_effects
from engine.caching import memo
from engine.data.trial import Trial
from engine.posterior.fit import Fit

MOST_RULES, DEEPEST = 5, 3
LEAST_GAIN = 0.04  # of the variance of patients' estimates, for a split to be worth reading
SMALLEST_SHARE, SMALLEST_GROUP = 0.08, 15


class Condition(NamedTuple):
    """A numeric covariate in (above, up_to], or a categorical one among `levels`."""

    above: float = -np.inf
    up_to: float = np.inf
    levels: tuple[int, ...] | None = None
    or_missing: bool = False

    def holds(self, values: np.ndarray) -> np.ndarray:
        if self.levels is None:
            inside = (values > self.above) & (values <= self.up_to)
        else:
            inside = np.isin(values, self.levels)
        return inside | np.isnan(values) if self.or_missing else inside


class SubgroupRule(NamedTuple):
    conditions: dict[int, Condition]  # by covariate, in the order that the tree asks
    subgroup: Subgroup


class RuleTree(NamedTuple):
    rules: tuple[SubgroupRule, ...]  # most benefit first; every patient meets exactly one
    explained: float  # the share of the variance of patients' estimates


class _Leaf(NamedTuple):
    conditions: dict[int, Condition]
    mask: np.ndarray
    depth: int


@memo
def rule_tree(fit: Fit, measure: Measure) -> RuleTree:
    """Grown best split first on posterior means. Each rule's interval then comes from the draws."""
    trial, estimates = fit.trial, patient_means(fit, measure)
    total = len(trial) * max(estimates.var(), (1e-4 * estimates.mean()) ** 2)
    root = _Leaf({}, np.ones(len(trial), bool), 0)
    frontier, explained = [(root, *_best_split(trial, estimates, root))], 0.0
    while len(frontier) < MOST_RULES:
        frontier.sort(key=lambda entry: entry[1])
        if frontier[-1][1] <= LEAST_GAIN * total:
            break
        _, gain, children = frontier.pop()
        explained += gain / total
        frontier += [(child, *_best_split(trial, estimates, child)) for child in children]
    leaves = [leaf for leaf, _, _ in frontier]
    subgroups = subgroup_effects(fit, measure, [leaf.mask for leaf in leaves])
    rules = (
        SubgroupRule(leaf.conditions, subgroup) for leaf, subgroup in zip(leaves, subgroups, strict=True)
    )
    return RuleTree(tuple(sorted(rules, key=lambda rule: -rule.subgroup.benefit)), explained)


def _best_split(trial: Trial, estimates: np.ndarray, leaf: _Leaf) -> tuple[float, list[_Leaf]]:
    """The fall in the sum of squares, and the two leaves that bring it."""
    if leaf.depth == DEEPEST:
        return 0.0, []
    centred = estimates[leaf.mask] - estimates[leaf.mask].mean()
    smallest = max(SMALLEST_GROUP, SMALLEST_SHARE * len(trial))
    best_gain, column = 0.0, 0
    best: tuple[Condition, ...] = ()
    for j, covariate in enumerate(trial.covariates):
        values = trial.x[leaf.mask, j]
        blank = np.isnan(values)
        if covariate.kind == "categorical":
            splits = _level_splits(values[~blank], centred[~blank])
        else:
            splits = _range_splits(values[~blank], leaf.conditions.get(j, Condition()))
        for left, right in splits:
            for blanks_left in (False, True) if blank.any() else (False,):
                inside = left._replace(or_missing=blanks_left).holds(values)
                count = int(inside.sum())
                if not smallest <= count <= len(values) - smallest:
                    continue
                gain = (centred @ inside) ** 2 * len(values) / (count * (len(values) - count))
                if gain > best_gain:
                    blanks_right = bool(blank.any()) and not blanks_left
                    best = (left._replace(or_missing=blanks_left), right._replace(or_missing=blanks_right))
                    best_gain, column = gain, j
    return best_gain, [
        _Leaf(leaf.conditions | {column: side}, leaf.mask & side.holds(trial.x[:, column]), leaf.depth + 1)
        for side in best
    ]


def _level_splits(codes: np.ndarray, centred: np.ndarray) -> Iterator[tuple[Condition, Condition]]:
    """For squared error, the best division of levels keeps them in the order of their means."""
    levels, position, counts = np.unique(codes.astype(int), return_inverse=True, return_counts=True)
    ordered = levels[np.argsort(np.bincount(position, centred) / counts)].tolist()
    for cut in range(1, len(ordered)):
        yield Condition(levels=tuple(sorted(ordered[:cut]))), Condition(levels=tuple(sorted(ordered[cut:])))


def _range_splits(known: np.ndarray, within: Condition) -> Iterator[tuple[Condition, Condition]]:
    """Cuts are rounded before they are tried, so a rule is exactly what it says."""
    if not len(known):
        return
    cuts = rounded(np.quantile(known, np.arange(1, 20) / 20, method="lower"), 20)
    for cut in np.unique(cuts).tolist():
        if within.above < cut < within.up_to:
            yield Condition(within.above, cut), Condition(cut, within.up_to)
