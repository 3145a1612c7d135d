"""`benefitlens predict`: what each patient in a file can expect, as CSV."""

import argparse
import sys
from pathlib import Path

import engine
from dashboard.cli import comparison, destination
from dashboard.questions.checks.concerns import cautions
from dashboard.questions.patient.many import describe_predictions, predict_many
from dashboard.questions.whole_trial.overview import of_each
from dashboard.reports.spreadsheet_text import csv_bytes
from engine.analysis.measures import default_horizon
from engine.analysis.whole_trial.comparisons import horizons
from engine.data import read_patients
from engine.files import write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("analysis", metavar="NAME.lens", help="a saved analysis")
    parser.add_argument(
        "patients", metavar="PATIENTS_FILE", help="a row a patient, with a column for each covariate"
    )
    parser.add_argument(
        "--horizon", type=float, metavar="T", help="when to read absolute benefit, in the trial's time unit"
    )
    parser.add_argument("--out", metavar="FILE", help="write the CSV here instead of to standard output")
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    parser.add_argument("--decimal", choices=("point", "comma"), help="the file's decimal mark, if in doubt")
    comparison.add_argument(parser)


def run(args: argparse.Namespace) -> None:
    fit, path = comparison.narrowed(engine.load(args.analysis), args.comparison), Path(args.patients)
    if args.out:
        destination.check(Path(args.out), [path, args.analysis], fit.trial)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise engine.InputError(f"Cannot read {path}: {error.strerror}.") from error
    given = read_patients(fit.trial, path.name, data, sheet=args.sheet, decimal=args.decimal)
    usual = default_horizon(fit.trial) if isinstance(fit, engine.Fit) else horizons(fit)[0]
    horizon = usual if args.horizon is None else args.horizon
    table, warnings = predict_many(fit, given, horizon)
    if args.out:
        write_atomically(args.out, csv_bytes(table))
    else:
        sys.stdout.buffer.write(csv_bytes(table))
        sys.stdout.buffer.flush()
    print(f"Predicted {describe_predictions(fit, len(table), horizon)}.", file=sys.stderr)
    for warning in dict.fromkeys(
        warnings + (cautions(fit) if isinstance(fit, engine.Fit) else of_each(fit, cautions))
    ):
        print(f"Warning: {warning}", file=sys.stderr)
