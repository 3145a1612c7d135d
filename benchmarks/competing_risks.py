"""Each patient's gain in cumulative incidence against a known truth, where another event competes."""

import numpy as np
import pandas as pd

import engine
from benchmarks import replications, scenarios
from engine.analysis.absolute import trial_causes

PATIENTS, HORIZON, FOLLOW_UP = 1000, 2.0, 4.0
SCENARIOS = ("competing only", "both vary", "delayed")
_STEP = 0.01
_TIMES = np.arange(_STEP / 2, FOLLOW_UP, _STEP)


def hazards(scenario: str, x: np.ndarray, arm: np.ndarray | int) -> np.ndarray:
    """(2 causes, patients, `_TIMES`), level within each step."""
    treated, one, two, three = (np.broadcast_to(arm, len(x))[:, None], *x.T[:3, :, None])
    event_effect, competing_effect = {
        "competing only": (0.0, -0.9),
        "both vary": (-0.7 * (one > 0), 0.3 + 0.3 * three),
        "delayed": (-0.8 * (_TIMES > 0.7), 0.0),
    }[scenario]
    event = 0.3 * _TIMES**-0.3 * np.exp(0.5 * one - 0.3 * two + treated * event_effect)
    competing = 0.2 * _TIMES**0.4 * np.exp(0.4 * two + 0.4 * three + treated * competing_effect)
    return np.array([event, competing])


def first_events(rates: np.ndarray) -> np.ndarray:
    """The chance that each cause comes first in each step."""
    total = rates.sum(axis=0) * _STEP
    return np.exp(total - total.cumsum(axis=1)) * -np.expm1(-total) * rates / rates.sum(axis=0)


def draw(scenario: str, seed: int) -> tuple[engine.Trial, np.ndarray]:
    """A trial, and each patient's true fall in incidence at the horizon."""
    rng = np.random.default_rng([seed, SCENARIOS.index(scenario)])
    x, arm = rng.normal(size=(PATIENTS, 5)), rng.permutation(PATIENTS) % 2
    chances = np.hstack(first_events(hazards(scenario, x, arm))).cumsum(axis=1)
    cause, step = np.divmod((chances < rng.random((PATIENTS, 1))).sum(axis=1), len(_TIMES))
    time = np.where(cause < 2, _STEP * (step + 1 - rng.random(PATIENTS)), np.inf)
    censoring = rng.uniform(1, FOLLOW_UP, PATIENTS)
    frame = pd.DataFrame(x, columns=list("abcde")).assign(
        time=np.minimum(time, censoring), cause=np.where(time < censoring, cause + 1, 0), arm=arm
    )
    roles = {"time": "time", "event": "cause", "arm": "arm", "event_value": 1, "competing_values": [2]}
    control, treated = (
        first_events(hazards(scenario, x, a))[0][:, _TIMES < HORIZON].sum(axis=1) for a in (0, 1)
    )
    return engine.Trial.from_frame(frame, covariates=list("abcde"), **roles), control - treated


def run(scenario: str, seed: int, draws: int) -> replications.Row:
    trial, truth = draw(scenario, seed)
    leader, row = engine.fit(trial, model="auto", warmup=500, draws=draws, seed=seed, workers=1), {}
    for name, fit in {"auto": leader, leader.settings.model: leader, **leader.alternatives}.items():
        scores, ratio = (
            scenarios.score(fit.survival_gain_draws(HORIZON), truth),
            trial_causes(fit, HORIZON).hazard_ratio,
        )
        row |= {f"coverage, {name}": scores["coverage"], f"rmse, {name}": scores["rmse"]}
        row[f"says the event's hazard changes, {name}"] = float(not ratio.low <= 1 <= ratio.high)
    return row


def main() -> None:
    parser = replications.parser(__doc__, trials=10)
    parser.add_argument("--draws", type=int, default=1500, help="sweeps a chain (default: %(default)s)")
    args = parser.parse_args()
    cases = (
        {"scenario": name, "seed": seed, "draws": args.draws}
        for seed in range(args.trials)
        for name in SCENARIOS
    )
    results = replications.replicate(run, cases, args.log).drop(columns=["seed", "draws"]).groupby("scenario")
    print(results.mean().T.sort_index().round(3).to_string())
    print(f"\nStandard errors\n{results.sem().T.sort_index().round(3).to_string()}")


if __name__ == "__main__":
    main()
