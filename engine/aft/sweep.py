"""One sweep of the Gibbs sampler, and a run of sweeps that keeps draws."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.aft.augmentation import Lookup, update_labels_and_times
from engine.aft.backfit import update_forest
from engine.aft.draws import ResidualLaw
from engine.aft.effect_forest import EffectModel, subtract_effect_model, update_effect_model
from engine.aft.groups import Groups, cluster_variance, subtract_groups, update_groups
from engine.aft.hamiltonian import Hamiltonian, update_mixture_by_hmc
from engine.aft.mixture import (
    MASS,
    NOISE,
    Mixture,
    Outcomes,
    tally_clusters,
    update_atoms,
    update_mass,
    update_noise,
    update_weights,
)
from engine.aft.reparameterisation import reorder_clusters, shift_intercepts
from engine.aft.rule_moves import update_inner_rules
from engine.compiling.decorators import inlined, kernel
from engine.sampler.flat_forest import TermBuffer, keep_trees
from engine.sampler.forest import Forest, RuleSet, Workspace, add_forest

PROGNOSIS, EFFECT = 0, 1
INNER_RULE_INTERVAL = 6  # sweeps


class State(NamedTuple):
    forest: Forest
    mixture: Mixture
    lookup: Lookup
    hmc: Hamiltonian
    outcomes: Outcomes
    rule_set: RuleSet
    work: Workspace
    residual: np.ndarray  # (padded patients,) float32: log time less the regression function and the atom
    groups: Groups
    warmup: int
    inner_rule_tries: int = 8  # for each tree that splits on the arm


class Batch(NamedTuple):
    """Room for a few kept draws."""

    prognosis: TermBuffer
    effect: TermBuffer
    linear: np.ndarray  # (2, draws, 1 + columns): the constant and slopes of PROGNOSIS and EFFECT
    residual: ResidualLaw


@inlined
def _refresh_residual(state: State, effect_model: EffectModel | None) -> None:
    """Work the running residual out afresh, so that its rounding cannot build up."""
    outcomes, mixture = state.outcomes, state.mixture
    for i in range(len(mixture.label)):
        state.residual[i] = outcomes.observed[i] + outcomes.excess[i] - mixture.atom[mixture.label[i]]
    add_forest(state.residual, -1.0, state.forest, state.rule_set.masks, state.work)
    subtract_groups(state.residual, state.groups)
    if effect_model is not None:
        subtract_effect_model(state.residual, effect_model, state.rule_set.masks, state.work)


@inlined
def _keep(state: State, effect_model: EffectModel | None, batch: Batch, draw: int) -> None:
    mixture, law, splits = state.mixture, batch.residual, state.work.splits
    mean_atom = 0.0
    for cluster in range(len(mixture.atom)):
        mean_atom += mixture.weight[cluster] * mixture.atom[cluster]
    for cluster in range(len(mixture.atom)):
        law.weights[draw, cluster] = mixture.weight[cluster]
        law.atoms[draw, cluster] = mixture.atom[cluster] - mean_atom
    law.sigma[draw] = math.sqrt(mixture.scalars[NOISE] + cluster_variance(state.groups))
    law.mass[draw] = mixture.scalars[MASS]
    for group in range(state.groups.saved):  # theirs are the last columns
        batch.linear[PROGNOSIS, draw, group - state.groups.saved] = state.groups.value[group]

    arm_rule = state.rule_set.arm_rule
    constant = keep_trees(
        state.forest.rule, state.forest.value, 1.0, arm_rule, draw, batch.prognosis, batch.effect, splits
    )
    batch.linear[PROGNOSIS, draw, 0] += constant + mean_atom
    if effect_model is not None:
        constant = keep_trees(
            effect_model.forest.rule,
            effect_model.forest.value,
            2.0,
            arm_rule,
            draw,
            batch.effect,
            batch.effect,
            splits,
        )
        batch.linear[EFFECT, draw, 0] += constant
        for column in range(len(effect_model.effect_slopes.slope)):
            batch.linear[PROGNOSIS, draw, column] += effect_model.prognosis_slopes.slope[column]
            batch.linear[EFFECT, draw, column] += effect_model.effect_slopes.slope[column]


@kernel
def run_sweeps(
    rng: Generator,
    state: State,
    effect_model: EffectModel | None,
    done: int,
    sweeps: int,
    kept_at: np.ndarray,
    batch: Batch,
) -> None:
    """Sweep, and keep the state after each sweep whose number (from 1) is in `kept_at`.

    The steps stand here, not in a function of their own, as each level of calls adds seconds of compiling.
    """
    forest, mixture, residual, work = state.forest, state.mixture, state.residual, state.work
    has_clusters, draw = len(mixture.atom) > 1, np.int64(0)
    _refresh_residual(state, effect_model)
    for number in range(done + 1, done + sweeps + 1):
        update_forest(rng, forest, state.rule_set, work, residual, mixture.scalars[NOISE])
        if effect_model is not None:
            update_effect_model(
                rng, effect_model, forest, state.rule_set, work, residual, mixture.scalars[NOISE]
            )
        elif state.inner_rule_tries and number % INNER_RULE_INTERVAL == 0:
            update_inner_rules(
                rng, forest, state.rule_set, work, residual, mixture.scalars[NOISE], state.inner_rule_tries
            )
        update_groups(rng, state.groups, residual, mixture.scalars[NOISE])
        update_labels_and_times(rng, mixture, state.lookup, state.outcomes, residual)
        if has_clusters:
            tally_clusters(mixture, residual)
            update_mass(rng, mixture)
            update_weights(rng, mixture)
            update_atoms(rng, mixture, residual)
        update_noise(rng, mixture, residual)

        # The paper needs none of these three. They speed mixing, above all under heavy censoring.
        if number % 2 == 0:
            shift_intercepts(rng, forest, work, mixture)
        if has_clusters and number % state.hmc.interval == 0:
            reorder_clusters(rng, mixture, state.lookup.cluster, state.lookup.ties)
            update_mixture_by_hmc(rng, state.hmc, mixture, state.outcomes, residual, number <= state.warmup)

        if draw < len(kept_at) and number - done == kept_at[draw]:
            _keep(state, effect_model, batch, draw)
            draw += 1
