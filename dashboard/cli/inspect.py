"""`benefitlens inspect`: how a trial's file is read."""

import argparse
import json
from typing import Any

from dashboard.cli import roles
from engine.data.description import describe
from engine.data.tables.text import command_line, counted, listing
from engine.data.trial import Trial
from engine.data.whole_trial import WholeTrial


def add_arguments(parser: argparse.ArgumentParser) -> None:
    roles.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")


def _covariate_line(facts: dict[str, Any]) -> str:
    values = (
        f"mean {facts['mean']:.4g} {facts['unit']}".strip()
        if "mean" in facts
        else listing(facts["levels"], 8)
    )
    missing = f"; {facts['missing']:,} missing" if facts["missing"] else ""
    label = f" ({facts['label']})" if facts["label"] not in facts["name"] else ""
    return f"  {facts['name']}{label}: {facts['kind']}, {values}{missing}"


def _arm_line(role: str, arm: dict[str, Any], endpoint: dict[str, Any]) -> str:
    parts = [counted(arm["patients"], "patient")]
    parts += [counted(arm["events"], "event")] if "events" in arm else []
    parts += [counted(arm["competing_events"], "competing event")] if "competing_events" in arm else []
    parts += [f"total time {arm['total_time']:,.1f} {endpoint['time_unit']}"] if "total_time" in arm else []
    parts += [f"mean {arm['mean']:,.5g} {endpoint['outcome_unit']}".strip()] if "sd" in arm else []
    parts += [f"and {arm['missing']:,} more with no outcome"] if arm.get("missing") else []
    return f"  {role} {arm['label']}: {', '.join(parts)}".rstrip()


def _endpoint_line(name: str, endpoint: dict[str, Any]) -> str:
    said = ["a harm"] if endpoint.get("is_harm") else []
    if "kind" in endpoint:
        said += [
            "yes or no" if endpoint["kind"] == "binary" else "measured",
            f"{endpoint['better']} is better",
        ]
    elif endpoint.get("event_is_good"):
        said.append("good news")
    return f"Endpoint: {name}" + (f" ({', '.join(said)})" if said else "")


def _outcome_lines(trial: Trial | WholeTrial, facts: dict[str, Any]) -> list[str]:
    if isinstance(trial, Trial):
        named = [_endpoint_line(trial.endpoint, facts)] if trial.endpoint_name or not trial.has_time else []
        return named + [_arm_line(role, facts[role], facts) for role in ("control", "treated")]
    lines = []
    for endpoint in facts["endpoints"]:
        lines.append(_endpoint_line(endpoint["name"], endpoint))
        for at, arm in enumerate(endpoint["arms"]):
            lines.append(_arm_line("treated" if at else "control", arm, endpoint))
    return lines


def _design_lines(trial: Trial | WholeTrial) -> list[str]:
    expected = (f"{name} ({who})" if who else name for name, who in trial.prespecified.items())
    stated = {
        "Studies": trial.study and f"{trial.study} ({len(trial.column(trial.study)[0].levels)})",
        "Clusters": "" if trial.clusters is None else f"{trial.cluster} ({trial.clusters.max() + 1:,})",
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
    return [*lines, f"Roles: {command_line(roles.role_words(trial))}"]


def run(args: argparse.Namespace) -> None:
    trial = roles.read_any_trial(args)
    print(json.dumps(describe(trial), indent=2) if args.json else "\n".join(_lines(trial)))
