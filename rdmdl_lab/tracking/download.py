"""Stored runs by their MLflow id. Reading creates nothing in the store, and changes nothing."""

import logging
from contextlib import closing
from pathlib import Path

from ..errors import LabError
from .background import Background
from .failures import opening
from .store import Store


def download(store: Store, run_id: str, destination: Path) -> list[Path]:
    """A run's folder, or one for each job of a sweep, copied to under ``destination``."""
    store.check_reachable()
    background = Background(store)
    try:
        folders, whole = background.call(_fetch, store, run_id, destination.absolute(), limit=None)
        background.keep()
    except LabError:
        background.keep()
        raise
    finally:
        background.kill()
    if folders and not whole:
        logging.getLogger(__name__).warning(
            f"the sweep {run_id} is unfinished, so jobs may be missing"
        )
    return folders


def _fetch(store: Store, run_id: str, destination: Path) -> tuple[list[Path], bool]:
    from .connection import Connection
    from .retrieval import fetch

    with opening(store), closing(Connection(store)) as connection:
        fetched = fetch(connection, run_id, destination)
    return fetched.folders, fetched.is_complete
