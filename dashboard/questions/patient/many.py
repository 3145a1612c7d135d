"""Many patients at once, from a file."""

import pandas as pd

from dashboard.questions.checks.concerns import horizon_warnings
from dashboard.questions.whole_trial.overview import warnings as warnings_of_whole
from dashboard.wording import numbers, scales
from dashboard.wording.analyses import describe_comparison
from dashboard.wording.outcomes import words
from engine.analysis import patient as analysis
from engine.analysis.intervals import Interval
from engine.analysis.measures import absolute_measure, relative_measure, shown_outcome
from engine.analysis.whole_trial import comparisons
from engine.analysis.whole_trial.options import by_endpoint, options_table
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
        when = f" at {numbers.horizon(fit.trial, horizon)}" if fit.trial.has_time else ""
        return numbers.count(rows, "patient") + when
    each = len(fit.comparisons)
    return f"{numbers.count(rows // each, 'patient')}, with a row for each of {each} comparisons"


def overview(fit: Fit, table: pd.DataFrame, horizon: float) -> pd.DataFrame:
    """The main columns of `predict_many` for one comparison, for reading, beside the file's first."""
    trial, gain, ratio = fit.trial, absolute_measure(fit.trial, horizon), relative_measure(fit, horizon)
    state, outcome = scales.reported_title(trial), "survival" if trial.has_time else "outcome"
    columns = {f"{table.columns[0]} (given)": table.iloc[:, 0].map(spell, na_action="ignore").tolist()}
    for name, arm in (("control", trial.control_label), ("treated", trial.treated_label)):
        columns[f"{state} on {arm}"] = list(
            map(words(trial).level, shown_outcome(trial, table[f"{outcome}_{name}"]))
        )
    effects = {
        scales.measure_title(trial, gain): (gain, analysis.gain_name(fit)),
        "If the whole trial's effect applied": (gain, analysis.gain_name(fit) + analysis.IF_SHARED),
    } | ({scales.measure_title(trial, ratio): (ratio, ratio.scale.value)} if ratio.is_ratio else {})
    for heading, (measure, name) in effects.items():
        intervals = map(Interval, *(table[name + end] for end in ("", "_low", "_high")))
        columns[heading] = [numbers.effect_interval(measure, each, trial) for each in intervals]
    chances = table["probability_of_benefit"].map(numbers.probability).tolist()
    columns[f"Probability of benefit{scales.benefit_when(fit, gain)}"] = chances
    columns["Outside the trial's range"] = table["outside_trial_range"].tolist()
    return pd.DataFrame(columns)


def overviews(fit: Fit | WholeFit, table: pd.DataFrame, horizon: float) -> dict[str, pd.DataFrame]:
    """An `overview` of each comparison with the control, by its name."""
    fits = [each for own in by_endpoint(fit) for each in own]
    times = (
        [horizon]
        if isinstance(fit, Fit)
        else [comparisons.horizons(fit, horizon)[c.endpoint] for c in fit.comparisons]
    )
    return {
        describe_comparison(each.trial): overview(each, table.iloc[at :: len(fits)], time)
        for at, (each, time) in enumerate(zip(fits, times, strict=True))
    }


def _averaged_rows(rows: int) -> tuple[str, ...]:
    """For a file of patients."""
    note = (
        f"Blank values in {numbers.count(rows, 'row')} were averaged over, so the figures are for all "
        "patients with the values given. The column averaged_over names them."
    )
    return (note,) if rows else ()
