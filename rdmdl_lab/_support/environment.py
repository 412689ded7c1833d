"""Environment variables that must be set before NumPy or MLflow is imported."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

# Parallel work is over pairs and jobs. More BLAS threads would fight those for the cores, and
# would change the order of sums, and so the last digits of scores.
ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)

_MLFLOW_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    # Retries for a minute, which outlasts a rate limit or a restart. MLflow's own take four.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "6",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
}


def set_mlflow_defaults() -> None:
    """Set the lab's defaults for the MLflow variables that the user has not set."""
    for name, value in _MLFLOW_DEFAULTS.items():
        os.environ.setdefault(name, value)


@contextmanager
def mlflow_defaults() -> Iterator[None]:
    """Set those defaults within a ``with`` block, in a process such as a notebook's."""
    unset = _MLFLOW_DEFAULTS.keys() - os.environ.keys()
    set_mlflow_defaults()
    try:
        yield
    finally:
        for name in unset:
            os.environ.pop(name, None)
