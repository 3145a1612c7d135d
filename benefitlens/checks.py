"""Failed checks, as Python warnings."""

import warnings
from collections.abc import Iterable

from benefitlens.reading import with_keywords


class CheckWarning(UserWarning):
    """The data, the fit or a new patient failed a check, so a result may mislead.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", benefitlens.CheckWarning)  # stop, rather than warn
    """


def warn_of(messages: Iterable[str]) -> None:
    """Call it from a public function itself, so that each warning points at its caller's line."""
    for message in dict.fromkeys(messages):
        warnings.warn(with_keywords(message), CheckWarning, stacklevel=3)
