"""`benefitlens report`: a saved analysis as an HTML report, slides, a workbook or each patient's results."""

import argparse
import sys
from pathlib import Path

import engine
from dashboard.cli import destination
from dashboard.questions.checks.concerns import cautions, horizon_warnings
from dashboard.reports import contents, formats
from engine.analysis.groups import split
from engine.analysis.measures import Scale, relative_measure, require_scale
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


def _suffix(args: argparse.Namespace) -> str:
    suffix = args.out.suffix.lower()
    if suffix not in formats.MEDIA_TYPES:
        raise engine.InputError(f"--out must end in .html, .pptx, .xlsx or .csv, but it is {args.out}.")
    if args.patients and not formats.holds_patients(suffix, identify=True):
        raise engine.InputError("Slides never hold patients. Leave out --patients, or write .html or .xlsx.")
    return suffix


def run(args: argparse.Namespace) -> None:
    suffix, fit = _suffix(args), engine.load(args.analysis)
    destination.check(args.out, [args.analysis], fit.trial)
    measure = relative_measure(fit, args.horizon)
    measure = measure.on(Scale(args.scale or measure.scale))
    require_scale(fit, measure.scale)
    by = None if args.by is None else fit.trial.column(args.by)[0].name
    if len(split(fit.trial, by)) > MOST_GROUPS + 1:  # the one more is for missing values
        raise engine.InputError(f"--by takes a column of up to {MOST_GROUPS} groups, but {by!r} has more.")
    write_atomically(args.out, formats.write(suffix, fit, measure, by=by, identify=args.patients))
    holds = formats.holds_patients(suffix, args.patients)
    print(f"Wrote {args.out}. {contents.HOLDS_PATIENTS if holds else contents.NO_PATIENTS}")
    for warning in cautions(fit) + horizon_warnings(fit, measure.horizon):
        print(f"Warning: {warning}", file=sys.stderr)
