"""The flags that say how a trial's file is read, shared by every command that reads one."""

import argparse
import sys
from dataclasses import fields

from engine import data
from engine.data.description import all_warnings, reading_notes
from engine.data.files import one_comparison
from engine.data.roles import CONFIRMATIONS
from engine.data.trial import Trial
from engine.data.whole_trial import WholeTrial


def _names(text: str) -> tuple[str, ...]:
    return tuple(name for name in text.split(",") if name.strip())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds FILE and the roles."""
    parser.add_argument("file", metavar="FILE", help="CSV or text, Excel, ODS, SAS, SPSS, Stata or Parquet")
    flag = parser.add_argument_group(
        "roles", "One left out is taken where the file leaves no doubt."
    ).add_argument
    flag("--time", metavar="COL", help="the time to the event or to censoring")
    flag("--start", metavar="COL", help="the date of randomisation, in place of --time")
    flag("--end", metavar="COL", help="the date of the event or of censoring")
    flag(
        "--otherwise",
        metavar="COL",
        help="the time or end date where that is blank, such as the last contact",
    )
    flag("--followed-to", metavar="N", help="the time to which those with a blank time were followed")
    flag("--time-unit", metavar="U", help="such as days or months")
    flag("--event", metavar="COL", help="whether the event happened")
    flag("--event-value", metavar="V", action="append", help="a value that means it did; repeatable")
    flag("--blank-event", choices=("censored", "unknown"), help="what a blank in the event column means")
    flag("--event-name", metavar="TEXT", help="what to call the event, such as death")
    flag("--competing-value", metavar="V", action="append", help="an outcome that prevents it; repeatable")
    flag("--competing-name", metavar="TEXT", help="what to call those outcomes")
    flag("--good-event", action="store_true", help="the event is wanted, as recovery is: sooner is better")
    flag("--outcome", metavar="COL", help="a yes-or-no or measured outcome, in place of a time and an event")
    flag("--better", metavar="higher|lower", action="append", help="which way of the outcome is better")
    flag("--baseline-value", metavar="COL", action="append", help="a measured outcome's value at baseline")
    flag("--arm", metavar="COL", help="the randomised arm")
    for arm in ("control", "treated"):
        flag(f"--{arm}", metavar="V", action="append", help=f"the {arm} arm; repeat to pool several")
        flag(f"--{arm}-name", metavar="TEXT", help=f"what to call the {arm} arm")
    flag(
        "--covariates", metavar="A,B,C", type=_names, help='baseline columns; "" for none (default: proposed)'
    )
    for kind in ("numeric", "categorical"):
        flag(f"--{kind}", metavar="A,B", type=_names, action="extend", help=f"read these columns as {kind}")
    flag("--label", metavar="COL=TEXT", action="append", help="what to call a covariate; repeatable")
    flag("--unit", metavar="COL=UNIT", action="append", help="a covariate's or outcome's unit; repeatable")
    flag("--id", metavar="COL", help='what identifies a patient; "" for nothing')
    flag("--where", metavar="COL=V", action="append", help="keep these rows; also != < <= > >=; repeatable")
    flag("--missing", choices=("keep", "drop"), help="patients with a missing covariate (default: keep)")
    flag("--missing-value", metavar="[COL=]V", action="append", help="a code that means missing; repeatable")
    flag("--real-value", metavar="COL=V", action="append", help="a value that only looks like such a code")
    flag("--count", metavar="COL", help='how many patients each row stands for; "" for one')
    flag("--confirm", choices=CONFIRMATIONS, action="append", help="answers a doubt that a message raised")
    flag("--strata", metavar="A,B", type=_names, action="extend", help="what randomisation was stratified by")
    flag("--study", metavar="COL", help="which of several pooled trials each patient was in")
    flag("--cluster", metavar="COL", help="the unit that was randomised, such as a clinic")
    flag(
        "--prespecified",
        metavar="NAME[=higher|lower|LEVEL]",
        action="append",
        help="a covariate named in the protocol, with the values expected to benefit more; repeatable",
    )
    flag("--risk-score", metavar="COL", help="an established risk score, higher for higher risk")
    flag = parser.add_argument_group(
        "the whole trial",
        "Each flag is repeatable but --endpoints. An event value, a competing value, --better or "
        "--baseline-value written NAME=V holds for that endpoint alone.",
    ).add_argument
    flag("--compare", metavar="V", action="append", help="an arm to set against the control")
    flag("--endpoints", metavar="COL", help="a column whose values name the endpoints, such as PARAMCD")
    flag(
        "--endpoint",
        metavar="NAME=TIME,EVENT",
        action="append",
        help="an endpoint in columns of its own; NAME=COL for one that is yes or no, or measured",
    )
    flag("--endpoint-name", metavar="V=NAME", action="append", help="what to call a value of --endpoints")
    flag("--good-endpoint", metavar="NAME", action="append", help="an endpoint for which sooner is better")
    flag("--harm-endpoint", metavar="NAME", action="append", help="an endpoint that is a cost of treatment")
    flag = parser.add_argument_group("text for a patient's sheet").add_argument
    flag("--audience", metavar="TEXT", help="who the trial was for")
    flag("--side-effects", metavar="TEXT", help="what its side effects were")
    flag("--source", metavar="TEXT", help="where it was published")
    flag = parser.add_argument_group("files").add_argument
    flag("--join", metavar="FILE", help="a second file of covariates, with one row a patient")
    flag("--join-on", metavar="COL", help="the column that both files share (default: the ID)")
    flag("--sheet", metavar="NAME", help="the workbook's sheet")
    flag("--join-sheet", metavar="NAME", help="the joined workbook's sheet")
    flag("--decimal", choices=("point", "comma"), help="the decimal mark, where 1,234 is ambiguous")
    flag("--dates", choices=("day-first", "month-first"), help="the order, where 03/04/2020 is ambiguous")
    flag("--encoding", metavar="NAME", help="the text's encoding, such as cp1250")


def given_roles(args: argparse.Namespace) -> data.Roles:
    given = {field.name: getattr(args, field.name) for field in fields(data.Roles)}
    given = {name: tuple(value) if isinstance(value, list) else value for name, value in given.items()}
    return data.Roles(**{name: value for name, value in given.items() if value is not None})


def read_trial(args: argparse.Namespace) -> Trial:
    """For a command that takes two arms on one endpoint."""
    return one_comparison(read_any_trial(args))


def read_any_trial(args: argparse.Namespace) -> Trial | WholeTrial:
    """Reads the trial, and prints to standard error what was taken for granted and any warnings."""
    roles = given_roles(args)
    trial = data.read_any_trial(
        data.open_file(args.file), roles, data.open_file(args.join) if args.join else None
    )
    lines = reading_notes(trial, roles.covariates is None)
    lines += [f"Warning: {warning}" for warning in all_warnings(trial)]
    for line in lines:
        print(line, file=sys.stderr)
    return trial


def role_words(trial: Trial | WholeTrial) -> list[str]:
    """The flags that read the trial's file in the same way again."""
    return list(trial.source.get("arguments", []))
