"""The release number, and what tells one build's samplers from another's."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "0.3.0"

# All that decides the draws for a given trial and settings, or which model leads.
_SAMPLING = (
    "sampler/*.py",
    "aft/*.py",
    "hazard/*.py",
    "newton.py",
    "fitting.py",
    "posterior/run.py",
    "analysis/model_choice.py",
)


@cache
def sampler_digest() -> str:
    """Changes with the release and with any edit to the samplers, for stored fits and Dask's workers."""
    package, digest = Path(__file__).parent, hashlib.sha256(VERSION.encode())
    for pattern in _SAMPLING:
        for file in sorted(package.glob(pattern), key=lambda file: file.name):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
