"""Individual treatment effects from a randomised trial's time-to-event data."""

from engine.data.trial import Trial
from engine.errors import Cancelled, InputError
from engine.posterior.fit import Fit, load
from engine.posterior.fitting import fit, warm_up
from engine.sampler.settings import Settings
from engine.version import VERSION as __version__

__all__ = ["Cancelled", "Fit", "InputError", "Settings", "Trial", "__version__", "fit", "load", "warm_up"]
