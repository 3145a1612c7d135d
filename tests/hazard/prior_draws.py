"""The flexible model written out again in plain NumPy: its prior, its hazard, and trials drawn from them."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.hazard.chain import HazardChain
from engine.hazard.clusters import LARGEST_SD, SMALLEST_SD
from engine.hazard.periods import Outcomes, Periods
from engine.hazard.pilot import Pilot
from engine.hazard.problem import arrange_with, forest_plans, start
from engine.sampler.settings import Settings
from tests.sampler.driver import generator, make_trial

PATIENTS, TREES = 45, 3
PERIODS = Periods(
    np.array([0, 0.2, 0.5, 0.8, 1.2, 2.0]), np.array([0, 0, 1, 2, 2], np.int32), np.arange(3.0, 8)
)
KINDS = ["numeric", "categorical", "numeric"]
_VIEWS = ("expected", "events", "masks", "members")
_rng = generator(0)
X = np.c_[_rng.integers(6, size=PATIENTS), _rng.integers(3, size=PATIENTS), _rng.normal(size=PATIENTS)]
X[::5, 2] = np.nan
CLUSTERS = np.maximum(np.arange(PATIENTS) % 8 - 1, 0)  # the first has both of two arms, and the others one


class Case(NamedTuple):
    arms: int = 2
    frailty_variance: float = 0.0
    has_time: bool = True
    has_design: bool = False  # studies that allocate unequally, clusters, and a prespecified covariate


CASES = {
    "two arms": Case(),
    "three arms and a frailty": Case(3, 0.5),
    "a large frailty": Case(frailty_variance=2.0),
    "yes or no": Case(2, 1.0, has_time=False),
    "studies and clusters": Case(has_design=True),
}


def arranged(time, event, case, x=X, kinds=KINDS, trees=TREES):
    """The periods and the pilot stay fixed, so that the prior does not depend on the outcomes."""
    arm = np.arange(len(time)) % case.arms
    outcomes = Outcomes(time, time, np.asarray(event, bool), arm, case.has_time)
    periods = PERIODS if case.has_time else outcomes.periods()
    trial = make_trial(np.log(time), event, arm, x, kinds)
    if case.has_design:
        trial = replace(trial, study="x1", prespecified={"x2": ""}, cluster="site", clusters=CLUSTERS)
    columns = sum(3 if kind == "categorical" else 1 for kind in kinds)
    slopes = np.linspace(-0.3, 0.4, columns)
    level = np.zeros(len(periods.epoch))
    pilot = Pilot(case.frailty_variance, 1.0, level, slopes, 10 * slopes, 10 * np.roll(slopes, 1))
    return arrange_with(trial, Settings(model="flexible", trees=trees), outcomes, periods, pilot)


def chain_at(rng, problem, state):
    chain = HazardChain(problem, rng)
    chain.state = state
    return chain


def rows_of(rows):
    """(patients,): where each stands among the sampler's rows."""
    patients = rows.patient[: rows.first_patient[-1]]
    return np.flatnonzero(patients >= 0)[np.argsort(patients[patients >= 0])]


def log_risks(problem, state):
    """(arms, epochs, patients), by walking down every tree."""
    forests, slopes, at = state.forests, state.slopes, rows_of(problem.rows)
    arms, epochs = state.held.shape
    on_covariates = np.unpackbits(problem.rule_set.masks.view(np.uint8), axis=1, bitorder="little")
    on_covariates = on_covariates[: len(problem.rules.covariate), at].astype(bool)
    epoch, patient = np.divmod(np.arange(epochs * len(at)), len(at))
    meets = np.concatenate([on_covariates[:, patient], epoch <= np.arange(epochs - 1)[:, None]])

    def summed(rules, values):
        trees, node = np.arange(len(rules))[:, None], np.ones((len(rules), len(epoch)), int)
        while ((rule := rules[trees, node]) >= 0).any():
            node = np.where(rule >= 0, 2 * node + ~meets[rule, np.arange(len(epoch))], node)
        return values[trees, node].sum(axis=0).reshape(epochs, -1)

    total = np.array([summed(state.prognosis.rule, np.log(state.prognosis.factor))] * arms)
    for index, plan in enumerate(forest_plans(problem)):
        group = (np.arange(arms) != plan.arm).astype(int)[:, None, None]
        total += forests.level[index, group]
        for tree in range(*forests.first_tree[index : index + 2]):
            loading = forests.loading[index, group, forests.role[tree]]
            total += loading * summed(forests.rule[[tree]], forests.value[[tree]])
    each_term = zip(slopes.slope, slopes.loadings, slopes.pattern, strict=True)
    terms = sum(slope[:, None] * loadings[pattern] for slope, loadings, pattern in each_term)
    linear = (slopes.prognostic[:, None] + terms).T @ problem.columns[:, at]
    return total + linear.reshape(total.shape)


def hazards(problem, state):
    """(arms, patients, periods), at a frailty of one."""
    baseline = state.baseline
    level = np.log(baseline.unit) + baseline.contrast.T @ baseline.profile
    return np.exp(level[:, None] + log_risks(problem, state)[:, problem.periods.epoch].swapaxes(1, 2))


def cluster_factors(state):
    return state.clusters.factor[CLUSTERS, None] if len(state.clusters.factor) else 1.0


def expected_events(problem, state, time, arm):
    """What `state.expected` should hold at the rows."""
    rows, periods = problem.rows, problem.periods
    exposure = np.clip(time[:, None] - periods.knots[:-1], 0, np.diff(periods.knots))
    own = (
        hazards(problem, state)[arm, np.arange(len(time))]
        * exposure
        * state.frailties.value[rows_of(rows), None]
    )
    own *= cluster_factors(state)
    expected = np.zeros(len(rows.patient))
    for starts in rows.first_row:
        for epoch in range(periods.epochs):
            at = np.arange(starts[epoch], starts[epoch + 1])
            at = at[rows.patient[at] >= 0]
            expected[at] = own[rows.patient[at]][:, periods.epoch == epoch].sum(axis=1)
    return expected


def _grow(rng, rule, split_probability, weights, rule_set, node=1):
    """Returns the leaves."""
    if rng.random() >= split_probability[node]:
        return [node]
    variable = rng.choice(len(weights), p=weights / weights.sum())
    rule[node] = rng.integers(*rule_set.first_rule[variable : variable + 2])
    return [
        leaf
        for side in (0, 1)
        for leaf in _grow(rng, rule, split_probability, weights, rule_set, 2 * node + side)
    ]


def _draw_prognosis(rng, trees, rule_set):
    weights = rng.gamma(trees.concentration)
    trees.cumulative_weight[:] = weights.cumsum()
    for rule, factor in zip(trees.rule, trees.factor, strict=True):
        leaves = _grow(rng, rule, trees.split_probability, weights, rule_set)
        factor[leaves] = rng.gamma(trees.shape, size=len(leaves)) / (trees.shape - 0.5)


def _draw_forests(rng, forests, rule_set):
    for forest, concentration in enumerate(forests.concentration):
        weights, shares = rng.gamma(concentration), rng.dirichlet(forests.role_prior[forest])
        forests.cumulative_weight[forest] = weights.cumsum()
        forests.level[forest] = rng.normal(0, forests.level_variance**0.5, 2)
        for tree in range(*forests.first_tree[forest : forest + 2]):
            forests.role[tree] = rng.choice(len(shares), p=shares)
            leaves = _grow(rng, forests.rule[tree], forests.split_probability, weights, rule_set)
            forests.value[tree, leaves] = rng.normal(size=len(leaves))


_SETS = {count: np.array(list(product([False, True], repeat=count))) for count in (6, 7)}  # of columns


def _draw_clusters(rng, clusters):
    clusters.sd[0] = 0
    while not SMALLEST_SD <= clusters.sd[0] <= LARGEST_SD:
        clusters.sd[0] = clusters.prior_sd * rng.standard_cauchy()
    variance = clusters.sd[0] ** 2
    clusters.factor[:] = np.maximum(rng.gamma(1 / variance, variance, len(clusters.factor)), 1e-8)


def _draw_slopes(rng, slopes):
    count = len(slopes.prognostic)
    slopes.scale_weights[:] = rng.dirichlet(np.ones(len(slopes.scales)))
    learned = slopes.is_learned
    slopes.variance[learned] = rng.choice(slopes.scales, learned.sum(), p=slopes.scale_weights) ** 2
    slopes.prognostic[:] = rng.normal(0, slopes.variance**0.5)
    for term, prior in enumerate(slopes.pattern_prior):
        slopes.slab_variance[term] = 4 * slopes.prior_slab[term] ** 2 / rng.chisquare(4)
        sets, (a, b), weight = _SETS[count], slopes.prior_share[term], prior.sum(axis=1)
        sets = sets[~(sets & (weight == 0)).any(axis=1)]
        sizes = sets.sum(axis=1)
        chance = special.betaln(a + sizes, b + (weight > 0).sum() - sizes)
        chance = special.softmax(chance + np.log(np.where(sets, weight, 1)).sum(axis=1))
        present = rng.choice(sets, p=chance)
        for j in np.flatnonzero(present):
            slopes.pattern[term, j] = rng.choice(prior.shape[1], p=prior[j] / weight[j])
        sizes = slopes.slab_variance[term] ** 0.5 * slopes.column_size[term]
        slopes.slope[term] = present * rng.normal(0, sizes)


def _draw_baseline(rng, baseline):
    # Narrower than the product's priors, under which most trials would have no events or no survivors.
    baseline.prior_scale[:], baseline.prior_level[:] = 0.15, 0.4
    baseline.scale[:] = 0.15 * np.abs(rng.standard_cauchy(len(baseline.scale)))
    steps = baseline.scale[:, None] * baseline.step_variance**0.5 * rng.standard_t(3, baseline.profile.shape)
    walk = steps.cumsum(axis=1)
    baseline.profile[:] = walk - (walk @ baseline.share - 0.4 * rng.standard_t(3, len(walk)))[:, None]
    baseline.hazard[:] = baseline.unit * np.exp(np.clip(baseline.contrast.T @ baseline.profile, -50, 50))


def _draw_times(rng, rate, variance):
    frailty = rng.gamma(1 / variance, variance, PATIENTS) if variance else np.ones(PATIENTS)
    rate, widths = rate * frailty[:, None], np.diff(PERIODS.knots)
    before = np.cumsum(rate * widths, axis=1) - rate * widths
    time = np.clip((rng.exponential(size=(PATIENTS, 1)) - before) / rate, 0, widths).sum(axis=1)
    follow_up = rng.uniform(0.3, 1.99, PATIENTS)
    return np.minimum(time, follow_up), time <= follow_up, frailty


def _draw_answers(rng, odds):
    return np.ones(PATIENTS), rng.random(PATIENTS) < odds / (1 + odds), rng.exponential(1 / (1 + odds))


def draw(rng, case):
    """A censored trial from the prior, its times, and the sampler's state set to the truth behind it."""
    blank = arranged(np.linspace(0.1, 2, PATIENTS) ** case.has_time, np.ones(PATIENTS), case)
    truth, arm = start(rng, blank), np.arange(PATIENTS) % case.arms
    _draw_prognosis(rng, truth.prognosis, blank.rule_set)
    _draw_forests(rng, truth.forests, blank.rule_set)
    _draw_slopes(rng, truth.slopes)
    _draw_baseline(rng, truth.baseline)
    _draw_clusters(rng, truth.clusters)
    if np.abs(np.log(truth.baseline.hazard)).max() > 15:  # one trial in some hundreds: too few to show
        return draw(rng, case)
    rate = hazards(blank, truth)[arm, np.arange(PATIENTS)] * cluster_factors(truth)
    time, event, frailty = (
        _draw_times(rng, rate, case.frailty_variance) if case.has_time else _draw_answers(rng, rate[:, 0])
    )
    problem = arranged(time, event, case)
    state = start(rng, problem)
    data = {name: getattr(state.slopes, name) for name in ("columns", "event_sums")}
    state = state._replace(
        prognosis=truth.prognosis._replace(**{name: getattr(state.prognosis, name) for name in _VIEWS}),
        forests=truth.forests._replace(span=state.forests.span, own_events=state.forests.own_events),
        slopes=truth.slopes._replace(**data),
        baseline=truth.baseline._replace(events=state.baseline.events),
        clusters=truth.clusters._replace(member=state.clusters.member, events=state.clusters.events),
    )
    state.frailties.value[rows_of(problem.rows)] = frailty
    state.expected[:] = expected_events(problem, state, time, arm)
    return problem, state, time
