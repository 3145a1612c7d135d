"""Reads our own sentences: how often does a page say that the relative effect differs, when it does not?

Each trial is fitted as the dashboard fits it, and every tab of Results, Who benefits and Patient is read as
it first opens, folded views included. `--kinds smooth subgroup` shows that true claims are recognised.
"""

import re
from collections.abc import Iterator

import numpy as np

import engine
from benchmarks import replications, scenarios, shared_effects
from dashboard.questions.patient.analyses import PATIENT
from dashboard.questions.results.analyses import RESULTS
from dashboard.questions.view import PatientView, page_view
from dashboard.questions.who_benefits.analyses import WHO_BENEFITS
from dashboard.questions.who_benefits.ranking import ranking
from engine.analysis.goodness_of_fit import agreement
from engine.analysis.measures import relative_measure
from engine.analysis.patient import assess

FIRST_SEED = 500
CLAIM = re.compile(
    r"signs, not yet tested|is more favourable (with|for “.*” than)|goes most with|, and clearly differs"
    r"|(effect of|ratio).* (changes with|differs with|differs between|runs from .*\(.*\) to)"
)
DENIAL = re.compile(r"^(No |There is no |There are too few|The model cannot say|Covariates by how much)")
HINT = re.compile(r"a hint (for|of)")


def sentences(fit: engine.Fit) -> Iterator[str]:
    view = page_view(fit, relative_measure(fit))
    nobody = assess(fit, np.full(len(fit.trial.covariates), np.nan), view.horizon)
    findings = [ranking(fit, view.measure), *RESULTS.findings(view), *WHO_BENEFITS.findings(view)]
    for finding in [*findings, *PATIENT.findings(PatientView(**vars(view), patient=nobody))]:
        for text in (finding.headline, *finding.detail, *finding.warnings):
            yield from re.split(r"(?<=\.) (?=[A-Z])", text)


def claims(said: list[str]) -> list[str]:
    return [
        sentence for sentence in dict.fromkeys(said) if CLAIM.search(sentence) and not DENIAL.match(sentence)
    ]


def run(kind: str, n: int, seed: int, model: str, draws: int) -> replications.Row:
    frame = (
        shared_effects.draw(kind, n, seed)
        if kind in shared_effects.KINDS
        else scenarios.draw(kind, n, seed)[0]
    )
    length = {"warmup": draws // 2, "draws": draws, "thin": max(1, draws // 300)}
    fit = engine.fit(replications.as_trial(frame), model=model, chains=1, seed=seed, workers=1, **length)
    said, check = list(sentences(fit)), agreement(fit)
    others = [list(sentences(other)) for other in fit.alternatives.values()]  # behind the model switch
    return {
        "flexible led": int(fit.settings.model == "flexible"),
        "missed Kaplan-Meier": int(check is not None and check.missed),
        "any claim": int(bool(claims(said))),
        "a hint, called chance": int(any(map(HINT.search, said))),
        "either model claims": int(any(claims(own) for own in (said, *others))),
        "claims": claims(said),
    }


def main() -> None:
    parser = replications.parser(__doc__, trials=40)
    kinds = [*shared_effects.KINDS, *scenarios.SCENARIOS]
    parser.add_argument("--kinds", nargs="+", choices=kinds, default=shared_effects.KINDS)
    parser.add_argument("--patients", type=int, default=600)
    parser.add_argument("--model", default="auto")
    parser.add_argument("--draws", type=int, default=600, help="sweeps of the one chain, after half as many")
    args = parser.parse_args()
    cases = (
        {
            "kind": kind,
            "n": args.patients,
            "seed": FIRST_SEED + index,
            "model": args.model,
            "draws": args.draws,
        }
        for index in range(args.trials)
        for kind in args.kinds
    )
    results = replications.replicate(run, cases, args.log).assign(trials=1)
    for row in results[results["any claim"] > 0].itertuples():
        print(f"{row.kind}, seed {row.seed}: {row.claims[0]}")
    counts = results.drop(columns=["n", "seed", "model", "draws", "claims"]).groupby("kind", sort=False).sum()
    counts.loc["all"] = counts.sum()
    print(counts.to_string())


if __name__ == "__main__":
    main()
