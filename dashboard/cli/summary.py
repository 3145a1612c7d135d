"""`benefitlens summary`: the main results of a saved analysis."""

import argparse
import json
import math
import sys
from typing import Any

import engine
from dashboard.cli import comparison
from dashboard.cli.refitting import as_text
from dashboard.questions.checks.concerns import cautions, horizon_warnings
from dashboard.questions.checks.convergence import convergence_sentence
from dashboard.questions.population import observed_result
from dashboard.questions.results import competing_events
from dashboard.questions.results.average import answer, average_sentences
from dashboard.questions.results.differing_effects import evidence_shares, variation_sentence
from dashboard.questions.results.over_time import change_sentence
from dashboard.questions.results.share_benefiting import share_sentence
from dashboard.questions.whole_trial import overview
from dashboard.wording.analyses import describe_settings, describe_trial
from dashboard.wording.models import why_it_leads
from dashboard.wording.notices import DISCLAIMER
from dashboard.wording.number_needed import number_needed_sentence
from engine.analysis.benefit_over_time import trial_over_time
from engine.analysis.diagnostics import convergence
from engine.analysis.effects import overall_effect
from engine.analysis.goodness_of_fit import agreement
from engine.analysis.heterogeneity import evidence, proportion_benefiting
from engine.analysis.measures import (
    Measure,
    Scale,
    benefit_measure,
    relative_measure,
    scales_of,
)
from engine.analysis.whole_trial import comparisons

SCALES = [scale for scale in Scale if scale != Scale.EXPECTED_TIME_GAIN]  # null where the model lacks one


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("analysis", metavar="NAME.lens", help="a saved analysis")
    parser.add_argument(
        "--horizon", type=float, metavar="T", help="when to read absolute benefit, in the trial's time unit"
    )
    parser.add_argument("--json", action="store_true", help="print the numbers as JSON")
    comparison.add_argument(parser)


def run(args: argparse.Namespace) -> None:
    fit = comparison.narrowed(engine.load(args.analysis), args.comparison)
    if isinstance(fit, engine.WholeFit):
        return _run_whole(fit, args)
    measure = relative_measure(fit, args.horizon)
    warnings = cautions(fit) + horizon_warnings(fit, measure.horizon)
    if args.json:
        print(json.dumps(_figures(fit, measure) | {"warnings": warnings}, indent=2))
    else:
        print("\n".join(_sentences(fit, measure)))
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _run_whole(whole: engine.WholeFit, args: argparse.Namespace) -> None:
    horizons = comparisons.horizons(whole, args.horizon)
    results = comparisons.results(whole, horizons)
    fits = [whole.comparison(*result.comparison) for result in results]
    measures = [relative_measure(fit, result.horizon) for fit, result in zip(fits, results, strict=True)]
    warnings = tuple(dict.fromkeys(overview.of_each(whole, cautions) + overview.warnings(whole, horizons)))
    table = overview.table(whole, results)
    if args.json:
        each = [
            _figures(fit, measure) | {"number": fit.number, "adjusted_log_rank_p": result.adjusted_p}
            for fit, measure, result in zip(fits, measures, results, strict=True)
        ]
        overall = {"patients": len(whole.trial), "converged": all(own["converged"] for own in each)}
        extra = {"answer": table.headline, "comparisons": each, "warnings": warnings}
        print(json.dumps(each[0] | overall | extra, indent=2))
    else:
        print(f"{describe_trial(whole.trial)}; {describe_settings(whole.settings)}", end="\n\n")
        print(as_text(table), end="\n\n")
        print(
            "For one comparison in full, give its number to --comparison:",
            *comparison.numbered(whole),
            sep="\n",
        )
        print(f"\n{DISCLAIMER}")
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _sentences(fit: engine.Fit, measure: Measure) -> list[str]:
    trial = fit.trial
    (share,), (found,) = proportion_benefiting(fit, measure).values(), evidence(fit).values()
    gain = overall_effect(fit, measure.on(Scale.SURVIVAL_GAIN)).average
    return [
        f"{describe_trial(trial)}; {describe_settings(fit.settings)}",
        *filter(None, [why_it_leads(fit)]),
        "",
        observed_result.headline(trial),
        observed_result.about_hazards(trial),
        observed_result.at_horizon(trial, measure.horizon),
        observed_result.restricted_means(trial, measure.horizon),
        "",
        answer(fit, measure.horizon),
        *average_sentences(fit, measure),
        *filter(
            None,
            [competing_events.trial_explanation(fit, measure.horizon), change_sentence(fit, measure.horizon)],
        ),
        number_needed_sentence(trial, gain, measure.horizon),
        share_sentence(fit, measure, None, share),
        "",
        variation_sentence(fit),
        evidence_shares(found),
        "",
        convergence_sentence(convergence(fit)),
        DISCLAIMER,
    ]


def _figures(fit: engine.Fit, measure: Measure) -> dict[str, Any]:
    trial, state, check = fit.trial, convergence(fit), agreement(fit)
    (share,), (found,) = proportion_benefiting(fit, measure).values(), evidence(fit).values()
    effects = {scale: overall_effect(fit, measure.on(scale)) for scale in SCALES if scale in scales_of(fit)}
    averages = {scale: effects[scale].average._asdict() if scale in effects else None for scale in SCALES}
    deciding = benefit_measure(fit, measure.on(Scale.SURVIVAL_GAIN))
    return {
        "endpoint": trial.endpoint,
        "control": trial.control_label,
        "treated": trial.treated_label,
        "patients": len(trial),
        "events": int(trial.event.sum()),
        "model": fit.settings.model,
        "model_choice": fit.choice and fit.choice._asdict() | {"sentence": why_it_leads(fit)},
        "event_is_good": trial.event_is_good,
        "observed": observed_result.figures(trial, measure.horizon),
        "average_effect": averages.pop(Scale.LOG_TIME),
        "spread_of_effects": effects[Scale.LOG_TIME].spread._asdict() if fit.has_time_ratio else None,
        "probability_of_benefit": overall_effect(fit, deciding).probability_of_benefit,
        "horizon": measure.horizon,
        **{scale.value: average for scale, average in averages.items()},
        "effect_over_time": None if fit.has_time_ratio else trial_over_time(fit).pattern.course,
        "competing_risks": competing_events.figures(fit, measure.horizon),
        "proportion_benefiting": share._asdict(),
        "strong_evidence": found.strong,
        "mild_evidence": found.mild,
        "converged": state.converged,
        "diagnostics": [
            {
                name: None if isinstance(value, float) and not math.isfinite(value) else value
                for name, value in row._asdict().items()
            }
            for row in state.diagnostics
        ],
        "agrees_with_kaplan_meier": None if check is None else check.agrees,
    }
