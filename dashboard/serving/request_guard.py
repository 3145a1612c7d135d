"""What every request passes through: who may ask, who is asking, and what a page may load."""

import re
import secrets
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from dashboard.serving.deployment import Deployment

VISITOR_COOKIE = "benefitlens_visitor"
COOKIE_SECONDS = 400 * 24 * 3600  # the longest that browsers allow; each visit renews it
PRIVACY_HEADERS = {
    # The browser itself refuses anything from another address, whatever text reaches a page.
    "Content-Security-Policy": (
        "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; form-action 'self'; "
        "frame-ancestors 'self'"
    ),
    "Referrer-Policy": "same-origin",
}
REFUSAL = "Benefit Lens does not answer to this address. To allow it, start with --public-name NAME."


def new_token() -> str:
    return secrets.token_hex(32)


def is_token(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch("[0-9a-f]{64}", text) is not None


def _hostname(address: str) -> str | None:
    try:
        return urlsplit(address).hostname
    except ValueError:
        return None


class RequestGuard:
    """ASGI middleware. Streamlit checks the Host of its WebSocket only, and sets no visitor cookie."""

    def __init__(self, app: ASGIApp, deployment: Deployment) -> None:
        self.app = app
        self.deployment = deployment

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        request = HTTPConnection(scope)
        if not self._admits(request):
            refusal = PlainTextResponse(REFUSAL, 403) if scope["type"] == "http" else WebSocketClose(1008)
            return await refusal(scope, receive, send)
        if not self.deployment.shared:  # on one computer, compressing a download only delays it
            scope["headers"] = [header for header in scope["headers"] if header[0] != b"accept-encoding"]

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(PRIVACY_HEADERS)
                if self.deployment.shared and "text/html" in request.headers.get("accept", ""):
                    headers.append("Set-Cookie", _visitor_cookie(request))
                    headers["Cache-Control"] = "no-store"
            await send(message)

        await self.app(scope, receive, send_with_headers)

    def _admits(self, request: HTTPConnection) -> bool:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if _hostname(f"//{host}") not in self.deployment.allowed_hosts:
            return False
        # Refused here, since Streamlit would ask an outside service for our address before refusing.
        return (
            origin in (None, f"http://{host}", f"https://{host}")
            or _hostname(origin or "") in self.deployment.public_names
        )


def _visitor_cookie(request: HTTPConnection) -> str:
    known = request.cookies.get(VISITOR_COOKIE)
    token = known if is_token(known) else new_token()
    encrypted = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    secure = "; Secure" if encrypted else ""
    return f"{VISITOR_COOKIE}={token}; Max-Age={COOKIE_SECONDS}; Path=/; HttpOnly; SameSite=Lax{secure}"
