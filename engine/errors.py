"""The errors that callers of the engine are expected to handle."""


class InputError(ValueError):
    """A file, a column role or a setting cannot be used. The message says why, and the remedy.

    Examples
    --------
    >>> try:
    ...     engine.Settings(k=0)
    ... except engine.InputError as error:
    ...     print(error)
    k must be a number from 0.1 to 20, but it is 0.
    """


class Cancelled(Exception):
    """The caller stopped a long computation.

    Examples
    --------
    >>> import threading
    >>> cancel = threading.Event()
    >>> cancel.set()
    >>> try:
    ...     engine.fit(trial, cancel=cancel)
    ... except engine.Cancelled:
    ...     print("stopped")
    stopped
    """
