"""The real server starts, with no browser. This is what Windows Python runs under Wine."""

from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from tests.browser.driver import serving


@pytest.mark.slow
def test_the_server_answers_with_its_page_and_its_application(tmp_path):
    with serving(tmp_path) as server:
        connection = HTTPConnection(urlsplit(server.url).netloc, timeout=120)
        for path, expected in (("/", b'<div id="root">'), ("/_stcore/health", b"ok")):
            connection.request("GET", path)
            assert expected in connection.getresponse().read()
        connection.close()
