"""How often null calibration rejects at 5%: its size where no effect varies, and its power elsewhere.

Its size is that on `null`, and on shared effects such as `delayed`, which need `--model flexible` or `auto`.
"""

from itertools import islice

from scipy import stats

import engine
from benchmarks import replications, scenarios, shared_effects
from engine.validation.null_calibration import REFITS, evidence_tasks
from engine.validation.null_trials import NullTrials
from engine.validation.records import LEVEL

FIRST_SEED = 100


def run(scenario: str, n: int, seed: int, refits: int, model: str) -> replications.Row:
    """Stops once the decision is certain, which leaves the rejection rate exactly as it is."""
    shared = scenario in shared_effects.KINDS
    trial = replications.as_trial(
        shared_effects.draw(scenario, n, seed) if shared else scenarios.draw(scenario, n, seed)[0]
    )
    # This fit only fills in the censored times, so a short one will do.
    fit = engine.fit(trial, model=model, chains=1, warmup=250, draws=250, thin=5, seed=seed)
    evidence = (task(None) for task in evidence_tasks(NullTrials(fit), seed))
    observed, reached = next(evidence), 0
    for used, value in enumerate(islice(evidence, refits), 1):
        reached += value >= observed
        if (1 + reached) / (1 + refits) > LEVEL:
            return {"rejected": False, "observed": observed, "used": used}
    return {"rejected": True, "observed": observed, "used": refits}


def main() -> None:
    parser = replications.parser(__doc__, trials=200)
    parser.add_argument(
        "--scenarios",
        nargs="+",
        choices=[*scenarios.SCENARIOS, *shared_effects.KINDS],
        default=scenarios.WITH_PEERS,
    )
    parser.add_argument("--model", default="paper")
    parser.add_argument("--patients", type=int, default=1000)
    parser.add_argument("--refits", type=int, default=REFITS)
    args = parser.parse_args()
    cases = (
        {
            "scenario": name,
            "n": args.patients,
            "seed": FIRST_SEED + index,
            "refits": args.refits,
            "model": args.model,
        }
        for index in range(args.trials)
        for name in args.scenarios
    )
    for name, rejected in replications.replicate(run, cases, args.log).groupby("scenario")["rejected"]:
        low, high = stats.binomtest(rejected.sum(), len(rejected)).proportion_ci()
        print(f"{name}: {rejected.sum()} of {len(rejected)}, {rejected.mean():.1%} ({low:.1%} to {high:.1%})")


if __name__ == "__main__":
    main()
