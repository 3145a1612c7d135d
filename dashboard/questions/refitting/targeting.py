"""Held-out targeting: do those predicted to gain most really gain more?"""

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.wording import numbers
from dashboard.wording.outcomes import OutcomeWords
from engine.analysis.intervals import Interval
from engine.validation.censoring import MAX_WEIGHT
from engine.validation.records import HeldOut


def targeting_holds(result: HeldOut) -> bool:
    return result["targeting"]["area"][1] > 0


def area_phrase(said: OutcomeWords, result: HeldOut) -> str:
    """+2.1 (−1.0 to +5.2) in 100"""
    return f"{said.gain(Interval(*result['targeting']['area']))} {said.gain_unit}".strip()


def targeting_headline(result: HeldOut) -> str:
    if targeting_holds(result):
        return "Among held-out patients, those predicted to gain most did gain more than average."
    if result["targeting"]["area"][2] < 0:
        return (
            "Among held-out patients, those predicted to gain most gained less: do not rely on the ranking."
        )
    return "Held-out patients do not confirm that the model can pick out who gains most."


def targeting_detail(said: OutcomeWords, result: HeldOut) -> tuple[str, ...]:
    by_risk = (
        "This is absolute gain, which varies with risk even when the relative effect is the same for all."
    )
    return (
        "Patients are ranked by the gain predicted by a model that never saw them. The curve shows how much "
        f"more than the average patient the top-ranked really gained{said.at}, with a 95% band. A useless "
        "ranking stays near zero.",
        "The area under the curve (the rank-weighted average treatment effect, RATE) is "
        f"{area_phrase(said, result)}. Its variance is doubled, as each part is predicted from the others. "
        "That errs on the wide side, so a real but modest difference in gain is often not confirmed.",
        *[by_risk] * said.has_events,
    )


def weight_warnings(bounded_share: float) -> tuple[str, ...]:
    if bounded_share < 0.01:
        return ()
    return (
        f"Few patients were followed this long: {numbers.percent(bounded_share)} of the censoring weights "
        f"were held at their bound of {MAX_WEIGHT:g}, so this result may be biased.",
    )


def targeting_curve(said: OutcomeWords, result: HeldOut) -> go.Figure:
    targeting = result["targeting"]
    curve = Interval(*said.factor * np.transpose(targeting["curve"]))
    chart = theme.figure(
        "Share of patients, from the highest predicted gain down",
        said.with_unit("Gain above the average"),
    )
    theme.curve(chart, np.array(targeting["shares"]), curve)
    theme.reference_line(chart, 0, "y")
    return chart.update_layout(xaxis={"tickformat": ".0%", "range": [0, 1.01]}, yaxis_hoverformat=",.3~r")
