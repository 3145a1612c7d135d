"""Individual treatment effects from a randomised trial's time-to-event data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from engine.errors import Cancelled, InputError
from engine.sampler.settings import Settings
from engine.version import VERSION as __version__

__all__ = [
    "Cancelled",
    "Fit",
    "InputError",
    "Settings",
    "Trial",
    "WholeFit",
    "WholeTrial",
    "__version__",
    "fit",
    "load",
    "warm_up",
]

if TYPE_CHECKING:
    from engine.data.trial import Trial
    from engine.data.whole_trial import WholeTrial
    from engine.fitting import fit, warm_up
    from engine.posterior.fit import Fit
    from engine.posterior.whole_fit import WholeFit, load
else:
    _HOMES = {
        "Trial": "data.trial",
        "WholeTrial": "data.whole_trial",
        "Fit": "posterior.fit",
        "WholeFit": "posterior.whole_fit",
        "load": "posterior.whole_fit",
        "fit": "fitting",
        "warm_up": "fitting",
    }

    def __getattr__(name: str) -> Any:
        """These bring in pandas, numba and SciPy, for which the first page need not wait."""
        if name not in _HOMES:
            raise AttributeError(f"module 'engine' has no attribute {name!r}")
        return getattr(import_module(f"engine.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
