"""Geweke's test of the whole sweep, in the exact form of Gandy and Scott (2020).

Parameters drawn from the prior are a posterior draw given a trial drawn from them. A correct sweep keeps them
one. So over many trials no summary may drift, however slowly the chain mixes.
"""

import numpy as np
import pandas as pd

from engine.aft.mixture import MASS, NOISE
from tests.sampler import prior_draws
from tests.sampler.driver import generator, sweep


def _summaries(problem, state, effect_model):
    """Heavy-tailed quantities are squashed, so that their means are steady."""
    mixture, forest = state.mixture, state.forest
    mean, effect = prior_draws.regression(problem, state, effect_model)
    noise, excess = mixture.scalars[NOISE], state.outcomes.excess
    residual = problem.observed + excess - mean - mixture.atom[mixture.label]
    values = {
        "splits": (forest.rule >= 0).sum(),
        "deep splits": (forest.rule[:, 2:] >= 0).sum(),
        "splits on the last variable": (forest.rule >= problem.rule_set.first_rule[-2]).sum(),
        "mean": np.arcsinh(mean.mean()),
        "size of the mean": np.arcsinh(np.mean(mean**2)),
        "average effect": np.arcsinh(effect.mean()),
        "size of the average effect": np.arcsinh(abs(effect.mean())),
        "spread of effects": np.arcsinh(effect.std()),
        "noise": np.log(noise),
        "fit": np.mean(residual**2) / noise,
    }
    if not problem.prior.is_normal:  # a measurement is never censored
        values["censored times"] = np.arcsinh(excess.mean())
    if len(mixture.atom) > 1:
        values |= {
            "mass": np.log(mixture.scalars[MASS]),
            "first weight": mixture.weight[0],
            "last weight": mixture.weight[-1],
            "atoms": np.mean(mixture.atom**2),
            "patients' atoms": np.mean(mixture.atom[mixture.label] ** 2),
            "mean atom": mixture.weight @ mixture.atom,
            "clusters in use": len(set(mixture.label)),
            "patients' weights": mixture.weight[mixture.label].mean(),
        }
    if len(state.groups.scale):
        values |= {
            "strata's scale": np.log(state.groups.scale[0]),
            "clusters' scale": np.log(state.groups.scale[1]),
            "intercepts": np.arcsinh(np.mean(state.groups.value**2)),
        }
    if effect_model is not None:
        values |= {
            "effect scale": np.log(effect_model.scale.value[0]),
            "trees' variances": np.log(
                effect_model.forest.leaf_variance / effect_model.scale.value[0] ** 2
            ).mean(),
            "effect splits": (effect_model.forest.rule >= 0).sum(),
        }
        for name, part in (
            ("prognosis", effect_model.prognosis_slopes),
            ("effect", effect_model.effect_slopes),
        ):
            values[f"{name} slopes in"] = np.count_nonzero(part.slope)
            values[f"{name} slopes"] = np.sum(part.slope[1:] ** 2)
            values[f"{name} constant"] = part.slope[0] ** 2
        for name, total in (
            ("prognosis", forest.cumulative_weight),
            ("effect", effect_model.forest.cumulative_weight),
        ):
            values[f"{name} sparsity"] = np.sum(np.diff(total / total[-1], prepend=0) ** 2)
            values[f"{name} weight of the first"] = total[0] / total[-1]
    return values


def drifts(model, trials, sweeps=100, tamper=None, grouped=False):
    """Each summary's mean change in standard errors: standard normal if the sweep is right."""
    rng, changes = generator(2), []
    for _ in range(trials):
        problem, state, effect_model = prior_draws.draw(rng, model, grouped)
        before = _summaries(problem, state, effect_model)
        sweep(rng, *(tamper(state, effect_model) if tamper else (state, effect_model)), sweeps)
        changes.append(
            {name: value - before[name] for name, value in _summaries(problem, state, effect_model).items()}
        )
    table = pd.DataFrame(changes)
    return table.mean() / table.sem()
