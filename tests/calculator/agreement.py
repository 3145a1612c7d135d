"""Holds a calculator, open in a browser, against `predict`. The tests and the benchmarks share this."""

import numpy as np
import pandas as pd

from dashboard.questions.patient.many import predict_many
from engine.analysis.whole_trial.options import by_endpoint

PREDICT_EACH = """async ([patients, horizon]) => {
  const rows = [];
  for (const patient of patients) rows.push(...await window.calculator.predict(patient, horizon));
  return rows;
}"""
_COMPARED = ("survival_", "incidence_", "competing_", "outcome_", "difference")


def random_patients(inputs, count, rng, blank=0.0, within="limits"):
    """Spread evenly over what the calculator offers, unrounded. A blank is left out of its patient."""

    def value(offered):
        if offered["limits"]:
            return float(rng.uniform(*offered[within]))
        return offered["levels"][rng.integers(len(offered["levels"]))]["label"]

    usable = [each for each in inputs if each["limits"] or each["levels"]]
    return [{each["name"]: value(each) for each in usable if rng.random() >= blank} for _ in range(count)]


def horizons_to_try(contents, rng, count):
    """The last that is offered, and then any times before it."""
    timed = [at for at, endpoint in enumerate(contents["endpoints"]) if endpoint["kind"] == "time"]
    if not timed:
        return [1.0]
    last = contents["horizons"][-1]["endpoints"][timed[0]]["time"]
    return [last, *(last * rng.uniform(0.1, 1, count - 1) ** 2).tolist()]


def frame_of(analysis, patients):
    names = [covariate.name for covariate in analysis.trial.covariates]
    return pd.DataFrame([[patient.get(name) for name in names] for patient in patients], columns=names)


def worst(analysis, patients, horizon, rows):
    """The largest gap between the calculator's rows and `predict`'s, in an estimate and in a limit.

    They are in points or, for a measurement, in hundredths of its standard deviation.
    """
    table = predict_many(analysis, frame_of(analysis, patients), horizon)[0]
    expected = table[[name for name in table if name.startswith(_COMPARED)]]
    found = pd.DataFrame(rows).reindex(columns=expected.columns).astype(float)
    assert found.isna().equals(expected.isna())
    trials = [fit.trial for fits in by_endpoint(analysis) for fit in fits]
    units = [trial.outcome.std() if trial.kind == "measured" else 1 for trial in trials] * len(patients)
    gaps = 100 * (found - expected).abs().div(units, axis=0)
    is_limit = gaps.columns.str.endswith(("_low", "_high"))
    return tuple(float(np.nanmax(gaps.loc[:, own])) for own in (~is_limit, is_limit))
