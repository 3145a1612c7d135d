"""Answers the browser while Streamlit is still being imported, so that the two get ready side by side."""

import asyncio
from importlib.util import find_spec
from pathlib import Path

from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

# Not from `mimetypes`, which on Windows believes whatever the registry says.
MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".woff2": "font/woff2"}
FOR_GOOD = "public, immutable, max-age=31536000"  # a file's name holds a digest of its contents


def streamlit_files() -> dict[str, Path]:
    """The page that starts Streamlit in a browser, and what it loads, by address."""
    package = find_spec("streamlit")
    assert package is not None and package.origin is not None
    folder = Path(package.origin).with_name("static")
    files = (file for file in folder.glob("static/*/*") if file.suffix in MEDIA_TYPES)
    return {"/": folder / "index.html"} | {f"/static/{file.parent.name}/{file.name}": file for file in files}


class Doorstep:
    """Serves `files` itself. Every other request waits for the application, and is passed to it."""

    def __init__(self, files: dict[str, Path]) -> None:
        self._files = files
        self._application: ASGIApp | None = None
        self._opened = asyncio.Event()

    def open(self, application: ASGIApp) -> None:
        self._application = application
        self._opened.set()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "GET" and (file := self._files.get(scope["path"])):
            headers = {"Cache-Control": "no-cache" if file.suffix == ".html" else FOR_GOOD}
            return await Response(file.read_bytes(), 200, headers, MEDIA_TYPES[file.suffix])(
                scope, receive, send
            )
        await self._opened.wait()
        assert self._application is not None
        await self._application(scope, receive, send)
