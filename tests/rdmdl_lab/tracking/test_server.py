"""A real MLflow server with basic auth, on loopback."""

import os
import subprocess
import sys
import threading
import time
import uuid
from contextlib import contextmanager
from dataclasses import replace
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil
import pytest

from rdmdl_lab.errors import LabError
from rdmdl_lab.tracking.background import LogQueue
from rdmdl_lab.tracking.store import Store, describe_error
from rdmdl_lab.tracking.summary import SweepInfo

from support import free_port, kill_family, query, wait_for

pytestmark = pytest.mark.slow

SECRET = "hunter2hunter2"
PASSWORD = f"{SECRET}/@ #"
SETTINGS = f"""[mlflow]
default_permission = READ
database_uri = sqlite:///accounts.db
admin_username = admin
admin_password = {SECRET}
auth_cache_ttl_seconds = 600
"""


class Server:
    def __init__(self, folder, port):
        from mlflow.server.auth.client import AuthServiceClient

        self.database, self.port = folder / "mlflow.db", port
        self.uri = f"http://admin:{SECRET}@127.0.0.1:{port}"
        self.accounts = AuthServiceClient(self.uri)
        for user in ("ada", "bob"):
            self.accounts.create_user(user, PASSWORD)

    def experiment(self, folder, editors):
        """A new experiment of the admin's, as each user names it."""
        from mlflow import MlflowClient

        name = uuid.uuid4().hex
        number = MlflowClient(self.uri).create_experiment(name)
        for user in editors:
            self.accounts.grant_user_permission(user, "experiment", number, "EDIT")
        uris = [f"http://{user}:{PASSWORD}@127.0.0.1:{self.port}" for user in ("ada", "bob")]
        return [Store(uri, name, folder / "outputs") for uri in uris]

    def runs(self, store, columns="status"):
        where = f"experiment_id = (select rowid from experiments where name = '{store.experiment}')"
        return query(self.database, f"select {columns} from runs where {where} order by rowid")


@pytest.fixture(scope="module")
def server(tmp_path_factory, empty_database):
    import requests

    def is_up():
        assert process.poll() is None, "the MLflow server did not start"
        try:
            return requests.get(f"http://127.0.0.1:{port}/health").ok
        except requests.ConnectionError:
            return time.sleep(0.2)

    folder, port = tmp_path_factory.mktemp("server"), free_port()
    (folder / "mlflow.db").write_bytes(empty_database.read_bytes())
    (folder / "auth.ini").write_text(SETTINGS)
    command = [sys.executable, "-m", "mlflow", "server", "--app-name", "basic-auth"]
    command += ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    env = os.environ | {
        "MLFLOW_BACKEND_STORE_URI": "sqlite:///mlflow.db",
        "MLFLOW_AUTH_CONFIG_PATH": "auth.ini",
        "MLFLOW_FLASK_SERVER_SECRET_KEY": "tests",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(command, cwd=folder, env=env, **silent)
    try:
        wait_for(is_up, 300)
        yield Server(folder, port)
    finally:
        kill_family(process)


@contextmanager
def proxy(server, store):
    """The store behind a proxy that answers 429 for ``busy`` seconds from the next request on.

    With an ``error``, it answers so to the first request for each endpoint, which it passes on
    to the server first if ``forwards`` is set.
    """

    class Handler(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if front.busy:
                front.busy, front.until = 0, time.monotonic() + front.busy
            status, answer = 429, b"{}"
            endpoint = (self.command, *self.path.partition("?")[0].split("/")[:6])
            fails = front.error and endpoint not in front.failed
            front.failed.add(endpoint)
            if time.monotonic() > front.until and (front.forwards or not fails):
                back = HTTPConnection("127.0.0.1", server.port)
                back.request(self.command, self.path, body, dict(self.headers))
                response = back.getresponse()
                status, answer = response.status, response.read()
            if fails:
                status, answer = front.error, b""
            front.refused += status == 429
            self.send_response_only(status)
            self.send_header("Content-Length", len(answer))
            self.end_headers()
            self.wfile.write(answer)

        do_GET = do_POST = do_PUT = relay

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as front:
        front.busy = front.until = front.refused = 0
        front.error, front.forwards, front.failed = None, False, set()
        threading.Thread(target=front.serve_forever, args=[0.02], daemon=True).start()
        uri = store.uri.replace(f":{server.port}", f":{front.server_port}")
        try:
            yield front, replace(store, uri=uri)
        finally:
            front.shutdown()


def test_editors_share_an_experiment_without_touching_each_others_runs(
    server, sweep, job, contents, tmp_path
):
    ada, bob = server.experiment(tmp_path, editors=["ada", "bob"])
    sweep(ada, [job(0), job(1, error="no luck")], "FAILED")
    before = contents(server.database)
    sweep(bob, reused=True)
    assert contents(server.database).rows > before.rows

    sweep(ada, [job(0, reused=True), job(1)])
    assert server.runs(ada, "user_id, status") == [
        *[("ada", status) for status in ("FINISHED", "FINISHED", "FAILED")],
        *[("bob", "FINISHED")] * 3,
        ("ada", "FINISHED"),
    ]


def test_a_reader_gets_links_and_runs_and_cannot_log(server, sweep, contents, cli, tmp_path):
    from rdmdl_lab.tracking.download import download_here
    from rdmdl_lab.tracking.store import store_errors

    ada, bob = server.experiment(tmp_path, editors=["ada"])
    sweep(ada)
    before = contents(server.database)
    (parent, number), *_ = server.runs(ada, "run_uuid, experiment_id")
    assert len(download_here(replace(bob, experiment="absent"), parent, tmp_path)[0]) == 2
    link = cli("ui", f"tracking.uri='{bob.uri}'", *bob.ui_overrides()[1:]).out
    assert link.startswith(f"http://127.0.0.1:{server.port}/#/experiments/{number}/runs?")
    with pytest.raises(LabError, match="your account lacks the right"), store_errors(bob):
        sweep(bob)
    assert contents(server.database).rows == before.rows


def test_without_a_valid_login_ui_still_gives_a_link(server, sweep, cli, caplog, tmp_path):
    ada, _ = server.experiment(tmp_path, editors=["ada"])
    assert cli("ui", *ada.ui_overrides()).out == f"http://127.0.0.1:{server.port}/#/experiments\n"
    assert "MLFLOW_TRACKING_PASSWORD" in caplog.text
    with pytest.raises(LabError, match="wants a valid login") as refusal:
        sweep(replace(ada, uri=ada.uri.replace(SECRET, f"{SECRET}x")))
    assert SECRET not in str(refusal.value)


def test_logging_outlasts_a_rate_limit_and_the_password_reaches_no_file(
    tracking, server, job, tmp_path
):
    ada, _ = server.experiment(tmp_path, editors=["ada"])
    with proxy(server, ada) as (front, store):
        folder = job(0, config={"tracking": {"uri": store.uri}}, error=f"no {store.uri} today")
        queue = LogQueue(store, pytest.fail)
        queue.send("start_sweep", SweepInfo(f"tracking.uri={store.uri}", "0" * 32, 1))
        queue.flush()
        front.busy = 3
        queue.send("log_run", folder, tracking)
        queue.send("end_sweep", "FAILED")
        queue.flush()
        commands = [child.cmdline() for child in psutil.Process().children() if child.is_running()]
        queue.close()
    assert front.refused > 2 and not queue.failed
    assert server.runs(ada) == [("FAILED",)] * 2
    files = [server.database, *server.database.parent.glob("mlartifacts/**/*")]
    files = [file for file in [*files, *store.output_dir.rglob("*")] if file.is_file()]
    assert "config.yaml" in [file.name for file in files]
    assert not any(SECRET.encode() in file.read_bytes() for file in files)
    assert SECRET not in str(commands)


@pytest.mark.parametrize(("error", "forwards"), [(503, False), (503, True), (502, True)])
def test_one_error_from_each_endpoint_loses_nothing_and_doubles_nothing(
    error, forwards, server, sweep, tmp_path
):
    with proxy(server, Store(server.uri, uuid.uuid4().hex, tmp_path)) as (front, store):
        front.error, front.forwards = error, forwards
        store.check_reachable()
        sweep(store)
    assert {"health", "create", "log-inputs"} <= {endpoint[-1] for endpoint in front.failed}
    assert server.runs(store) == [("FINISHED",)] * 3


def test_a_lost_server_is_reported_once_and_the_next_launch_resumes(
    tracking, server, sweep, job, tmp_path, monkeypatch
):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    ada, _ = server.experiment(tmp_path, editors=["ada"])
    problems = []
    with proxy(server, ada) as (_, store):
        queue = LogQueue(store, problems.append)
        queue.send("start_sweep", SweepInfo("two jobs", "0" * 32, 2))
        queue.send("log_run", job(0), tracking)
        queue.flush()
    queue.send("log_run", job(1), tracking)
    queue.send("end_sweep", "FINISHED")
    queue.flush()
    queue.close()
    assert queue.failed and len(problems) == 1
    assert "results stay on disk" in problems[0] and SECRET not in problems[0]
    assert server.runs(ada) == [("RUNNING",), ("FINISHED",)]

    # This process lives on, as a notebook's would.
    sweep(ada, reused=True)
    assert server.runs(ada) == [("FINISHED",)] * 3


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("Invalid Host header - possible DNS rebinding attack detected", "--allowed-hosts"),
        ("<html><h1>Blocked by the gateway</h1></html>", "(Blocked by the gateway)"),
        ("Permission denied", "your account lacks the right"),
    ],
)
def test_a_403_is_explained_by_the_servers_own_reason(body, expected):
    import requests
    from mlflow.exceptions import MlflowException
    from mlflow.utils.rest_utils import verify_rest_response

    response = requests.Response()
    response.status_code, response._content = 403, body.encode()
    with pytest.raises(MlflowException) as caught:
        verify_rest_response(response, "/api/2.0/mlflow/runs/get")
    assert expected in describe_error(caught.value)
