"""Agreement with AFTrees 0.6.6 on real trials. As there, every covariate goes in as a number."""

import numpy as np
import pandas as pd
import pytest

import engine

TRIALS = {
    "colon": (
        "etype == 2 and rx != 'Lev' and nodes == nodes and differ == differ",
        {"time": "time", "event": "status", "arm": "rx", "control": "Obs", "treated": "Lev+5FU", "id": "id"},
        "sex age obstruct perfor adhere nodes differ extent surg",
        0.256,
    ),
    "actg175": (
        "arms <= 1",
        {"time": "days", "event": "cens", "arm": "arms", "id": "pidnum"},
        "age wtkg hemo homo drugs karnof race gender str2 symptom cd40 cd80",
        0.601,
    ),
}


@pytest.mark.parametrize("name", TRIALS)
def test_effects_agree_with_the_authors_package(name, reference_file):
    rows, roles, covariates, average = TRIALS[name]
    frame = pd.read_csv(reference_file(f"trials/{name}.csv")).query(rows)
    theirs = pd.read_csv(reference_file(f"truth/aftrees_{name}.csv"), index_col="id").iloc[:, 0]
    trial = engine.Trial.from_frame(
        frame, **roles, covariates=covariates.split(), numeric=covariates.split(), event_value=1
    )
    ours = engine.fit(trial).effect_draws().mean(axis=0)
    assert ours.mean() == pytest.approx(average, abs=0.06)
    assert np.corrcoef(ours, theirs[frame[roles["id"]]])[0, 1] > 0.9
