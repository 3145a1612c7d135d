"""Every arm against the control on every endpoint: the answer, the table and the observed curves."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from dashboard.charts.survival import all_arms_chart
from dashboard.questions.checks.concerns import concerns, horizon_warnings
from dashboard.questions.finding import Finding, interval_columns
from dashboard.wording import numbers, observed, scales
from dashboard.wording.analyses import describe_comparison, endpoint_title
from engine.analysis.measures import Measure, Scale, reported_survival
from engine.analysis.whole_trial.comparisons import Result
from engine.data.tables.text import listing
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

UNCONVERGED = "The fit has not converged"
APART = "Each outcome was analysed on its own, so no figure is the chance of two of them together."


def answer(whole: WholeFit, results: Sequence[Result]) -> str:
    """What is clear for each arm, in a sentence."""
    control, *arms = whole.trial.arms
    endpoints, sentences, unclear = [endpoint.name for endpoint in whole.trial.endpoints], [], []
    for place, arm in enumerate(arms, start=1):
        verdicts = [result.verdict for result in results if result.comparison.treated == place]
        better, worse, neither = (
            listing([name for name, own in zip(endpoints, verdicts, strict=True) if own == verdict])
            for verdict in (1, -1, 0)
        )
        if not better and not worse:
            unclear.append(arm)
            continue
        claims = [f"better on {arm} than on {control} for {better}"] if better else []
        if worse:
            claims.append(f"worse for {worse}" if better else f"worse on {arm} than on {control} for {worse}")
        rest = f"; there is no clear difference for {neither}" if neither else ""
        sentences.append(f"Patients do {', but '.join(claims)}{rest}.")
    if unclear:
        where = " for " + " or ".join(endpoints) if len(endpoints) < 3 else " for any endpoint"
        verb = "shows" if len(unclear) == 1 else "show"
        sentences.append(f"{listing(unclear)} {verb} no clear difference from {control}{where}.")
    return " ".join(sentences)


def observed_shares(whole: WholeFit, result: Result) -> str:
    """63% against 53% are alive at 5 years"""
    trial, (control, treated, *_) = whole.comparison(*result.comparison).trial, result.observed_survival
    if control is None or treated is None:
        return f"{observed.NOT_FOLLOWED} for {numbers.horizon(trial, result.horizon)}"
    shares = " against ".join(
        numbers.percent(reported_survival(trial, arm.mean)) for arm in (treated, control)
    )
    return f"{shares} {scales.reported_state(trial, result.horizon)}"


def hazard_ratio(result: Result) -> str:
    ratio = result.observed.hazard_ratio
    return observed.NOT_ESTIMABLE if ratio is None else numbers.interval(ratio, observed.ratio)


def estimated_gain(result: Result) -> str:
    return numbers.effect_interval(Measure(Scale.SURVIVAL_GAIN, result.horizon), result.gain)


def adjusted_p(result: Result, bare: bool = False) -> str:
    return "not tested" if result.adjusted_p is None else numbers.p_value(result.adjusted_p, bare)


def verdict(result: Result) -> str:
    return {1: "Better", -1: "Worse", 0: "No clear difference"}[result.verdict]


def how_to_read(whole: WholeFit) -> tuple[str, ...]:
    endpoints = whole.trial.endpoints
    competing = [
        f"For {endpoint.name}, {endpoint.competing_name} competes: the verdict and hazard ratio are about "
        "the rate among those who have had neither, and the shares are cumulative incidence."
        for endpoint in endpoints
        if endpoint.competing is not None
    ]
    return (
        f"Better and worse rest on log-rank tests adjusted for the {len(whole.comparisons)} comparisons "
        "(Holm's method). Brackets are 95% intervals, each for its own comparison. A gain is how many more "
        "in 100 have the good outcome." + (f" {APART}" if len(endpoints) > 1 else ""),
        *competing,
    )


def warnings(whole: WholeFit, horizons: Sequence[float]) -> tuple[str, ...]:
    fits = [(whole.comparison(*each), horizons[each.endpoint]) for each in whole.comparisons]
    return naming_each(
        {describe_comparison(fit.trial): concerns(fit) + horizon_warnings(fit, at) for fit, at in fits}
    )


def of_each(whole: WholeFit, warn: Callable[[Fit], Sequence[str]]) -> tuple[str, ...]:
    fits = (whole.comparison(*each) for each in whole.comparisons)
    return naming_each({describe_comparison(fit.trial): warn(fit) for fit in fits})


def naming_each(by_comparison: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """Each warning once, with the comparisons that it is about."""
    about: dict[str, list[str]] = {}
    for name, texts in by_comparison.items():
        for text in texts:
            # What exactly has yet to converge differs between comparisons, and is on each one's Checks.
            brief = f"{UNCONVERGED}: run it for longer." if text.startswith(UNCONVERGED) else text
            about.setdefault(brief, []).append(name)
    return tuple(
        f"{text} ({'Every comparison' if len(names) == len(by_comparison) else '; '.join(names)}.)"
        for text, names in about.items()
    )


def table(whole: WholeFit, results: Sequence[Result]) -> Finding:
    rows, unrounded = [], []
    for result in results:
        names = {
            "Endpoint": endpoint_title(whole.trial.endpoints[result.comparison.endpoint]),
            f"Against {whole.trial.arms[0]}": whole.trial.arms[result.comparison.treated],
        }
        rows.append(
            names
            | {
                "Observed": observed_shares(whole, result),
                "Observed hazard ratio": hazard_ratio(result),
                "Adjusted p": adjusted_p(result, bare=True),
                "Estimated gain (in 100)": estimated_gain(result),
                "Verdict": verdict(result),
            }
        )
        unrounded.append(
            names
            | {"Horizon": result.horizon}
            | interval_columns("Observed hazard ratio", result.observed.hazard_ratio)
            | {"Log-rank p": result.observed.log_rank_p, "Adjusted p": result.adjusted_p}
            | interval_columns("Observed gain", result.observed_survival.gain, 100)
            | interval_columns("Estimated gain", result.gain, 100)
        )
    return Finding(
        "comparisons",
        "Every comparison",
        answer(whole, results),
        how_to_read(whole),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
    )


def curves(whole: WholeFit, horizons: Sequence[float]) -> list[Finding]:
    """All the arms' observed curves, for each endpoint."""
    found = []
    for at, (endpoint, horizon) in enumerate(zip(whole.trial.endpoints, horizons, strict=True)):
        trials = [fit.trial for fit in whole.against_control(at)]
        method = observed.estimator(trials[0])
        found.append(
            Finding(
                f"all-arms-{at + 1}",
                f"{endpoint_title(endpoint)}, all arms",
                f"{endpoint_title(endpoint)} in every arm, as observed ({method}).",
                (f"{numbers.count(len(endpoint.time), 'patient')}, with no model. Ticks mark censoring.",),
                all_arms_chart(trials, horizon),
            )
        )
    return found
