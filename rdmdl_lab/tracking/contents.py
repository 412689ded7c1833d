"""What a run's folder becomes in MLflow: its tags, params and artifacts."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from .._support.passwords import without_password
from ..results.run import FILES, RESULTS, SCORES, Run
from ..settings import format_value
from . import tags

_MAX_VALUE_LENGTH = 5000
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def hash_result(run: Run) -> str:
    """Hash a run's outcome. Reusing a run keeps its hash, and computing it again changes it."""
    digest = hashlib.sha256(f"{run.info.identity} {run.info.error}".encode())
    if (run.folder / SCORES).exists():
        digest.update((run.folder / SCORES).read_bytes())
    return digest.hexdigest()[:32]


def run_tags(run: Run) -> dict[str, str]:
    info = run.info
    values = {f"version.{name}": version for name, version in info.versions.items()}
    values |= {
        "rdmdl.data_digest": info.data_digest,
        "rdmdl.source_digest": info.source_digest,
        "rdmdl.reused": format_value(info.reused),
        "rdmdl.folder": str(run.folder),
        tags.RESULT: hash_result(run),
    }
    if info.in_sample:
        values["rdmdl.in_sample"] = "true"
    if info.error:
        values["rdmdl.error"] = info.error
    return {key: _storable(value) for key, value in values.items()}


def params(settings: Mapping[str, Any]) -> dict[str, str]:
    """Convert settings to text, under keys that MLflow accepts."""
    return {
        re.sub(r"[^\w.-]", "_", key): _storable(format_value(value))
        for key, value in settings.items()
    }


def stage_artifacts(run: Run, staging: Path) -> None:
    """Write the config and the run's files to a folder for upload, without passwords."""
    config = json.loads(without_password(json.dumps(run.info.config)))
    text = yaml.dump(config, Dumper=_DUMPER, sort_keys=False, allow_unicode=True)
    (staging / "config.yaml").write_text(text, encoding="utf-8")
    for name in FILES:
        if (run.folder / name).exists():
            content = (run.folder / name).read_bytes()
            if name not in RESULTS:
                content = without_password(content.decode(errors="replace")).encode()
            (staging / name).write_bytes(content)


def _storable(text: str) -> str:
    return without_password(text)[:_MAX_VALUE_LENGTH]
