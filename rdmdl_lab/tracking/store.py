"""The address of an MLflow store, and the messages for errors in using it."""

import getpass
import logging
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from .._support.files import CONF
from .._support.passwords import drop_password, without_password
from ..errors import LabError, one_line
from ..execution.options import Options, TrackingOptions
from ..results.run import RunInfo
from ..settings import convert_value

ARTIFACTS_FOLDER = "mlartifacts"
COMPLETE_STATUSES = ("FINISHED", "FAILED")

_PROBE_SECONDS = 3
_PROBE_PAUSES = (0, 0.5, 1, 2, 4)
_DEFAULT_EXPERIMENT = "rdmdl-lab"
_WORKSPACES = ("databricks", "databricks-uc", "uc")
_FULL_DISK = "database or disk is full|no space left on device|disk quota exceeded"
_ACCESS_ERRORS = {
    "UNAUTHENTICATED": "the server wants a valid login; set MLFLOW_TRACKING_USERNAME and "
    "MLFLOW_TRACKING_PASSWORD",
    "PERMISSION_DENIED": "your account lacks the right to this experiment; ask for it, or set "
    "tracking.experiment to another name",
}


@dataclass(frozen=True, repr=False)
class Store:
    """The address of an MLflow store and of an experiment in it.

    Attributes
    ----------
    uri
        The tracking URI, or None for the default store, ``mlflow.db`` in ``output_dir``.
    experiment, experiment_id
        The experiment's name, and its id, which takes the place of the name if it is set.
    base
        The folder from which a relative path in ``uri`` starts.
    """

    uri: str | None
    experiment: str
    output_dir: Path
    experiment_id: str | None = None
    base: Path = field(default_factory=Path.cwd)

    @staticmethod
    def from_options(options: Options) -> "Store":
        env_uri = os.environ.get("MLFLOW_TRACKING_URI") or None
        uri = options.tracking.uri or env_uri
        if env_uri and uri == drop_password(env_uri):
            uri = env_uri  # The printed commands name it without its password.
        if uri:
            _check_uri(uri)
        name = options.tracking.experiment
        experiment_id = os.environ.get("MLFLOW_EXPERIMENT_ID") or None
        if name != _DEFAULT_EXPERIMENT:
            experiment_id = None
        if experiment_id and (not env_uri or uri != env_uri):
            # In any other store, that id would name somebody else's experiment.
            logging.getLogger(__name__).warning(
                "MLFLOW_EXPERIMENT_ID counts only for the store in MLFLOW_TRACKING_URI; "
                f"using the experiment {name}"
            )
            experiment_id = None
        return Store(uri, name, options.output_dir.absolute(), experiment_id)

    @property
    def default_file(self) -> Path:
        return self.output_dir / "mlflow.db"

    @property
    def is_server(self) -> bool:
        return self.uri is not None and self.uri.startswith(("http://", "https://"))

    @property
    def user(self) -> str:
        """The login at a server, or else the account on this machine."""
        if self.is_server:
            login = unquote(urlsplit(drop_password(str(self.uri))).username or "")
            login = login or os.environ.get("MLFLOW_TRACKING_USERNAME", "")
            if login:
                return login
        try:
            return getpass.getuser()
        except (KeyError, OSError):  # A container may run under a number that has no name.
            return f"uid {os.getuid()}"

    def __str__(self) -> str:
        return without_password(self.uri) if self.uri else str(self.default_file)

    def __repr__(self) -> str:
        return f"<Store {self}, experiment {self.experiment!r}>"

    def ui_overrides(self) -> list[str]:
        """List the overrides that make ``rdmdl-lab ui`` open this store from the current folder."""
        from omegaconf import OmegaConf

        folder = self.output_dir
        if folder.is_relative_to(Path.cwd()):
            folder = folder.relative_to(Path.cwd())
        wanted_and_usual = {
            "output_dir": (str(folder), "outputs"),
            "tracking.uri": (self.uri and drop_password(self.uri), None),
            "tracking.experiment": (self.experiment, _DEFAULT_EXPERIMENT),
        }
        # A team may have edited the defaults, and a variable may be set for one command only.
        defaults = OmegaConf.load(CONF / "config.yaml")
        return [
            f"{key}={_quote_for_hydra(wanted)}"
            for key, (wanted, usual) in wanted_and_usual.items()
            if wanted != usual
            or wanted != OmegaConf.select(defaults, key, throw_on_resolution_failure=False)
        ]

    def check_reachable(self) -> None:
        """Fail within seconds if the store is a server that does not answer."""
        if not self.is_server:
            return
        import requests

        url = f"{drop_password(str(self.uri)).rstrip('/')}/health"
        cause = ""
        # A proxy answers 502 or 503 for a moment while the server behind it restarts.
        for pause in _PROBE_PAUSES:
            time.sleep(pause)
            try:
                status = requests.get(url, timeout=_PROBE_SECONDS).status_code
                if status < 500:
                    return
                cause = f" (error {status})"
            except requests.exceptions.SSLError:
                return  # Certificates are for MLflow's own settings to judge.
            except requests.RequestException:
                break
        raise LabError(
            f"the MLflow tracking server at {self} does not answer{cause}; start it, correct "
            "MLFLOW_TRACKING_URI or tracking.uri, or run with tracking.enabled=false"
        )


def stored_tracking(info: RunInfo) -> TrackingOptions:
    """Read the ``tracking.*`` keys that a stored run was launched with."""
    known = {own.name for own in fields(TrackingOptions)}
    stored = {key: value for key, value in info.config.get("tracking", {}).items() if key in known}
    usual: dict[str, Any] = {"enabled": False, "uri": None, "experiment": _DEFAULT_EXPERIMENT}
    return convert_value(usual | stored, TrackingOptions, "tracking")


def local_path(uri: str) -> Path | None:
    """Convert a ``file:`` URI to a path. Any other gives None."""
    from urllib.request import url2pathname

    return Path(url2pathname(urlsplit(uri).path)) if uri.startswith("file:") else None


def is_access_denied(error: Exception) -> bool:
    return getattr(error, "error_code", None) in _ACCESS_ERRORS


def describe_error(error: Exception) -> str:
    """Say what went wrong with a store, in one line without a password."""
    text = one_line(error)
    if is_access_denied(error):
        return _describe_refusal(text) or _ACCESS_ERRORS[getattr(error, "error_code", "")]
    if isinstance(error, LabError):
        return text
    # SQLAlchemy buries the database's reason between advice, the statement and its parameters.
    if reason := re.search(r"\([\w.]+\.\w+\) (.+?) (\[SQL: |\(Background on)", text):
        text = reason[1]
    if full_disk := re.search(_FULL_DISK, text, re.IGNORECASE):
        return f"the disk is full ({full_disk[0]}), so free some space"
    if text == "disk I/O error":
        return f"{text}, which a full disk or an exhausted quota can cause"
    if len(text) > 300:
        return f"{text[:140]} … {text[-140:]}"  # A failed request gives its reason last.
    return text


def _describe_refusal(text: str) -> str | None:
    """Give the reason for a 403 that is not about an account's rights, such as a proxy's."""
    body = re.search(r"error code 403 .*?Response body: '(.*)'", text)
    reason = " ".join(re.sub("<[^>]*>", " ", body[1]).split())[:200] if body else ""
    if not reason or "permission denied" in reason.lower():
        return None
    remedy = "ask whoever runs the server, or a proxy in front of it"
    if "host header" in reason.lower():
        remedy = "use a host name that it allows, or add this one to its --allowed-hosts"
    return f"the server refused the request ({reason}); {remedy}"


@contextmanager
def store_errors(store: Store) -> Iterator[None]:
    """Turn any error into a ``LabError`` that names the store."""
    try:
        yield
    except Exception as error:
        message = f"cannot use {store}: {describe_error(error)}"
        if not (isinstance(error, LabError) or is_access_denied(error)):
            message += "; repair it, or name another"
        raise LabError(message) from None


def _check_uri(uri: str) -> None:
    """Refuse what MLflow would take for a folder. Other schemes may belong to its plugins."""
    remedy = "use sqlite:///PATH.db or http://HOST:PORT"
    if "://" not in uri and re.match(r"[\w.-]+:(\d+(/|$)|[^/\\]*@)", uri):
        # Not shown, because a password cannot be told from the rest.
        raise LabError(f"the tracking URI has no scheme; {remedy}")
    has_scheme = re.match(r"(?!file:)[a-z][a-z\d+.-]+:", uri, re.IGNORECASE)
    if not has_scheme and uri not in _WORKSPACES:
        raise LabError(
            f"the tracking URI {without_password(uri)} is a file store, which MLflow no longer "
            f"opens; {remedy}"
        )


def _quote_for_hydra(text: str | None) -> str:
    """Quote text so that Hydra's grammar, and then OmegaConf, both read it unchanged."""
    from hydra.core.override_parser.types import Quote, QuotedString

    if text is None:
        return "null"
    is_plain = re.fullmatch(r"[A-Za-z/][\w/:.@-]*", text, re.ASCII)
    if is_plain and text.lower() not in ("null", "true", "false", "inf", "nan"):
        return text
    literal = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return QuotedString(literal, Quote.single).with_quotes()
