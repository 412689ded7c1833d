"""The link to an experiment's runs table.

MLflow opens on another page, with children folded away and metrics hidden. Columns can be chosen
only in a view that is stored on the experiment.
"""

import json
import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import urlencode

from . import tags
from .connection import Connection
from .library import MlflowException, entities
from .ownership import Owner

_NAME = "rdmdl-runs"
_TAG = f"mlflow.sharedViewState.{_NAME}"
_METRICS = ("auroc", "accuracy", "audrc", "failed", "undecided")
# Any order but by start time lists the children unfolded. The UI names a key only in backticks.
_ORDER = "attributes.`end_time`"


def tag(params: Sequence[str] = ()) -> dict[str, str]:
    """The experiment's tag for a view of the metrics and these params."""
    columns = [f"metrics.`{name}`" for name in _METRICS] + [f"params.`{key}`" for key in params]
    view = {
        "selectedColumns": columns,
        # A width counts only for a column in the order. "0" is that of the check boxes.
        "columnOrder": ["0", "attributes.`Run Name`", "runDateAndNestInfo", *columns],
        "columnWidths": {"attributes.`Run Name`": 330},
        "orderByKey": _ORDER,
        "orderByAsc": False,
    }
    return {_TAG: json.dumps(view)}


def runs_page(connection: Connection, owner: Owner, experiment: entities.Experiment) -> str:
    """The address after the server's own. Only an experiment's owner updates its view."""
    number, stored = experiment.experiment_id, experiment.tags.get(_TAG)
    if owner.has_experiment(experiment):
        wanted = tag(_swept_params(connection, number))[_TAG]
        if wanted != stored:
            with suppress(MlflowException):  # The store may be read-only.
                connection.client.set_experiment_tag(number, _TAG, wanted)
                stored = wanted
    view = {"viewStateShareKey": _NAME} if stored else {"orderByKey": _ORDER, "orderByAsc": "false"}
    return f"#/experiments/{number}/runs?{urlencode({'workflowType': 'machine_learning'} | view)}"


def _swept_params(connection: Connection, experiment_id: str) -> list[str]:
    sweeps = connection.runs(experiment_id, {tags.KIND: "sweep"})
    latest = max(sweeps, key=lambda run: run.info.end_time or math.inf, default=None)
    children = connection.children(latest) if latest else ()
    values = {item for run in children for item in run.data.params.items()}
    return sorted(key for key, seen in Counter(key for key, _ in values).items() if seen > 1)
