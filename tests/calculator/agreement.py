"""Holds a calculator, open in a browser, against `predict`. The tests and the benchmarks share this."""

import numpy as np
import pandas as pd

from dashboard.questions.patient.many import predict_many

PREDICT_EACH = """async ([patients, horizon]) => {
  const rows = [];
  for (const patient of patients) rows.push(...await window.calculator.predict(patient, horizon));
  return rows;
}"""
_COMPARED = ("survival_", "incidence_", "competing_", "outcome_", "difference")


def random_patients(inputs, count, rng, blank=0.0):
    """Spread evenly over what the calculator offers, unrounded. A blank is left out of its patient."""

    def value(offered):
        if offered["limits"]:
            return float(rng.uniform(*offered["limits"]))
        return offered["levels"][rng.integers(len(offered["levels"]))]["label"]

    usable = [each for each in inputs if each["limits"] or each["levels"]]
    return [{each["name"]: value(each) for each in usable if rng.random() >= blank} for _ in range(count)]


def predicted(analysis, patients, horizon):
    names = [covariate.name for covariate in analysis.trial.covariates]
    frame = pd.DataFrame([[patient.get(name) for name in names] for patient in patients], columns=names)
    return predict_many(analysis, frame, horizon)[0]


def gaps(expected, rows):
    """How far the calculator's rows are from `predicted`'s, in every column that it must have."""
    columns = [name for name in expected if name.startswith(_COMPARED)]
    found = pd.DataFrame(rows).reindex(columns=columns).astype(float)
    assert len(found) == len(expected) and (found.isna() == expected[columns].isna()).all(axis=None)
    return (found - expected[columns]).abs()


def worst(gaps):
    """The largest gap in an estimate, and in a limit, in points."""
    is_limit = gaps.columns.str.endswith(("_low", "_high"))
    return tuple(100 * float(np.nanmax(gaps.loc[:, own])) for own in (~is_limit, is_limit))
