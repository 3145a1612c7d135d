"""The paper's random-function study: three methods, four residual laws and three levels of censoring."""

import numpy as np
from scipy import special

import engine
from benchmarks import replications, scenarios
from engine.aft.lognormal import fit_lognormal
from engine.sampler.surface import design_matrix
from engine.validation.tuning import with_interactions

CENSORED = (0.0, 0.15, 0.45)
METHODS = ("paper", "normal", "linear")  # the paper's NP-AFTree, SP-AFTree and Param-AFT
MEASURES = ["rmse", "misallocated", "coverage"]


def _linear_draws(trial: engine.Trial, rng: np.random.Generator) -> np.ndarray:
    """Effects under the linear model's normal approximation, so that their quantiles are Wald intervals."""
    design = design_matrix(trial)
    terms = with_interactions(design, trial.arm)
    linear = fit_lognormal(trial.time, trial.event, terms)
    z = (np.log(trial.time) - linear.intercept - terms @ linear.coefficients) / linear.scale
    hazard = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
    # The observed information for (coefficients / σ, log σ), less terms that sum to zero at the maximum.
    slopes = np.column_stack([np.ones(len(z)), terms, z])
    information = (slopes.T * np.where(trial.event, 1, hazard * (hazard - z))) @ slopes
    information[-1, -1] += trial.event.sum()
    covariance = linear.scale**2 * np.linalg.pinv(information)[1:-1, 1:-1]
    contrast = with_interactions(design, np.ones(len(z))) - with_interactions(design, np.zeros(len(z)))
    noise = rng.multivariate_normal(np.zeros(len(covariance)), covariance, 500)
    return (linear.coefficients + np.r_[noise, -noise]) @ contrast.T


def run(n: int, censored: float, seed: int, method: str, sweeps: int) -> replications.Row:
    frame, truth = scenarios.draw("friedman", n, seed, censored)
    trial = replications.as_trial(frame)
    if method == "linear":
        draws = _linear_draws(trial, np.random.default_rng(seed))
    else:
        warmup = sweeps * 2 // 7
        draws = engine.fit(trial, model=method, chains=1, warmup=warmup, draws=sweeps - warmup).effect_draws()
    one_for_all = float(np.mean((draws.mean() > 0) != (truth.effect > 0)))
    return scenarios.score(draws, truth.effect) | {"one treatment for all": one_for_all}


def main() -> None:
    parser = replications.parser(__doc__, trials=50)
    parser.add_argument("--sweeps", type=int, default=7000, help="two sevenths are warm-up, as in the paper")
    args = parser.parse_args()
    laws = len(scenarios.RESIDUALS)  # the seed picks the law
    cases = (
        {"n": n, "censored": censored, "seed": seed, "method": method, "sweeps": args.sweeps}
        for seed in range(args.trials * laws)
        for n in (200, 1000)
        for censored in CENSORED
        for method in METHODS
    )
    results = replications.replicate(run, cases, args.log)
    results["law"] = [scenarios.RESIDUALS[seed % laws] for seed in results["seed"]]
    for rows in (["n", "censored", "law"], ["n", "law"], ["n", "censored"]):
        table = results.pivot_table([*MEASURES, "one treatment for all"], rows, "method", sort=False)
        print(table.round(3).to_string(), end="\n\n")


if __name__ == "__main__":
    main()
