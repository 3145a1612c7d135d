"""`benefitlens report`: a saved analysis as an HTML report, slides, a workbook or each patient's results."""

import argparse
import sys
from pathlib import Path

import engine
from dashboard.cli import comparison, destination
from dashboard.questions.checks.concerns import cautions, horizon_warnings
from dashboard.questions.whole_trial import overview
from dashboard.reports import contents, formats
from engine.analysis.groups import split
from engine.analysis.measures import Scale, relative_measure, require_scale
from engine.analysis.whole_trial.comparisons import horizons
from engine.files import write_atomically

MOST_GROUPS = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("analysis", metavar="NAME.lens", help="a saved analysis")
    add("--out", type=Path, required=True, metavar="FILE", help=".html, .pptx, .xlsx, or .csv for patients")
    add("--scale", choices=list(map(str, Scale)), help="default: time_ratio, or hazard_ratio if flexible")
    add("--horizon", type=float, metavar="T", help="when to read absolute benefit, in the trial's time unit")
    add("--by", metavar="COL", help="split the results by this baseline column")
    add("--patients", action="store_true", help="add each patient's ID and results to .html or .xlsx")
    comparison.add_argument(parser)


def _suffix(args: argparse.Namespace) -> str:
    suffix = args.out.suffix.lower()
    if suffix not in formats.MEDIA_TYPES:
        raise engine.InputError(f"--out must end in .html, .pptx, .xlsx or .csv, but it is {args.out}.")
    if args.patients and not formats.holds_patients(suffix, identify=True):
        raise engine.InputError("Slides never hold patients. Leave out --patients, or write .html or .xlsx.")
    return suffix


def run(args: argparse.Namespace) -> None:
    suffix, fit = _suffix(args), comparison.narrowed(engine.load(args.analysis), args.comparison)
    destination.check(args.out, [args.analysis], fit.trial)
    fits = [fit] if isinstance(fit, engine.Fit) else [fit.comparison(*each) for each in fit.comparisons]
    narrowest = min(fits, key=lambda each: each.has_time_ratio)  # it has the scales that all have
    horizon = args.horizon if isinstance(fit, engine.Fit) else horizons(fit, args.horizon)[0]
    measure = relative_measure(narrowest, horizon)
    measure = measure.on(Scale(args.scale or measure.scale))
    require_scale(narrowest, measure.scale)
    by = None if args.by is None else fit.trial.column(args.by)[0].name
    if len(split(narrowest.trial, by)) > MOST_GROUPS + 1:  # the one more is for missing values
        raise engine.InputError(f"--by takes a column of up to {MOST_GROUPS} groups, but {by!r} has more.")
    write_atomically(args.out, formats.write(suffix, fit, measure, by=by, identify=args.patients))
    holds = formats.holds_patients(suffix, args.patients)
    print(f"Wrote {args.out}. {contents.HOLDS_PATIENTS if holds else contents.NO_PATIENTS}")
    if isinstance(fit, engine.Fit):
        warnings = cautions(fit) + horizon_warnings(fit, measure.horizon)
    else:
        warnings = overview.of_each(fit, cautions) + overview.warnings(fit, horizons(fit, measure.horizon))
    for warning in dict.fromkeys(warnings):
        print(f"Warning: {warning}", file=sys.stderr)
