"""Starts the web server, and gets the sampler ready while the user chooses a file."""

import logging
import socket
import sys
import threading
import webbrowser
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from subprocess import Popen
from typing import Any

import streamlit as st
from starlette.middleware import Middleware
from streamlit.runtime.pages_manager import PagesManager

import engine
from dashboard.serving.deployment import Deployment
from dashboard.serving.request_guard import RequestGuard
from dashboard.serving.single_server import Tenancy
from dashboard.serving.visitors import Visitors
from dashboard.shell import navigation, session
from engine import precompile

SCRIPT = Path(__file__).parents[1] / "app.py"
USUAL_PORTS = range(8501, 8601)
# How long compiling holds back, so as not to slow the first page or the first result.
FIRST_PAGE_SECONDS, FIRST_RESULT_SECONDS = 3, 10


def free_port(host: str, wanted: int | None) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in USUAL_PORTS if wanted is None else [wanted]:
        try:
            with socket.create_server((host, port), family=family) as probe:
                return probe.getsockname()[1]
        except OSError as error:
            # Not os.strerror, which does not know the numbers of Windows' sockets.
            reason = str(error.strerror).partition(" (while")[0]
    raise engine.InputError(f"Cannot listen on {host}, port {port}: {reason}. Try another --port or --host.")


def streamlit_options(deployment: Deployment, port: int) -> dict[str, Any]:
    """The options that depend on the deployment. The rest are in .streamlit/config.toml."""
    return {
        "server.address": deployment.host,
        "server.port": port,
        "server.allowedHosts": [f"[{name}]" if ":" in name else name for name in deployment.allowed_hosts],
        "server.corsAllowedOrigins": [f"https://{name}" for name in deployment.public_names],
    }


def _get_ready(visitors: Visitors, compilers: Sequence[Popen[bytes]]) -> None:
    visitors.first_page_drawn.wait(FIRST_PAGE_SECONDS)
    try:
        navigation.renderer("results")
        for compiler in compilers:
            compiler.wait()
        engine.warm_up(precompile.FIRST_MODELS)
        for name in navigation.TITLES:
            navigation.renderer(name)
        visitors.queue.wait_for_quiet(FIRST_RESULT_SECONDS)
        for compiler in precompile.start(["focused"]):
            compiler.wait()
    except Exception as error:  # whichever page or fit needs the same thing will say so in full
        logging.getLogger("benefitlens").warning("Could not get ready in the background: %s", error)


def run(
    visitors: Visitors, port: int, tenancy: Tenancy, compilers: Sequence[Popen[bytes]], open_browser: bool
) -> None:
    """Serve until interrupted."""
    url = visitors.deployment.url(port)

    @asynccontextmanager
    async def lifespan(_: st.App) -> AsyncIterator[None]:
        tenancy.announce(url)
        print(f"Benefit Lens is at {url}  (Ctrl+C stops it)", flush=True)
        threading.Thread(target=_get_ready, args=(visitors, compilers), daemon=True).start()
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        yield
        visitors.queue.cancel_all()

    sys.setswitchinterval(0.001)  # pages take turns with the compiler and the jobs
    sys.argv = [str(SCRIPT)]  # Streamlit looks for .streamlit/ beside argv[0]
    PagesManager.uses_pages_directory = False  # or it would run the modules in pages/ as scripts
    app = st.App(
        SCRIPT,
        lifespan=lifespan,
        middleware=[Middleware(RequestGuard, deployment=visitors.deployment)],
        on_script_error=session.show_error,
    )
    app.run(config=streamlit_options(visitors.deployment, port))
