"""`benefitlens external`: a saved analysis's predictions against a second trial."""

import argparse
import json
import sys

import engine
from dashboard.cli import comparison, refitting, roles
from dashboard.questions.refitting.analyses import of_check
from dashboard.wording.notices import DISCLAIMER
from engine.data import open_file
from engine.validation import second_trial
from engine.validation.records import SECOND_TRIAL
from engine.validation.second_file import read_second_trial


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("analysis", metavar="NAME.lens", help="a saved analysis; the result is added to it")
    roles.add_arguments(parser)
    parser.add_argument("--horizon", type=float, metavar="T", help="in the first trial's time unit")
    parser.add_argument("--json", action="store_true", help="print the numbers as JSON")
    comparison.add_argument(parser)
    parser.epilog = "A role left out is the first trial's, where FILE has that column. So are the covariates."


def run(args: argparse.Namespace) -> None:
    fit = comparison.one(engine.load(args.analysis), args.comparison)
    joined = open_file(args.join) if args.join else None
    second = read_second_trial(fit.trial, open_file(args.file), roles.given_roles(args), joined)
    print(f"Read the second trial with: {' '.join(roles.role_words(second))}", file=sys.stderr)
    result = fit.checks[SECOND_TRIAL] = second_trial.validate(fit, second, args.horizon)
    refitting.keep(args.analysis, SECOND_TRIAL, result, fit.number)
    findings = of_check(fit, SECOND_TRIAL)
    if args.json:
        print(json.dumps(result, indent=2))
    else:
        print(*map(refitting.as_text, findings), DISCLAIMER, sep="\n\n")
    refitting.warn(warning for finding in findings for warning in finding.warnings)
