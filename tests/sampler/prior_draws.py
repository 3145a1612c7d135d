"""The whole model's prior, written out again in plain NumPy, and trials drawn from it."""

from dataclasses import replace
from functools import cache

import numpy as np

from engine.aft import effect_forest, effect_scale
from engine.aft.mixture import MASS, NOISE
from engine.aft.priors import Calibration
from engine.aft.problem import arrange, start
from engine.sampler.settings import Settings
from tests.sampler.driver import answers, forest_sum, generator, make_trial

PATIENTS, TREES, CLUSTERS, DEEPEST = 24, 3, 12, 6
PRIOR = Calibration(centre=0.0, spread=0.7, residual_variance=4.0, kappa=0.3, leaf_variance=0.2)
KINDS = ["numeric", "categorical", "numeric"]
_rng = generator(0)
X = np.c_[_rng.integers(6, size=PATIENTS), _rng.integers(3, size=PATIENTS), _rng.normal(size=PATIENTS)]
X[::5, 2] = np.nan
ARM = np.arange(PATIENTS) % 2
# "measured" is the focused model with normal residuals, no censoring, and priors that differ by covariate.
SPLIT_SHARES = np.array([[0.2, 0.2, 0.6], [0.8, 0.15, 0.05]])


def _arranged(model, log_time, event, grouped):
    is_measured = model == "measured"
    settings = Settings(model="focused" if is_measured else model, trees=TREES, clusters=CLUSTERS, warmup=0)
    trial = make_trial(log_time, event, ARM, X, KINDS)
    if grouped:
        trial = replace(trial, strata=("x1",), cluster="clinic", clusters=np.arange(PATIENTS) % 6)
    return arrange(trial, settings, PRIOR._replace(is_normal=is_measured))


def _start(rng, problem):
    state, drawn = start(rng, problem)
    if problem.prior.is_normal:
        drawn.split_shares[:] = SPLIT_SHARES
        for part in (drawn.prognosis_slopes, drawn.effect_slopes):
            part.variance[1:] *= _widening(problem, len(part.slope) - 1) ** 2
    return state, drawn


def _widening(problem, columns):
    return np.linspace(0.3, 3, columns) if problem.prior.is_normal else np.ones(columns)


def _shares(problem, forest):
    return SPLIT_SHARES[forest] if problem.prior.is_normal else np.full(len(KINDS), 1 / len(KINDS))


@cache
def _blank(model, grouped):
    return _arranged(model, np.zeros(PATIENTS), np.ones(PATIENTS), grouped)


def _draw_forest(rng, forest, meets, variable, power, sparsity, shares):
    """Without sparsity a rule must divide its node. With it, variables have Dirichlet weights."""
    weights = rng.dirichlet(sparsity * shares) if sparsity else None
    if sparsity:
        forest.cumulative_weight[:] = weights.cumsum()

    def grow(tree, node, members):
        meeting = meets[:, members].sum(axis=1)
        allowed = np.flatnonzero(((meeting > 0) & (meeting < members.sum())) | (sparsity > 0))
        depth = node.bit_length() - 1
        if len(allowed) and depth < DEEPEST and rng.random() < 0.95 * (1 + depth) ** -power:
            chosen = rng.choice(np.unique(variable[allowed]), p=weights)
            rule = forest.rule[tree, node] = rng.choice(allowed[variable[allowed] == chosen])
            grow(tree, 2 * node, members & meets[rule])
            grow(tree, 2 * node + 1, members & ~meets[rule])
        else:
            forest.value[tree, node] = rng.normal(0, forest.leaf_variance[tree] ** 0.5)

    for tree in range(len(forest.rule)):
        grow(tree, 1, np.ones(PATIENTS, bool))


def _draw_mixture(rng, mixture):
    clusters, mass = len(mixture.atom), rng.gamma(2, 10)
    sticks = np.append(rng.beta(1, mass, clusters - 1), 1)
    mixture.weight[:] = sticks * np.append(1, np.cumprod(1 - sticks[:-1]))
    mixture.atom[:] = rng.normal(0, PRIOR.kappa**0.5, clusters) if clusters > 1 else 0
    mixture.label[:] = rng.choice(clusters, PATIENTS, p=mixture.weight)
    mixture.scalars[[NOISE, MASS]] = 3 * PRIOR.kappa / rng.chisquare(3), mass


def _draw_effect_model(rng, problem, drawn, meets, variable):
    unit, freedom, trees = PRIOR.residual_variance**0.5, effect_scale.TREE_FREEDOM, effect_forest.EFFECT_TREES
    drawn.scale.value[0] = scale = abs(rng.standard_cauchy()) * effect_forest.EFFECT_FOREST_SIZE * unit / 2
    drawn.forest.leaf_variance[:] = scale**2 / trees * freedom / rng.chisquare(freedom, trees)
    if 2 * drawn.forest.leaf_variance.max() ** 0.5 > effect_forest.LARGEST_TREE_SIZE * unit:
        return _draw_effect_model(rng, problem, drawn, meets, variable)
    _draw_forest(
        rng,
        drawn.forest,
        meets,
        variable,
        effect_forest.EFFECT_SPLIT_POWER,
        effect_forest.EFFECT_SPARSITY,
        _shares(problem, 1),
    )
    for part, size, share in (
        (drawn.prognosis_slopes, effect_forest.PROGNOSIS_SLOPE_SIZE, effect_forest.PROGNOSTIC_SHARE),
        (drawn.effect_slopes, effect_forest.EFFECT_SLOPE_SIZE, effect_forest.MODIFYING_SHARE),
    ):
        count = len(part.slope) - 1
        slopes = rng.normal(0, size * unit * _widening(problem, count)) * (
            rng.random(count) < rng.beta(*share)
        )
        part.slope[:] = [rng.normal(0, PRIOR.spread), *slopes]


def _draw_groups(rng, groups):
    groups.scale[:] = np.abs(rng.normal(0, PRIOR.spread, len(groups.scale)))
    groups.value[:-1] = rng.normal(0, np.repeat(groups.scale, np.diff(groups.first)))


def regression(problem, state, drawn):
    """Each patient's expected log time on their own arm, before centring, and their effect."""
    meets, by_arm = answers(problem), []
    for arm in (0, 1):
        if drawn is None:
            meets[problem.rule_set.arm_rule] = arm
        by_arm.append(forest_sum(state.forest, meets))
        if drawn is not None:
            design = np.c_[np.ones(len(problem.arm)), problem.design]
            effect = 2 * forest_sum(drawn.forest, meets) + design @ drawn.effect_slopes.slope
            by_arm[arm] += design @ drawn.prognosis_slopes.slope + (arm - 0.5) * effect
    of_groups = state.groups.value[state.groups.member].sum(axis=0)
    return np.where(problem.arm, by_arm[1], by_arm[0]) + of_groups, by_arm[1] - by_arm[0]


def draw(rng, model, grouped=False):
    """A censored trial from the prior, and the sampler's state set to the truth behind it."""
    blank = _blank(model, grouped)
    truth, true_effect_model = _start(rng, blank)
    meets, variable = answers(blank), blank.rule_set.variable
    _draw_forest(
        rng,
        truth.forest,
        meets,
        variable,
        2.0,
        effect_forest.PROGNOSIS_SPARSITY if true_effect_model else 0,
        _shares(blank, 0),
    )
    _draw_mixture(rng, truth.mixture)
    _draw_groups(rng, truth.groups)
    if true_effect_model:
        _draw_effect_model(rng, blank, true_effect_model, meets, variable)
    mixture = truth.mixture
    residual = rng.normal(mixture.atom[mixture.label], mixture.scalars[NOISE] ** 0.5)
    log_time, follow_up = (
        regression(blank, truth, true_effect_model)[0] + residual,
        np.full(PATIENTS, 100.0) if model == "measured" else rng.normal(0.2, 1, PATIENTS),
    )
    if np.abs(log_time).max() > 100:  # leaving out a trial for its data alone keeps the posterior as it is
        return draw(rng, model, grouped)

    event = log_time <= follow_up
    problem = _arranged(model, np.minimum(log_time, follow_up), event, grouped)
    order = np.argsort(~event, kind="stable")
    state, drawn = _start(rng, problem)
    state = state._replace(forest=truth.forest, mixture=mixture._replace(label=mixture.label[order]))
    state.groups.scale[:], state.groups.value[:] = truth.groups.scale, truth.groups.value
    state.outcomes.excess[:] = np.maximum(log_time - follow_up, 0)[order]
    if drawn:
        drawn = drawn._replace(forest=true_effect_model.forest, scale=true_effect_model.scale)
        drawn.prognosis_slopes.slope[:] = true_effect_model.prognosis_slopes.slope
        drawn.effect_slopes.slope[:] = true_effect_model.effect_slopes.slope
    return problem, state, drawn
