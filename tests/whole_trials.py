"""Simulated trials with competing events, or with several arms and endpoints, and their shared fits."""

from functools import cache

import numpy as np
import pandas as pd

import engine
from engine.data import Roles, Upload, read_any_trial

SHORT = {"trees": 20, "chains": 2, "warmup": 100, "draws": 150, "clusters": 20}
HORIZON = 365.0
ARMS = ("Placebo", "Strong", "Weak")


def competing_frame(patients=1200, seed=3):
    """Treatment leaves the hazard of relapse (1) alone, and cuts that of death (2) to a quarter."""
    rng = np.random.default_rng(seed)
    arm, age = np.arange(patients) % 2, rng.normal(60, 10, patients).round()
    rates = competing_rates(arm, age)
    times = np.array([rng.uniform(400, 1100, patients), *rng.exponential(1 / rates)])
    return pd.DataFrame({"days": times.min(axis=0), "cause": times.argmin(axis=0), "arm": arm, "age": age})


def competing_rates(arm, age):
    return np.array([np.exp((age - 60) / 30) / 500, np.where(arm, 0.25, 1.0) * np.ones_like(age) / 400])


def true_incidence(arm, age, horizon=HORIZON):
    """Of each cause, in closed form."""
    rates = competing_rates(arm, age)
    return rates / rates.sum(axis=0) * (1 - np.exp(-horizon * rates.sum(axis=0)))


def competing_trial(frame=None):
    return engine.Trial.from_frame(
        competing_frame() if frame is None else frame,
        time="days",
        event="cause",
        event_value=1,
        competing_values=[2],
        arm="arm",
        covariates=["age"],
        event_name="relapse",
        competing_name="death",
    )


@cache
def competing_fit(model="flexible"):
    return engine.fit(competing_trial(), model=model, **SHORT)


def whole_csv(patients=450, seed=2):
    """Strong delays death and brings on a rash. Weak does neither. Some were not followed for the rash."""
    rng = np.random.default_rng(seed)
    arm, age = np.arange(patients) % 3, rng.normal(60, 10, patients).round()
    frame = pd.DataFrame({"id": np.arange(patients), "arm": np.take(ARMS, arm), "age": age})
    frame["sex"] = rng.choice(["female", "male"], patients)
    for name, log_time in (("death", 5.8 + (60 - age) / 25 + 0.9 * (arm == 1)), ("rash", 6.5 - (arm == 1))):
        time = np.exp(log_time + rng.normal(0, 0.7, patients))
        frame[f"{name} days"], frame[name] = np.minimum(time, 900).round(1), (time < 900).astype(int)
    frame.loc[:19, ["rash days", "rash"]] = np.nan
    return frame.to_csv(index=False).encode()


WHOLE_ROLES = Roles(
    arm="arm",
    control=ARMS[:1],
    compare=ARMS[1:],
    endpoint=("death=death days,death", "rash=rash days,rash"),
    harm_endpoint=("rash",),
    event_value=("1",),
    id="id",
    time_unit="days",
)


def whole_trial():
    return read_any_trial(Upload("three.csv", whole_csv()), WHOLE_ROLES)


@cache
def whole_fit():
    return engine.fit(whole_trial(), model="auto", **SHORT)
