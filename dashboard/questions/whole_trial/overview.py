"""Every arm against the control on every endpoint: the answers, the table and what was observed."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from dashboard.questions import answers as each_fit
from dashboard.questions.answers import QUESTIONS, Answer
from dashboard.questions.arms import estimated_arms, observed_arms
from dashboard.questions.checks.concerns import concerns, horizon_warnings
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.population import observed_chart
from dashboard.wording import numbers, observed
from dashboard.wording import variation as on_variation
from dashboard.wording.analyses import describe_comparison, endpoint_title, endpoints_listed
from dashboard.wording.outcomes import sentence_case, uncapitalised, words
from dashboard.wording.subgroups import columns_named
from engine.analysis.groups import EVERYONE
from engine.analysis.variation import prognostic, variation
from engine.analysis.whole_trial.comparisons import Result
from engine.data.tables.text import listing
from engine.data.trial import Trial
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit
from engine.validation.records import HELD_OUT

UNCONVERGED = "The fit has not converged"
APART = "Each outcome was analysed on its own, so no figure is the chance of two of them together."


def answers(whole: WholeFit, results: Sequence[Result]) -> tuple[Answer, Answer, Answer]:
    """The three answers for the whole trial. They gather those of its comparisons, and judge nothing anew."""
    fits = [whole.comparison(*result.comparison) for result in results]
    span = " over all follow-up" if any(fit.trial.has_time for fit in fits) else ""
    basis = f"By the trial's own tests{span}. Each p allows for {len(fits)} comparisons."
    detail = tuple(filter(None, (basis, observed.design(fits[0].trial))))
    return Answer(QUESTIONS[0], answer(whole, results), detail), _who_benefits(fits), _can_i_trust(fits)


def _who_benefits(fits: Sequence[Fit]) -> Answer:
    trial, asked = fits[0].trial, [fit for fit in fits if variation(fit).verdict is not None]
    found = [fit for fit in asked if variation(fit).found]
    found.sort(key=lambda fit: variation(fit).verdict != "clear")
    said = [f"For {fit.trial.endpoint}, {uncapitalised(on_variation.sentence(fit))}" for fit in found]
    if not asked:
        said = [on_variation.sentence(fits[0])]
    elif not found:
        planned = [each.name for each in variation(asked[0]).prespecified]
        what = (
            f"with {columns_named(trial, planned)} (prespecified) or otherwise"
            if planned
            else "between patients"
        )
        said = [f"No comparison gives good evidence that the relative effect differs {what}."]
    elif len(found) < len(asked):
        said.append("No other comparison gives good evidence of a difference.")
    if asked and len(asked) < len(fits):
        said.append(f"It could not be asked of {numbers.count(len(fits) - len(asked), 'comparison')}.")
    if names := prognostic(trial):
        said.append(
            f"Separately, {columns_named(trial, names, 3)} predict{'s' * (len(names) == 1)} {trial.endpoint}"
            + (", and absolute gain can differ with risk." if words(trial).has_events else ".")
        )
    return Answer(QUESTIONS[1], said[0], tuple(dict.fromkeys(said[1:])))


def _can_i_trust(fits: Sequence[Fit]) -> Answer:
    """Each sentence of the comparisons' own answers, once, with those that it is true of."""
    about: dict[str, list[Fit]] = {}
    for fit in sorted(fits, key=_is_sound):
        for text in each_fit.doubts_and_tests(fit):
            about.setdefault(text, []).append(fit)
    said = [f"{text[:-1]}{_which(own, fits)}." for text, own in about.items()]
    return Answer(QUESTIONS[2], said[0], (*said[1:], *each_fit.checks_passed(fits)))


def _which(some: Sequence[Fit], fits: Sequence[Fit]) -> str:
    if len(some) == len(fits):
        return ""
    if len(some) == 1:
        return f" ({describe_comparison(some[0].trial)})"
    return f" ({len(some)} of {len(fits)} comparisons)"


def _is_sound(fit: Fit) -> tuple[bool, bool]:
    """Sorts the worst news first."""
    return not concerns(fit), HELD_OUT not in fit.checks or not each_fit.outcomes_miss(fit.checks[HELD_OUT])


def answer(whole: WholeFit, results: Sequence[Result]) -> str:
    """What the trial's own tests show for each arm, in a sentence."""
    control, *arms = whole.trial.arms
    endpoints, sentences, unclear = [endpoint.name for endpoint in whole.trial.endpoints], [], []
    for place, arm in enumerate(arms, start=1):
        verdicts = [result.verdict for result in results if result.comparison.treated == place]
        better, worse, neither = (
            endpoints_listed(
                [name for name, own in zip(endpoints, verdicts, strict=True) if own == verdict], "for"
            )
            for verdict in (1, -1, 0)
        )
        if not better and not worse:
            unclear.append(arm)
            continue
        claims = [f"better on {arm} than on {control} for {better}"] if better else []
        if worse:
            claims.append(f"worse for {worse}" if better else f"worse on {arm} than on {control} for {worse}")
        rest = f"; there is no clear difference for {neither}" if neither else ""
        sentences.append(f"Patients did {', but '.join(claims)}{rest}.")
    if unclear:
        where = f" for {endpoints[0]}" if len(endpoints) == 1 else " for any endpoint"
        verb = "shows" if len(unclear) == 1 else "show"
        sentences.append(f"{listing(unclear)} {verb} no clear difference from {control}{where}.")
    return " ".join(sentences)


def observed_shares(whole: WholeFit, result: Result) -> str:
    """63.4% against 52.6% are alive at 5 years"""
    trial = _trial(whole, result)
    control, treated, _ = observed_arms(trial, result.horizon)
    if control is None or treated is None:
        return observed.NOT_FOLLOWED + f" for {numbers.horizon(trial, result.horizon)}" * trial.has_time
    return words(trial, result.horizon).arms(control.mean, treated.mean)


def observed_effect(whole: WholeFit, result: Result) -> str:
    """Hazard ratio 0.69 (0.55 to 0.87); or for a measurement, the difference that was tested."""
    trial = _trial(whole, result)
    if words(trial).has_events:
        name, ratio = observed.own_ratio(trial)
        return f"{sentence_case(name)} {observed.ratio_cell(ratio)}"
    if adjusted := result.observed.adjusted_difference:
        return f"{words(trial).change(adjusted, brief=True)}, given baseline"
    gain = observed_arms(trial, result.horizon).gain
    return "Too few patients" if gain is None else words(trial).change(gain, brief=True)


def estimated_gain(whole: WholeFit, result: Result) -> str:
    """10.2 more in 100 (3.4 to 17.0) are alive"""
    fit = whole.comparison(*result.comparison)
    said, gain = words(fit.trial), estimated_arms(fit, result.horizon)[EVERYONE].gain
    return said.change(gain, brief=True) + f" {said.outcome()}" * said.has_events


def _trial(whole: WholeFit, result: Result) -> Trial:
    return whole.comparison(*result.comparison).trial


def adjusted_p(result: Result, bare: bool = False) -> str:
    return "not tested" if result.adjusted_p is None else numbers.p_value(result.adjusted_p, bare)


def verdict(result: Result) -> str:
    return {1: "Better", -1: "Worse", 0: "No clear difference"}[result.verdict]


def about_competing(whole: WholeFit) -> tuple[str, ...]:
    return tuple(
        f"For {endpoint.name}, {endpoint.competing_name} competes: the verdict and hazard ratio are about "
        "the rate among those who have had neither, and the shares are cumulative incidence."
        for endpoint in whole.trial.endpoints
        if endpoint.competing is not None
    )


def how_to_read(whole: WholeFit) -> tuple[str, ...]:
    return (
        f"Each p allows for the {len(whole.comparisons)} comparisons (Holm's method); the 95% intervals in "
        "brackets do not.",
        *about_competing(whole),
        *[APART] * (len(whole.trial.endpoints) > 1),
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
                "Observed effect": observed_effect(whole, result),
                "Adjusted p": adjusted_p(result, bare=True),
                "Estimated by the model": estimated_gain(whole, result),
                "Verdict": verdict(result),
            }
        )
        trial = _trial(whole, result)
        factor, test = words(trial).factor, "Log-rank p" if trial.has_time else "p"
        ratio = interval_columns("Observed hazard ratio", result.observed.hazard_ratio)
        unrounded.append(
            names
            | ({"Horizon": result.horizon} | ratio if trial.has_time else {})
            | {test: result.observed.p_value, "Adjusted p": result.adjusted_p}
            | interval_columns("Observed gain", result.observed_survival.gain, factor)
            | interval_columns("Estimated gain", result.gain, factor)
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
    """All the arms' observed curves or levels, for each endpoint."""
    found = []
    for at, (endpoint, horizon) in enumerate(zip(whole.trial.endpoints, horizons, strict=True)):
        trials = [fit.trial for fit in whole.against_control(at)]
        method = f" ({observed.estimator(trials[0])})" if endpoint.has_time else ""
        found.append(
            Finding(
                f"all-arms-{at + 1}",
                f"{endpoint_title(endpoint)}, all arms",
                f"{endpoint_title(endpoint)} in every arm, as observed{method}.",
                (f"{numbers.count(len(endpoint.time), 'patient')}, with no model.",),
                observed_chart.of_all_arms(trials, horizon),
            )
        )
    return found
