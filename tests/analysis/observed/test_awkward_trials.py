"""Tiny, lopsided trials of every kind and design give sound figures or none, and never an error."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.analysis.forest_plot import observed_column
from engine.analysis.measures import Measure, Scale
from engine.analysis.observed.risk_score import risk_groups
from engine.analysis.observed.trial_result import observed_curve, trial_result
from engine.analysis.variation import prognostic, variation_of
from engine.data.ordering import crossed
from engine.data.trial import Covariate, Trial

SCALES = {
    "time": (Scale.HAZARD_RATIO, Scale.SURVIVAL_GAIN, Scale.RESTRICTED_MEAN_GAIN),
    "binary": (Scale.ODDS_RATIO, Scale.RISK_RATIO, Scale.RISK_DIFFERENCE),
    "measured": (Scale.MEAN_DIFFERENCE, Scale.THRESHOLD_GAIN),
}
DESIGNS = ("plain", "strata", "study", "clusters", "paired", "clusters in strata")


def awkward(kind, design, size, rate, seed):
    rng = np.random.default_rng(seed)
    site, unit = rng.integers(3, size=size), rng.integers(rng.integers(2, 20), size=size)
    arm = rng.random(size) < np.array([0.1, 0.5, 1])[site]
    arm[:2], unit[:2] = (False, True), (0, 1)
    fields = {"strata": ("site",)} if "strata" in design else {"study": "site"} if design == "study" else {}
    if design == "paired":
        arm, unit = np.arange(size) % 2 == 1, np.arange(size) // 2
    elif "clusters" in design:
        arm, site = unit % 2 == 1, unit % 3
    if design == "paired" or "clusters" in design:
        fields |= {"cluster": "unit", "clusters": crossed([unit], size)}
    time, event = np.ceil(rng.exponential(3, size)), (rng.random(size) < rate) | (np.arange(size) == 0)
    if kind != "time":
        outcome = event * 1.0 if kind == "binary" else time * event
        fields |= {"kind": kind, "outcome": outcome, "baseline_value": "age" * (kind == "measured")}
        time, event = np.ones(size), event | (kind == "measured")
    age = np.where(rng.random(size) < 0.2, np.nan, rng.normal(size=size))
    covariates = Covariate("age", "numeric"), Covariate("site", "categorical", tuple("abc"))
    x = np.c_[np.r_[0.0, age[1:]], site]
    return Trial(time, event, arm, x, covariates, tuple(map(str, range(size))), **fields)


def is_sound(interval):
    return interval is None or (
        np.isfinite(interval).all() and interval.low <= interval.mean <= interval.high
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.sampled_from(list(SCALES)),
    st.sampled_from(DESIGNS),
    st.sampled_from([4, 12, 40, 120]),
    st.sampled_from([0.03, 0.5, 1.0]),
    st.integers(0, 1000),
)
def test_figures_are_sound_or_absent(kind, design, size, rate, seed):
    trial = awkward(kind, design, size, rate, seed)
    result, p_values = trial_result(trial), [variation_of(trial).p_value]
    assert all(map(is_sound, (result.hazard_ratio, result.difference, result.adjusted_difference)))
    for scale in SCALES[kind]:
        for name in (None, "age", "site"):
            effects, test = observed_column(trial, Measure(scale, 2.0), name)
            assert all(map(is_sound, effects.values()))
            p_values.append(test.p)
    assert all(p is None or 0 <= p <= 1 for p in (*p_values, result.p_value, result.proportional_hazards_p))
    assert set(prognostic(trial)) <= {"age", "site"}
    assert (sum(risk_groups(trial).values()) == 1).all()
    assert is_sound(observed_curve(trial, trial.arm).interval(2.0))
