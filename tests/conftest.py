import gc
import os
import shutil
import signal

from rdmdl_lab._support.environment import ONE_THREAD

os.environ.update(ONE_THREAD)  # Before NumPy loads.

import pytest

from rdmdl_lab.cli.main import dispatch
from rdmdl_lab.errors import LabError
from rdmdl_lab.execution import plugin_checks
from rdmdl_lab.tracking import background

from plugin_folders import plugins  # noqa: F401
from support import SHARED, Lab, kill_family

for name in (
    *("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME"),
    *("RDMDL_PLUGIN_PATH", "HYDRA_FULL_ERROR"),
):
    os.environ.pop(name, None)
os.environ.update(
    MLFLOW_DISABLE_TELEMETRY="true",
    # No test may download: the mirror is an address that cannot be requested, and pip has no index.
    RDMDL_DATA_URL="offline://tests",
    PIP_NO_INDEX="1",
    no_proxy="127.0.0.1",
)
# A shell starts a background job with SIGINT ignored. Child processes would inherit that, whereas
# a handler is reset to the default for them.
signal.signal(signal.SIGINT, signal.default_int_handler)
gc.set_threshold(200_000, 20, 20)  # As the command does.


def _unskipped_in_ci(report):
    """In CI a skip is a failure, unless the test needs what a plain clone cannot have."""
    if report.skipped and os.environ.get("CI"):
        reason = str(report.longrepr)
        if not ("needs root" in reason or ("needs ../shared" in reason and not SHARED.exists())):
            report.outcome, report.longrepr = "failed", f"this may not skip in CI: {reason}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _unskipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    """A whole file may skip too, as it does through ``pytest.importorskip``."""
    return _unskipped_in_ci((yield))


@pytest.fixture(autouse=True)
def _checks_only_where_marked(request, monkeypatch):
    """Saves each launch of a new plugin in this process the worker that would check it."""
    if not request.node.get_closest_marker("conformance_checks"):
        monkeypatch.setattr(plugin_checks, "_run_checks", lambda *arguments: {})


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    for process in lab.started:
        if process.poll() is None:
            kill_family(process)


def _mlflow_variables():
    return {name: value for name, value in os.environ.items() if name.startswith("MLFLOW_")}


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, which is quicker, and returns what it printed.

    Tests share MLflow's background process, which takes seconds to start. Each has its own store.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(background, "_reuse_key", lambda store: _mlflow_variables())

    def run(*arguments, status=0):
        assert dispatch([str(argument) for argument in arguments]) == status
        return capsys.readouterr()

    return run


@pytest.fixture
def refusal(cli):
    """The one line with which a command is refused."""

    def run(*arguments):
        with pytest.raises(LabError) as caught:
            cli(*arguments)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return run


@pytest.fixture
def page():
    """A page in headless Chromium that can reach files and loopback only."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not installed")
    flags = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        yield browser.new_page(viewport={"width": 1440, "height": 900})
        browser.close()
