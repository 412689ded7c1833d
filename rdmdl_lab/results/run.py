"""Writing and reading a run's folder: its scores, its metrics and, last, ``run.json``."""

import csv
import io
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, get_origin

import numpy as np

from .._support.files import as_csv, csv_cell, csv_heading, csv_text, hash_json, write_atomically
from ..contracts import Pair
from ..settings import format_value
from .evaluation import Evaluation
from .formats import FORMAT_VERSION as FORMAT_VERSION
from .formats import check_types, damaged, read_csv_columns, read_versioned, write_versioned
from .metrics import (
    METRICS,
    USUAL_METRICS,
    MetricInfo,
    bootstrap,
    draw_sources,
    interval,
    ranking_metrics,
)
from .pair_info import NO_FACTS, Facts, describe_pairs, read_facts, source_numbers

SCORES, METRICS_FILE, INFO = "scores.csv", "metrics.json", "run.json"
FACTS, TRACEBACK, LOG = "pair_facts.json", "traceback.txt", "run.log"
# The folder that holds a copy of the user's own code.
SOURCE = "source"
# What marks a library's name in ``RunInfo.dependencies``, and a package's in ``RunInfo.user_code``.
LIBRARY_PREFIX, PACKAGE_PREFIX = "library:", "package "
# What a finished run has computed, and the cache keeps.
RESULTS = (SCORES, METRICS_FILE, FACTS)
# What metric plugins have derived from the pairs.
METRIC_COLUMNS = "metric_columns.json"
FILES = (*RESULTS, METRIC_COLUMNS, TRACEBACK, LOG, INFO)

NAME_COLUMNS = ("name_x", "name_y")
# The columns of scores.csv that are derived from the others and from the pairs.
_DERIVED_COLUMNS = ("correct", *NAME_COLUMNS)
TEXT_COLUMNS = ("pair_id", "status", "reason")
_COUNTS = ("pairs", "sources", "failed", "undecided", "seconds")
_METRIC_SUFFIXES = ("", "_low", "_high")
# The first release stored figures such as 1.0000000000000002.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class RunInfo:
    """What was run, as ``run.json`` stores it.

    Attributes
    ----------
    name
        The method and the data set, with the settings that are not at their defaults.
    identity
        The job's cache key, under the name that it has in stored files and MLflow's tags.
    settings, changed
        The settings in effect, and the keys of those that are not at their defaults.
    source_digest, data_digest
        Hashes of the code that the method loads on import, and of the unperturbed pairs.
    excluded
        The reason for each pair that was left out.
    versions
        The versions of Python and of the main libraries.
    config
        The whole config, without passwords.
    error
        Why the run failed, or None.
    reused
        Whether the scores came from the cache.
    notices
        What the user should know about the data or the plugins.
    log_odds, in_sample
        Whether the score is log-odds, and whether the method was fitted on this data.
    user_code
        The hash of each source file of the user's that the method loaded, and the version of each
        package that holds one of its plugins, by name. Empty for built-in methods.
    source_files
        The files in the run's ``source`` folder, each with the path that it was loaded from.
    dependencies
        The hash of every file, and the version of every library, that the method loaded.
    label
        The user's name for the launch, or None.
    command
        The command that launched the run, without passwords.
    started, seconds
        When the run started, in ISO 8601 with the time zone, and how long its scoring took. A
        reused run has the duration of the run that computed its scores.
    provenance
        The git commit and the packages that the user's code came from, under MLflow's tag names.
    perturbed_digest
        A hash of the pairs after their perturbation, or "" if they have none.
    environment
        The variables of ``hydra.job.env_set``. Those whose names suggest a secret hold ``***``.
    input_files
        The hash of each file that the method names in ``input_files()``, by its short name. The
        files of built-in plugins are left out.
    dataset_version
        A hash of all the data set's pairs, before any filter. A data set with a seed has new
        pairs for each seed, so its version is that of the user's code in it, or "built-in".
    perturbation_version
        The version of the user's code in the perturbation, or "" if there is none.
    trained_on
        The version of each data set that the method was fitted on, by its spec string.
    folds, fit_seconds
        The number of folds if the run was cross-validated, or 0; how long its models took to fit.
    is_trial
        Whether a search proposed its settings, and saw its score.
    metrics
        The fields of the ``MetricInfo`` of each metric plugin in ``metrics.json``, by its name.
    working_folder, input_paths
        Where it was launched, and the hash of each input file of the user's plugins by its path.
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
    user_code: dict[str, str] = field(default_factory=dict)
    source_files: dict[str, str] = field(default_factory=dict)
    dependencies: dict[str, str] = field(default_factory=dict)
    label: str | None = None
    command: str = ""
    started: str = ""
    seconds: float = 0.0
    provenance: dict[str, str] = field(default_factory=dict)
    perturbed_digest: str = ""
    environment: dict[str, str] = field(default_factory=dict)
    input_files: dict[str, str] = field(default_factory=dict)
    dataset_version: str = ""
    perturbation_version: str = ""
    trained_on: dict[str, str] = field(default_factory=dict)
    folds: int = 0
    fit_seconds: float = 0.0
    is_trial: bool = False
    metrics: dict[str, dict[str, Any]] = field(default_factory=dict)
    working_folder: str = ""
    input_paths: dict[str, str] = field(default_factory=dict)

    @property
    def code_version(self) -> str:
        """Seven hexadecimal digits for the version of the user's code, or "" if there is none."""
        return hash_json(self.user_code)[:7] if self.user_code else ""

    @property
    def perturbation_summary(self) -> str:
        """The perturbation with its changed settings, such as "round levels=5". "" for none."""
        if "perturbation" not in self.settings:
            return ""
        words = [self.settings["perturbation"]]
        for key in self.changed:
            if key.startswith("perturbation."):
                words.append(f"{key.partition('.')[2]}={format_value(self.settings[key])}")
        return " ".join(words)


@dataclass(frozen=True, eq=False)
class Run:
    """A stored run. Its files are read when first needed, and checked against each other.

    The first release stored no sources (groups of related pairs). Such a run can take them from
    ``sources_from``, a later run on the same pairs, and its intervals are then computed again.

    ``evaluations`` are its metric plugins, which ``execution.metrics.evaluate`` sets. While that is
    None, the run has the values that its launch recorded, which may be those of other code.
    """

    folder: Path
    info: RunInfo
    sources_from: "Run | None" = None
    evaluations: dict[str, Evaluation] | None = None

    @property
    def failed(self) -> bool:
        return self.info.error is not None

    @cached_property
    def metric_infos(self) -> dict[str, MetricInfo]:
        """The usual metrics, and then its metric plugins."""
        if self.evaluations is not None:
            return USUAL_METRICS | {name: e.metric.info for name, e in self.evaluations.items()}
        try:
            return USUAL_METRICS | {n: MetricInfo(**own) for n, own in self.info.metrics.items()}
        except TypeError as error:
            raise damaged(self.folder / INFO, error) from None

    @cached_property
    def metrics(self) -> dict[str, float]:
        """The metrics with their intervals, NaN where undefined, and the counts.

        The usual metrics are checked against the scores. A failed run has only counts.
        """
        stored = self._stored_metrics
        if self.failed:
            return stored
        self._check_metrics()
        sources = self.source_count
        if self.sources_from:
            stored = stored | _intervals(self._usual_replicates, sources) | {"sources": sources}
        if self.evaluations is None:
            return stored
        values = {name + end: stored[name + end] for name in METRICS for end in _METRIC_SUFFIXES}
        for name, own in self.evaluations.items():
            values[name], info = own.value, own.metric.info
            if info.is_chosen:
                bounds = interval(self.replicates[name])
                if sources == 1 and not math.isnan(own.value):
                    bounds = info.widest_interval
                values[f"{name}_low"], values[f"{name}_high"] = bounds
        return values | {name: stored[name] for name in _COUNTS if name in stored}

    @cached_property
    def _stored_metrics(self) -> dict[str, float]:
        file = self.folder / METRICS_FILE
        if self.failed and not file.exists():
            return {}
        values = read_versioned(file)
        del values["format_version"]
        needed = ["pairs", "failed", "undecided"]
        if not self.failed:
            needed += [name + suffix for name in METRICS for suffix in _METRIC_SUFFIXES]
        check_types(file, values, dict.fromkeys(needed, int | float))
        return values

    def _check_metrics(self) -> None:
        stored = self._stored_metrics
        for name, value in ranking_metrics(self.margins, self.weights).items():
            if not math.isclose(stored[name], value, abs_tol=_ROUNDING):
                raise damaged(
                    self.folder / SCORES, f"it does not give the {name} in {METRICS_FILE}"
                )
            if not -_ROUNDING <= stored[f"{name}_low"] <= stored[f"{name}_high"] <= 1 + _ROUNDING:
                raise damaged(self.folder / METRICS_FILE, f"the interval of {name} is damaged")
        sources = self.source_count
        if self.sources_from is None and stored.get("sources", sources) != sources:
            raise damaged(
                self.folder / FACTS, f"the sources that {METRICS_FILE} counts are missing"
            )

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        file = self.folder / SCORES
        columns = {csv_heading(name): cells for name, cells in read_csv_columns(file).items()}
        for name in ("pair_id", "n", "weight", "truth", "score", "status"):
            if name not in columns:
                raise damaged(file, f"it has no column {name}")
        found, expected = len(columns["score"]), self._stored_metrics.get("pairs")
        if expected not in (None, found):
            raise damaged(file, f"it has {found} of {expected} pairs")
        return columns

    def source_files(self) -> dict[str, Path]:
        """The stored copies of the user's files that are at hand, by name."""
        root = (self.folder / SOURCE).resolve()
        files = {name: (root / name).resolve() for name in self.info.source_files}
        # The names come from run.json, which somebody else may have written.
        return {name: f for name, f in files.items() if f.is_relative_to(root) and f.is_file()}

    @cached_property
    def rows(self) -> list[dict[str, str]]:
        """The lines of ``scores.csv``, as text."""
        cells = (column.tolist() for column in self._columns.values())
        return [dict(zip(self._columns, row, strict=True)) for row in zip(*cells, strict=True)]

    @property
    def has_name_columns(self) -> bool:
        """Whether scores.csv names the variables. In older files such a column is a detail."""
        return all(
            name in self._columns
            and self.texts(name) == [facts.get(name) or "" for facts in self.pair_facts]
            for name in NAME_COLUMNS
        )

    def _cells(self, name: str) -> list[str]:
        columns = self._columns
        return columns[name].tolist() if name in columns else [""] * len(columns["score"])

    def texts(self, name: str) -> list[str]:
        """A column of text."""
        return [csv_text(cell) for cell in self._cells(name)]

    def column(self, name: str) -> np.ndarray:
        """A numeric column, with NaN where a pair has no value."""
        try:
            return np.array([cell or "nan" for cell in self._cells(name)], dtype=float)
        except ValueError as error:
            raise damaged(self.folder / SCORES, error) from None

    def pair_column(self, name: str) -> list[Any] | None:
        """A column of ``scores.csv``, or else a fact of each pair. None if the run has neither.

        It holds exact numbers if all its cells do. An id such as 0001 stays text.
        """
        if name not in self._columns:
            facts = self.pair_facts
            return [own.get(name) for own in facts] if any(name in own for own in facts) else None
        cells = self.texts(name)
        if name in TEXT_COLUMNS or (name in NAME_COLUMNS and self.has_name_columns):
            return cells
        for number in (int, float):
            with suppress(ValueError):
                return [number(cell) if cell else None for cell in cells]
        return cells

    @cached_property
    def margins(self) -> np.ndarray:
        """Each score times the truth, which is positive where the method is right."""
        scores, truths = self.column("score"), self.column("truth")
        if np.isnan(scores).any() or (np.abs(truths) != 1).any():
            raise damaged(self.folder / SCORES, "a score or a truth is damaged")
        return scores * truths

    @cached_property
    def weights(self) -> np.ndarray:
        weights = self.column("weight")
        if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
            raise damaged(self.folder / SCORES, "a weight is damaged")
        return weights

    @cached_property
    def sizes(self) -> np.ndarray:
        """Each pair's number of rows."""
        sizes = self.column("n")
        if not np.isfinite(sizes).all():
            raise damaged(self.folder / SCORES, "a number of rows is damaged")
        return sizes.astype(int)

    @cached_property
    def facts(self) -> Facts:
        """The content of ``pair_facts.json``. Only the names of x and y depend on the seed."""
        if self.sources_from:
            return self.sources_from.facts
        # Beside older metrics, such a file is left over from another run in this folder.
        facts = read_facts(self.folder / FACTS) if "sources" in self._stored_metrics else NO_FACTS
        if facts.ids and facts.ids != self.texts("pair_id"):
            raise damaged(self.folder / FACTS, f"its pairs are not those of {SCORES}")
        return facts

    @property
    def pair_facts(self) -> list[dict[str, Any]]:
        """The facts of each pair. They are empty for a run of the first release."""
        if self.failed and not (self.folder / SCORES).exists():
            return []
        own = [] if self.sources_from else self.facts.pairs
        return [dict(facts) for facts in own] or [{} for _ in self._cells("score")]

    @cached_property
    def sources(self) -> np.ndarray:
        """Each pair's source, as a number from 0."""
        pairs = self.facts.pairs
        return source_numbers(pairs) if pairs else np.arange(len(self.weights))

    @cached_property
    def named_sources(self) -> set[str]:
        return {facts["source"] for facts in self.facts.pairs if facts.get("source")}

    @cached_property
    def source_count(self) -> int:
        """The number of sources that have any weight."""
        return _source_count(self.sources, self.weights)

    @property
    def data_digest(self) -> str:
        """Equal for runs whose scores can be compared pair by pair."""
        return (self.sources_from or self).info.data_digest

    @cached_property
    def replicates(self) -> dict[str, np.ndarray]:
        """Each metric on each bootstrap resample of the sources, with NaN where it is undefined."""
        draws = draw_sources(self.weights, _seed(self.data_digest), self.sources)
        evaluations = (self.evaluations or {}).items()
        chosen = {n: own.resample(*draws) for n, own in evaluations if own.metric.info.is_chosen}
        return self._usual_replicates | chosen

    @cached_property
    def _usual_replicates(self) -> dict[str, np.ndarray]:
        return bootstrap(self.margins, self.weights, _seed(self.data_digest), self.sources)


def _seed(data_digest: str) -> int:
    # Seeding by the data pairs the resamples of all methods, and keeps data sets independent.
    return int(data_digest[:12], 16)


def _source_count(sources: np.ndarray, weights: np.ndarray) -> int:
    return int(np.count_nonzero(np.bincount(sources, weights)))


def _intervals(replicates: dict[str, np.ndarray], sources: int) -> dict[str, float]:
    """The bootstrap intervals. With one source all resamples are alike, so they span 0 to 1."""
    bounds: dict[str, float] = {}
    for name, values in replicates.items():
        low, high = interval(values.clip(0, 1)) if sources > 1 else (0.0, 1.0)
        bounds |= {f"{name}_low": low, f"{name}_high": high}
    return bounds


def write_run(
    folder: Path, info: RunInfo, rows: list[dict[str, Any]], pairs: Sequence[Pair] = ()
) -> Run:
    """Write a run's files. ``pairs`` are those of the rows, as the method saw them."""
    if rows:
        facts = describe_pairs(pairs)
        lines = map(_with_derived_columns, rows, facts.pairs or [{}] * len(rows))
        write_atomically(folder / SCORES, as_csv(list(lines)))
        write_atomically(folder / FACTS, facts.as_json())
        write_versioned(folder / METRICS_FILE, _compute_metrics(rows, info, facts))
    return write_info(folder, info)


def _with_derived_columns(row: dict[str, Any], facts: dict[str, Any]) -> dict[str, Any]:
    """A line of ``scores.csv``. A score of 0 is half correct, as it is in the accuracy."""
    margin = row["score"] * row["truth"]
    derived: dict[str, Any] = {"correct": int(margin > 0) if margin else 0.5}
    derived |= {name: facts.get(name) for name in NAME_COLUMNS}
    line = {}
    for key, value in row.items():
        # Also prefixed is a detail that already has the name which another is about to get.
        is_taken = re.sub("^(detail_)+", "", key) in _DERIVED_COLUMNS
        line[f"detail_{key}" if is_taken else key] = value
        if key == "seconds":  # The details follow it.
            line |= derived
    return line | derived


def rewrite_pair_facts(folder: Path, pairs: Sequence[Pair]) -> None:
    """Update the names and labels in a folder of cached results, which do not affect a score."""
    facts = describe_pairs(pairs)
    write_atomically(folder / FACTS, facts.as_json())
    columns = read_csv_columns(folder / SCORES)
    for name in NAME_COLUMNS:
        columns[name] = np.array([csv_cell(own[name] or "") for own in facts.pairs], dtype=object)
    text = io.StringIO()
    csv.writer(text).writerows([list(columns), *zip(*columns.values(), strict=True)])
    write_atomically(folder / SCORES, text.getvalue())


def write_metrics(run: Run) -> Run:
    """Store a run's metrics and its info again, once it has its metric plugins."""
    if not run.failed:
        # JSON has neither NaN nor infinity.
        finite = {name: value for name, value in run.metrics.items() if math.isfinite(value)}
        write_versioned(run.folder / METRICS_FILE, finite)
    write_info(run.folder, run.info)
    return run


def write_info(folder: Path, info: RunInfo) -> Run:
    """Write ``run.json``, which marks the folder as complete."""
    status = "finished" if info.error is None else "failed"
    write_versioned(folder / INFO, {"status": status, **asdict(info)})
    return Run(folder, info)


def read_run(folder: Path) -> Run:
    """Open a run's folder, as written by this release or an earlier one."""
    file = folder / INFO
    values = read_versioned(file)
    try:
        info = RunInfo(**{f.name: values[f.name] for f in fields(RunInfo) if f.name in values})
    except TypeError as error:
        raise damaged(file, error) from None
    types = {f.name: get_origin(f.type) or f.type for f in fields(RunInfo)}
    check_types(file, vars(info), types | {"error": str | None, "label": str | None})
    check_types(file, info.settings, {"method": str, "dataset": str})
    if info.error is None:
        if not re.match("[0-9a-f]{12}", info.data_digest):
            raise damaged(file, "its data_digest is missing or damaged")
        if not all(isinstance(key, str) and key in info.settings for key in info.changed):
            raise damaged(file, "a setting is missing")
    return Run(folder, info)


def _compute_metrics(rows: list[dict[str, Any]], info: RunInfo, facts: Facts) -> dict[str, float]:
    """The content of ``metrics.json``."""
    margins = np.array([row["score"] * row["truth"] for row in rows], dtype=float)
    weights = np.array([row["weight"] for row in rows], dtype=float)
    sources = source_numbers(facts.pairs or [{}] * len(rows))
    statuses = [row["status"] for row in rows]
    counts = {
        "pairs": len(rows),
        "sources": _source_count(sources, weights),
        "failed": statuses.count("failed"),
        "undecided": statuses.count("undecided"),
        "seconds": sum(row["seconds"] for row in rows),
    }
    if info.error is not None:
        return counts
    summary = {name: float(v.clip(0, 1)) for name, v in ranking_metrics(margins, weights).items()}
    replicates = bootstrap(margins, weights, _seed(info.data_digest), sources)
    summary |= _intervals(replicates, counts["sources"])
    return summary | counts
