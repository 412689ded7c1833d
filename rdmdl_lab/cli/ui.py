"""``rdmdl-lab ui``: the MLflow UI on loopback, at the runs table."""

import os
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from contextlib import suppress
from http.client import HTTPConnection, HTTPException

import psutil

from .._support.terminal import notice
from ..compose.config import resolve
from ..errors import LabError
from ..execution.options import options_of
from ..results.naming import without_password
from ..tracking.store import Store
from .arguments import Parser

_HOST = "127.0.0.1"
_USUAL_PORT = 5000
_START_SECONDS = 120


def run(arguments: list[str]) -> int:
    parser = Parser("ui", "Serve the MLflow UI for this folder's store, until Ctrl-C.")
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="such as output_dir=DIR")
    parser.add_argument("--port", type=int, help=f"default: {_USUAL_PORT}, or any free port")
    parser.add_argument("--no-browser", action="store_true", help="only print the link")
    args = parser.parse_intermixed_args(arguments)
    store = Store.of(options_of(resolve(args.overrides)))
    if store.uri is None and not store.own_file.exists():
        raise LabError(f"{store} does not exist; run rdmdl-lab here first, or add output_dir=DIR")
    store.check_reachable()
    port = 0 if store.is_server else _free_port(args.port)

    from ..tracking.tracker import open_tracker

    tracker = open_tracker(store)
    page = tracker.runs_page()

    def show(base: str) -> None:
        print(f"{without_password(base)}/{page}", flush=True)
        if not args.no_browser and sys.stdout.isatty() and _has_desktop():
            webbrowser.open(f"{base}/{page}")

    if store.is_server:
        show(tracker.uri.rstrip("/"))
        return 0
    notice(f"Starting the MLflow UI for {store}. Ctrl-C stops it.")
    with tempfile.TemporaryFile("w+") as log:
        server = subprocess.Popen(
            [
                *(sys.executable, "-P", "-m", "mlflow", "server", "--workers", "1"),
                *("--backend-store-uri", tracker.uri, "--host", _HOST, "--port", str(port)),
            ],
            env={"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", **os.environ},
            stdout=log,
            stderr=log,
        )
        try:
            if _wait_until_up(server, port):
                show(f"http://{_HOST}:{port}")
                server.wait()
        except KeyboardInterrupt:
            return 0
        finally:
            _stop(server)
        log.seek(0)
        last_line = ["no message", *log.read().strip().splitlines()][-1]
    raise LabError(f"the MLflow server stopped ({without_password(last_line)}); start it again")


def _has_desktop() -> bool:
    """Without one, Python would open a text browser in this terminal."""
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())


def _free_port(wanted: int | None) -> int:
    for port in (_USUAL_PORT, 0) if wanted is None else (wanted,):
        with suppress(OSError, OverflowError), socket.create_server((_HOST, port)) as probe:
            return probe.getsockname()[1]
    raise LabError(f"port {wanted} is not free; choose another with --port")


def _wait_until_up(server: subprocess.Popen, port: int) -> bool:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(OSError, HTTPException):
            connection = HTTPConnection(_HOST, port, timeout=2)
            connection.request("GET", "/health")
            if connection.getresponse().status == 200:
                return True
        time.sleep(0.2)
    return False


def _stop(server: subprocess.Popen) -> None:
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(server.pid)
        family = [*parent.children(recursive=True), parent]
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.terminate()
        for process in psutil.wait_procs(family, timeout=3)[1]:
            process.kill()
