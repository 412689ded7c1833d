"""Which MLflow store is meant. Nothing here imports MLflow."""

import os
from dataclasses import dataclass
from pathlib import Path

from ..errors import LabError
from ..execution.options import Options
from ..results.naming import without_password

_PROBE_SECONDS = 3


@dataclass(frozen=True)
class Store:
    """An experiment in the store at ``uri`` or, without one, in the output folder's own."""

    uri: str | None
    experiment: str
    output_dir: Path

    @staticmethod
    def of(options: Options) -> "Store":
        uri = options.tracking.uri or os.environ.get("MLFLOW_TRACKING_URI") or None
        if uri and (uri.startswith("file:") or not ("://" in uri or uri == "databricks")):
            raise LabError(
                f"the tracking URI {uri} is a file store, which MLflow no longer opens; "
                "use sqlite:///PATH.db or http://HOST:PORT"
            )
        return Store(uri, options.tracking.experiment, options.output_dir.absolute())

    @property
    def own_file(self) -> Path:
        return self.output_dir / "mlflow.db"

    @property
    def is_server(self) -> bool:
        return self.uri is not None and self.uri.startswith(("http://", "https://"))

    def __str__(self) -> str:
        return without_password(self.uri) if self.uri else str(self.own_file)

    def check_reachable(self) -> None:
        """Fail within seconds if the store is a server that does not answer."""
        if not self.is_server:
            return
        import requests

        try:
            url = f"{str(self.uri).rstrip('/')}/health"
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
