"""The evidence that effects differ between patients: the paper's D and D*."""

import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.checks.concerns import too_few_events
from dashboard.questions.finding import Finding
from dashboard.questions.refitting.verdict import heterogeneity_verdict
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from engine.analysis.claims import looked_at
from engine.analysis.heterogeneity import NULL_MILD, NULL_STRONG, EvidenceShares, evidence
from engine.analysis.measures import relative_measure
from engine.data.trial import Trial
from engine.posterior.fit import Fit

SIGNS_OF_VARIATION = 0.02  # of patients with strong evidence: about ten times the paper's null average
NULL_FIGURES = (
    "For comparison, in the paper's simulated trials in which the effect was the same for everyone, its "
    f"model gave on average at most {numbers.percent(NULL_STRONG, 2)} of patients strong evidence and "
    f"{numbers.percent(NULL_MILD, 1)} mild evidence. A single trial can show more by chance."
)
SCALE_MATTERS = (
    "Whether effects vary depends on the scale: one relative effect for everyone still gives patients at "
    "different risk different absolute gains."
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
        variation_sentence(fit),
        detail=(
            *([NULL_FIGURES] if fit.has_time_ratio else []),
            f"D is the probability that a patient's {_compared(fit)} the whole trial's average. "
            "D* = |2D − 1| nears 1 when the patient is surely above it or surely below.",
            SCALE_MATTERS,
        ),
        figure=_chart(groups),
        table=in_percent(shares),
        numbers=shares,
    )


def _compared(fit: Fit) -> str:
    if fit.has_time_ratio:
        return "time ratio is above"
    return f"{scales.measure_name(fit.trial, relative_measure(fit)).lower()}, risk aside, is below"


def variation_sentence(fit: Fit) -> str:
    """The verdict of refitting if there is one; until then, a cautious reading of this fit alone."""
    (whole,) = evidence(fit).values()
    return heterogeneity_verdict(fit) or _untested_sentence(fit.trial, whole)


def _untested_sentence(trial: Trial, evidence: EvidenceShares) -> str:
    """Cautious, as only refitting can tell real variation from what the model would find anyway."""
    if not trial.covariates:
        return "The model has no covariates, so it gives every patient the same effect."
    if too_few_events(trial):
        return "There are too few events to tell whether the effect differs between patients."
    if evidence.strong >= SIGNS_OF_VARIATION:
        return (
            "There are signs, not yet tested, that the effect differs between patients: "
            f"{numbers.percent(evidence.strong)} stand apart from the average "
            f"(post hoc; {numbers.count(len(looked_at(trial)), 'covariate')} looked at)."
        )
    return "There is no clear sign that the effect differs between patients, though that is not ruled out."


def evidence_shares(evidence: EvidenceShares) -> str:
    return (
        f"Evidence of an effect unlike the average is strong for {numbers.percent(evidence.strong, 1)} of "
        f"patients, and at least mild for {numbers.percent(evidence.mild, 1)}."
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
