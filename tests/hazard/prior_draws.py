"""The flexible model written out again in plain NumPy: its prior, its hazard, and trials drawn from them."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.hazard.chain import HazardChain
from engine.hazard.clusters import LARGEST_SD, SMALLEST_SD
from engine.hazard.outcomes import Outcomes
from engine.hazard.periods import Periods
from engine.hazard.pilot import Pilot
from engine.hazard.problem import arrange_with, start
from engine.sampler.settings import Settings
from tests.sampler.driver import generator, make_trial

PATIENTS, TREES = 45, 3
PERIODS = Periods(
    np.array([0, 0.2, 0.5, 0.8, 1.2, 2.0]), np.array([0, 0, 1, 2, 2], np.int32), np.arange(3.0, 8)
)
KINDS = ["numeric", "categorical", "numeric"]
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
    "yes or no": Case(2, 1.0, has_time=False),
    "studies and clusters": Case(has_design=True),
}


def arranged(time, event, case, x=X, kinds=KINDS, trees=TREES):
    """The periods and the pilot stay fixed, so that the prior does not depend on the outcomes."""
    arms, arm = case.arms, np.arange(len(time)) % case.arms
    outcomes = Outcomes(time, time, np.asarray(event, bool), arm, case.has_time)
    periods = PERIODS if case.has_time else outcomes.periods()
    trial = make_trial(np.log(time), event, arm, x, kinds)
    if case.has_design:
        trial = replace(trial, study="x1", prespecified={"x2": ""}, cluster="site", clusters=CLUSTERS)
    columns = sum(3 if kind == "categorical" else 1 for kind in kinds)
    course = np.outer(np.arange(arms) - (arms - 1) / 2, [0.1, 0.3, 0.5][: periods.epochs])
    pilot = Pilot(
        case.frailty_variance, 1.0, np.zeros(len(periods.epoch)), np.linspace(-0.3, 0.4, columns), course
    )
    return arrange_with(trial, Settings(model="flexible", trees=trees), outcomes, periods, pilot)


def chain_at(rng, problem, state):
    chain = HazardChain(problem, rng)
    chain.state = state
    return chain


def places_of(rows):
    """(patients,): where each stands among the sampler's places."""
    patients = rows.patient[: rows.first_patient[-1]]
    return np.flatnonzero(patients >= 0)[np.argsort(patients[patients >= 0])]


def log_risks(problem, state):
    """(arms, epochs, patients), by walking down every tree."""
    forests, slopes, place = state.forests, state.slopes, places_of(problem.rows)
    arms, epochs = state.held.shape
    on_covariates = np.unpackbits(problem.rule_set.masks.view(np.uint8), axis=1, bitorder="little")
    on_covariates = on_covariates[: len(problem.rules.covariate), place].astype(bool)
    epoch, patient = np.divmod(np.arange(epochs * len(place)), len(place))
    meets = np.concatenate([on_covariates[:, patient], epoch <= np.arange(epochs - 1)[:, None]])
    trees = np.arange(forests.first_tree[-1])[:, None]
    node = np.ones((len(trees), len(epoch)), int)
    while ((rule := forests.rule[trees, node]) >= 0).any():
        node = np.where(rule >= 0, 2 * node + ~meets[rule, np.arange(len(epoch))], node)
    forest = np.searchsorted(forests.first_tree, trees[:, 0], side="right") - 1
    acts = (forest < 2) | ((forest - 2) // 2 == np.arange(arms)[:, None])
    total = (acts @ np.log(forests.factor[trees, node])).reshape(arms, epochs, -1)
    each_term = zip(slopes.slope, slopes.loadings, slopes.pattern, strict=True)
    terms = sum(slope[:, None] * loadings[pattern] for slope, loadings, pattern in each_term)
    linear = (slopes.prognostic[:, None] + terms).T @ problem.columns[:, place]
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
    own = hazards(problem, state)[arm, np.arange(len(time))] * exposure * state.frailty[places_of(rows), None]
    own *= cluster_factors(state)
    expected = np.zeros(len(rows.patient))
    for starts in rows.first_row:
        for epoch in range(periods.epochs):
            places = np.arange(starts[epoch], starts[epoch + 1])
            places = places[rows.patient[places] >= 0]
            expected[places] = own[rows.patient[places]][:, periods.epoch == epoch].sum(axis=1)
    return expected


def _draw_forests(rng, forests, rule_set):
    def grow(forest, tree, node, weights):
        if rng.random() < forests.split_probability[forest, node]:
            variable = rng.choice(len(weights), p=weights / weights.sum())
            forests.rule[tree, node] = rng.integers(*rule_set.first_rule[variable : variable + 2])
            grow(forest, tree, 2 * node, weights)
            grow(forest, tree, 2 * node + 1, weights)
        else:
            forests.factor[tree, node] = rng.gamma(forests.shape[tree]) / (forests.shape[tree] - 0.5)

    for forest, concentration in enumerate(forests.concentration):
        trees = range(*forests.first_tree[forest : forest + 2])
        while forest > 0:
            forests.size[forest] = rng.normal(forests.prior_size[forest], forests.size_spread[forest])
            forests.shape[trees] = np.exp(
                -2 * rng.normal(forests.size[forest], forests.tree_spread[forest], len(trees))
            )
            if (forests.shape[trees] >= 1).all() and (forests.shape[trees] <= 1e8).all():
                break
        weights = rng.gamma(concentration)
        forests.cumulative_weight[forest] = weights.cumsum()
        for tree in trees:
            grow(forest, tree, 1, weights)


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
        slopes.slope[term] = present * rng.normal(0, slopes.slab_variance[term] ** 0.5, count)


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
        forests=truth.forests._replace(stretch=state.forests.stretch),
        slopes=truth.slopes._replace(**data),
        baseline=truth.baseline._replace(events=state.baseline.events),
        clusters=truth.clusters._replace(member=state.clusters.member, events=state.clusters.events),
    )
    state.frailty[places_of(problem.rows)] = frailty
    state.expected[:] = expected_events(problem, state, time, arm)
    return problem, state, time
