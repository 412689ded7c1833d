"""Preparing a store for the MLflow UI, and the link to its runs table.

MLflow opens on another page, with the metrics hidden. Columns can be chosen only in a view that is
stored as a tag of the experiment.
"""

import json
import logging
import sqlite3
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from urllib.parse import urlencode

from . import tags
from .client import Connection, MlflowException, entities
from .ownership import Owner
from .store import Store, describe_error, is_access_denied, store_errors

_ALL_EXPERIMENTS = "#/experiments"
_VIEW_PREFIX = "mlflow.sharedViewState."
_OWNERS_VIEW = "rdmdl-runs"
_METRICS = ("best_auroc", "auroc", "accuracy", "audrc")
_RECENT_SWEEPS = 3
_RECENT_RUNS = 100
_MAX_PARAMS = 6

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


def view_tag(
    params: Sequence[str] = (),
    name: str = _OWNERS_VIEW,
    metrics: Sequence[str] = (),
    user: str = "",
) -> dict[str, str]:
    """Make the experiment's tag for a saved view: the metrics, the sweep's name, and these params.

    ``metrics`` add to the usual ones. ``user`` tells the view from other owners' in the Views menu.
    The view keeps the UI's order by start time, the only one in which children are nested.
    """
    widths = {f"metrics.`{metric}`": _width(metric) for metric in _METRICS}
    widths[f"tags.`{tags.SWEEP}`"] = 220
    widths |= {f"metrics.`{metric}`": _width(metric) for metric in metrics}
    widths |= {f"params.`{key}`": max(110, _width(key)) for key in ["dataset", *params]}
    widths |= {f"tags.`{tags.CODE_VERSION}`": 145, "metrics.`failed`": _width("failed")}
    pinned = {"attributes.`Run Name`": 360, "runDateAndNestInfo": 150}
    state = {
        "selectedColumns": list(widths),
        # A width counts only for a column in the order. "0" is that of the check boxes.
        "columnOrder": ["0", *pinned, *widths, "duration"],
        "columnWidths": pinned | widths,
    }
    # The menu lists only views that have a time. A fixed one keeps an unchanged view unchanged.
    view = {"name": f"rdmdl-lab {user}".strip(), "createdAt": 0, "state": json.dumps(state)}
    return {_VIEW_PREFIX + name: json.dumps(view)}


def _width(heading: str) -> int:
    """The pixels that a column needs to show its heading."""
    return max(80, 24 + 8 * len(heading))


def _view_name(owner: Owner, experiment: entities.Experiment) -> str:
    """In somebody else's experiment, an owner has a view of their own."""
    if owner.owns_experiment(experiment):
        return _OWNERS_VIEW
    return f"{_OWNERS_VIEW}-{owner.tag[tags.OWNER][:8]}"


def update_view(connection: Connection, owner: Owner, experiment: entities.Experiment) -> None:
    """Make columns of what this owner's latest sweeps varied, and of their further metrics."""
    name = _view_name(owner, experiment)
    tagged = {} if name == _OWNERS_VIEW else owner.tag
    runs = connection.search_runs(experiment.experiment_id, tagged, page_size=_RECENT_RUNS)
    recent = list(islice(runs, _RECENT_RUNS))
    params = _swept_params(connection, experiment.experiment_id, tagged, recent)
    user = connection.store.user if tagged else ""
    for key, view in view_tag(params, name, _further_metrics(recent), user).items():
        if experiment.tags.get(key) != view:
            with suppress(MlflowException):  # The store may be read-only.
                connection.client.set_experiment_tag(experiment.experiment_id, key, view)
                experiment.tags[key] = view


def _runs_page(connection: Connection, owner: Owner, experiment: entities.Experiment) -> str:
    """Return the link to the runs table, in our own view or else in that of the experiment."""
    own_view = _view_name(owner, experiment)
    if own_view == _OWNERS_VIEW or _VIEW_PREFIX + own_view in experiment.tags:
        update_view(connection, owner, experiment)
    query = {"workflowType": "machine_learning"}
    for name in (_OWNERS_VIEW, own_view):
        if _VIEW_PREFIX + name in experiment.tags:
            query["viewStateShareKey"] = name
    return f"#/experiments/{experiment.experiment_id}/runs?{urlencode(query)}"


def _further_metrics(runs: Iterable[entities.Run]) -> list[str]:
    """List these runs' metrics beyond the usual ones. Unlike a count, a metric has an interval."""
    keys = {key for run in runs for key in run.data.metrics}
    return sorted(key for key in keys if f"{key}_low" in keys and key not in _METRICS)


def _swept_params(
    connection: Connection, experiment_id: str, tagged: dict[str, str], recent: list[entities.Run]
) -> list[str]:
    """List the params that the latest sweeps varied, or without a sweep the latest runs."""
    keys: list[str] = []
    sweeps = connection.search_runs(experiment_id, tagged | {tags.KIND: "sweep"})
    for parent in islice(sweeps, _RECENT_SWEEPS):
        # The parent of a search, or of an earlier release's sweep, does not list its settings.
        swept = sorted(parent.data.params.keys() - {"jobs", "dataset"})
        keys += swept or _varying_params(connection.latest_attempts(parent))
    keys = keys or _varying_params(recent)
    return [key for key in dict.fromkeys(keys) if key not in ("dataset", "jobs")][:_MAX_PARAMS]


def _varying_params(runs: Iterable[entities.Run]) -> list[str]:
    values = {item for run in runs for item in run.data.params.items()}
    return sorted(key for key, count in Counter(key for key, _ in values).items() if count > 1)
