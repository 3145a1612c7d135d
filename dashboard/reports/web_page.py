"""Fills an HTML template. The page carries its own styles and chart library, and needs no network."""

import json
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from dashboard.wording.notices import DISCLAIMER


def _chart_data(figure: Figure) -> dict[str, Any]:
    return json.loads(figure.to_json())


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("dashboard.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["chart_data"] = _chart_data
    return environment


def fill(template: str, **values: Any) -> str:
    library = Markup(get_plotlyjs())
    return _environment().get_template(template).render(library=library, disclaimer=DISCLAIMER, **values)
