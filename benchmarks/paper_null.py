"""The paper's null table: the percentage of patients with strong and mild evidence when nothing varies.

The paper takes its patients and coefficients from SOLVD. These come from the simulated heart-failure trial.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import optimize

import engine
from benchmarks import heart_failure, replications, scenarios
from engine.aft.lognormal import fit_lognormal
from engine.analysis.heterogeneity import evidence
from engine.sampler.surface import design_matrix

LAWS = (*scenarios.RESIDUALS, "cox")
CENSORED = (0.0, 0.25, 0.45)


@cache
def _linear_truth(n: int) -> tuple[engine.Trial, np.ndarray, float]:
    """Fixed patients, with the expected log times and residual scale of a linear model fitted to them."""
    frame = heart_failure.simulate(n)
    frame = frame.assign(event=frame["Status"] == "Event", arm=frame["Treatment"] != "Placebo")
    trial = engine.Trial.from_frame(
        frame, time="Days", event="event", arm="arm", covariates=list(frame)[4:-2]
    )
    terms = np.column_stack([trial.arm, design_matrix(trial)])
    linear = fit_lognormal(trial.time, trial.event, terms)
    return trial, terms @ linear.coefficients, linear.scale


def run(n: int, censored: float, law: str, seed: int) -> replications.Row:
    trial, expected, scale = _linear_truth(n)
    rng = np.random.default_rng([seed, n, LAWS.index(law), CENSORED.index(censored)])
    if law == "cox":  # on a Gompertz baseline, since a Weibull one would be an accelerated failure time model
        time = np.log1p(rng.exponential(size=n) * np.exp(expected / scale))
    else:
        time = np.exp(expected + scale * scenarios._residual(law, n, rng))
    follow_up = rng.uniform(0.2, 1, n)
    follow_up *= np.exp(optimize.brentq(lambda s: np.mean(time > follow_up * np.exp(s)) - censored, -99, 99))
    trial = replace(trial, time=np.minimum(time, follow_up), event=time <= follow_up)
    (found,) = evidence(engine.fit(trial, chains=1, warmup=1000, draws=1000, seed=seed)).values()
    return {"strong": 100 * float(found.strong), "mild": 100 * float(found.mild)}


def main() -> None:
    args = replications.parser(__doc__, trials=100).parse_args()
    cases = (
        {"n": n, "censored": censored, "law": law, "seed": seed}
        for seed in range(args.trials)
        for n in (200, 1000)
        for censored in CENSORED
        for law in LAWS
    )
    results = replications.replicate(run, cases, args.log)
    table = results.pivot_table(["strong", "mild"], ["n", "censored"], "law", sort=False)
    print(table.round(2).to_string())
    print(results.groupby("n")[["strong", "mild"]].agg(["mean", "sem"]).round(3))


if __name__ == "__main__":
    main()
