"""Environment variables that must be set before NumPy or MLflow is imported."""

import os

# Parallel work is over pairs and jobs. More BLAS threads would fight those for the cores, and
# would change the order of sums, and so the last digits of scores.
ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)

_MLFLOW_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    # By default a dead server blocks a call for four minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
}


def set_mlflow_defaults() -> None:
    """Our defaults for MLflow, wherever the user has set nothing."""
    for name, value in _MLFLOW_DEFAULTS.items():
        os.environ.setdefault(name, value)
