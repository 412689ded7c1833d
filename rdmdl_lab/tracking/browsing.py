"""Makes a store ready for the UI. It creates no store and no experiment."""

import logging
import sqlite3
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from . import view
from .connection import Connection
from .failures import cause_of, is_refusal, opening
from .library import MlflowException
from .ownership import Owner
from .relocation import follow_move
from .store import Store

_ALL_EXPERIMENTS = "#/experiments"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Visit:
    """What a server needs to show a store, and the address of the page after its own."""

    uri: str = field(repr=False)
    artifacts: Path | None
    page: str


def prepare_visit(store: Store) -> Visit:
    with opening(store), closing(Connection(store)) as connection:
        try:
            page = _page(connection)
        except MlflowException as error:
            if not is_refusal(error):
                raise
            # The browser has a login of its own.
            _log.warning(f"the link is to all experiments, because {cause_of(error)}")
            page = _ALL_EXPERIMENTS
        return Visit(connection.uri, connection.artifacts, page)


def _page(connection: Connection) -> str:
    store, experiment, owner = connection.store, connection.experiment(), Owner(connection)
    is_there = experiment is not None and experiment.lifecycle_stage == "active"
    try:
        follow_move(connection)
        if experiment and is_there:
            owner.close_dead_runs(experiment.experiment_id)
    except (OSError, sqlite3.Error, MlflowException) as error:
        _log.warning(
            f"cannot update {store} ({cause_of(error)}), so moved artifacts may not show, "
            "and killed runs may show as running"
        )
    if experiment and is_there:
        return view.runs_page(connection, owner, experiment)
    _log.warning(f"{store} has no experiment {store.experiment!r}; the link is to all of them")
    return _ALL_EXPERIMENTS
