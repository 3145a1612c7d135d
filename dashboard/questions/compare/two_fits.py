"""What differs between two fits of one trial, and how much it matters."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.arms import shown_average
from dashboard.questions.finding import Finding
from dashboard.wording import numbers, scales
from dashboard.wording.models import model_name
from engine.analysis import comparison
from engine.analysis.comparison import FitAgreement
from engine.analysis.diagnostics import convergence
from engine.analysis.heterogeneity import evidence, proportion_benefiting
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure
from engine.data.trial import Trial
from engine.posterior.fit import Fit

NAMES = ("Fit A", "Fit B")


def compare_fits(first: Fit, second: Fit, measure: Measure) -> list[Finding]:
    """The summary table, the two profiles of effects, and the agreement patient by patient."""
    trial = first.trial
    agreement = comparison.agreement(first, second, measure)
    a, b = (shown_average(fit, measure) for fit in (first, second))
    differing = _differences(_inputs(first, second), _inputs(second, first))
    results = _results(first, measure), _results(second, measure)
    rows = [*differing, *([name, *(column[name] for column in results)] for name in results[0])]
    profiles = {
        name: comparison.effect_profile(fit, measure)
        for name, fit in zip(NAMES, (first, second), strict=True)
    }
    return [
        Finding(
            "comparison",
            "Two fits",
            f"{scales.measure_name(trial, measure)}, on average: {numbers.effect_phrase(trial, measure, a)} "
            f"in fit A and {numbers.effect_phrase(trial, measure, b)} in fit B. They favour the same arm for "
            f"{numbers.percent(agreement.same_arm)} of patients.",
            detail=(
                "The first rows are the settings that differ; all others are equal."
                if differing
                else "The two fits have the same settings and covariates.",
                "A finding that holds in both fits does not hang on these choices. Two runs differ a little "
                "even with equal settings: change only the seed to see by how much.",
            ),
            table=pd.DataFrame(rows, columns=[" ", *NAMES]),
            warnings=scales.extrapolation(trial, measure),
        ),
        Finding(
            "comparison-profiles",
            "Effects in each fit",
            "How far effects vary, and how sure each fit is",
            detail=("A steeper line means more variation. A band is the typical 95% interval at that rank.",),
            figure=_profiles_chart(trial, measure, profiles),
        ),
        Finding(
            "comparison-patients",
            "Agreement by patient",
            "One of the fits gives every patient the same estimate"
            if agreement.correlation is None
            else f"Patients' estimates have a correlation of {numbers.fixed(agreement.correlation, 2)}",
            detail=(_agreement_detail(agreement),),
            figure=_estimates_chart(trial, measure, agreement, NAMES),
        ),
    ]


def _agreement_detail(agreement: comparison.FitAgreement) -> str:
    drawn = len(agreement.first)
    return (
        f"For {numbers.percent(agreement.within_interval)} of the {agreement.patients:,} patients in both "
        "fits, each estimate lies inside the other's interval."
        + (f" The chart shows {drawn:,}, evenly spread." if drawn < agreement.patients else "")
    )


def _inputs(fit: Fit, other: Fit) -> dict[str, str]:
    settings = fit.settings
    own = [covariate.name for covariate in fit.trial.covariates if covariate not in other.trial.covariates]
    return {
        "Model": model_name(settings.model, fit.trial.kind),
        "Covariates in this fit only": ", ".join(own) or "None",
        "Patients": f"{len(fit.trial):,}",
        "q": "None" if settings.model == "flexible" else f"{settings.q:g}",
        "k": f"{settings.k:g}",
        "Trees, J": f"{settings.trees:,}",
        "Chains": str(settings.chains),
        "Warm-up sweeps": f"{settings.warmup:,}",
        "Sweeps after warm-up": f"{settings.draws:,}",
        "Draws kept": f"{fit.kept:,}",
        "Mixture components, H": f"{settings.clusters:,}" if fit.causes[0].has_time_ratio else "None",
        "Seed": str(settings.seed),
    }


def _differences(first: dict[str, str], second: dict[str, str]) -> list[list[str]]:
    return [[name, first[name], second[name]] for name in first if first[name] != second[name]]


def _results(fit: Fit, measure: Measure) -> dict[str, str]:
    (benefiting,) = proportion_benefiting(fit, measure).values()
    (shares,) = evidence(fit).values()
    width = numbers.number(comparison.typical_width(fit, measure) * numbers.effect_factor(measure))
    average = numbers.effect_interval(measure, shown_average(fit, measure), fit.trial)
    return {
        f"{scales.measure_title(fit.trial, measure)}, on average": average,
        f"Kinds of patient whose expected effect favours {fit.trial.treated_label}": numbers.interval(
            benefiting, numbers.percent
        ),
        "Patients whom the model is sure differ from the average": numbers.percent(shares.strong, 1),
        "Patients whom it is at least fairly sure of": numbers.percent(shares.mild, 1),
        "Width of a typical patient's interval": f"{width}-fold" if measure.is_ratio else width,
        "Run long enough": "Yes" if convergence(fit).converged else "No: run it for longer",
    }


def _profiles_chart(
    trial: Trial, measure: Measure, fits: dict[str, tuple[np.ndarray, Interval]]
) -> go.Figure:
    chart = theme.figure("Patients, ranked by each fit's estimate")
    for index, (name, (shares, effects)) in enumerate(fits.items()):
        theme.curve(chart, shares, theme.plotted(measure, effects), name, *theme.group_style(index))
    theme.effect_axis(chart, trial, measure)
    return chart.update_xaxes(tickformat=".0%", range=[0, 1])


def _estimates_chart(
    trial: Trial, measure: Measure, agreement: FitAgreement, names: tuple[str, str]
) -> go.Figure:
    chart = theme.figure()
    x, y = theme.plotted(measure, agreement.first), theme.plotted(measure, agreement.second)
    ends = [min(x.min(), y.min()), max(x.max(), y.max())]
    theme.line(chart, ends, ends, "Equal estimates", theme.NEUTRAL, "dot", hoverinfo="skip")
    marker = {"color": theme.translucent(theme.EFFECT, 0.45), "size": 5}
    chart.add_scatter(x=x, y=y, mode="markers", marker=marker, name="A patient", hoverinfo="x+y")
    theme.effect_axis(chart, trial, measure, "x")
    theme.effect_axis(chart, trial, measure, "y")
    across, up = (f"{name}: {scales.measure_title(trial, measure)}" for name in names)
    return chart.update_layout(xaxis_title_text=theme.label(across, 60), yaxis_title_text=theme.label(up, 32))
