"""Preparing a store for the MLflow UI, and the link to its runs table.

MLflow opens on another page, with the metrics hidden. Columns can be chosen only in a view that is
stored as a tag of the experiment.
"""

import json
import logging
import math
import sqlite3
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlencode

from . import tags
from .client import Connection, MlflowException, entities
from .ownership import Owner
from .store import Store, describe_error, is_access_denied, store_errors

_ALL_EXPERIMENTS = "#/experiments"
_VIEW_NAME = "rdmdl-runs"
_VIEW_TAG = f"mlflow.sharedViewState.{_VIEW_NAME}"
_METRICS = ("auroc", "accuracy", "audrc", "failed", "undecided")
# Any order but by start time lists the children unfolded. The UI names a key only in backticks.
_ORDER = "attributes.`end_time`"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class UiTarget:
    """What a server needs to show a store, and the page to open, relative to its address."""

    uri: str = field(repr=False)
    artifact_root: Path | None
    page: str


def prepare_ui(store: Store) -> UiTarget:
    """Bring a store up to date for the UI. This creates no store and no experiment."""
    with store_errors(store), closing(Connection(store)) as connection:
        try:
            page = _prepare_page(connection)
        except MlflowException as error:
            if not is_access_denied(error):
                raise
            # The browser has a login of its own.
            _log.warning(f"the link is to all experiments, because {describe_error(error)}")
            page = _ALL_EXPERIMENTS
        return UiTarget(connection.uri, connection.artifact_root, page)


def _prepare_page(connection: Connection) -> str:
    store, experiment, owner = connection.store, connection.get_experiment(), Owner(connection)
    if experiment and experiment.lifecycle_stage != "active":
        experiment = None
    try:
        connection.update_artifact_root()
        if experiment:
            owner.close_dead_runs(experiment.experiment_id)
    except (OSError, sqlite3.Error, MlflowException) as error:
        _log.warning(
            f"cannot update {store} ({describe_error(error)}), so moved artifacts may not show, "
            "and killed runs may show as running"
        )
    if experiment:
        return _runs_page(connection, owner, experiment)
    _log.warning(f"{store} has no experiment {store.experiment!r}; the link is to all of them")
    return _ALL_EXPERIMENTS


def view_tag(params: Sequence[str] = ()) -> dict[str, str]:
    """Make the experiment's tag for a view that shows the metrics and these params."""
    columns = [f"metrics.`{name}`" for name in _METRICS] + [f"params.`{key}`" for key in params]
    view = {
        "selectedColumns": columns,
        # A width counts only for a column in the order. "0" is that of the check boxes.
        "columnOrder": ["0", "attributes.`Run Name`", "runDateAndNestInfo", *columns],
        "columnWidths": {"attributes.`Run Name`": 330},
        "orderByKey": _ORDER,
        "orderByAsc": False,
    }
    return {_VIEW_TAG: json.dumps(view)}


def _runs_page(connection: Connection, owner: Owner, experiment: entities.Experiment) -> str:
    """Update the experiment's view if we own it, and return the link to its runs table."""
    experiment_id, view = experiment.experiment_id, experiment.tags.get(_VIEW_TAG)
    if owner.owns_experiment(experiment):
        new_view = view_tag(_swept_params(connection, experiment_id))[_VIEW_TAG]
        if new_view != view:
            with suppress(MlflowException):  # The store may be read-only.
                connection.client.set_experiment_tag(experiment_id, _VIEW_TAG, new_view)
                view = new_view
    query = {"viewStateShareKey": _VIEW_NAME} if view else {"orderByKey": _ORDER}
    query["workflowType"] = "machine_learning"
    return f"#/experiments/{experiment_id}/runs?{urlencode(query)}"


def _swept_params(connection: Connection, experiment_id: str) -> list[str]:
    sweeps = connection.search_runs(experiment_id, {tags.KIND: "sweep"})
    latest = max(sweeps, key=lambda run: run.info.end_time or math.inf, default=None)
    children = connection.children(latest) if latest else ()
    values = {item for run in children for item in run.data.params.items()}
    return sorted(key for key, seen in Counter(key for key, _ in values).items() if seen > 1)
