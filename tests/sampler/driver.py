"""Runs the product's own compiled sweep from a state that a test has set."""

import numpy as np

from engine.aft.draws import ResidualLaw
from engine.aft.sweep import Batch, run_sweeps
from engine.data.trial import Covariate, Trial
from engine.sampler.flat_forest import new_buffer


def generator(*seed):
    return np.random.Generator(np.random.SFC64(seed))


def make_trial(log_time, event, arm, x, kinds):
    covariates = tuple(
        Covariate(f"x{j}", kind, ("a", "b", "c") if kind == "categorical" else ())
        for j, kind in enumerate(kinds)
    )
    ids = tuple(map(str, range(len(arm))))
    return Trial(np.exp(log_time), np.asarray(event, bool), np.asarray(arm, bool), x, covariates, ids)


_NOTHING_KEPT = Batch(
    new_buffer(1, 1),
    new_buffer(1, 1),
    np.zeros((2, 1, 1)),
    ResidualLaw(*np.zeros((2, 1, 1), np.float32), np.zeros(1), np.zeros(1)),
)


def sweep(rng, state, effect_model, sweeps, done=0):
    run_sweeps(rng, state, effect_model, done, sweeps, np.zeros(0, np.int64), _NOTHING_KEPT)


def answers(problem):
    """(rules, patients) bool, in the sampler's order of patients."""
    bits = np.unpackbits(problem.rule_set.masks.view(np.uint8), axis=1, bitorder="little")
    return bits[:, : len(problem.observed)].astype(bool)


def splits_of(rule, node=1):
    """A tree as its (node, rule) pairs."""
    if rule[node] < 0:
        return ()
    return ((node, int(rule[node])), *splits_of(rule, 2 * node), *splits_of(rule, 2 * node + 1))


def forest_sum(forest, meets):
    """Each patient's sum of leaf values, by walking down every tree."""
    patients = np.arange(meets.shape[1])
    total = np.zeros(len(patients))
    for rule, value in zip(forest.rule, forest.value, strict=True):
        node = np.ones(len(patients), int)
        while (inner := rule[node] >= 0).any():
            node = np.where(inner, 2 * node + ~meets[rule[node], patients], node)
        total += value[node]
    return total
