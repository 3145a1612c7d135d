"""`benefitlens summary`: the main results of a saved analysis."""

import argparse
import json
import sys

import engine
from dashboard.cli import comparison
from dashboard.questions import summary
from dashboard.questions.answers import can_be_validated
from engine.validation.records import HELD_OUT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("analysis", metavar="NAME.lens", help="a saved analysis")
    parser.add_argument(
        "--horizon", type=float, metavar="T", help="when to read absolute benefit, in the trial's time unit"
    )
    parser.add_argument("--json", action="store_true", help="print the numbers as JSON")
    comparison.add_argument(parser)


def run(args: argparse.Namespace) -> None:
    fit = comparison.narrowed(engine.load(args.analysis), args.comparison)
    if args.json:
        print(json.dumps(summary.figures(fit, args.horizon), indent=2))
    else:
        print(summary.text(fit, args.horizon))
        if isinstance(fit, engine.WholeFit):
            print("\nFor one comparison in full, give its number to --comparison:")
            print(*comparison.numbered(fit), sep="\n")
        elif HELD_OUT not in fit.checks and can_be_validated(fit):
            print("\n`benefitlens validate` tests the model's predictions on patients it has not seen.")
    for warning in summary.warnings(fit, args.horizon):
        print(f"Warning: {warning}", file=sys.stderr)
