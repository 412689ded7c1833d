"""A run's folder: ``scores.csv``, ``metrics.json`` and, written last, ``run.json``."""

import csv
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._support.files import as_csv, csv_text, read_json, write_atomically, write_json
from ..contracts import Pair
from ..errors import LabError, one_line
from .metrics import METRICS, bootstrap, interval

FORMAT_VERSION = 1
SCORES, METRICS_FILE, INFO = "scores.csv", "metrics.json", "run.json"
TRACEBACK = "traceback.txt"
# What a finished run has computed, and the cache keeps.
RESULTS = (SCORES, METRICS_FILE)
FILES = (*RESULTS, TRACEBACK, INFO)


@dataclass(frozen=True)
class RunInfo:
    """What was run. ``changed`` lists the settings that differ from their defaults.

    ``notices`` are what the data set had to say. ``log_odds`` is whether the method declares its
    score to be log-odds, and ``in_sample`` whether it was fitted on this data.
    """

    name: str
    identity: str
    settings: dict[str, Any]
    changed: list[str]
    source_digest: str
    data_digest: str = ""
    excluded: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    config: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    reused: bool = False
    notices: list[str] = field(default_factory=list)
    log_odds: bool = False
    in_sample: bool = False


@dataclass(frozen=True, eq=False)
class Run:
    """A stored run. Its scores are read when they are first needed."""

    folder: Path
    info: RunInfo

    @property
    def failed(self) -> bool:
        return self.info.error is not None

    @cached_property
    def metrics(self) -> dict[str, float]:
        """A failed run has counts at most."""
        file = self.folder / METRICS_FILE
        values = read_versioned(file) if file.exists() or not self.failed else {}
        return {key: value for key, value in values.items() if key != "format_version"}

    @cached_property
    def rows(self) -> list[dict[str, str]]:
        try:
            with (self.folder / SCORES).open(encoding="utf-8-sig", newline="") as file:
                return list(csv.DictReader(file))
        except (OSError, ValueError, csv.Error) as error:
            raise _damaged(self.folder / SCORES, error) from None

    def texts(self, name: str) -> list[str]:
        return [csv_text(row.get(name) or "") for row in self.rows]

    def column(self, name: str) -> np.ndarray:
        """A numeric column, with NaN where a pair has no value."""
        try:
            return np.array([row.get(name) or "nan" for row in self.rows], dtype=float)
        except ValueError as error:
            raise _damaged(self.folder / SCORES, error) from None

    @cached_property
    def margins(self) -> np.ndarray:
        return self.column("score") * self.column("truth")

    @cached_property
    def weights(self) -> np.ndarray:
        return self.column("weight")

    @cached_property
    def replicates(self) -> dict[str, np.ndarray]:
        return _replicates(self.margins, self.weights, self.info)


def _replicates(margins: np.ndarray, weights: np.ndarray, info: RunInfo) -> dict[str, np.ndarray]:
    # Seeding by the data pairs the resamples of all methods, and keeps data sets independent.
    return bootstrap(margins, weights, seed=int(info.data_digest[:12], 16))


def write_run(
    folder: Path, info: RunInfo, rows: list[dict[str, Any]], pairs: Sequence[Pair] = ()
) -> Run:
    if rows:
        write_atomically(folder / SCORES, as_csv(rows))
        write_versioned(folder / METRICS_FILE, _summary(rows, info))
    return write_info(folder, info)


def write_info(folder: Path, info: RunInfo) -> Run:
    """Mark the folder as complete."""
    status = "finished" if info.error is None else "failed"
    write_versioned(folder / INFO, {"status": status, **asdict(info)})
    return Run(folder, info)


def read_run(folder: Path) -> Run:
    values = read_versioned(folder / INFO)
    try:
        return Run(
            folder, RunInfo(**{f.name: values[f.name] for f in fields(RunInfo) if f.name in values})
        )
    except TypeError as error:
        raise _damaged(folder / INFO, error) from None


def write_versioned(file: Path, values: dict[str, Any]) -> None:
    write_json(file, {"format_version": FORMAT_VERSION, **values})


def read_versioned(file: Path) -> dict[str, Any]:
    try:
        values = read_json(file)
        is_newer = values["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _damaged(file, error) from None
    if is_newer:
        raise LabError(f"{file} was written by a newer rdmdl-lab; upgrade to read it")
    return values


def _damaged(file: Path, error: Exception) -> LabError:
    return LabError(f"cannot read {file} ({one_line(error)}); launch its command again")


def _summary(rows: list[dict[str, Any]], info: RunInfo) -> dict[str, float]:
    summary: dict[str, float] = {}
    if info.error is None:
        margins = np.array([row["score"] * row["truth"] for row in rows])
        weights = np.array([row["weight"] for row in rows])
        for name, replicates in _replicates(margins, weights, info).items():
            summary[name] = float(np.clip(METRICS[name](margins, weights), 0, 1))
            summary[f"{name}_low"], summary[f"{name}_high"] = interval(replicates.clip(0, 1))
    statuses = [row["status"] for row in rows]
    return summary | {
        "pairs": len(rows),
        "failed": statuses.count("failed"),
        "undecided": statuses.count("undecided"),
        "seconds": sum(row["seconds"] for row in rows),
    }
