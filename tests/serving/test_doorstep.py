import asyncio
import re

import pytest
from starlette.responses import PlainTextResponse

from dashboard.serving.doorstep import Doorstep, streamlit_files
from dashboard.shell import scripts
from tests import loops


async def get(doorstep, path):
    """The media type and the body."""
    sent = []

    async def send(message):
        sent.append(message)

    await doorstep({"type": "http", "method": "GET", "path": path}, None, send)
    return dict(sent[0]["headers"])[b"content-type"].split(b";")[0].decode(), sent[1]["body"].decode()


def test_the_page_and_all_its_scripts_come_before_the_application_is_ready():
    async def load():
        doorstep = Doorstep(streamlit_files())
        kind, page = await get(doorstep, "/")
        scripts = re.findall(r'"\.(/static/[^"]+\.js)"', page)
        return kind, {(await get(doorstep, script))[0] for script in scripts}

    assert loops.run(asyncio.wait_for(load(), 60)) == ("text/html", {"text/javascript"})


@pytest.mark.parametrize("path", ["/_stcore/health", "/results", "/static/js/../../../config.py"])
def test_anything_else_waits_for_the_application(path):
    async def ask():
        doorstep = Doorstep(streamlit_files())
        asking = asyncio.create_task(get(doorstep, path))
        await asyncio.sleep(0.01)
        assert not asking.done()
        doorstep.open(PlainTextResponse("from the application"))
        return await asking

    assert loops.run(ask()) == ("text/plain", "from the application")


def test_every_part_that_is_loaded_early_is_one_of_streamlits():
    script = scripts.for_charts()
    for name in set().union(*scripts.LOADED_EARLY.values()):
        assert f'"./static/js/{name}.' in script
