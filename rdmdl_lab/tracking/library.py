"""MLflow itself, imported without telemetry and without a trace in the environment."""

from .._support.environment import mlflow_defaults

with mlflow_defaults():
    from mlflow import MlflowClient, entities
    from mlflow.exceptions import MlflowException
    from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

__all__ = ["MlflowClient", "MlflowException", "entities", "get_artifact_repository"]
