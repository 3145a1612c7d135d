"""Individual treatment effects from a randomised trial's time-to-event data."""

from engine.data.trial import Trial
from engine.errors import Cancelled, InputError
from engine.sampler.settings import Settings
from engine.version import VERSION as __version__

__all__ = ["Cancelled", "InputError", "Settings", "Trial", "__version__"]
