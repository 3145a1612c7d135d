"""The examples, as the Data page reads them."""

import pytest
from streamlit.testing.v1 import AppTest

from dashboard.serving import visitors
from dashboard.serving.deployment import Deployment
from dashboard.work.cache import fit_key
from dashboard.work.examples import EXAMPLES
from engine import Settings
from engine.data.renaming import names_of


def data_page():
    from dashboard.pages import data
    from dashboard.shell.widget_state import tab

    tab().begin("data")
    data.render()


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.file)
def test_a_visit_to_data_changes_neither_an_examples_fit_nor_its_names(example, tmp_path, monkeypatch):
    monkeypatch.setattr(visitors, "_current", visitors.Visitors(Deployment(data_dir=tmp_path)))
    workspace, app = visitors.current().workspace(), AppTest.from_function(data_page, default_timeout=120)
    workspace.set_upload(example.upload())
    app.session_state["workspace"] = workspace
    assert not app.run().exception and not app.error and not app.warning
    assert fit_key(workspace.trial, Settings()) == fit_key(example.read(), Settings())
    assert list(names_of(workspace.trial).values()) == list(names_of(example.read()).values())
