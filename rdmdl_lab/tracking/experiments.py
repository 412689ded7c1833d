"""Finding or making the experiment that a launch logs to."""

from ..errors import LabError
from . import tags, view
from .connection import Connection
from .library import MlflowException, entities
from .ownership import Owner


def open_experiment(connection: Connection, owner: Owner) -> entities.Experiment:
    client, experiment = connection.client, connection.experiment()
    if experiment and experiment.lifecycle_stage != "active":
        _free_the_name(connection, owner, experiment)
    elif experiment:
        return experiment
    location = connection.artifacts.as_uri() if connection.artifacts else None
    marks = tags.FOR_TRAINING | owner.tag | view.tag()
    try:
        number = client.create_experiment(connection.store.experiment, location, marks)
    except MlflowException:
        if winner := connection.experiment():  # Another launch was quicker.
            return winner
        raise
    return client.get_experiment(number)


def _free_the_name(connection: Connection, owner: Owner, deleted: entities.Experiment) -> None:
    """A deleted experiment keeps its name reserved. Move it aside if nothing in it is another's."""
    client, number = connection.client, deleted.experiment_id
    if not (
        connection.is_in_output_dir
        and connection.store.experiment_id is None
        and owner.has_experiment(deleted)
        and all(map(owner.has_run, connection.runs(number, with_deleted=True)))
    ):
        raise LabError(
            f"the experiment {deleted.name!r} was deleted, and keeps its name; set "
            f"tracking.experiment to another, or run: mlflow experiments restore -x {number}"
        )
    client.restore_experiment(number)
    client.rename_experiment(number, f"{deleted.name} (deleted, {number})")
    client.delete_experiment(number)
