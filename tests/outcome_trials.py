"""Simulated trials whose outcome is yes or no, or measured, and short fits of them."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

import engine

SHORT = {"trees": 30, "warmup": 150, "draws": 400, "thin": 2, "workers": 1}
COVARIATES = ["age", "marker"]


def true_mean(kind, frame, treated):
    """The drug lowers the log odds by 1 for everyone; or the score by 3, and by 11 with a high marker."""
    age = (frame.age.to_numpy() - 60) / 10
    if kind == "binary":
        return expit(-0.5 + 0.8 * age - 1.0 * treated)
    return 100 + 6 * age - treated * np.where(frame.marker == "high", 11, 3)


def outcome_frame(kind, patients=800, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": rng.integers(40, 81, patients).astype(float),
            "marker": rng.choice(["high", "low"], patients),
            "arm": np.resize(["Placebo", "Drug"], patients),
        }
    )
    mean = true_mean(kind, frame, (frame.arm == "Drug").to_numpy())
    return frame.assign(outcome=rng.binomial(1, mean) if kind == "binary" else rng.normal(mean, 5).round(1))


def outcome_trial(frame, better="lower", covariates=COVARIATES, **roles):
    return engine.Trial.from_frame(
        frame,
        outcome="outcome",
        better=better,
        arm="arm",
        control="Placebo",
        treated="Drug",
        covariates=covariates,
        **roles,
    )


@cache
def outcome_fit(kind, better="lower"):
    """Of a bleed, or of a score in mmHg. The drug is a benefit where lower is better."""
    names = {"event_name": "a bleed"} if kind == "binary" else {"event_name": "score", "outcome_unit": "mmHg"}
    return engine.fit(outcome_trial(outcome_frame(kind), better, **names), model="auto", **SHORT)
