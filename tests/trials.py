"""Small simulated trials with known answers, and short fits of them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import engine

SHORT = {"trees": 10, "warmup": 20, "draws": 40}
HORIZON = 365.0
COVARIATES = ["age", "sex", "region", "marker", "stage", "noise"]
AGE, SEX, REGION, MARKER, STAGE, NOISE = range(6)
ONE_CHAIN = {"trees": 30, "chains": 1, "warmup": 100, "draws": 100}


def small_frame(patients=120, seed=0):
    rng = np.random.default_rng(seed)
    arm, age = np.arange(patients) % 2, rng.normal(60, 10, patients).round()
    time = np.exp(5 + arm * (0.4 + (60 - age) / 20) + rng.normal(0, 0.6, patients))
    return pd.DataFrame(
        {
            "id": [f"P{index:03}" for index in range(patients)],
            "time": np.minimum(time, 500).round(1),
            "event": (time < 500).astype(int),
            "arm": arm,
            "age": age,
            "sex": rng.choice(["female", "male"], patients),
            "weight": np.where(np.arange(patients) % 15 == 3, np.nan, rng.normal(75, 9, patients).round()),
        }
    )


def small_csv(patients=120, seed=0):
    return small_frame(patients, seed).to_csv(index=False).encode()


@cache
def small_trial(seed=0):
    covariates = ["age", "sex", "weight"]
    return engine.Trial.from_frame(
        small_frame(seed=seed), time="time", event="event", arm="arm", covariates=covariates, id="id"
    )


@cache
def small_fit(**settings):
    return engine.fit(small_trial(), **SHORT | settings)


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
        return relabelled(fitted("harm"), event_is_good=True, event_name="recovery")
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
        def predictions(self, x=None, unknown=None):
            return fit.curves().with_parameters([fit.predict().control, np.asarray(effect, np.float32)])

    return Staged(fit.trial, fit.settings, fit.draws)


def fit_frame(data, covariates=COVARIATES, **settings):
    roles = {"time": "time", "event": "event", "arm": "arm", "control": "Placebo", "treated": "Drug"}
    trial = engine.Trial.from_frame(
        data, **roles, covariates=covariates, id="id", time_unit="days", event_name="death"
    )
    quick = {"trees": 40, "warmup": 300, "draws": 600, "thin": 6, "clusters": 10, "workers": 1}
    return engine.fit(trial, **quick | settings)


@cache
def planted():
    return fit_frame(planted_frame())


def relabelled(fit, **changes):
    """The same draws, for a trial that differs in its labels or in which way is good."""
    return engine.Fit(replace(fit.trial, **changes), fit.settings, fit.draws)


def recovery():
    return relabelled(planted(), event_is_good=True, event_name="recovery")


def planted_frame(patients=900, seed=0):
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


def crossing(n=400, slope=1.0, seed=0, **labels):
    """log T = risk + arm × (0.5 + slope × marker) + N(0, 0.5²), with the marker -1 or 1."""
    rng = np.random.default_rng(seed)
    risk, marker, arm = rng.normal(0, 0.5, n), rng.choice([-1, 1], n), np.arange(n) % 2
    time = np.exp(risk + arm * (0.5 + slope * marker) + rng.normal(0, 0.5, n))
    end = rng.uniform(0.5, 6, n)
    frame = pd.DataFrame(
        {"time": np.minimum(time, end), "event": (time <= end).astype(int), "arm": arm, "risk": risk}
    ).assign(marker=marker)
    return engine.Trial.from_frame(
        frame, time="time", event="event", arm="arm", covariates=["risk", "marker"], **labels
    )


def risk_and_marker(trial):
    return trial.x[:, 0], 2 * trial.x[:, 1] - 1  # the marker is stored as its level's index


REVERSAL = 200.0  # days


def reversing_frame(patients=1000, ratios=(0.35, 2.2), seed=0):
    """Exponential times, whose hazard ratio changes from the first of `ratios` to the second at REVERSAL."""
    rng = np.random.default_rng(seed)
    arm, age = np.arange(patients) % 2, rng.integers(40, 85, patients)
    early, late = (np.exp((age - 62) / 40) / 450 * ratio**arm for ratio in ratios)
    hazard = rng.exponential(size=patients)
    time = np.where(hazard < early * REVERSAL, hazard / early, REVERSAL + (hazard - early * REVERSAL) / late)
    end = rng.uniform(400, 700, patients)
    return pd.DataFrame(
        {
            "id": [f"P{number}" for number in range(patients)],
            "time": np.minimum(time, end),
            "event": time <= end,
            "arm": np.where(arm, "Drug", "Placebo"),
            "age": age,
            "marker": rng.choice(["high", "low"], patients),
        }
    )


@cache
def reversing():
    """Both models' fits of a drug that helps and then harms. The flexible one leads."""
    return quick_fit(read(reversing_frame(), ["age", "marker"]), model="auto")
