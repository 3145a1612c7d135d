"""Starts the web server at once, and the application behind it meanwhile."""

import asyncio
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack

import uvicorn
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp

from dashboard.serving.deployment import Deployment
from dashboard.serving.doorstep import Doorstep, streamlit_files
from dashboard.serving.request_guard import RequestGuard
from dashboard.serving.single_server import Tenancy
from engine.errors import InputError

USUAL_PORTS = range(8501, 8601)
LARGEST_MESSAGE = 200 * 2**20  # bytes; this and the next are Streamlit's own
PING_SECONDS = 30

Application = AbstractAsyncContextManager[ASGIApp]  # which runs for as long as it is entered


def listen(host: str, wanted: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    both = host == "::" and socket.has_dualstack_ipv6()
    for port in USUAL_PORTS if wanted is None else [wanted]:
        try:
            listener = socket.create_server((host, port), family=family, dualstack_ipv6=both)
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # a page is many small messages
            return listener
        except OSError as error:
            # Not os.strerror, which does not know the numbers of Windows' sockets.
            reason = str(error.strerror).partition(" (while")[0]
    raise InputError(f"Cannot listen on {host}, port {port}: {reason}. Try another --port or --host.")


def run(
    listener: socket.socket,
    deployment: Deployment,
    tenancy: Tenancy,
    build: Callable[[], Application],
    open_browser: bool,
) -> None:
    """Serve until interrupted. `build` may be slow."""
    url = deployment.url(listener.getsockname()[1])
    # Over a network the files are better left to Streamlit, which compresses them.
    doorstep = Doorstep({} if deployment.shared else streamlit_files())
    config = uvicorn.Config(
        RequestGuard(doorstep, deployment),
        interface="asgi3",
        lifespan="off",
        ws="websockets-sansio",
        ws_max_size=LARGEST_MESSAGE,
        ws_ping_interval=PING_SECONDS,
        ws_ping_timeout=PING_SECONDS,
        ws_per_message_deflate=False,
        log_level="warning",
        access_log=False,
        use_colors=False,
    )
    config.load()  # its imports must not meet those of `build`
    tenancy.announce(url)
    print(f"Benefit Lens is at {url}  (Ctrl+C stops it)", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    sys.setswitchinterval(0.001)  # pages take turns with the compiler and the jobs
    asyncio.run(_serve(uvicorn.Server(config), listener, doorstep, build))


async def _serve(
    server: uvicorn.Server, listener: socket.socket, doorstep: Doorstep, build: Callable[[], Application]
) -> None:
    async def start(running: AsyncExitStack) -> None:
        try:
            doorstep.open(await running.enter_async_context(await asyncio.to_thread(build)))
        except Exception:
            doorstep.open(PlainTextResponse("Benefit Lens could not start. Its window says why.", 503))
            server.should_exit = True
            raise

    async with AsyncExitStack() as running:
        starting = asyncio.create_task(start(running))
        await server.serve([listener])
        await starting
