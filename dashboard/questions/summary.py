"""An analysis's main results as text and as JSON values, for the command and for Python."""

import math
from collections.abc import Sequence
from typing import Any

from dashboard.questions.answers import Answer, answers
from dashboard.questions.checks.concerns import cautions, horizon_warnings
from dashboard.questions.finding import Finding
from dashboard.questions.population import observed_result
from dashboard.questions.results import competing_events
from dashboard.questions.results.absolute_benefit import absolute_benefit, needed_to_treat
from dashboard.questions.results.average import average_sentence
from dashboard.questions.view import view_of
from dashboard.questions.whole_trial import benefit_and_harm, overview
from dashboard.wording import variation
from dashboard.wording.analyses import describe_settings, describe_trial, kind_of
from dashboard.wording.models import why_each_leads, why_it_leads
from dashboard.wording.notices import DISCLAIMER
from dashboard.wording.outcomes import words
from engine.analysis.benefit_over_time import trial_over_time
from engine.analysis.diagnostics import convergence
from engine.analysis.effects import overall_effect
from engine.analysis.goodness_of_fit import agreement
from engine.analysis.heterogeneity import evidence, proportion_benefiting
from engine.analysis.measures import (
    TIME_SCALES,
    Measure,
    Scale,
    absolute_measure,
    benefit_measure,
    relative_measure,
    scales_of,
)
from engine.analysis.whole_trial import comparisons
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

# In the JSON of every fit, and null where its model lacks one.
SCALES = [scale for scale in TIME_SCALES if scale != Scale.EXPECTED_TIME_GAIN]


def text(fit: Fit | WholeFit, horizon: float | None = None) -> str:
    """The three answers, then the estimates, and the model's settings last."""
    if isinstance(fit, WholeFit):
        horizons = comparisons.horizons(fit, horizon)
        results = comparisons.results(fit, horizons)
        found, reason = overview.answers(fit, results), why_each_leads(fit)
        by_risk = benefit_and_harm.by_risk(fit, horizons) if benefit_and_harm.has_harm(fit) else []
        table = overview.table(fit, results)
        evidence = [_tabled(table.topic, table), *(_tabled(each.headline, each) for each in by_risk)]
    else:
        measure = relative_measure(fit, horizon)
        found, reason = answers(fit, measure.horizon), why_it_leads(fit)
        evidence = ["\n".join(_estimates(fit, measure))]
    said = ("\n".join([each.question, each.headline, *each.detail]) for each in found)
    model = f"{reason} {describe_settings(fit.settings, kind_of(fit.trial))}.".strip()
    return "\n\n".join([describe_trial(fit.trial), *said, *evidence, f"{model}\n{DISCLAIMER}"])


def warnings(fit: Fit | WholeFit, horizon: float | None = None) -> tuple[str, ...]:
    """What must be said beside the results, with the remedy on the command line."""
    if isinstance(fit, Fit):
        return cautions(fit) + horizon_warnings(fit, relative_measure(fit, horizon).horizon)
    of_horizons = overview.warnings(fit, comparisons.horizons(fit, horizon))
    return tuple(dict.fromkeys(overview.of_each(fit, cautions) + of_horizons))


def figures(fit: Fit | WholeFit, horizon: float | None = None) -> dict[str, Any]:
    """As JSON values. A whole trial has each comparison's in `comparisons`, and the first one's on top."""
    if isinstance(fit, Fit):
        return _figures(fit, relative_measure(fit, horizon)) | {"warnings": warnings(fit, horizon)}
    results, each = comparisons.results(fit, comparisons.horizons(fit, horizon)), []
    for result in results:
        pair = fit.comparison(*result.comparison)
        tested = {
            "adjusted_p": result.adjusted_p,
            "adjusted_log_rank_p": result.adjusted_p if pair.trial.has_time else None,
        }
        each.append(_figures(pair, relative_measure(pair, result.horizon)) | {"number": pair.number} | tested)
    found = overview.answers(fit, results)
    return each[0] | {
        "patients": len(fit.trial),
        "converged": all(own["converged"] for own in each),
        "answer": found[0].headline,
        "answers": _as_json(found),
        "comparisons": each,
        "warnings": warnings(fit, horizon),
    }


def _tabled(title: str, found: Finding) -> str:
    assert found.table is not None
    return "\n".join([title, found.table.to_string(index=False), *found.detail])


def _estimates(fit: Fit, measure: Measure) -> list[str]:
    view = view_of(fit, measure)
    relative = (
        [] if measure == absolute_measure(fit.trial, measure.horizon) else [average_sentence(fit, measure)]
    )
    return [absolute_benefit(view).headline, *needed_to_treat(view), *relative]


def _as_json(found: Sequence[Answer]) -> list[dict[str, Any]]:
    return [answer._asdict() for answer in found]


def _figures(fit: Fit, measure: Measure) -> dict[str, Any]:
    trial, state, check = fit.trial, convergence(fit), agreement(fit)
    (share,), (found,) = proportion_benefiting(fit, measure).values(), evidence(fit).values()
    absolute, left_out = (
        absolute_measure(trial, measure.horizon),
        (Scale.EXPECTED_TIME_GAIN, Scale.THRESHOLD_GAIN),
    )
    effects = {
        scale: overall_effect(fit, measure.on(scale)) for scale in scales_of(fit) if scale not in left_out
    }
    averages = dict.fromkeys(SCALES) | {scale: effect.average._asdict() for scale, effect in effects.items()}
    deciding, may_change = benefit_measure(fit, absolute), trial.has_time and not fit.has_time_ratio
    return {
        "kind": trial.kind,
        "endpoint": trial.endpoint,
        "control": trial.control_label,
        "treated": trial.treated_label,
        "patients": len(trial),
        "events": int(trial.event.sum()) if words(trial).has_events else None,
        "model": fit.settings.model,
        "model_choice": fit.choice and fit.choice._asdict() | {"sentence": why_it_leads(fit)},
        "event_is_good": trial.event_is_good,
        "observed": observed_result.figures(trial, measure.horizon),
        "variation": variation.as_json(fit),
        "answers": _as_json(answers(fit, measure.horizon)),
        "difference": None if trial.has_time else averages[absolute.scale],
        "average_effect": averages.pop(Scale.LOG_TIME),
        "spread_of_effects": effects[Scale.LOG_TIME].spread._asdict() if fit.has_time_ratio else None,
        "probability_of_benefit": overall_effect(fit, deciding).probability_of_benefit,
        "better": trial.better,
        "horizon": measure.horizon if trial.has_time else None,
        **{scale.value: average for scale, average in averages.items()},
        "effect_over_time": trial_over_time(fit).pattern.course if may_change else None,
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
