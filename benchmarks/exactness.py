"""The exactness tests at length: each p-value should be uniform, and each drift standard normal."""

from benchmarks import replications
from engine.sampler.settings import MODELS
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
    for model in MODELS:
        found = drifts(model, trials).abs()
        print(
            f"{model}: {len(found)} summaries; root mean square drift {(found**2).mean() ** 0.5:.2f} "
            f"standard errors; largest {found.max():.2f} ({found.idxmax()})",
            flush=True,
        )


if __name__ == "__main__":
    main()
