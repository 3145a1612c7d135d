"""Many patients at once, from a file."""

import pandas as pd

from dashboard.questions.checks.concerns import horizon_warnings
from dashboard.questions.whole_trial.overview import warnings as warnings_of_whole
from dashboard.wording import numbers, scales
from engine.analysis import patient as analysis
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale, relative_measure, reported_survival
from engine.analysis.whole_trial import comparisons
from engine.analysis.whole_trial.options import options_table
from engine.data.tables.text import spell
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit


def predict_many(
    fit: Fit | WholeFit, given: pd.DataFrame, horizon: float
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The given patients' own columns with their predictions beside them, and what to warn of."""
    if isinstance(fit, WholeFit):  # a row for each of a patient's comparisons with the control
        times = comparisons.horizons(fit, horizon)
        table, late = options_table(fit, times, given), warnings_of_whole(fit, times)
    else:
        table, late = analysis.patient_table(fit, horizon, given), horizon_warnings(fit, horizon)
    warnings = (
        *fit.trial.encode(given).warnings,
        *_averaged_rows(table.index[table["averaged_over"] != ""].nunique()),
        *late,
    )
    own = given.reset_index(drop=True).rename(
        columns=lambda name: f"{name} (given)" if name in table else name
    )
    return pd.concat([own.loc[table.index], table], axis=1).reset_index(drop=True), warnings


def describe_predictions(fit: Fit | WholeFit, rows: int, horizon: float) -> str:
    if isinstance(fit, Fit):
        return f"{numbers.count(rows, 'patient')} at {numbers.horizon(fit.trial, horizon)}"
    each = len(fit.comparisons)
    return f"{numbers.count(rows // each, 'patient')}, with a row for each of {each} comparisons"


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


def whole_overview(table: pd.DataFrame) -> pd.DataFrame:
    """`overview`, for several arms or endpoints."""
    gains = map(Interval, *(table[f"survival_gain{end}"] for end in ("", "_low", "_high")))
    return pd.DataFrame(
        {
            f"{table.columns[0]} (given)": table.iloc[:, 0].map(spell, na_action="ignore"),
            "Endpoint": table["endpoint"],
            "Horizon": table["horizon"].map(numbers.number),
            "Arm": table["treated"],
            "Against": table["control"],
            "Gain (in 100)": [
                numbers.effect_interval(Measure(Scale.SURVIVAL_GAIN, 1), each) for each in gains
            ],
            "Probability that it is best": table["probability_treated_best"].map(numbers.probability),
            "Outside the trial's range": table["outside_trial_range"],
        }
    )


def _averaged_rows(rows: int) -> tuple[str, ...]:
    """For a file of patients."""
    note = (
        f"Blank values in {numbers.count(rows, 'row')} were averaged over similar patients in the trial, and "
        "the intervals include what is not known. The column averaged_over names them."
    )
    return (note,) if rows else ()
