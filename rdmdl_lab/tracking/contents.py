"""What a run's folder becomes in MLflow: its tags, params and artifacts."""

import hashlib
import json
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from .._support.files import hash_json
from .._support.passwords import without_password
from ..execution.options import TrackingOptions
from ..results.labels import format_training
from ..results.run import FILES, RESULTS, SOURCE, Run, RunInfo
from ..settings import format_value
from . import tags

_MAX_VALUE_LENGTH = 6000
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def hash_job(info: RunInfo, tracking: TrackingOptions) -> str:
    """Hash a job's cache key with what else the user wants logged, such as a label or tags."""
    return hash_json([info.identity, info.label, tracking.note, tracking.tags, tracking.log_source])


def hash_result(run: Run, tracking: TrackingOptions) -> str:
    """Hash a job with its outcome. A reused run with the same hash need not be logged again."""
    info = run.info
    digest = hashlib.sha256(f"{hash_job(info, tracking)} {info.code_version} {info.error}".encode())
    digest.update("".join(metric.version for metric in run.metric_infos.values()).encode())
    for name in RESULTS:
        if (run.folder / name).exists():
            digest.update((run.folder / name).read_bytes())
    return digest.hexdigest()[:32]


def launch_tags(info: RunInfo, tracking: TrackingOptions) -> dict[str, str]:
    """Make the tags that say how a job was launched. A sweep's parent run has them too."""
    values = {tags.LABEL: info.label, tags.DESCRIPTION: tracking.note, tags.COMMAND: info.command}
    present = {key: value for key, value in values.items() if value}
    return {
        key: storable(text) for key, text in (tracking.tags | info.provenance | present).items()
    }


def code_version(info: RunInfo) -> str:
    return info.code_version or "built-in"


def run_tags(run: Run, tracking: TrackingOptions) -> dict[str, str]:
    info = run.info
    values = {f"version.{name}": version for name, version in info.versions.items()}
    values |= {
        "rdmdl.data_digest": info.data_digest,
        "rdmdl.source_digest": info.source_digest,
        "rdmdl.reused": format_value(info.reused),
        "rdmdl.folder": str(run.folder),
        tags.CODE_VERSION: code_version(info),
        tags.RESULT: hash_result(run, tracking),
    }
    for metric in run.metric_infos.values():
        if metric.spec and metric.is_chosen:  # A later run may have other code under this name.
            values[f"rdmdl.metric.{metric.name}"] = f"{metric.spec} @{metric.version}"
    if info.in_sample:
        values["rdmdl.in_sample"] = "true"
    if info.trained_on:
        values["rdmdl.trained_on"] = format_training(info)
        values["rdmdl.cross_validated"] = format_value(bool(info.folds))
    if info.error:
        values["rdmdl.error"] = info.error
    return {key: storable(value) for key, value in values.items()} | launch_tags(info, tracking)


def params(settings: Mapping[str, Any]) -> dict[str, str]:
    """Convert settings to text, under keys that MLflow accepts."""
    return {
        re.sub(r"[^\w.-]", "_", key): storable(format_value(value))
        for key, value in settings.items()
    }


def stage_artifacts(run: Run, staging: Path, with_source: bool) -> None:
    """Write the config and the run's files to a folder for upload. Passwords are hidden."""
    config = json.loads(without_password(json.dumps(run.info.config)))
    text = yaml.dump(config, Dumper=_DUMPER, sort_keys=False, allow_unicode=True)
    (staging / "config.yaml").write_text(text, encoding="utf-8")
    for name in FILES:
        if (run.folder / name).exists():
            content = (run.folder / name).read_bytes()
            if name not in RESULTS:
                content = without_password(content.decode(errors="replace")).encode()
            (staging / name).write_bytes(content)
    if with_source:  # Byte for byte, or it would not be the code that ran.
        copy_files(run.folder / SOURCE, staging / SOURCE)


def copy_files(folder: Path, destination: Path) -> None:
    """Copy the files at any depth of a folder, if it exists, without their permissions."""
    for file in folder.rglob("*"):
        if file.is_file() and "__pycache__" not in file.relative_to(folder).parts:
            copy = destination / file.relative_to(folder)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)


def storable(text: str) -> str:
    """Hide passwords in the value of a tag or param, and cut it to a length that MLflow takes."""
    return without_password(text)[:_MAX_VALUE_LENGTH]
