"""Who benefits in a randomised trial: the dashboard's numbers and sentences, from Python.

Examples
--------
>>> analysis = benefitlens.fit(
...     colon, time="Days", event="Status", event_value="Dead", arm="Treatment", control="Observation"
... )
>>> analysis.comparison(treated="Levamisole + 5-FU").patients(horizon=1826).shape[0]
619
"""

from benefitlens.analysis import Analysis
from benefitlens.checks import CheckWarning
from benefitlens.fitting import fit, load
from benefitlens.summary import Summary
from engine import InputError, __version__

__all__ = ["Analysis", "CheckWarning", "InputError", "Summary", "__version__", "fit", "load"]
