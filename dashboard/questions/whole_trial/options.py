"""One patient's outlook on every arm, for every endpoint."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.checks.concerns import too_few_events
from dashboard.questions.finding import Finding
from dashboard.questions.results.competing_events import state_names
from dashboard.questions.whole_trial.overview import APART
from dashboard.wording import numbers, scales
from dashboard.wording.analyses import endpoint_title
from engine.analysis.measures import Measure, Scale, reported_survival
from engine.analysis.whole_trial.options import Options
from engine.data.tables.text import listing
from engine.data.trial import Trial
from engine.data.whole_trial import Endpoint
from engine.posterior.whole_fit import WholeFit

PROBABLE = 0.8
DOUBT = 0.025  # the most that "very likely" leaves, shared among the endpoints
HEIGHT = 270


def answer(whole: WholeFit, found: Sequence[Options], whom: str = "patients like this") -> str:
    """Which arm is best on each endpoint, and how sure that is."""
    claims: dict[str, list[str]] = {}
    best = "best" if len(whole.trial.arms) > 2 else "better"
    for at, (endpoint, own) in enumerate(zip(whole.trial.endpoints, found, strict=True)):
        arm, chance = whole.trial.arms[own.probability_best.argmax()], own.probability_best.max()
        if chance < PROBABLE or any(too_few_events(fit.trial) for fit in whole.against_control(at)):
            claims.setdefault(f"the trial cannot tell which is {best}", []).append(_aim(endpoint))
        else:
            sure = "very likely" if 1 - chance <= DOUBT / len(found) else "probably"
            claim = f"{arm} is {sure} {best}"
            claims.setdefault(claim, []).append(
                f"{_aim(endpoint)} (probability {numbers.probability(chance)})"
            )
    said = "; ".join(f"{claim} for {listing(endpoints)}" for claim, endpoints in claims.items())
    return f"For {whom}, {said}."


def _aim(endpoint: Endpoint) -> str:
    """avoiding relapse; but a name such as "PFS" stands alone."""
    if endpoint.name != endpoint.event_name:
        return endpoint.name
    return f"{'reaching' if endpoint.event_is_good else 'avoiding'} {endpoint.name}"


def how_to_read(whole: WholeFit) -> tuple[str, ...]:
    apart = f" {APART}" if len(whole.trial.endpoints) > 1 else ""
    return (
        "Brackets are the estimates' 95% intervals. A gain is how many more in 100 have the "
        f"good outcome than on {whole.trial.arms[0]}. Best means at that time, by however little.{apart}",
    )


def side_by_side(whole: WholeFit, found: Sequence[Options]) -> list[Finding]:
    """For each endpoint, a row for each arm, and the arms' curves."""
    findings = []
    for at, (endpoint, own) in enumerate(zip(whole.trial.endpoints, found, strict=True)):
        trials = [fit.trial for fit in whole.against_control(at)]
        trial, arms = trials[0], range(len(whole.trial.arms))
        shares, gain = reported_survival(trial, own.survival), Measure(Scale.SURVIVAL_GAIN, own.horizon)
        table = {
            endpoint_title(endpoint): whole.trial.arms,
            scales.reported_title(trial, own.horizon): [
                numbers.interval(shares.at(arm), numbers.percent) for arm in arms
            ],
            "Gain (in 100)": [numbers.effect_interval(gain, own.gain.at(arm)) if arm else "" for arm in arms],
            "Probability best": list(map(numbers.probability, own.probability_best)),
        }
        title, note = endpoint_title(endpoint), tuple[str, ...]()
        if own.competing is not None:
            table[state_names(trial)[1]] = list(map(numbers.percent, own.competing))
            note = (f"Best counts only {trial.event_name}, which {trial.competing_name} also prevents.",)
        findings.append(
            Finding(
                f"options-{at + 1}", title, title, note, figure=_chart(trials, own), table=pd.DataFrame(table)
            )
        )
    return findings


def _chart(trials: Sequence[Trial], own: Options) -> go.Figure:
    trial = trials[0]
    unit, size = numbers.horizon_unit(trial, own.horizon)
    chart = theme.survival_figure(trial, HEIGHT)
    for arm, survival in zip(theme.all_arms(trials), own.curves, strict=True):
        theme.line(chart, own.times / size, reported_survival(trial, survival), *arm)
    theme.reference_line(chart, own.horizon / size, "x", dash="dot")
    return chart.update_layout(
        xaxis={"title_text": f"Time ({theme.label(unit)})", "hoverformat": ",.3~r"},
        yaxis_title_text=theme.label(scales.reported_title(trial), 26),
        hovermode="x",
    )
