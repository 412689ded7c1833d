"""What MLflow holds of a run's folder."""

import hashlib
import json
import re
import tempfile
import time
from pathlib import Path

import yaml

from .._support.passwords import without_password
from ..results.run import FILES, RESULTS, SCORES, Run
from ..settings import format_value
from . import tags
from .connection import Connection
from .library import entities

_LONGEST_VALUE = 5000
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def result_of(run: Run) -> str:
    """A digest that tells two computations of one job apart, and stays when one is reused."""
    digest = hashlib.sha256(f"{run.info.identity} {run.info.error}".encode())
    if (run.folder / SCORES).exists():
        digest.update((run.folder / SCORES).read_bytes())
    return digest.hexdigest()[:32]


def tags_of(run: Run) -> dict[str, str]:
    info = run.info
    marks = {f"version.{name}": version for name, version in info.versions.items()}
    marks |= {"rdmdl.data_digest": info.data_digest, "rdmdl.source_digest": info.source_digest}
    marks |= {"rdmdl.reused": format_value(info.reused), "rdmdl.folder": _value(str(run.folder))}
    marks[tags.RESULT] = result_of(run)
    if info.in_sample:
        marks["rdmdl.in_sample"] = "true"
    if info.error:
        marks["rdmdl.error"] = _value(info.error)
    return marks


def fill(connection: Connection, stored: entities.Run, run: Run) -> None:
    """Log the metrics, the settings, the data's digest and the files."""
    client, run_id = connection.client, stored.info.run_id
    info, now = run.info, int(time.time() * 1000)
    client.log_batch(
        run_id,
        metrics=[entities.Metric(name, value, now, 0) for name, value in run.metrics.items()],
        params=[
            entities.Param(re.sub(r"[^\w.-]", "_", key), _value(format_value(value)))
            for key, value in info.settings.items()
        ],
        synchronous=True,
    )
    if info.data_digest:
        name = info.settings["dataset"]
        dataset = entities.Dataset(name, info.data_digest, "code", json.dumps({"tags": {}}))
        client.log_inputs(run_id, [entities.DatasetInput(dataset, [])])
    with tempfile.TemporaryDirectory() as staging:
        config = json.loads(without_password(json.dumps(info.config)))
        text = yaml.dump(config, Dumper=_DUMPER, sort_keys=False, allow_unicode=True)
        Path(staging, "config.yaml").write_text(text, encoding="utf-8")
        for file in (run.folder / name for name in FILES):
            if file.exists():
                Path(staging, file.name).write_bytes(_without_secrets(file))
        connection.upload(stored, Path(staging))


def _value(text: str) -> str:
    return without_password(text)[:_LONGEST_VALUE]


def _without_secrets(file: Path) -> bytes:
    content = file.read_bytes()
    if file.name in RESULTS:
        return content
    return without_password(content.decode(errors="replace")).encode()
