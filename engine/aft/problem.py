"""A trial and settings, arranged for the sampler: what chains share, and where each starts."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.aft import effect_forest
from engine.aft.arms import with_arm_rules
from engine.aft.augmentation import new_lookup
from engine.aft.groups import Groups, new_groups, strata_terms
from engine.aft.hamiltonian import new_hamiltonian
from engine.aft.mixture import Outcomes, new_mixture
from engine.aft.priors import SPLIT_BASE, SPLIT_POWER, Calibration
from engine.aft.sweep import State
from engine.data.trial import Trial
from engine.sampler.forest import NO_RULE, RuleSet, new_forest, new_workspace
from engine.sampler.masks import aligned_zeros, padded
from engine.sampler.rules import Rules, rules_for
from engine.sampler.settings import Settings
from engine.sampler.surface import LinearTerms, linear_terms


class Problem(NamedTuple):
    """Patients are reordered so that those with an event come first."""

    settings: Settings
    prior: Calibration
    rules: Rules
    linear: LinearTerms  # the columns of `design`, and then the strata's
    rule_set: RuleSet
    arm: np.ndarray
    design: np.ndarray
    observed: np.ndarray
    events: int
    groups: Groups


def _rule_set(masks: np.ndarray, covariate: np.ndarray, patients: int, arm_rule: int) -> RuleSet:
    _, variable, sizes = np.unique(covariate, return_inverse=True, return_counts=True)
    first_rule = np.r_[0, np.cumsum(sizes)]
    # Any few rules bound the largest tie from above, and a bound is all that the sampler needs.
    some = masks[:: max(1, len(masks) // 200)].view(np.uint8)
    answers = np.unpackbits(some, axis=1, count=patients, bitorder="little")
    pattern = np.zeros(patients, np.uint64)
    for row in answers:
        pattern = pattern * np.uint64(1_000_003) + row
    largest_tie = int(np.unique(pattern, return_counts=True)[1].max())
    return RuleSet(masks, variable.astype(np.int64), first_rule.astype(np.int64), largest_tie, arm_rule)


def arrange(trial: Trial, settings: Settings, prior: Calibration, arms: np.ndarray | None = None) -> Problem:
    """`arms` numbers each patient's from zero, for a trial of more than two."""
    order = np.argsort(~trial.event, kind="stable")
    x, arm = trial.x[order], trial.arm[order]
    rules, linear = rules_for(trial), linear_terms(trial)
    if settings.model != "focused":
        linear = LinearTerms(*(array[:0] for array in linear))
        numbered = (arm if arms is None else arms[order]).astype(float)
        asked = with_arm_rules(rules, x.shape[1], int(numbered.max()) + 1)
        masks, covariate, arm_rule = asked.masks(np.c_[x, numbered]), asked.covariate, len(rules.covariate)
        rules = rules if arms is None else asked
    else:
        masks, covariate, arm_rule = rules.masks(x), rules.covariate, NO_RULE
    rule_set = _rule_set(masks, covariate, len(trial), arm_rule)
    observed = np.log(trial.time[order]) - prior.centre
    strata, clusters = strata_terms(trial), None if trial.clusters is None else trial.clusters[order]
    return Problem(
        settings,
        prior,
        rules,
        LinearTerms(*map(np.concatenate, zip(linear, strata, strict=True))),
        rule_set,
        arm,
        linear.columns(x),
        observed,
        int(trial.event.sum()),
        new_groups(strata, x, clusters, prior.spread),
    )


def start(rng: Generator, problem: Problem) -> tuple[State, effect_forest.EffectModel | None]:
    """Stumps, and a residual mixture drawn from its prior."""
    settings, prior, patients = problem.settings, problem.prior, len(problem.observed)
    variables = len(problem.rule_set.first_rule) - 1
    focused = settings.model == "focused"
    sparsity = effect_forest.PROGNOSIS_SPARSITY if focused else 0.0
    clusters = 1 if settings.model == "normal" or prior.is_normal else settings.clusters
    mixture = new_mixture(rng, patients, clusters, prior.kappa, prior.residual_variance)
    state = State(
        new_forest(settings.trees, prior.leaf_variance, variables, SPLIT_BASE, SPLIT_POWER, sparsity),
        mixture,
        new_lookup(clusters),
        new_hamiltonian(mixture, problem.events),
        Outcomes(problem.observed, np.zeros(patients), problem.events),
        problem.rule_set,
        new_workspace(patients),
        aligned_zeros((padded(patients),), np.float32),
        deepcopy(problem.groups),
        settings.warmup,
    )
    if not focused:
        return state, None
    return state, effect_forest.new_effect_model(
        problem.arm, problem.design, variables, prior.residual_variance**0.5, prior.spread
    )
