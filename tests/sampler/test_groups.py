"""Strata and clusters in the time-ratio models, against least squares on uncensored log-normal times."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import engine

SHORT = {"trees": 20, "chains": 2, "warmup": 300, "draws": 2000, "clusters": 20}


def fitted(frame, model, **design):
    frame = frame.assign(time=np.exp(frame["y"]), event=1)
    trial = engine.Trial.from_frame(frame, time="time", event="event", arm="arm", **design)
    return engine.fit(trial, model=model, **SHORT)


@pytest.mark.parametrize("model", ["paper", "focused"])
def test_unequal_allocation_is_not_taken_for_an_effect(model):
    rng, study = np.random.default_rng(1), np.arange(800) % 2
    arm = (rng.random(800) < np.where(study, 0.8, 0.3)).astype(int)
    frame = pd.DataFrame({"study": np.take(["A", "B"], study), "arm": arm, "y": rng.normal(2 * study, 1)})
    expected = smf.ols("y ~ arm + study", frame).fit()
    fit = fitted(frame, model, study="study")
    assert fit.effect_draws().mean() == pytest.approx(expected.params["arm"], abs=0.05)  # the crude one is 1
    outlook = fit.survival_draws(np.e, "control", pd.DataFrame({"study": ["A", "B"]})).mean(axis=0)
    assert outlook == pytest.approx([0.159, 0.841], abs=0.05)


@pytest.mark.parametrize("model", ["normal", "focused"])
def test_clusters_give_the_uncertainty_of_their_means_and_a_new_clusters_spread(model):
    rng, clinic = np.random.default_rng(2), np.arange(900) // 30
    frame = pd.DataFrame(
        {"clinic": clinic, "arm": clinic % 2, "y": rng.normal(rng.normal(0, 0.7, 30)[clinic])}
    )
    of_means = smf.ols("y ~ arm", frame.groupby("clinic").mean()).fit()
    fit = fitted(frame, model, cluster="clinic")
    assert fit.effect_draws()[:, 0].std() == pytest.approx(of_means.bse["arm"], rel=0.25)  # ignored, a third
    spread = frame["y"].std()
    beyond = [
        fit.survival_draws(np.exp(frame["y"].mean() + spread), arm).mean() for arm in ("control", "treated")
    ]
    assert np.mean(beyond) == pytest.approx(0.159, abs=0.025)  # within one cluster it is 0.11
