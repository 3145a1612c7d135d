"""What one patient can expect: 100 icons and both arms' curves, in words to be read aloud."""

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.charts.icons import Kind, icon_chart
from dashboard.questions.checks.concerns import horizon_warnings, too_few_events
from dashboard.questions.finding import Finding
from dashboard.questions.patient.description import blanks, range_warnings
from dashboard.questions.patient.figures import figures_table, how_to_read, states
from dashboard.questions.results.competing_events import state_names
from dashboard.wording import numbers, scales
from engine.analysis import patient as analysis
from engine.analysis.competing_risks import Causes, causes
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale, follow_up_limit, reported, reports_bad_outcome
from engine.analysis.patient import Patient, good_outcomes
from engine.data.trial import Trial
from engine.posterior.fit import Fit

ICONS = "The icons count the net difference between the arms. Nobody can tell which patients those are."
HEIGHT = 310


def outlook(fit: Fit, patient: Patient) -> list[Finding]:
    """The answer with its icons, then how sure it is, with the curves and the figures."""
    trial, found = fit.trial, causes(patient.curves, patient.horizon)
    chart, others = _three_states(trial, patient, found) if found else (_icons(trial, patient), "")
    icons = Finding(
        "patient-icons",
        "Of 100 patients",
        _headline(trial, patient),
        (*blanks(trial, patient), icons_note(trial)),
        chart,
        warnings=range_warnings(trial, patient) + horizon_warnings(fit, patient.horizon),
    )
    curves = Finding(
        "patient-curves",
        "Over time",
        f"{others} {_certainty(fit, patient)}".strip(),
        how_to_read(trial, patient),
        curves_chart(trial, patient.horizon, *analysis.outcome_curves(fit, patient)),
        figures_table(fit, {"Estimate (95% interval)": patient}),
    )
    return [icons, curves]


def icons_note(trial: Trial) -> str:
    return ICONS if trial.competing is None else "The icons count whichever comes first, on each treatment."


def on_scale(fit: Fit, measure: Measure, patient: Patient) -> Finding:
    """The patient's effect on the chosen scale. `summary` has already warned of the horizon."""
    effect = analysis.as_subgroup(fit, measure, patient).effect
    warnings = () if measure.uses_horizon else scales.extrapolation(fit.trial, measure)
    return Finding("patient-effect", "Effect", effect_sentence(fit.trial, measure, effect), warnings=warnings)


def in_100(trial: Trial, patient: Patient) -> tuple[int, int]:
    """Good outcomes on control and on treatment. The sentence and the icons both count from these."""
    control, treated = (round(100 * arm.mean) for arm in good_outcomes(trial, patient))
    return control, treated


def more_or_fewer(amount: float) -> str:
    if not amount:
        return "no more"
    return f"{round(abs(amount)) or 'under 1'} {'fewer' if amount < 0 else 'more'}"


def to_one_decimal(gain: float) -> str:
    """4.3 more, for a gain in percentage points."""
    return f"{numbers.fixed(abs(gain), 1)} {'fewer' if gain < 0 else 'more'}" if round(gain, 1) else "no more"


def _difference(of_counts: int, gain: float) -> str:
    """Two rounded counts can differ by one more, or one fewer, than the gain."""
    if of_counts != round(gain):
        return f"{to_one_decimal(gain)} before rounding"
    return more_or_fewer(of_counts) if of_counts else "about the same"


def _headline(trial: Trial, patient: Patient) -> str:
    control, treated = in_100(trial, patient)
    gain = patient.outlook.survival_gain
    if reports_bad_outcome(trial):
        control, treated, gain = 100 - control, 100 - treated, Interval(-gain.mean, -gain.high, -gain.low)
    whom = "those in the trial" if patient.unknown.all() else "this"
    span = f"{more_or_fewer(100 * gain.low)} to {more_or_fewer(100 * gain.high)}"
    doubt = f" (95% interval {span})"
    if patient.is_blank:  # wider than the interval of the trial's average, which it could be taken for
        doubt = f". For a patient of whom nothing is known, the 95% interval is {span}"
    return (
        f"Of 100 patients like {whom}, we estimate that about {treated} would "
        f"{scales.reported_state(trial, patient.horizon, 'be')} on {trial.treated_label} and {control} on "
        f"{trial.control_label}: "
        f"{_difference(treated - control, 100 * gain.mean)}{doubt}."
    )


def _certainty(fit: Fit, patient: Patient) -> str:
    trial, when = fit.trial, scales.benefit_when(fit, Measure(Scale.SURVIVAL_GAIN, patient.horizon))
    chance, treated, control = patient.probability_of_benefit, trial.treated_label, trial.control_label
    if trial.competing is not None:  # less of the event need not be the better choice
        change = f"{'raises' if trial.event_is_good else 'lowers'} the chance of {trial.event_name}{when}"
        return f"The probability that {treated} {change} is {numbers.probability(chance)}."
    better = treated if chance > 0.5 else control
    if too_few_events(trial):
        verdict = "The trial has too few events to be relied on"
    elif max(chance, 1 - chance) >= 0.975:
        verdict = f"{better} is very likely the better choice on this outcome{when}"
    elif max(chance, 1 - chance) >= 0.8:
        verdict = f"{better} is probably better on this outcome{when}, but doubt remains"
    else:
        verdict = f"The trial cannot tell which is better{when}"
    subject, shown = "it" if verdict.startswith(f"{treated} is ") else treated, numbers.probability(chance)
    whom = "such a patient" if patient.is_blank else "such patients"
    return f"{verdict}: the probability that {subject} helps {whom} is {shown}."


def effect_sentence(trial: Trial, measure: Measure, effect: Interval) -> str:
    return f"{scales.estimate_name(trial, measure)}: {numbers.effect_phrase(trial, measure, effect)}."


def curves_chart(trial: Trial, horizon: float, times: np.ndarray, *arms: Interval) -> go.Figure:
    """From the chance of the good outcome."""
    unit, size = numbers.horizon_unit(trial, horizon)
    chart = theme.survival_figure(trial, HEIGHT)
    for arm, values in zip(theme.arms(trial), arms, strict=True):
        theme.curve(chart, times / size, reported(trial, values), *arm)
    theme.reference_line(chart, horizon / size, "x", dash="dot")
    if horizon > (limit := follow_up_limit(trial)):
        theme.band(chart, np.array([limit, horizon]) / size, np.zeros(2), np.ones(2), theme.NEUTRAL)
        chart.add_annotation(text="Extrapolated", x=horizon / size, y=0.96, xanchor="right", showarrow=False)
    return chart.update_layout(
        xaxis={"title_text": f"Time ({theme.label(unit)})", "hoverformat": ",.3~r"},
        yaxis_title_text=theme.label(scales.reported_title(trial), 30),
        hovermode="x",
    )


def _icons(trial: Trial, patient: Patient) -> go.Figure:
    (good, bad), (control, treated) = states(trial), in_100(trial, patient)
    worse, better = theme.arms(trial)[:: 1 if treated >= control else -1]
    kinds = (
        Kind(f"{good} on {worse.label}", theme.NEUTRAL, "circle"),
        Kind(f"More on {better.label}", better.colour, "diamond"),
        Kind(bad, theme.NEUTRAL, "circle-open"),
    )
    counts = min(control, treated), abs(treated - control), 100 - max(control, treated)
    return icon_chart(kinds, [counts], HEIGHT)


def _three_states(trial: Trial, patient: Patient, found: Causes) -> tuple[go.Figure, str]:
    """An array for each arm, of the event, a competing event and neither; and the last two in words."""
    counts = []
    for good, arm in zip(in_100(trial, patient)[::-1], (found.treated, found.control), strict=True):
        event = good if trial.event_is_good else 100 - good
        competing = min(round(100 * arm.competing.mean), 100 - event)
        counts.append((event, competing, 100 - event - competing))
    styles = (theme.HIGHLIGHT, "diamond"), (theme.OBSERVED, "x"), (theme.NEUTRAL, "circle-open")
    kinds = [Kind(name, *style) for name, style in zip(state_names(trial), styles, strict=True)]
    (_, competing, neither), (_, control_competing, control_neither) = counts
    return icon_chart(kinds, counts, HEIGHT, (trial.treated_label, trial.control_label)), (
        f"About {competing} against {control_competing} would have {scales.had(trial.competing_name)} first, "
        f"and {neither} against {control_neither} would have had neither."
    )
