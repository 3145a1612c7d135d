"""Small simulated trials with known answers, and brute-force arithmetic on their fits."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

import engine
from engine.posterior.surfaces import Prediction

HORIZON = 365.0


def simulate(effect, patients=400, seed=1, follow_up=900):
    """Log-normal times. `effect(frame)` is the true log time ratio."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "id": [f"P{number}" for number in range(patients)],
            "age": rng.integers(40, 85, patients).astype(float),
            "marker": rng.choice(["high", "low"], patients),
            "site": rng.choice(["north", "south", "west"], patients),
            "arm": rng.permutation(np.resize(["Drug", "Placebo"], patients)),
        }
    )
    log_time = 6 - 0.03 * (frame.age - 62) + (frame.arm == "Drug") * effect(frame)
    time, censoring = (
        np.exp(log_time + 0.6 * rng.normal(size=patients)),
        rng.uniform(0.5, 1, patients) * follow_up,
    )
    frame.loc[::25, "age"] = np.nan
    return frame.assign(time=np.minimum(time, censoring), event=time <= censoring)


def read(frame, covariates=("age", "marker", "site"), **roles):
    roles = {"control": "Placebo", "treated": "Drug", "time_unit": "days", "event_name": "death"} | roles
    return engine.Trial.from_frame(
        frame, time="time", event="event", arm="arm", id="id", covariates=covariates, **roles
    )


def quick_fit(trial, **settings):
    return engine.fit(
        trial, **{"trees": 30, "warmup": 150, "draws": 300, "thin": 3, "clusters": 20} | settings
    )


@cache
def fitted(name):
    if name == "recovery":  # the same draws, where an earlier event is good
        fit = fitted("harm")
        return engine.Fit(
            replace(fit.trial, event_is_good=True, event_name="recovery"), fit.settings, fit.draws
        )
    frames = {
        "benefit": lambda: simulate(lambda frame: 0.5),
        "harm": lambda: simulate(lambda frame: -0.5, seed=2),
        "no effect": lambda: simulate(lambda frame: 0.0, seed=3),
        "varied": lambda: simulate(lambda frame: np.where(frame.marker == "high", 0.9, -0.5)),
        "few events": lambda: simulate(lambda frame: 0.5, patients=30),
    }
    return quick_fit(read(frames[name]()))


def with_effects(fit, effect):
    """A fit like this one, but with the given draws of θ."""

    class Staged(engine.Fit):
        def predict(self, x=None):
            return Prediction(fit.predict().control, np.asarray(effect, np.float32))

    return Staged(fit.trial, fit.settings, fit.draws)


def _standardised(fit, time, location):
    law = fit.residuals
    centres = location[:, :, None].astype(float) + law.atoms[:, None, :]
    sigma = law.sigma[:, None, None]
    return (np.log(time) - centres) / sigma, centres, sigma, law.weights[:, None, :]


def survival(fit, time, location):
    """The paper's sum over clusters, for (draws, patients) of expected log time."""
    z, _, _, weights = _standardised(fit, time, location)
    return (weights * ndtr(-z)).sum(axis=2)


def restricted_mean(fit, time, location):
    """The closed form for a mixture of log-normals; the expected time if `time` is huge."""
    z, centres, sigma, weights = _standardised(fit, time, location)
    return (weights * (np.exp(centres + sigma**2 / 2) * ndtr(z - sigma) + time * ndtr(-z))).sum(axis=2)


def gain(fit, quantity=survival, time=HORIZON):
    control, effect = fit.predict()
    return quantity(fit, time, control + effect) - quantity(fit, time, control)


def interval(draws):
    draws = np.asarray(draws, float)
    return np.array([draws.mean(axis=0), *np.quantile(draws, [0.025, 0.975], axis=0)])
