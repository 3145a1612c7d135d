"""How much of the machine a computation may use."""

from joblib import cpu_count


def cores() -> int:
    """The cores that this process may use, container limits included."""
    return int(cpu_count())
