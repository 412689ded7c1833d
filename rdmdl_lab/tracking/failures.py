"""What went wrong with a store, in one line that holds no password."""

from collections.abc import Iterator
from contextlib import contextmanager

from .._support.passwords import without_password
from ..errors import LabError, one_line
from .store import Store

_REFUSALS = {
    "UNAUTHENTICATED": "the server wants a valid login; set MLFLOW_TRACKING_USERNAME and "
    "MLFLOW_TRACKING_PASSWORD",
    "PERMISSION_DENIED": "your account lacks the right to this experiment; ask for it, or set "
    "tracking.experiment to another name",
}


def is_refusal(error: Exception) -> bool:
    return getattr(error, "error_code", None) in _REFUSALS


def cause_of(error: Exception) -> str:
    if is_refusal(error):
        return _REFUSALS[getattr(error, "error_code", "")]
    text = without_password(one_line(error))
    if isinstance(error, LabError) or len(text) <= 300:
        return text
    return f"{text[:140]} … {text[-140:]}"  # A failed request gives its reason last.


@contextmanager
def opening(store: Store) -> Iterator[None]:
    """Whatever fails in here becomes a ``LabError`` that names the store."""
    try:
        yield
    except Exception as error:
        has_remedy = isinstance(error, LabError) or is_refusal(error)
        remedy = "" if has_remedy else "; repair it, or name another"
        raise LabError(f"cannot use {store}: {cause_of(error)}{remedy}") from None
