"""Individual treatment effects from a randomised trial's time-to-event data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from engine.data.trial import Trial
from engine.errors import Cancelled, InputError
from engine.sampler.settings import Settings
from engine.version import VERSION as __version__

__all__ = ["Cancelled", "Fit", "InputError", "Settings", "Trial", "__version__", "fit", "load", "warm_up"]

if TYPE_CHECKING:
    from engine.fitting import fit, warm_up
    from engine.posterior.fit import Fit, load
else:

    def __getattr__(name: str) -> Any:
        """These bring in numba and SciPy, which the first page and `inspect` need not wait for."""
        home = {"Fit": "posterior.fit", "load": "posterior.fit", "fit": "fitting", "warm_up": "fitting"}.get(
            name
        )
        if home is None:
            raise AttributeError(f"module 'engine' has no attribute {name!r}")
        return getattr(import_module(f"engine.{home}"), name)
