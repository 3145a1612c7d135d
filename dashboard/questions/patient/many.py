"""Many patients at once, from a file."""

import pandas as pd

from dashboard.questions.checks.concerns import horizon_warnings
from dashboard.wording import numbers, scales
from engine.analysis import patient as analysis
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale, relative_measure, reported_survival
from engine.data.text import spell
from engine.posterior.fit import Fit


def predict_many(fit: Fit, given: pd.DataFrame, horizon: float) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The given patients' own columns with their predictions beside them, and what to warn of."""
    table = analysis.patient_table(fit, horizon, given)
    warnings = (
        *fit.trial.encode(given).warnings,
        *_averaged_rows(int((table["averaged_over"] != "").sum())),
        *horizon_warnings(fit, horizon),
    )
    own = given.reset_index(drop=True).rename(
        columns=lambda name: f"{name} (given)" if name in table else name
    )
    return pd.concat([own, table], axis=1), warnings


def overview(fit: Fit, table: pd.DataFrame, horizon: float) -> pd.DataFrame:
    """The main columns of `many`, for reading, beside the file's first."""
    trial, gain, ratio = fit.trial, Measure(Scale.SURVIVAL_GAIN, horizon), relative_measure(fit, horizon)
    state = scales.reported_title(trial)
    columns = {f"{table.columns[0]} (given)": table.iloc[:, 0].map(spell, na_action="ignore").tolist()}
    for name, arm in (("control", trial.control_label), ("treated", trial.treated_label)):
        columns[f"{state} on {arm}"] = (
            reported_survival(trial, table[f"survival_{name}"]).map(numbers.percent).tolist()
        )
    for measure in (gain, ratio):
        intervals = map(Interval, *(table[measure.scale + end] for end in ("", "_low", "_high")))
        columns[scales.measure_title(trial, measure)] = [
            numbers.effect_interval(measure, i) for i in intervals
        ]
    chances = table["probability_of_benefit"].map(numbers.probability).tolist()
    columns[f"Probability of benefit{scales.benefit_when(fit, gain)}"] = chances
    columns["Outside the trial's range"] = table["outside_trial_range"].tolist()
    return pd.DataFrame(columns)


def _averaged_rows(rows: int) -> tuple[str, ...]:
    """For a file of patients."""
    note = (
        f"Blank values in {numbers.count(rows, 'row')} were averaged over similar patients in the trial, and "
        "the intervals include what is not known. The column averaged_over names them."
    )
    return (note,) if rows else ()
