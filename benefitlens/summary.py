"""A summary that shows well at a prompt and in a notebook."""

import html
from typing import Any


class Summary(str):
    """The text of `benefitlens summary`, which prints as it is. `figures` is its `--json`.

    Examples
    --------
    >>> round(analysis.summary().figures["observed"]["hazard_ratio"]["mean"], 2)
    0.69
    """

    figures: dict[str, Any]

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(self)}</pre>'
