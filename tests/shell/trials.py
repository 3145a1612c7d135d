"""A small trial and a short run, for tests of the application rather than of the model."""

from functools import cache

import numpy as np
import pandas as pd

import engine

SHORT = {"trees": 10, "warmup": 20, "draws": 40}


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
