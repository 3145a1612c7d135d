"""The exactness tests at length: each p-value should be uniform, and each drift standard normal."""

from functools import partial

from benchmarks import replications
from engine.sampler.settings import AFT_MODELS
from tests.hazard import joint_distribution as hazard
from tests.hazard.prior_draws import CASES
from tests.sampler import enumeration
from tests.sampler.joint_distribution import drifts


def main() -> None:
    trials = replications.parser(__doc__, trials=20_000).parse_args().trials
    for covariate in enumeration.COVARIATES:
        problem = enumeration.small_problem(covariate, kappa=0.2)
        exact = enumeration.exact(problem)
        for name, options in enumeration.MOVE_SETS.items():
            p_value = enumeration.p_value(enumeration.visited(problem, 2 * trials, **options), exact)
            print(f"{covariate}, {len(exact)} trees, {name}: p = {p_value:.2f}", flush=True)
    tests = {model: partial(drifts, model, trials) for model in (*AFT_MODELS, "measured")}
    tests |= {f"flexible, {name}": partial(hazard.drifts, trials, case) for name, case in CASES.items()}
    for model, test in tests.items():
        found = test().abs()
        print(
            f"{model}: {len(found)} summaries; root mean square drift {(found**2).mean() ** 0.5:.2f} "
            f"standard errors; largest {found.max():.2f} ({found.idxmax()})",
            flush=True,
        )


if __name__ == "__main__":
    main()
