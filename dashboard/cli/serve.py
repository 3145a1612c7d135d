"""`benefitlens serve`: open the dashboard."""

from __future__ import annotations

import argparse
import gc
import sys
import webbrowser
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import engine
from dashboard.serving import single_server
from dashboard.serving.deployment import Deployment, default_data_dir
from engine import InputError
from engine.compiling import precompile
from engine.files import make_private_folder

if TYPE_CHECKING:
    from dashboard.serving.visitors import Visitors

NO_SIGN_IN = (
    "Warning: Benefit Lens has no sign-in and no encryption of its own. Anyone who can reach it can use "
    "it, though each browser sees only its own data. Before using real patient data, put it behind a "
    "proxy with HTTPS and a sign-in, as docs/privacy.md describes."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, metavar="N", help="default: the first free port from 8501")
    add("--host", default=Deployment.host, metavar="H", help="default: %(default)s, this computer only")
    add("--no-browser", action="store_true", help="do not open a browser")
    add("--data-dir", type=Path, metavar="DIR", help="where analyses are kept (default: your user folder)")
    add("--open", type=Path, metavar="NAME.lens", help="start with this analysis open")
    add(
        "--public-name",
        action="append",
        default=[],
        metavar="NAME",
        help="a host name by which others reach the server, as through a proxy (repeatable)",
    )
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler for refits; its workers get patient data")


def run(args: argparse.Namespace) -> None:
    if args.port is not None and not 0 <= args.port <= 65535:
        raise InputError(f"--port must be from 0 to 65535, but it is {args.port}.")
    if any(set(name) & set(":/ ") for name in args.public_name):
        raise InputError("--public-name takes a bare host name, such as lens.example.org.")
    deployment = Deployment(
        host=args.host,
        data_dir=(args.data_dir or default_data_dir()).expanduser().resolve(),
        public_names=tuple(name.lower() for name in args.public_name),
        scheduler=args.scheduler,
    )
    if args.open and deployment.shared:
        raise InputError("--open is for a server with one user. Upload the file on the Start page instead.")
    make_private_folder(deployment.data_dir)
    found = single_server.enter(deployment)
    if isinstance(found, single_server.Running):
        _join(found, deployment, args)
    else:
        with found:
            _serve(found, deployment, args)


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from error


def _open(served: Visitors, file: Path) -> None:
    workspace = served.workspace()
    workspace.open(workspace.store.add_file(file.name, _read(file)))


def _serve(tenancy: single_server.Tenancy, deployment: Deployment, args: argparse.Namespace) -> None:
    """What is slow to import is left until the address has been given, so that the browser need not wait."""
    compilers = precompile.start(precompile.FIRST_MODELS)
    from dashboard.cli import launch

    @cache
    def served() -> Visitors:
        from dashboard.serving import visitors
        from dashboard.work import store

        store.tidy(deployment.data_dir / "analyses")
        return visitors.serve(deployment)

    def build() -> launch.Application:
        gc.disable()  # until the application has made its imports
        from dashboard.cli import application

        if not deployment.shared:
            tenancy.take_requests(partial(_open, served()))
        return application.running(served(), port, compilers)

    with launch.listen(deployment.host, args.port) as listener:
        port = listener.getsockname()[1]
        if args.open:
            _open(served(), args.open)
        if deployment.shared:
            print(NO_SIGN_IN, file=sys.stderr)
        launch.run(listener, deployment, tenancy, build, open_browser=not args.no_browser)


def _join(running: single_server.Running, deployment: Deployment, args: argparse.Namespace) -> None:
    """Use the server that already has this data folder."""
    another = "For a second one, give another --data-dir."
    if not running.serves_as(deployment):
        raise InputError(
            f"Benefit Lens is already running at {running.url} on this data folder, with another --host, "
            f"--public-name or --scheduler. Stop it first, with Ctrl+C in its window. {another}"
        )
    if args.open:
        engine.load(_read(args.open))  # so that a bad file is reported here
        running.ask_to_open(args.open)
    print(f"Benefit Lens is at {running.url}  (it was already running)")
    if args.port and not running.url.endswith(f":{args.port}"):
        print(f"Warning: --port was not used, as a data folder has one server. {another}", file=sys.stderr)
    if not args.no_browser:
        webbrowser.open(running.url)
