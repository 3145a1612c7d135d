"""Has the fit run for long enough?"""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding
from dashboard.questions.view import Controls, View
from dashboard.wording import numbers
from engine.analysis import diagnostics
from engine.analysis.diagnostics import Convergence
from engine.data.tables.text import listing
from engine.posterior.fit import Fit


def convergence_finding(view: View) -> Finding:
    fit = view.fit
    state = diagnostics.convergence(fit)
    quantities = {name: name for name in state.traces}
    traced = view.ask.one("Chart the chains for", "traced", quantities, next(iter(quantities)))
    if state.converged:  # otherwise the page's warning offers it
        offer_longer_run(fit, view.ask)
    headings = ["Quantity", "R-hat", "Bulk effective draws", "Tail effective draws"]
    rows = [
        [
            row.quantity,
            *(
                "not known" if np.isnan(value) else numbers.fixed(value, decimals)
                for value, decimals in zip(row[1:], (3, 0, 0), strict=True)
            ),
            f"{row.limits.r_hat} and {row.limits.effective_draws}",
            "Passes" if row.passed else "Fails",
        ]
        for row in state.diagnostics
    ]
    detail = (
        "R-hat compares chains, and effective draws say how many independent draws a run is worth. The three "
        f"averages must reach {limits_in_words(diagnostics.HEADLINE_LIMITS)}, as Vehtari and others (2021) "
        f"advise. The other rows have our own, looser limits: {limits_in_words(diagnostics.OTHER_LIMITS)}. "
        "In the chart, chains that have converged overlap and do not drift.",
        f"Individual effects converge last. Their row gives the values that "
        f"{numbers.percent(diagnostics.PATIENTS_PASSING)} of patients match or better, among "
        f"{state.patients_checked:,} spread from the smallest effect to the largest.",
    )
    alone = ("With one chain, only its two halves can be compared. Two or more make a stricter check.",)
    return Finding(
        "convergence",
        "Convergence",
        convergence_sentence(state),
        detail=detail + (alone if fit.settings.chains == 1 else ()),
        figure=_chart(traced, state.traces[traced]),
        table=pd.DataFrame(rows, columns=[*headings, "Limits", "Verdict"]),
        numbers=pd.DataFrame(state.diagnostics, columns=headings),
    )


def convergence_sentence(state: Convergence) -> str:
    if state.converged:
        return "Every quantity checked meets its limits, so another run would give much the same results."
    if any(math.isnan(row.r_hat) for row in state.diagnostics):
        return "The fit has not converged: it kept too few draws even to check. Run it for longer."
    names = (row.quantity for row in state.diagnostics if not row.passed)
    parts = (
        "the average results" if name in diagnostics.HEADLINES else f"the {name.lower()}" for name in names
    )
    failed = listing(dict.fromkeys(parts))
    return f"The fit has not converged: {failed} may change in another run. Run it for longer."


def limits_in_words(limits: diagnostics.Limits) -> str:
    return f"an R-hat of at most {limits.r_hat} and at least {limits.effective_draws} effective draws"


def _chart(quantity: str, chains: np.ndarray) -> go.Figure:
    chart = theme.figure("Kept draw", quantity, height=260)
    for index, chain in enumerate(chains):
        colour, _ = theme.group_style(index)
        theme.line(
            chart, 1 + np.arange(len(chain)), chain, f"Chain {index + 1}", colour, line_width=1, opacity=0.75
        )
    return chart


def offer_longer_run(fit: Fit, ask: Controls) -> None:
    longer = diagnostics.longer_run(fit)
    ask.offer_refit(
        "Run longer", f"Fit again with {longer['draws']:,} sweeps a chain after warm-up.", **longer
    )
