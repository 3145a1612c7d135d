"""Whether held-out validation is biased: its estimates against the truth, in percentage points.

On `null` the time ratio is the same for all, but the survival gain still varies with risk. So the true area
is not zero: it is that of the same ranking, scored with each patient's true gain.
"""

import numpy as np
import pandas as pd

import engine
from benchmarks import replications, scenarios
from engine.validation import held_out, net_benefit, ranking
from engine.validation.refits import Runner

FIRST_SEED = 100


def run(scenario: str, n: int, seed: int) -> replications.Row:
    frame, truth = scenarios.draw(scenario, n, seed)
    trial = replications.as_trial(frame)
    predicted = held_out.cross_fit(trial, engine.Settings(), truth.horizon, Runner(workers=1), seed)
    result = held_out.assess(trial, predicted, truth.horizon, seed)

    benefit = predicted.treated - predicted.control
    true_area = ranking.targeting(benefit, truth.survival_gain, predicted.fold)["area"][0]
    area, low, high = result["targeting"]["area"]
    group = ranking.group_within_folds(benefit, predicted.fold, len(result["benefit_groups"]))
    true_gain = np.bincount(group, truth.survival_gain) / np.bincount(group)
    gain, gain_low, gain_high = np.transpose([each["observed"] for each in result["benefit_groups"]])
    errors = gain - true_gain
    return {
        "true area": true_area,
        "area": area,
        "error of the area": area - true_area,
        "half-width of its interval": (high - low) / 2,
        "area covered": float(low <= true_area <= high),
        "area clearly above zero": float(low > 0),
        "treating by prediction wins": float(net_benefit.beats_one_treatment(result["decision_curve"][0])),
        "error of highest group less lowest": errors[-1] - errors[0],
        "groups covered": np.mean((gain_low <= true_gain) & (true_gain <= gain_high)),
    }


def main() -> None:
    parser = replications.parser(__doc__, trials=200)
    parser.add_argument("--scenario", choices=scenarios.SCENARIOS, default="null")
    parser.add_argument("--patients", type=int, default=1000)
    args = parser.parse_args()
    cases = (
        {"scenario": args.scenario, "n": args.patients, "seed": FIRST_SEED + i} for i in range(args.trials)
    )
    results = 100 * replications.replicate(run, cases, args.log).drop(columns=["scenario", "n", "seed"])
    print(pd.DataFrame({"mean": results.mean(), "its error": results.sem(), "sd": results.std()}).round(2))


if __name__ == "__main__":
    main()
