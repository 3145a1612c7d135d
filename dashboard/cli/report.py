"""`benefitlens report`: a saved analysis as an HTML report, slides, a workbook or each patient's results."""

import argparse
import sys
from pathlib import Path

import engine
from dashboard.cli import comparison, destination
from dashboard.reports import contents, formats
from engine.analysis.measures import Scale


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("analysis", metavar="NAME.lens", help="a saved analysis")
    add("--out", type=Path, required=True, metavar="FILE", help=".html, .pptx, .xlsx, or .csv for patients")
    add("--scale", choices=list(map(str, Scale)), help="default: the model's own")
    add("--horizon", type=float, metavar="T", help="when to read absolute benefit, in the trial's time unit")
    add("--threshold", type=float, metavar="V", help="the value to pass, with --scale threshold_gain")
    add("--by", metavar="COL", help="split the results by this baseline column")
    add("--full", action="store_true", help="give every analysis, and not only the main ones")
    add("--patients", action="store_true", help="add each patient's ID and results to .html or .xlsx")
    comparison.add_argument(parser)


def run(args: argparse.Namespace) -> None:
    suffix = formats.suffix_of(args.out, args.patients)
    fit = comparison.narrowed(engine.load(args.analysis), args.comparison)
    destination.check(args.out, [args.analysis], fit.trial)
    view = {"horizon": args.horizon, "scale": args.scale, "threshold": args.threshold, "by": args.by}
    warnings = formats.save(fit, args.out, **view, full=args.full, identify=args.patients)
    holds = formats.holds_patients(suffix, args.patients)
    print(f"Wrote {args.out}. {contents.HOLDS_PATIENTS if holds else contents.NO_PATIENTS}")
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
