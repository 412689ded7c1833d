"""The names of the tags on runs and experiments. docs/reference/stored-files.md explains them."""

PARENT = "mlflow.parentRunId"
DESCRIPTION = "mlflow.note.content"
FORMAT = "rdmdl.format_version"
KIND = "rdmdl.kind"
IDENTITY = "rdmdl.identity"
RESULT = "rdmdl.result"
OWNER = "rdmdl.owner"
PROCESS = "rdmdl.process"
LEASE = "rdmdl.lease"
SWEEP = "rdmdl.sweep"
LABEL = "rdmdl.label"
COMMAND = "rdmdl.command"
CODE_VERSION = "rdmdl.code_version"

# Without it, the UI opens an experiment on a view that shows no runs.
EXPERIMENT_KIND = {"mlflow.experimentKind": "custom_model_development"}
