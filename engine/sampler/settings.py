"""What a user chooses about a fit."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

from engine.errors import InputError

AFT_MODELS = ("paper", "normal", "focused")
MODELS = (*AFT_MODELS, "flexible", "auto")
KEPT_PER_CHAIN = 500


class RunLength(NamedTuple):
    warmup: int
    draws: int


RUN_LENGTHS = {
    "quick": RunLength(250, 750),
    "standard": RunLength(1000, 9000),
    "paper": RunLength(2000, 5000),
}

LIMITS: dict[str, tuple[float, float]] = {
    "q": (0.01, 0.999),
    "k": (0.1, 20),
    "trees": (1, 2000),
    "chains": (1, 32),
    "warmup": (0, 1_000_000),
    "draws": (1, 1_000_000),
    "thin": (1, 1_000_000),
    "seed": (0, 2**63 - 1),
    "clusters": (2, 2000),
}


@dataclass(frozen=True)
class Settings:
    """What to fit, and for how long. `engine.fit` takes each of these as a keyword.

    Parameters
    ----------
    model
        "paper", "flexible", "auto" (both of those), "focused" or "normal".
    q
        The prior probability that the residual variance is below a linear model's. The flexible model
        has no residuals, and ignores this and `clusters`.
    k
        Larger values shrink the trees harder.
    trees
        J, the number of trees.
    chains
        How many independent chains to run.
    warmup
        The sweeps of each chain that are thrown away.
    draws
        The sweeps of each chain after those.
    thin
        Keep one sweep in so many. None keeps about 500 of each chain.
    seed
        The same seed gives the same draws, on one kind of processor.
    clusters
        H, the most clusters that the residuals' mixture may use.

    Examples
    --------
    >>> engine.Settings(draws=2000, thin=10).kept_per_chain
    200
    """

    model: str = "paper"
    q: float = 0.5
    k: float = 2.0
    trees: int = 200
    chains: int = 2
    warmup: int = RUN_LENGTHS["standard"].warmup
    draws: int = RUN_LENGTHS["standard"].draws
    thin: int | None = None
    seed: int = 1
    clusters: int = 200

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(f"There is no model called {self.model!r}. Choose one of: {', '.join(MODELS)}.")
        for name in LIMITS:
            if name != "thin" or self.thin is not None:
                object.__setattr__(self, name, _checked(name, getattr(self, name)))
        if self.stride > self.draws:
            raise InputError(
                f"thin is {self.thin} but draws is only {self.draws}, so nothing would be kept. "
                "Lower thin or raise draws."
            )

    @property
    def stride(self) -> int:
        """Sweeps from one kept draw to the next."""
        return self.thin or max(1, self.draws // KEPT_PER_CHAIN)

    @property
    def kept_per_chain(self) -> int:
        return self.draws // self.stride


def _checked(name: str, value: object) -> float:
    low, high = LIMITS[name]
    whole = name not in ("q", "k")
    if isinstance(value, Integral if whole else Real) and not isinstance(value, bool):
        number = int(value) if isinstance(value, Integral) and whole else float(value)
        if low <= number <= high:
            return number
    kind = "a whole number" if whole else "a number"
    raise InputError(f"{name} must be {kind} from {low:,} to {high:,}, but it is {value!r}.")
