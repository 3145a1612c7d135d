"""`benefitlens validate`: null calibration and held-out validation, kept with the analysis."""

import argparse
import json
from dataclasses import replace
from typing import Any

import engine
from dashboard.cli import comparison, refitting
from dashboard.questions.answers import can_i_trust
from dashboard.questions.refitting.analyses import of_check
from dashboard.questions.view import view_of
from dashboard.questions.who_benefits.allocation import whom_to_treat
from dashboard.wording import numbers, variation
from dashboard.wording.analyses import describe_comparison
from dashboard.wording.notices import DISCLAIMER
from engine.analysis.measures import relative_measure
from engine.validation import held_out, null_calibration
from engine.validation.records import HELD_OUT, NULL_CALIBRATION


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("analysis", metavar="NAME.lens", help="a saved analysis; the results are added to it")
    parser.add_argument(
        "--refits",
        type=int,
        default=null_calibration.REFITS,
        metavar="N",
        help="trials without heterogeneity to compare with (default: %(default)s)",
    )
    parser.add_argument(
        "--horizon", type=float, metavar="T", help="when to read held-out benefit, in the trial's time unit"
    )
    refitting.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    analysis = comparison.narrowed(engine.load(args.analysis), args.comparison)
    if isinstance(analysis, engine.Fit):
        figures, text = _validate(analysis, args)
    else:
        fits = [analysis.comparison(*each) for each in analysis.comparisons]
        for fit in fits:
            null_calibration.require_suitable(fit.trial, args.refits)
        done = [_validate(fit, args) for fit in fits]
        p = min(1.0, len(fits) * min(own["heterogeneity_p_value"] for own, _ in done))  # Bonferroni's
        each = [
            {"endpoint": fit.trial.endpoint, "treated": fit.trial.treated_label} | own
            for fit, (own, _) in zip(fits, done, strict=True)
        ]
        figures = {"heterogeneity_p_value": p, "comparisons": each}
        named = (f"{describe_comparison(fit.trial)}\n{own}" for fit, (_, own) in zip(fits, done, strict=True))
        text = "\n\n".join(
            [*named, f"Null calibration, allowing for the {len(fits)} comparisons: {numbers.p_value(p)}."]
        )
    print(json.dumps(figures, indent=2) if args.json else f"{text}\n\n{DISCLAIMER}")


def _validate(fit: engine.Fit, args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """The results as JSON values, and as text."""
    seed = fit.settings.seed if args.seed is None else replace(fit.settings, seed=args.seed).seed
    null_calibration.require_suitable(fit.trial, args.refits)
    warnings: list[str] = []
    try:
        horizon = held_out.usable_horizon(fit.trial, args.horizon)
    except engine.InputError as error:
        if args.horizon is not None:
            raise
        horizon = None  # null calibration gets by with fewer patients
        warnings.append(str(error))

    with refitting.running("Null calibration", args.scheduler) as runner:
        fit.checks[NULL_CALIBRATION] = null_calibration.calibrate(fit, runner, args.refits, seed)
    refitting.keep(args.analysis, NULL_CALIBRATION, fit.checks[NULL_CALIBRATION], fit.number)
    if horizon is not None:
        with refitting.running("Held-out validation", args.scheduler) as runner:
            fit.checks[HELD_OUT] = held_out.validate(fit, runner, horizon, seed)
        refitting.keep(args.analysis, HELD_OUT, fit.checks[HELD_OUT], fit.number)

    findings = of_check(fit, NULL_CALIBRATION) + of_check(fit, HELD_OUT)
    if HELD_OUT in fit.checks:
        findings.append(whom_to_treat(view_of(fit, relative_measure(fit))))
    warnings += [warning for finding in findings for warning in finding.warnings]
    verdict = f"{variation.sentence(fit)} {variation.disagreement(fit)}".strip()
    refitting.warn(warnings)
    summary = {"heterogeneity_p_value": fit.checks[NULL_CALIBRATION]["p_value"], "verdict": verdict}
    summary |= {"variation": variation.as_json(fit)}
    results = {name: fit.checks.get(name) for name in (NULL_CALIBRATION, HELD_OUT)}
    text = "\n\n".join([variation.sentence(fit), str(can_i_trust(fit)), *map(refitting.as_text, findings)])
    return summary | results | {"warnings": warnings}, text
