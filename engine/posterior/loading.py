"""A saved analysis of either kind, opened."""

import os

from engine.posterior import lens_file
from engine.posterior.fit import Fit, join_alternatives
from engine.posterior.lens_file import SavedWholeFit
from engine.posterior.whole_fit import WholeFit


def load(source: str | os.PathLike[str] | bytes) -> Fit | WholeFit:
    """Open a `.lens` file of this or any earlier release. Several arms or endpoints give a `WholeFit`.

    Parameters
    ----------
    source
        The file's path, or its bytes.

    Raises
    ------
    InputError
        If the file is absent, damaged, or from a later release.

    Examples
    --------
    >>> fit = engine.fit(trial, warmup=10, draws=10)
    >>> bool((engine.load(fit.to_bytes()).effect_draws() == fit.effect_draws()).all())
    True
    """
    contents = lens_file.read(source)
    if isinstance(contents, SavedWholeFit):
        return WholeFit.from_contents(contents)
    fits = [Fit(contents.trial, *model) for model in contents.models]
    join_alternatives(fits, contents.requested, contents.choice)
    return fits[0]
