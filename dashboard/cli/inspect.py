"""`benefitlens inspect`: how a trial's file is read."""

import argparse
import json
import shlex
from typing import Any

from dashboard.cli import roles
from engine.data.description import describe
from engine.data.tables.text import counted, listing
from engine.data.trial import Trial
from engine.data.whole_trial import WholeTrial


def add_arguments(parser: argparse.ArgumentParser) -> None:
    roles.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")


def _covariate_line(facts: dict[str, Any]) -> str:
    values = f"mean {facts['mean']:.4g}" if "mean" in facts else listing(facts["levels"], 8)
    missing = f"; {facts['missing']:,} missing" if facts["missing"] else ""
    return f"  {facts['name']}: {facts['kind']}, {values}{missing}"


def _arm_line(role: str, arm: dict[str, Any], unit: str) -> str:
    sizes = f"{counted(arm['patients'], 'patient')}, {counted(arm['events'], 'event')}"
    if "competing_events" in arm:
        sizes += f", {counted(arm['competing_events'], 'competing event')}"
    return f"  {role} {arm['label']}: {sizes}, total time {arm['total_time']:,.1f} {unit}".rstrip()


def _outcome_lines(trial: Trial | WholeTrial, facts: dict[str, Any]) -> list[str]:
    if isinstance(trial, Trial):
        named = [f"Endpoint: {trial.endpoint}"] if trial.endpoint_name else []
        return named + [_arm_line(role, facts[role], trial.time_unit) for role in ("control", "treated")]
    lines = []
    for endpoint in facts["endpoints"]:
        kind = " (good news)" if endpoint["event_is_good"] else " (a harm)" if endpoint["is_harm"] else ""
        lines.append(f"Endpoint: {endpoint['name']}{kind}")
        for at, arm in enumerate(endpoint["arms"]):
            lines.append(_arm_line("treated" if at else "control", arm, endpoint["time_unit"]))
    return lines


def _design_lines(trial: Trial | WholeTrial) -> list[str]:
    expected = (f"{name} ({who})" if who else name for name, who in trial.prespecified.items())
    stated = {
        "Strata": listing(trial.strata),
        "Prespecified": listing(expected),
        "Risk score": trial.risk_score,
    }
    return [f"{what}: {text}" for what, text in stated.items() if text]


def _lines(trial: Trial | WholeTrial) -> list[str]:
    facts = describe(trial)
    lines = [f"{counted(len(trial), 'patient')}, from {counted(trial.source['rows'], 'row')}"]
    lines += _outcome_lines(trial, facts) + _design_lines(trial)
    lines += [f"Covariates: {len(trial.covariates)}", *map(_covariate_line, facts["covariates"])]
    chosen = {covariate.name for covariate in trial.covariates}
    left_out = [f"  {name}: {why}" for name, why in trial.source["left_out"].items() if name not in chosen]
    lines += ["Columns not proposed as covariates:", *left_out] if left_out else []
    return [*lines, f"Roles: {shlex.join(roles.role_words(trial))}"]


def run(args: argparse.Namespace) -> None:
    trial = roles.read_any_trial(args)
    print(json.dumps(describe(trial), indent=2) if args.json else "\n".join(_lines(trial)))
