"""The tags that the lab stores on runs and experiments. docs/tracking.md says what they hold."""

PARENT = "mlflow.parentRunId"
FORMAT = "rdmdl.format_version"
KIND = "rdmdl.kind"
IDENTITY = "rdmdl.identity"
RESULT = "rdmdl.result"
OWNER = "rdmdl.owner"
PROCESS = "rdmdl.process"
LEASE = "rdmdl.lease"

# Without it, the UI opens an experiment on a view that shows no runs.
EXPERIMENT_KIND = {"mlflow.experimentKind": "custom_model_development"}
