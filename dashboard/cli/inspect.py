"""`benefitlens inspect`: how a trial's file is read."""

import argparse
import json
import shlex
from typing import Any

from dashboard.cli import roles
from engine.data.description import describe
from engine.data.text import counted, listing
from engine.data.trial import Trial


def add_arguments(parser: argparse.ArgumentParser) -> None:
    roles.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")


def _covariate_line(facts: dict[str, Any]) -> str:
    values = f"mean {facts['mean']:.4g}" if "mean" in facts else listing(facts["levels"], 8)
    missing = f"; {facts['missing']:,} missing" if facts["missing"] else ""
    return f"  {facts['name']}: {facts['kind']}, {values}{missing}"


def _lines(trial: Trial) -> list[str]:
    facts = describe(trial)
    lines = [f"{counted(len(trial), 'patient')}, from {counted(trial.source['rows'], 'row')}"]
    for role in ("control", "treated"):
        arm = facts[role]
        sizes = f"{counted(arm['patients'], 'patient')}, {counted(arm['events'], 'event')}"
        total = f"{arm['total_time']:,.1f} {trial.time_unit}".rstrip()
        lines.append(f"  {role} {arm['label']}: {sizes}, total time {total}")
    lines += [f"Covariates: {len(trial.covariates)}", *map(_covariate_line, facts["covariates"])]
    chosen = {covariate.name for covariate in trial.covariates}
    left_out = [f"  {name}: {why}" for name, why in trial.source["left_out"].items() if name not in chosen]
    lines += ["Columns not proposed as covariates:", *left_out] if left_out else []
    return [*lines, f"Roles: {shlex.join(roles.role_words(trial))}"]


def run(args: argparse.Namespace) -> None:
    trial = roles.read_trial(args)
    print(json.dumps(describe(trial), indent=2) if args.json else "\n".join(_lines(trial)))
