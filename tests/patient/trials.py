"""Small fitted trials with known modifiers, and survival computed the slow way."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

import engine

COVARIATES = ["age", "sex", "region", "marker", "stage", "noise"]
AGE, SEX, REGION, MARKER, STAGE, NOISE = range(6)
HORIZON = 365.0


def frame(patients=900, seed=0):
    """Women and the old gain more. Stage is prognostic, and goes with the marker, which has blanks."""
    rng = np.random.default_rng(seed)
    age, stage = rng.integers(40, 86, patients), rng.integers(1, 5, patients)
    female, arm = rng.random(patients) < 0.5, np.arange(patients) % 2
    effect = 0.1 + 0.7 * female + 0.032 * (age - 62)  # age matters a little more than sex
    time = np.exp(7 - 0.45 * stage + arm * effect + 0.4 * rng.normal(size=patients))
    follow_up = rng.uniform(500, 1100, patients)
    marker = (10 * stage + rng.normal(size=patients)).round(1)
    return pd.DataFrame(
        {
            "id": [f"P{number:04}" for number in range(patients)],
            "time": np.minimum(time, follow_up),
            "event": time <= follow_up,
            "arm": np.where(arm, "Drug", "Placebo"),
            "age": age,
            "sex": np.where(female, "Female", "Male"),
            "region": rng.choice(["East", "North", "South"], patients),
            "marker": np.where(rng.random(patients) < 0.08, np.nan, marker),
            "stage": stage,
            "noise": rng.normal(size=patients),
        }
    )


def fit_frame(data, covariates=COVARIATES, **settings):
    roles = {"time": "time", "event": "event", "arm": "arm", "control": "Placebo", "treated": "Drug"}
    trial = engine.Trial.from_frame(
        data, **roles, covariates=covariates, id="id", time_unit="days", event_name="death"
    )
    quick = {"trees": 40, "warmup": 300, "draws": 600, "thin": 6, "clusters": 10, "workers": 1}
    return engine.fit(trial, **quick | settings)


@cache
def planted():
    return fit_frame(frame())


def relabelled(fit, **changes):
    """The same draws, for a trial that differs in its labels or in which way is good."""
    return engine.Fit(replace(fit.trial, **changes), fit.settings, fit.draws)


def recovery():
    return relabelled(planted(), event_is_good=True, event_name="recovery")


def survival(fit, time, location):
    """The paper's mixture formula, for (draws, patients) of m."""
    law = fit.residuals
    z = (np.log(time) - location[..., None] - law.atoms[:, None]) / law.sigma[:, None, None]
    return (law.weights[:, None] * ndtr(-z)).sum(axis=2)


def survival_gain(fit, x):
    control, effect = fit.predict(x)
    return survival(fit, HORIZON, control + effect) - survival(fit, HORIZON, control)


def summary(draws):
    return np.array([draws.mean(axis=0), *np.quantile(draws, [0.025, 0.975], axis=0)])
