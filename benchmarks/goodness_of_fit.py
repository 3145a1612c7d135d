"""How often the check against Kaplan-Meier warns of the paper's model, where it is right and where wrong."""

import engine
from benchmarks import hazards, replications, scenarios, shared_effects
from engine.analysis.goodness_of_fit import agreement

RIGHT = ("null", "smooth")  # accelerated failure time models, with each of four residual laws in turn
WRONG = ("cured", "delayed", "crossing")
FIRST_SEED = 300


def run(truth: str, n: int, seed: int) -> replications.Row:
    if truth in RIGHT:
        frame = scenarios.draw(truth, n, seed)[0]
    else:
        frame = (
            shared_effects.draw(truth, n, seed)
            if truth in shared_effects.KINDS
            else hazards.draw(truth, n, seed)[0]
        )
    fit = engine.fit(
        replications.as_trial(frame), chains=1, warmup=300, draws=600, thin=3, seed=seed, workers=1
    )
    check = agreement(fit)
    if check is None:
        return {"too few events": 1, "warned": 0, "gap between arms": 0, "an arm": 0, "a group": 0}
    return {
        "too few events": int(check.agrees is None),
        "warned": int(check.missed),
        "gap between arms": int(check.contrast.missed),
        "an arm": int(any(gap.missed for gap in check.arms)),
        "a group": int(any(gap.missed for gap in check.groups)),
    }


def main() -> None:
    parser = replications.parser(__doc__, trials=24)
    parser.add_argument("--patients", type=int, nargs="+", default=[400, 1200])
    args = parser.parse_args()
    cases = (
        {"truth": truth, "n": n, "seed": FIRST_SEED + index}
        for truth in (*RIGHT, *WRONG)
        for n in args.patients
        for index in range(args.trials if truth in RIGHT else args.trials // 2)
    )
    results = replications.replicate(run, cases, args.log).drop(columns="seed").assign(trials=1)
    print(results.groupby(["truth", "n"], sort=False).sum().to_string())


if __name__ == "__main__":
    main()
