"""Geweke's test of the flexible model's sweep, in the exact form of Gandy and Scott (2020)."""

import numpy as np
import pandas as pd

from tests.hazard import prior_draws
from tests.sampler.driver import generator

NOTHING_KEPT = np.zeros(0, np.int64)


def _of_trees(name, rules, weights):
    sparsity = np.sum(np.diff(weights / weights[-1], prepend=0) ** 2)
    return {f"{name} splits": np.arcsinh((rules >= 0).sum()), f"{name} sparsity": sparsity}


def _summaries(problem, state):
    """Heavy-tailed quantities are squashed, so that their means are steady."""
    forests, slopes, baseline = state.forests, state.slopes, state.baseline
    log_hazard, rows = (
        np.log(prior_draws.hazards(problem, state)),
        slice(problem.rows.first_patient[-1], None),
    )
    effect, expected = log_hazard[1] - log_hazard[0], state.expected[rows].astype(float)
    values = {
        "mean": np.arcsinh(log_hazard.mean()),
        "size": np.arcsinh(np.mean(log_hazard**2)),
        "size of the average effect": np.arcsinh(abs(effect.mean())),
        "spread of effects": np.arcsinh(effect.mean(axis=1).std()),
        "expected events": np.arcsinh(expected.sum()),
        "fit": np.log(expected[problem.rows.event[rows]]).sum() - expected.sum(),
        "prognostic slopes": np.arcsinh(10 * np.sum(slopes.prognostic**2)),
        "their components": np.log(slopes.variance[slopes.is_learned]).mean(),
    }
    if problem.outcomes.has_time:  # one period has no steps, so their scales are no part of a yes-or-no model
        values["baseline's scale"], values["effect's scale"] = np.log(baseline.scale[:2])
        values["change of the effect"] = np.arcsinh(effect.mean(axis=0).std())
        values["baseline's steps"] = np.log(np.abs(np.diff(baseline.profile[0])).mean())
        values["effect's steps"] = np.log(np.abs(np.diff(baseline.profile[-1])).mean())
    if state.frailties.variance:
        values["frailties"] = np.log(state.frailties.value[prior_draws.rows_of(problem.rows)]).var()
    if len(state.clusters.factor):
        values["clusters' spread"] = np.log(state.clusters.sd[0])
        values["clusters' factors"] = np.arcsinh(np.log(state.clusters.factor).var())
        values["allocation's slope"] = np.arcsinh(slopes.prognostic[-1] ** 2)
    for term, name in enumerate(["modifiers", *(f"terms {at}" for at in range(1, len(slopes.slope)))]):
        values[name] = np.count_nonzero(slopes.pattern[term])
        values[f"{name}' slopes"] = np.arcsinh(10 * np.sum(slopes.slope[term] ** 2))
        values[f"{name}' patterns"] = slopes.pattern[term].sum()
    values |= _of_trees("prognosis", state.prognosis.rule, state.prognosis.cumulative_weight)
    for forest, level in enumerate(forests.level):
        own, name = slice(*forests.first_tree[forest : forest + 2]), f"forest {forest}'s"
        values |= _of_trees(name, forests.rule[own], forests.cumulative_weight[forest])
        roles = forests.role[own]
        values[f"{name} levels"], values[f"{name} contrast of levels"] = level @ level, np.diff(level)[0] ** 2
        values[f"{name} sizes"], values[f"{name} sides"] = forests.size[forest, roles].mean(), roles.mean()
        values[f"{name} variety of roles"] = len(set(roles))
    return values


def drifts(trials, case, sweeps=40, tamper=None):
    """Each summary's mean change in standard errors: standard normal if the sweep is right."""
    rng, changes = generator(2), []
    for _ in range(trials):
        problem, state, _ = prior_draws.draw(rng, case)
        before = _summaries(problem, state)
        prior_draws.chain_at(rng, problem, tamper(state) if tamper else state).advance(
            0, sweeps, NOTHING_KEPT
        )
        changes.append({name: value - before[name] for name, value in _summaries(problem, state).items()})
    table = pd.DataFrame(changes)
    table = table.loc[:, table.any() | ~table.columns.str.startswith("terms")]  # some are always present
    return table.mean() / table.sem()
