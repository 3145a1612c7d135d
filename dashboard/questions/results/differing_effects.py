"""The evidence that effects differ between patients: the paper's D and D*."""

import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from engine.analysis.groups import EVERYONE
from engine.analysis.heterogeneity import NULL_MILD, NULL_STRONG, EvidenceShares, evidence
from engine.analysis.measures import relative_measure
from engine.posterior.fit import Fit

NULL_FIGURES = (
    "For comparison, in their simulated trials in which the effect was the same for everyone, their "
    f"model gave on average at most {numbers.percent(NULL_STRONG, 2)} of patients strong evidence and "
    f"{numbers.percent(NULL_MILD, 1)} mild evidence. A single trial can show more by chance."
)
STANDINGS = (
    "Less benefit: strong evidence",
    "Less benefit: mild evidence",
    "Not told apart from average",
    "More benefit: mild evidence",
    "More benefit: strong evidence",
)
PATTERNS = ("", "/", ".", "\\", "x", "-")


def differing_effects(view: View) -> Finding:
    fit, by = view.fit, view.by
    groups = evidence(fit, by)
    shares = pd.DataFrame(
        [(label, group.strong, group.mild) for label, group in groups.items()],
        columns=["Group", "Strong evidence (D* > 0.95)", "At least mild evidence (D* > 0.8)"],
    )
    return Finding(
        "differing_effects",
        "Evidence that effects differ",
        evidence_shares(evidence(fit)[EVERYONE]),
        detail=(
            "This is the measure of Henderson et al. It is not a test: Who benefits has the verdict.",
            *([NULL_FIGURES] if fit.has_time_ratio else []),
            f"D is the probability that a patient's {_compared(fit)} the whole trial's average. "
            "D* = |2D − 1| nears 1 when the patient is surely above it or surely below.",
        ),
        figure=_chart(groups),
        table=in_percent(shares),
        numbers=shares,
    )


def _compared(fit: Fit) -> str:
    if fit.has_time_ratio:
        return "time ratio is above"
    measure = relative_measure(fit)
    name = scales.measure_name(fit.trial, measure).lower()
    return f"{name}{', risk aside,' * measure.drifts_with_risk} is {'below' if measure.is_ratio else 'above'}"


def evidence_shares(evidence: EvidenceShares) -> str:
    return (
        f"The model places {numbers.percent(evidence.strong, 1)} of patients apart from the average effect "
        f"with D* over 0.95, and {numbers.percent(evidence.mild, 1)} with D* over 0.8."
    )


def in_percent(shares: pd.DataFrame) -> pd.DataFrame:
    return shares.map(lambda cell: cell if isinstance(cell, str) else numbers.percent(cell, 1))


def _chart(groups: dict[str, EvidenceShares]) -> go.Figure:
    chart = theme.figure("Benefit compared with the trial's average", "Share of patients", height=300)
    for index, (name, group) in enumerate(groups.items()):
        chart.add_bar(
            x=[theme.label(standing, 16) for standing in STANDINGS],
            y=group.standing,
            name=theme.label(name),
            showlegend=len(groups) > 1,
            marker={"color": theme.group_style(index)[0], "pattern_shape": PATTERNS[index % len(PATTERNS)]},
            text=[numbers.percent(share, 1) for share in group.standing],
            textposition="outside",
            cliponaxis=False,
        )
    return chart.update_yaxes(tickformat=".0%", range=[0, 1.1])
