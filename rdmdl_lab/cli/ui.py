"""``rdmdl-lab ui``: serve the MLflow UI on loopback, and link to the runs table."""

import os
import socket
import subprocess
import sys
import time
import webbrowser
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit

import psutil

from .._support.passwords import drop_password, without_password
from .._support.terminal import notice
from ..errors import LabError
from ..execution.options import parse_options
from ..hydra_app.config import resolve
from ..hydra_app.overrides import unused_overrides
from ..tracking.store import Store
from .arguments import Parser, add_config_options

_KEYS_READ = ("output_dir", "tracking.uri", "tracking.experiment", "experiment")
_HOST = "127.0.0.1"
_DEFAULT_PORT = 5000
_SLOW_SECONDS = 30
_STOP_SECONDS = 3


def run(arguments: list[str]) -> int:
    parser = Parser("ui", "Serve the MLflow UI for this folder's store, until Ctrl-C.")
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="such as output_dir=DIR")
    parser.add_argument("--port", type=int, help=f"default: {_DEFAULT_PORT}, or any free port")
    parser.add_argument("--no-browser", action="store_true", help="only print the link")
    add_config_options(parser)
    args = parser.parse_intermixed_args(arguments)
    store = Store.from_options(
        parse_options(resolve(args.overrides, args.config_dir, args.config_name))
    )
    if unused := unused_overrides(args.overrides, _KEYS_READ):
        notice(f"No effect on the UI: {' '.join(unused)}")
    if store.uri is None and not store.default_file.exists():
        raise LabError(f"{store} does not exist; run rdmdl-lab here first, or add output_dir=DIR")
    store.check_reachable()
    port = 0 if store.is_server else _choose_port(args.port)

    from ..tracking.ui import prepare_ui  # Loads MLflow, which takes seconds.

    target = prepare_ui(store)

    def show_link(base: str) -> None:
        link = f"{base}/{target.page}"
        print(link, flush=True)
        if "viewStateShareKey" in link:
            notice(
                'Click "Override saved view" there, or MLflow drops the columns on Back or reload.'
            )
        if not args.no_browser and sys.stdout.isatty() and _has_desktop():
            webbrowser.open(link)

    if store.is_server:
        if args.port is not None:
            notice("--port has no effect, because the tracking server has its own UI")
        address = urlsplit(drop_password(target.uri))
        show_link(address._replace(netloc=address.netloc.rpartition("@")[2]).geturl().rstrip("/"))
        return 0
    notice(f"Starting the MLflow UI for {store}. Ctrl-C stops it.")
    return _serve(target.uri, target.artifact_root, port, show_link)


def _serve(uri: str, artifact_root: Path | None, port: int, on_ready: Callable[[str], None]) -> int:
    """Run MLflow's server until Ctrl-C. If it stops by itself, report its last line of output."""
    with _start_server(uri, artifact_root, port) as server:
        last_line = deque(["no message"], maxlen=1)
        reader = Thread(target=last_line.extend, args=[filter(str.strip, server.stdout or ())])
        reader.start()
        try:
            if _wait_until_up(server, port):
                on_ready(f"http://{_HOST}:{port}")
                server.wait()
        except KeyboardInterrupt:
            return 0
        finally:
            _stop_server(server)
            reader.join(_STOP_SECONDS)
    reason = without_password(last_line[0].strip())
    raise LabError(f"the MLflow server stopped ({reason}); start it again")


def _start_server(uri: str, artifact_root: Path | None, port: int) -> subprocess.Popen:
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--workers", "1"]
    command += ["--host", _HOST, "--port", str(port)]
    if artifact_root:  # So that a launch can log to an experiment that was made in the UI.
        command += ["--default-artifact-root", artifact_root.as_uri()]
    # Every user of the machine can read a command line, so the URI goes by the environment.
    env = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", **os.environ}
    env["MLFLOW_BACKEND_STORE_URI"] = uri
    return subprocess.Popen(
        command, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
    )


def _has_desktop() -> bool:
    """Tell whether there is a display. Without one, Python opens a text browser in the terminal."""
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())


def _choose_port(wanted: int | None) -> int:
    for port in (_DEFAULT_PORT, 0) if wanted is None else (wanted,):
        with suppress(OSError, OverflowError), socket.create_server((_HOST, port)) as probe:
            return probe.getsockname()[1]
    raise LabError(f"port {wanted} is not free; choose another with --port")


def _wait_until_up(server: subprocess.Popen, port: int) -> bool:
    """Wait until the server answers, which can take minutes. Return False if it stops."""
    next_notice = time.monotonic() + _SLOW_SECONDS
    while server.poll() is None:
        if time.monotonic() > next_notice:
            notice("The MLflow UI is still starting.")
            next_notice += 2 * _SLOW_SECONDS
        with suppress(OSError, HTTPException):
            connection = HTTPConnection(_HOST, port, timeout=2)
            connection.request("GET", "/health")
            if connection.getresponse().status == 200:
                return True
        time.sleep(0.2)
    return False


def _stop_server(server: subprocess.Popen) -> None:
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(server.pid)
        processes = [*parent.children(recursive=True), parent]
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.terminate()
        for process in psutil.wait_procs(processes, timeout=_STOP_SECONDS)[1]:
            process.kill()
