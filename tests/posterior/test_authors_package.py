"""Agreement with AFTrees 0.6.6 on real trials. As there, every covariate goes in as a number.

Its tables hold each patient's posterior mean from `IndivAFT`, with default priors, 600 sweeps of warm-up and
3,000 after.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import engine
from dashboard.work.examples import asset

# The codes of R's `survival`, which the example has replaced with words.
COLON_CODES = {
    **{"Female": 0, "Male": 1, "No": 0, "Yes": 1, "Short": 0, "Long": 1, "Well": 1, "Moderate": 2, "Poor": 3},
    **{"1 Submucosa": 1, "2 Muscle": 2, "3 Serosa": 3, "4 Adjacent structures": 4},
}


def assert_agreement(frame, covariates, table, average, **roles):
    theirs = pd.read_csv(table, index_col="id")["effect_mean"]
    assert sorted(frame[roles["id"]]) == sorted(theirs.index)
    trial = engine.Trial.from_frame(frame, **roles, covariates=covariates, numeric=covariates)
    ours = engine.fit(trial).effect_draws().mean(axis=0)
    assert ours.mean() == pytest.approx(average, abs=0.06)
    assert np.corrcoef(ours, theirs[frame[roles["id"]]])[0, 1] > 0.9


def test_effects_agree_with_the_authors_package_on_colon():
    frame = pd.read_csv(asset("examples/colon.csv")).query("Treatment != 'Levamisole'").dropna()
    covariates = list(frame.loc[:, "Sex":"Time since surgery"])
    frame[covariates] = frame[covariates].map(lambda value: float(COLON_CODES.get(value, value)))
    table = Path(__file__).parent / "fixtures" / "aftrees_colon.csv"
    roles = {"time": "Days", "event": "Status", "event_value": "Dead", "id": "Patient"}
    assert_agreement(frame, covariates, table, 0.256, arm="Treatment", control="Observation", **roles)


@pytest.mark.slow
def test_effects_agree_with_the_authors_package_on_actg175(reference_file):
    frame = pd.read_csv(reference_file("trials/actg175.csv")).query("arms <= 1")
    covariates = "age wtkg hemo homo drugs karnof race gender str2 symptom cd40 cd80"
    table = reference_file("truth/aftrees_actg175.csv")
    roles = {"time": "days", "event": "cens", "event_value": 1, "arm": "arms", "id": "pidnum"}
    assert_agreement(frame, covariates.split(), table, 0.601, **roles)
