"""`benefitlens serve`: open the dashboard."""

import argparse
import sys
from pathlib import Path

from dashboard.cli import launch
from dashboard.serving import visitors
from dashboard.serving.deployment import Deployment, default_data_dir
from dashboard.work.store import make_private_folder
from engine import InputError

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
    port = launch.free_port(deployment.host, args.port)
    make_private_folder(deployment.data_dir)
    served = visitors.serve(deployment)
    if args.open:
        try:
            data = args.open.read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read {args.open}: {error.strerror}.") from error
        workspace = served.workspace()
        workspace.open(workspace.store.add_file(args.open.name, data))
    if deployment.shared:
        print(NO_SIGN_IN, file=sys.stderr)
    launch.run(served, port, open_browser=not args.no_browser)
