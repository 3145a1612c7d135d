import pytest

from dashboard.serving.deployment import Deployment
from dashboard.serving.request_guard import VISITOR_COOKIE, RequestGuard, is_token
from tests import loops

LOCAL, PROXIED = Deployment(), Deployment(public_names=("lens.example.org",))


def ask(deployment, kind="http", **headers):
    """The first message that the gate sends in answer, with no socket involved."""
    sent = []

    async def app(scope, receive, send):
        await send({"type": "http.response.start", "status": 200, "headers": []})

    async def send(message):
        sent.append(message)

    raw = [(name.replace("_", "-").encode(), value.encode()) for name, value in headers.items()]
    scope = {"type": kind, "headers": raw, "path": "/", "query_string": b"", "scheme": "http"}
    loops.run(RequestGuard(app, deployment)(scope, None, send))
    return sent[0]


def cookie(answer):
    return dict(answer["headers"]).get(b"set-cookie", b"").decode()


@pytest.mark.parametrize(
    ("deployment", "headers", "status"),
    [
        (LOCAL, {"host": "localhost:8501"}, 200),
        (LOCAL, {"host": "[::1]:8501", "origin": "http://[::1]:8501"}, 200),
        (LOCAL, {"host": "lens.example.org"}, 403),
        (LOCAL, {"host": "[broken"}, 403),
        (LOCAL, {}, 403),
        (LOCAL, {"host": "localhost:8501", "origin": "http://localhost:3000"}, 403),
        (LOCAL, {"host": "localhost:8501", "origin": "null"}, 403),
        (PROXIED, {"host": "lens.example.org", "origin": "https://lens.example.org"}, 200),
        (PROXIED, {"host": "127.0.0.1:8501", "origin": "https://lens.example.org"}, 200),
        (PROXIED, {"host": "lens.example.org", "origin": "https://other.example.org"}, 403),
    ],
)
def test_only_our_own_names_and_pages_get_in(deployment, headers, status):
    assert ask(deployment, **headers)["status"] == status
    assert (ask(deployment, "websocket", **headers)["type"] == "websocket.close") == (status == 403)


def test_a_shared_server_gives_each_browser_a_lasting_token():
    page = {"host": "localhost", "accept": "text/html"}
    first, second = cookie(ask(PROXIED, **page)), cookie(ask(PROXIED, **page))
    assert first != second and "HttpOnly" in first and "Secure" not in first
    assert cookie(ask(PROXIED, cookie=first.split(";")[0], **page)) == first
    replaced = cookie(ask(PROXIED, cookie=f"{VISITOR_COOKIE}=guessable", x_forwarded_proto="https", **page))
    assert is_token(replaced.split(";")[0].split("=")[1]) and "Secure" in replaced
    assert cookie(ask(LOCAL, **page)) == ""


@pytest.mark.parametrize(
    ("host", "shared"),
    [
        ("127.0.0.1", False),
        ("localhost", False),
        ("::1", False),
        ("0.0.0.0", True),
        ("ward-7", True),
        ("", True),
    ],
)
def test_any_host_but_loopback_is_shared(host, shared):
    assert Deployment(host=host).shared == shared
