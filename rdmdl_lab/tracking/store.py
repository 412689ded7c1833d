"""Which MLflow store is meant. Nothing here imports MLflow."""

import getpass
import logging
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from .._support.files import CONF
from .._support.passwords import drop_password, without_password
from ..errors import LabError
from ..execution.options import Options

_PROBE_SECONDS = 3
_USUAL_EXPERIMENT = "rdmdl-lab"
_WORKSPACES = ("databricks", "databricks-uc", "uc")


@dataclass(frozen=True, repr=False)
class Store:
    """An experiment in the store at ``uri`` or, without one, in the output folder's own.

    An ``experiment_id`` takes the place of the name. A relative path in ``uri`` starts at ``base``.
    """

    uri: str | None
    experiment: str
    output_dir: Path
    experiment_id: str | None = None
    base: Path = field(default_factory=Path.cwd)

    @staticmethod
    def from_options(options: Options) -> "Store":
        ambient = os.environ.get("MLFLOW_TRACKING_URI") or None
        uri = options.tracking.uri or ambient
        if ambient and uri == drop_password(ambient):
            uri = ambient
        if uri:
            _check_form(uri)
        name = options.tracking.experiment
        number = os.environ.get("MLFLOW_EXPERIMENT_ID") if name == _USUAL_EXPERIMENT else None
        if number and (not ambient or uri != ambient):
            # In any other store, that number would be a stranger's experiment.
            logging.getLogger(__name__).warning(
                "MLFLOW_EXPERIMENT_ID counts only for the store in MLFLOW_TRACKING_URI; "
                f"using the experiment {name}"
            )
            number = None
        return Store(uri, name, options.output_dir.absolute(), number or None)

    @property
    def own_file(self) -> Path:
        return self.output_dir / "mlflow.db"

    @property
    def is_server(self) -> bool:
        return self.uri is not None and self.uri.startswith(("http://", "https://"))

    @property
    def user(self) -> str:
        """Who logs: the login at a server, or else the account on this machine."""
        if self.is_server:
            login = unquote(urlsplit(drop_password(str(self.uri))).username or "")
            if login := login or os.environ.get("MLFLOW_TRACKING_USERNAME", ""):
                return login
        try:
            return getpass.getuser()
        except (KeyError, OSError):  # A container may run under a number that has no name.
            return f"uid {os.getuid()}"

    def __str__(self) -> str:
        return without_password(self.uri) if self.uri else str(self.own_file)

    def __repr__(self) -> str:
        return f"<Store {self}, experiment {self.experiment!r}>"

    def ui_overrides(self) -> list[str]:
        """What makes ``rdmdl-lab ui`` open this store and experiment from the current folder."""
        from omegaconf import OmegaConf

        folder, here = self.output_dir, Path.cwd()
        folder = folder.relative_to(here) if folder.is_relative_to(here) else folder
        wanted_and_usual = {
            "output_dir": (str(folder), "outputs"),
            "tracking.uri": (self.uri and drop_password(self.uri), None),
            "tracking.experiment": (self.experiment, _USUAL_EXPERIMENT),
        }
        # A team may have edited the defaults, and a variable may be set for one command only.
        defaults = OmegaConf.load(CONF / "config.yaml")
        return [
            f"{key}={_for_hydra(wanted)}"
            for key, (wanted, usual) in wanted_and_usual.items()
            if wanted != usual
            or wanted != OmegaConf.select(defaults, key, throw_on_resolution_failure=False)
        ]

    def check_reachable(self) -> None:
        """Fail within seconds if the store is a server that does not answer."""
        if not self.is_server:
            return
        import requests

        try:
            url = f"{drop_password(str(self.uri)).rstrip('/')}/health"
            alive = requests.get(url, timeout=_PROBE_SECONDS).status_code < 500
        except requests.exceptions.SSLError:
            alive = True  # Certificates are for MLflow's own settings to judge.
        except requests.RequestException:
            alive = False
        if not alive:
            raise LabError(
                f"the MLflow tracking server at {self} does not answer; start it, correct "
                "MLFLOW_TRACKING_URI or tracking.uri, or run with tracking.enabled=false"
            )


def _check_form(uri: str) -> None:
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


def _for_hydra(text: str | None) -> str:
    """A value that an override's grammar, and then OmegaConf, both read as this very text."""
    from hydra.core.override_parser.types import Quote, QuotedString

    if text is None:
        return "null"
    is_plain = re.fullmatch(r"[A-Za-z/][\w/:.@-]*", text, re.ASCII)
    if is_plain and text.lower() not in ("null", "true", "false", "inf", "nan"):
        return text
    literal = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return QuotedString(literal, Quote.single).with_quotes()
