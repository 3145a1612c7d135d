"""What must hold of any fit, whatever the data."""

import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import engine
from benchmarks import scenarios
from benchmarks.replications import as_trial
from engine.sampler.settings import AFT_MODELS
from tests.trials import SHORT, small_fit, small_frame, small_trial

each_model = pytest.mark.parametrize("model", AFT_MODELS)
LONG = {"trees": 50, "warmup": 500, "draws": 8000, "clusters": 30}


@each_model
def test_the_draws_depend_on_the_seed_and_not_on_the_workers(model):
    def draws(**options):
        return engine.fit(small_trial(), model=model, chains=3, **SHORT | options).effect_draws()

    alone = draws(workers=1)
    assert np.array_equal(alone, draws(workers=3))
    assert not np.array_equal(alone, draws(seed=2))
    assert not np.array_equal(*alone.reshape(3, -1)[:2])


@each_model
def test_years_give_the_effects_that_days_do_and_swapped_arms_their_opposite(model):
    trial = small_trial()
    days, years, swapped = (
        engine.fit(each, model=model, **LONG)
        for each in (trial, replace(trial, time=trial.time / 365.25), replace(trial, arm=~trial.arm))
    )
    effect, noise = days.effect_draws().mean(axis=0), days.effect_draws().std(axis=0).mean()
    assert effect.std() > noise
    assert np.abs(years.effect_draws().mean(axis=0) - effect).mean() < noise / 5
    assert np.abs(swapped.effect_draws().mean(axis=0) + effect).mean() < noise / 5
    gains = days.survival_gain_draws(365.25), years.survival_gain_draws(1)
    assert gains[0].mean() == pytest.approx(gains[1].mean(), abs=0.01)


@each_model
def test_a_patient_alone_is_predicted_as_in_the_trial(model):
    fit, frame = small_fit(model=model), small_frame()
    assert np.array_equal(fit.effect_draws(frame), fit.effect_draws())
    for row in (0, 3, 119):  # the second lacks a weight
        alone = frame.iloc[[row]]
        assert np.array_equal(fit.effect_draws(alone)[:, 0], fit.effect_draws()[:, row])
        assert np.array_equal(fit.survival_gain_draws(200, alone)[:, 0], fit.survival_gain_draws(200)[:, row])


def test_a_blank_in_a_new_patient_is_averaged_over_within_each_draw():
    fit = engine.fit(small_trial(), model="focused", **LONG | {"draws": 1000})
    young, blank = fit.effect_draws(pd.DataFrame({"age": [45, None], "sex": "male", "weight": 75})).T
    # Age is the only modifier, so with it unknown such patients have the trial's average effect.
    average = fit.effect_draws().mean(axis=1)
    assert np.abs(blank - average).mean() < 0.1 and np.abs(young - average).mean() > 0.4


@each_model
def test_with_no_covariates_everyone_has_the_one_effect(model):
    frame, _ = scenarios.draw("null", 2000, 0)
    effect = engine.fit(as_trial(frame.iloc[:, :3]), model=model, **LONG | {"draws": 500}).effect_draws()
    assert np.ptp(effect, axis=1).max() == 0
    assert effect.mean() == pytest.approx(0.3, abs=3 * effect.std())
    assert 0.03 < effect.std() < 0.07


def test_the_focused_model_finds_a_subgroup_better_than_the_papers():
    frame, truth = scenarios.draw("subgroup", 1500, 1)
    paper, focused = (
        scenarios.score(engine.fit(as_trial(frame), model=model, draws=2000).effect_draws(), truth.effect)
        for model in ("paper", "focused")
    )
    assert focused["rmse"] < 0.9 * paper["rmse"]
    assert focused["coverage"] > 0.9


def test_progress_rises_to_one_and_cancel_stops_it():
    shares, cancel = [], threading.Event()
    engine.fit(small_trial(), **SHORT | {"draws": 1000}, progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1 and len(shares) > 10

    shares.clear()
    with pytest.raises(engine.Cancelled):
        engine.fit(small_trial(), cancel=cancel, progress=lambda share: (shares.append(share), cancel.set()))
    assert len(shares) <= 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"q": 1}, "q must be a number from 0.01 to 0.999, but it is 1"),
        ({"k": float("nan")}, "k must be a number"),
        ({"trees": 2.5}, "trees must be a whole number"),
        ({"chains": True}, "chains must be a whole number"),
        ({"model": "cox"}, "Choose one of: paper, normal, focused"),
        ({"thin": 50, "draws": 10}, "nothing would be kept"),
        ({"ntree": 5}, "no setting called 'ntree'"),
        ({"draws": 10**6, "thin": 1, "chains": 32, "trees": 2000}, "GB of memory"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(engine.InputError, match=message):
        engine.fit(small_trial(), **settings)


def test_the_engine_imports_no_dashboard_library():
    code = "import sys, engine; engine.fit; print({'streamlit', 'plotly'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
