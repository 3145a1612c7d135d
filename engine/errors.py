"""The errors that callers of the engine are expected to handle."""


class InputError(ValueError):
    """A file, a column role or a setting cannot be used. The message says why, and the remedy."""


class Cancelled(Exception):
    """The caller stopped a long computation."""
