import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.posterior.population import OTHER, ROWS, Population, common_range


def population_of(risk, **columns):
    n = len(risk)
    frame = pd.DataFrame({"t": np.arange(1.0, n + 1), "e": 1, "a": np.arange(n) % 2} | columns)
    trial = engine.Trial.from_frame(frame, time="t", event="e", arm="a", covariates=list(columns))
    return Population.of(trial, risk)


def test_a_blank_follows_the_normal_law_given_the_known_value():
    rng = np.random.default_rng(1)
    first, noise = rng.normal(size=(2, 4000))
    population = population_of(first, first=first, second=0.8 * first + 0.6 * noise)
    rows = population.fill(np.array([1.0, np.nan]), np.array([False, True]))
    assert rows.shape == (ROWS, 2) and (rows[:, 0] == 1).all()
    assert rows[:, 1].mean() == pytest.approx(0.8, abs=0.08)
    assert rows[:, 1].std() == pytest.approx(0.6, abs=0.1)
    assert population.surprise(np.array([1.0, -1.0]))[1] == pytest.approx(-1.8 / 0.6, abs=0.3)


def test_levels_keep_their_shares_though_they_have_nothing_to_do_with_risk():
    rng = np.random.default_rng(2)
    age, sex = rng.normal(60, 10, 2000), rng.choice(["F", "M"], 2000, p=[0.3, 0.7])
    rows = population_of(age, age=age, sex=sex).fill(np.full(2, np.nan), np.ones(2, bool))
    assert rows[:, 1].mean() == pytest.approx(0.7, abs=0.04)
    assert rows[:, 0].mean() == pytest.approx(age.mean(), abs=0.5)


def test_rare_levels_are_pooled_or_left_out():
    risk = np.random.default_rng(3).normal(size=120)
    population = population_of(
        risk, pooled=["A"] * 105 + ["B", "C", "D"] * 5, alone=["A", "A", "B", "B"] * 28 + ["C"] * 8
    )
    assert [set(each.values) for each in population.marginals] == [{0, OTHER}, {0, 1}]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(0, 10**6), st.integers(20, 300), st.sampled_from([1e-4, 1, 1e5]), st.integers(-50, 2000))
def test_ten_patients_lie_at_or_beyond_each_end_of_the_range(seed, n, scale, shift):
    values = scale * (shift + np.random.default_rng(seed).lognormal(size=n))
    low, high = common_range(values)
    assert low < high and (values <= low).sum() >= 10 and (values >= high).sum() >= 10
    assert not np.isin([low, high], values).any()
