"""How often the ranking of effect modifiers names a true modifier, and how often a false one."""

import argparse

import pandas as pd

import engine
from benchmarks import scenarios
from engine.analysis.measures import default_measure
from engine.analysis.modifiers import EvidenceGrade, rank_modifiers

PLANTED = {
    "null": set(),
    "smooth": {"x1", "x5", "x10"},
    "subgroup": {"x2", "x9"},
    "crossover": {"x3", "x6"},
}


def score(scenario: str, model: str, patients: int, seed: int) -> dict[str, object]:
    frame, _ = scenarios.draw(scenario, patients, seed)
    names = [name for name in frame if name.startswith("x")]
    trial = engine.Trial.from_frame(frame, time="time", event="event", arm="arm", covariates=names)
    fit = engine.fit(trial, model=model, warmup=500, draws=1500, seed=seed)
    evidence = {names[m.column]: m.evidence for m in rank_modifiers(fit, default_measure(trial))}
    clear, possible = (
        {name for name, found in evidence.items() if found == level}
        for level in (EvidenceGrade.CLEAR, EvidenceGrade.POSSIBLE)
    )
    planted = PLANTED[scenario]
    return {
        "model": model,
        "scenario": scenario,
        "planted": len(planted),
        "true clear": len(clear & planted),
        "true possible": len(possible & planted),
        "false clear": len(clear - planted),
        "false possible": len(possible - planted),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patients", type=int, default=2000)
    parser.add_argument("--seeds", type=int, default=8)
    args = parser.parse_args()
    rows = [
        score(scenario, model, args.patients, seed)
        for model in ("paper", "focused")
        for scenario in PLANTED
        for seed in range(args.seeds)
    ]
    print(f"Covariates, summed over {args.seeds} trials of {args.patients:,} patients and 16 covariates")
    print(pd.DataFrame(rows).groupby(["model", "scenario"], sort=False).sum().to_string())


if __name__ == "__main__":
    main()
