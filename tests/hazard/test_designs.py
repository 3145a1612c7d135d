"""Strata, studies, clusters and prespecified covariates in the flexible model, against known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import engine
from engine.hazard.chain import assemble
from engine.posterior.hazard import HazardPosterior
from tests.hazard import prior_draws
from tests.sampler.driver import generator

SHORT = {"model": "flexible", "trees": 20, "warmup": 200, "draws": 800, "chains": 1}


def fitted(frame, rate, rng, **roles):
    time = rng.exponential(1 / rate)
    frame = frame.assign(time=np.minimum(time, 1.5), event=(time < 1.5).astype(int))
    trial = engine.Trial.from_frame(frame, time="time", event="event", arm="arm", **roles)
    return engine.fit(trial, **SHORT), frame


def test_many_small_strata_that_allocate_unequally_leave_no_false_effect():
    """Risk and allocation both follow a chequerboard of two columns, which neither column shows alone."""
    rng = generator(1)
    frame = pd.DataFrame(
        {"site": rng.choice(list("abcdefghijkl"), 3000), "band": rng.integers(10, size=3000)}
    )
    dark = (frame.site.map(ord) + frame.band) % 2
    frame["arm"] = (rng.random(3000) < 0.25 + 0.5 * dark).astype(int)
    fit, frame = fitted(frame, np.exp(dark - 1.0), rng, strata=["site", "band"])
    crude = (frame.time > 1).groupby(frame.arm).mean().diff()[1]
    assert crude < -0.12
    assert abs(fit.survival_gain_draws(1.0).mean()) < 0.05
    control = fit.survival_draws(1.0, "control").mean(axis=0)
    assert control[dark == 0].mean() - control[dark == 1].mean() == pytest.approx(0.32, abs=0.08)


def test_the_interval_is_as_wide_as_a_t_test_of_whole_clusters():
    rng = generator(2)
    frame = pd.DataFrame({"clinic": np.arange(1600) // 100, "arm": np.arange(1600) // 100 % 2})
    fit, frame = fitted(frame, 0.6 * np.exp(rng.normal(0, 0.6, 16))[frame.clinic], rng, cluster="clinic")
    alive = (frame.time > 1).groupby(frame.clinic).mean().to_numpy()
    expected = stats.ttest_ind(alive[1::2], alive[::2]).confidence_interval()
    low, high = np.quantile(fit.survival_gain_draws(1.0).mean(axis=1), [0.025, 0.975])
    assert high - low == pytest.approx(expected.high - expected.low, rel=0.3)
    assert fit.survival_draws(1.0, "control").mean() == pytest.approx(alive[::2].mean(), abs=0.04)


@pytest.mark.parametrize("case", prior_draws.CASES.values(), ids=prior_draws.CASES)
@pytest.mark.parametrize("sd", [0.02, 0.5, 1.0])
def test_a_new_clusters_curve_is_the_average_over_clusters(case, sd):
    rng = generator(5)
    problem, state, _ = prior_draws.draw(rng, case)
    piece = prior_draws.chain_at(rng, problem, state).advance(0, 1, np.array([1]))
    draws = assemble(
        problem._replace(clusters=prior_draws.CLUSTERS), [piece._replace(cluster_sd=np.array([sd]))]
    )
    hazard = prior_draws.hazards(problem, state)[0] @ problem.periods.exposure(1.0)
    hazard, variance = np.outer(hazard, rng.gamma(sd**-2, sd**2, 20_000)), case.frailty_variance
    expected = ((1 + variance * hazard) ** (-1 / variance) if variance else np.exp(-hazard)).mean(axis=1)
    assert HazardPosterior(draws).curves(prior_draws.X).survival(0, 1.0)[0] == pytest.approx(
        expected, abs=0.02
    )


def test_a_prespecified_interaction_is_hardly_shrunk():
    rng = generator(3)
    frame = pd.DataFrame(rng.integers(2, size=(800, 21)), columns=["arm", *(f"x{j}" for j in range(20))])
    rate, covariates = 0.7 * np.exp(-0.45 * frame.arm * frame.x0), list(frame)[1:]
    shown = []
    for names in ([], ["x0"]):
        fit, seen = fitted(frame, rate, generator(6), covariates=covariates, prespecified=names)
        effect = fit.curves().relative_effect(1.5).mean(axis=0)
        shown.append(effect[frame.x0 == 1].mean() - effect[frame.x0 == 0].mean())
    sums = seen.groupby(["x0", "arm"])[["event", "time"]].sum()
    observed = np.log(sums.event / sums.time) @ np.array([-1, 1, 1, -1])
    assert observed > 0.25
    assert shown[0] < shown[1] == pytest.approx(observed, rel=0.3)


@pytest.mark.parametrize("settings", [{"k": 0.1}, {"k": 20, "trees": 1}])
def test_pairs_and_separation_give_finite_odds_at_the_limits_of_the_settings(settings):
    rng = generator(7)
    frame = pd.DataFrame({"person": np.arange(300) // 2, "arm": np.arange(300) % 2})
    frame = frame.assign(
        x=rng.normal(size=150)[frame.person], site=rng.choice(list("abc"), 150)[frame.person]
    )
    frame["yes"] = (frame.x > 0.5).astype(int)
    roles = {"covariates": ["x"], "cluster": "person", "study": "site"}
    trial = engine.Trial.from_frame(frame, outcome="yes", better="lower", arm="arm", **roles)
    risk = engine.fit(trial, **SHORT | settings).outcome_draws("treated").mean(axis=0)
    assert risk[frame.x < -0.5].max() < 0.1 and risk[frame.x > 1.2].min() > 0.7
