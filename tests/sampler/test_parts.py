"""The sampler's building blocks, against closed forms, R and SciPy."""

import numpy as np
import pandas as pd
import pytest
from numba import njit
from scipy import optimize, stats

import engine
from engine.aft import marginal
from engine.aft.augmentation import new_lookup, update_labels_and_times
from engine.aft.lognormal import fit_lognormal
from engine.aft.mixture import Outcomes, new_mixture
from engine.aft.priors import calibrate, variance_quantile
from engine.compiling.decorators import kernel
from engine.sampler.rules import cut_points, rules_for
from engine.sampler.surface import design_matrix
from engine.sampler.variates import draw_normal_above
from tests.sampler.driver import generator, make_trial
from tests.trials import small_trial


@pytest.mark.parametrize("q", [0.05, 0.25, 0.5, 0.9, 0.99])
def test_the_variance_quantile_matches_simulation(q):
    rng, draws = generator(0), 1_000_000
    mass = rng.gamma(2, 10, draws)
    variance = 3 / rng.chisquare(3, draws) + rng.normal(1, np.sqrt(2 / (mass + 1)))
    assert np.mean(variance < variance_quantile(q)) == pytest.approx(q, abs=4 * (q * (1 - q) / draws) ** 0.5)


def test_the_log_normal_fits_match_r(reference_file):
    colon = pd.read_csv(reference_file("trials/colon.csv")).query("etype == 2 and rx != 'Lev'")
    time, event = colon["time"].to_numpy(float), colon["status"].to_numpy()
    plain = fit_lognormal(time, event, np.empty((len(colon), 0)))
    assert (plain.intercept, plain.scale) == pytest.approx((7.840285, 1.446142), abs=1e-6)
    by_arm = fit_lognormal(time, event, (colon[["rx"]] != "Obs").to_numpy(float))
    assert by_arm.coefficients[0] == pytest.approx(0.328, abs=5e-4)


def test_the_log_normal_fit_matches_a_general_optimiser():
    trial = small_trial()
    design, y = design_matrix(trial), np.log(trial.time)

    def loss(p):
        law = stats.norm(p[0] + design @ p[1:-1], p[-1])
        return -np.where(trial.event, law.logpdf(y), law.logsf(y)).sum()

    best = optimize.minimize(loss, np.r_[5, np.zeros(design.shape[1]), 1]).x
    assert np.hstack(fit_lognormal(trial.time, trial.event, design)) == pytest.approx(best, abs=1e-3)


def test_the_priors_follow_the_paper():
    y = generator(0).normal(5, 2, 400)
    arm = np.arange(400) % 2
    trial = make_trial(y + arm, np.ones(400), arm, np.empty((400, 0)), [])
    within_arms = np.mean([y[arm == side].var() for side in (0, 1)])
    prior = calibrate(trial, engine.Settings(q=0.9, k=3, trees=50))
    assert prior.centre == pytest.approx((y + arm).mean())
    assert 3 * np.sqrt(50 * prior.leaf_variance) == pytest.approx(2 * (y + arm).std())
    assert prior.kappa == pytest.approx(within_arms / 6.16, rel=0.01)
    normal = calibrate(trial, engine.Settings(model="normal", q=0.9))
    assert stats.invgamma.cdf(within_arms, 1.5, scale=1.5 * normal.kappa) == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize("columns", [5, 60])
def test_the_priors_stay_finite_with_collinear_missing_and_surplus_columns(columns):
    rng = generator(0)
    x = rng.normal(size=(30, columns))
    x[:, 1], x[::3, 2] = x[:, 0], np.nan
    trial = make_trial(rng.normal(size=30), np.arange(30) % 4, np.arange(30) % 2, x, ["numeric"] * columns)
    assert 0.2 < calibrate(trial, engine.Settings()).residual_variance < 5


def test_cuts_lie_between_values_and_at_quantiles():
    assert cut_points(np.array([4.0, 1, 2, 2])).tolist() == [1.5, 3]
    values = generator(0).lognormal(size=5000)
    below = (values < cut_points(values)[:, None]).mean(axis=1)
    assert below == pytest.approx(np.arange(1, 101) / 101, abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "values", "groups"),
    [
        ("numeric", [1, 2, 3], ["100", "110"]),
        ("numeric", [1, 2, np.nan], ["100", "101", "001"]),
        ("categorical", [0, 1, 2], ["100", "010", "001"]),
        ("categorical", [0, 1, 1], ["100"]),
        ("categorical", [0, 1, np.nan], ["100", "010", "001"]),
        ("numeric", [7, 7, 7], []),
    ],
)
def test_the_rules_offer_each_division_once(kind, values, groups):
    x = np.array(values, float)[:, None]
    met = rules_for(make_trial(np.ones(3), np.ones(3), [0, 1, 1], x, [kind])).met_by(0, x[:, 0])
    assert ["".join(map(str, row.astype(int))) for row in met] == groups


@njit
def _normals_above(rng, bound, out):
    for i in range(len(out)):
        out[i] = draw_normal_above(rng, bound)


@pytest.mark.parametrize("bound", [-40, -1, 0.2, 0.3, 3, 40])
def test_censored_times_are_right_far_into_the_tail(bound):
    drawn = np.empty(50_000)
    _normals_above(generator(0), float(bound), drawn)
    assert stats.kstest(drawn, stats.truncnorm(bound, np.inf).cdf).pvalue > 0.001


@kernel
def _log_likelihood(clusters, sigma, distance, events, patients, grid):
    return marginal.log_likelihood(clusters, sigma, distance, events, patients, grid)


def _mixture_likelihood(weight, atom, sigma, distance, events):
    """Its log, each patient's, and whether a grid was used."""
    clusters = marginal.new_clusters(len(atom))
    clusters.weight[: len(atom)], clusters.atom[: len(atom)] = weight, atom / sigma
    patients, grid = (np.zeros((2, count), np.float32) for count in (len(distance), len(distance) // 2))
    total = _log_likelihood(clusters, sigma, distance, events, patients, grid)
    return total, patients[marginal.LIKELIHOOD], grid.any()


@pytest.mark.parametrize(
    ("patients", "events", "by_grid"),
    [(2500, 1300, True), (2500, 2500, True), (2500, 3, True), (200, 90, False)],
)
def test_the_vectorised_mixture_likelihood_matches_scipy(patients, events, by_grid):
    rng, sigma = generator(0), 0.6
    weight, atom, distance = rng.dirichlet(np.ones(40)), rng.normal(size=40), rng.normal(size=patients)
    law = stats.norm(atom, sigma)
    each = np.r_[law.pdf(distance[:events, None]) * np.sqrt(2 * np.pi), law.sf(distance[events:, None])]
    total, found, used_grid = _mixture_likelihood(weight, atom, sigma, distance, events)
    assert used_grid == by_grid
    assert total == pytest.approx(np.log(each @ weight).sum(), abs=1e-3)
    each[:events] *= sigma  # densities are in units of σ
    assert found == pytest.approx(each @ weight, rel=1e-5, abs=2e-7)


def test_the_grid_is_right_in_a_deep_valley_between_clusters():
    weight, atom, distance = np.array([0.5, 0.5]), np.array([-6.3, 6.3]), np.linspace(-12.5, 12.5, 5000)
    exact = np.exp(-0.5 * (distance[:, None] - atom) ** 2) @ weight
    _, found, used_grid = _mixture_likelihood(weight, atom, 1.0, distance, len(distance))
    assert used_grid and exact.min() < 3e-9
    assert found == pytest.approx(exact, rel=5e-5, abs=0)


@pytest.mark.parametrize("sigma", [0.0, 1e-30, np.nan])
def test_a_wild_proposal_has_no_likelihood(sigma):
    distance = generator(0).normal(size=2500)
    with np.errstate(all="ignore"):
        assert _mixture_likelihood(np.ones(1), np.ones(1), np.float64(sigma), distance, 1300)[0] == -np.inf


@kernel
def _augment(rng, mixture, lookup, outcomes, residual, times):
    for _ in range(times):
        update_labels_and_times(rng, mixture, lookup, outcomes, residual)


def test_labels_and_times_settle_on_their_posterior_across_batches():
    """Patients are alike but for censoring, so that each group is a sample from one known law."""
    rng, events, patients, sigma, observed = generator(0), 20_300, 40_100, 0.5, 0.8
    mixture = new_mixture(rng, patients, 4, kappa=1.0, noise=sigma**2)
    mixture.weight[:], mixture.atom[:] = [0.6, 0.05, 0.25, 0.1], [-0.5, 1.5, 0.2, 0.9]
    outcomes = Outcomes(np.full(patients, observed), np.zeros(patients), events)
    residual = (observed - mixture.atom[mixture.label]).astype(np.float32)
    _augment(rng, mixture, new_lookup(4), outcomes, residual, 100)
    law = stats.norm(mixture.atom, sigma)
    for labels, each in [(mixture.label[:events], law.pdf), (mixture.label[events:], law.sf)]:
        shares = mixture.weight * each(observed)
        assert stats.chisquare(np.bincount(labels), len(labels) * shares / shares.sum()).pvalue > 0.001

    def beyond(excess):
        return law.sf(observed + np.asarray(excess)[..., None]) @ mixture.weight

    assert stats.kstest(outcomes.excess[events:], lambda x: 1 - beyond(x) / beyond(0)).pvalue > 0.001
    assert not outcomes.excess[:events].any()
    assert residual + mixture.atom[mixture.label] == pytest.approx(observed + outcomes.excess, abs=1e-4)
