"""Columns that the data show to come from after randomisation, and baseline columns that must stay."""

import numpy as np
import pandas as pd
import pytest

from tests.data.layouts import BASE, DIED, ENTRY, ROWS
from tests.data.trials import read

RNG = np.random.default_rng(3)
SHARE, NOISE = RNG.random(len(BASE)), RNG.normal(size=len(BASE))
WITHIN = (BASE.time * SHARE).round().where(ROWS % 3 > 0)
LATER = {
    "within the follow-up time": {"q": WITHIN},
    "it stays within": {"tx_months": (WITHIN / 30.4375).round(2)},
    "often equals the follow-up time": {"q": np.where(ROWS % 3, BASE.time, BASE.time + 2000 * SHARE)},
    "occurs only with the event": {"q": DIED & (SHARE < 0.3)},
    "only with the event": {"q": np.where(DIED & (SHARE < 0.5), np.where(NOISE > 0, "heart", "lung"), None)},
    "part of the outcome": {f"q{k}": DIED & (DIED.cumsum() % 10 == k) for k in range(10)},
    "only without the event": {"q": ~DIED & (SHARE < 0.5)},
    "missing depends on the outcome": {"q": np.where(np.where(DIED, 0.75, 0.1) > SHARE, np.nan, NOISE)},
    "the status of a form": {
        "labs_complete": ROWS % 3,
        "Complete?": np.where(NOISE > 0, "Complete", "Unverified"),
    },
    "dates, held as numbers": {
        "q": (ENTRY.sample(frac=1, random_state=0) - pd.Timestamp("1899-12-30")).dt.days.to_numpy()
    },
    "held as numbers": {"RANDDT": (18000 + 900 * SHARE).round()},
}


@pytest.mark.parametrize("reason", LATER)
def test_a_later_column_is_left_out_with_its_reason(reason):
    trial = read(BASE.assign(**LATER[reason]))
    assert [covariate.name for covariate in trial.covariates] == ["age"]
    assert all(reason in trial.source["left_out"][name] for name in LATER[reason])


@pytest.mark.parametrize("seed", range(5))
def test_strongly_prognostic_baseline_columns_are_kept(seed):
    rng = np.random.default_rng(seed)
    risk = rng.normal(size=300)
    time, end = rng.exponential(600 * np.exp(-risk)), rng.uniform(200, 2000, 300)
    baseline = {
        "albumin": (40 - 4 * risk).round(),
        "stage": np.digitize(risk + rng.normal(size=300), [-1, 0, 1]),
        "platelets": rng.lognormal(12.4, 0.3, 300).round(),
        "protime": np.where(rng.random(300) < 0.1, np.nan, rng.normal(11, 1, 300).round(1)),
        "months_since_diagnosis": rng.integers(1, 60, 300),
        "resection_complete": rng.integers(0, 2, 300),
    }
    outcomes = {"time": np.minimum(time, end).round() + 1, "event": time < end, "arm": np.arange(300) % 2}
    assert [c.name for c in read(pd.DataFrame(outcomes | baseline)).covariates] == list(baseline)


def test_every_real_trial_keeps_its_baseline(reference_file):
    files = [file for file in reference_file("real/trials").glob("*.csv") if "_full" not in file.name]
    assert files
    for file in files:
        assert read(file.read_bytes()).source["left_out"] == {}, file.name
