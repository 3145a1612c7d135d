"""The Streamlit application, which gets the sampler ready while the user chooses a file."""

import gc
import logging
import threading
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from subprocess import Popen
from typing import Any

import streamlit as st
from streamlit.web.bootstrap import load_config_options

import engine
from dashboard.serving.deployment import Deployment
from dashboard.serving.visitors import Visitors
from dashboard.shell import navigation, session
from engine.compiling import precompile

SCRIPT = Path(__file__).parents[1] / "app.py"
# How long the work of getting ready holds back, so as not to slow the first page or the first result.
FIRST_PAGE_SECONDS, SECOND_PAGE_SECONDS, FIRST_RESULT_SECONDS = 3, 2, 10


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
        try:
            navigation.load("engine.fitting")
            navigation.renderer("results")
        finally:
            gc.freeze()  # modules are never garbage, so no collection need look at them
            gc.enable()
        visitors.queue.wait_for_quiet(SECOND_PAGE_SECONDS)
        for name in navigation.TITLES:
            navigation.renderer(name)
        for compiler in compilers:
            compiler.wait()
        engine.warm_up(precompile.FIRST_MODELS)
        visitors.queue.wait_for_quiet(FIRST_RESULT_SECONDS)
        for compiler in precompile.start(["focused"]):
            compiler.wait()
    except Exception as error:  # whichever page or fit needs the same thing will say so in full
        logging.getLogger("benefitlens").warning("Could not get ready in the background: %s", error)


def _set_private_switches() -> None:
    """tests/machine/test_private_names.py fails if Streamlit moves them."""
    with suppress(ImportError):
        from streamlit import delta_generator
        from streamlit.runtime.pages_manager import PagesManager

        PagesManager.uses_pages_directory = False  # or it would run the modules in pages/ as scripts
        delta_generator._use_warning_has_been_displayed = True  # deciding on that warning reads every module


@asynccontextmanager
async def running(visitors: Visitors, port: int, compilers: Sequence[Popen[bytes]]) -> AsyncIterator[st.App]:
    _set_private_switches()
    app = st.App(SCRIPT, on_script_error=session.show_error)
    load_config_options(streamlit_options(visitors.deployment, port))  # and .streamlit/, beside the script
    async with app.lifespan()(app):
        threading.Thread(target=_get_ready, args=(visitors, compilers), daemon=True).start()
        try:
            yield app
        finally:
            visitors.queue.cancel_all()
