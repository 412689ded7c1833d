"""Building the metric plugins that are asked for, and giving each the columns of a stored run.

No metric is in a job or its cache key. A run records the values of its launch, and whatever reads
the run later computes them anew, with the code of that day.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from .._support.files import hash_json
from .._support.terminal import notice
from ..catalog.build import BuiltPlugin, build_from_spec
from ..catalog.discovery import discover, is_built_in
from ..contracts import Pair, requested_columns
from ..errors import LabError, located
from ..kinds import GROUPS
from ..results.evaluation import BuiltMetric, Evaluation
from ..results.formats import read_versioned, write_versioned
from ..results.metrics import USUAL_METRICS, MetricInfo
from ..results.naming import format_settings
from ..results.run import LIBRARY_PREFIX, METRIC_COLUMNS, Run, write_metrics
from ..samples import is_usable
from ..settings import convert_value, require
from .code_hash import find_code
from .datasets import load_run_data
from .options import Options

# The other columns of metrics.json, of `Results.metrics` and of the report's tables.
_TAKEN = {
    *USUAL_METRICS,
    *GROUPS,
    *(option.name for option in fields(Options)),
    *("pairs", "sources", "failed", "undecided", "seconds", "format_version", "seeds", "baseline"),
    *("run", "name", "status", "error", "reused", "started", "in_sample", "folder", "published"),
    *("code_version", "input_files", "data_version", "p_against_best", "tied_with_best"),
    *("confident", "confident_accuracy", "worse_than_best", "used_for_choice", "cross_validated"),
    *("trained_on", "settings", "fit_seconds"),
}
# The columns that go with a metric's own.
_DERIVED = re.compile(r"best_(.+)|(.+?)(?:_change)?_(?:low|high|sd|p|change)")
_ATTRIBUTES = {
    "title": str,
    "unit": str,
    "higher_is_better": bool,
    "is_share": bool,
    "chance": float | None,
    "needs_log_odds": bool,
}


def check_metric_name(name: str, others: Iterable[str] = ()) -> None:
    """Refuse a name that another column of the results has, or one of the ``others`` needs."""
    match = _DERIVED.fullmatch(name)
    is_derived = match and (match[1] or match[2]) in {*USUAL_METRICS, *others}
    if name in _TAKEN or is_derived:
        raise LabError(f"the results already have a column {name}; give the metric another name")


def build_metrics(specs: Iterable[str]) -> list[BuiltMetric]:
    """The metrics that these spec strings name, each once, and those that are there by default.

    A metric goes by its plugin's name. If one plugin is there with different settings, each name
    ends with the settings that are not at their defaults, as ``top_k_5`` does.
    """
    chosen: dict[str, tuple[str, BuiltPlugin]] = {}
    for spec in dict.fromkeys(specs):
        if ("metric", spec) in discover().plugins:  # It may have the name of a usual metric.
            check_metric_name(spec)
        if spec not in USUAL_METRICS:
            built = _build(spec)
            chosen.setdefault(repr(built.settings), (spec, built))
    counts = Counter(built.plugin.name for _, built in chosen.values())
    metrics = [
        _describe(spec, built, counts[built.plugin.name] > 1) for spec, built in chosen.values()
    ]
    registry, present = discover(), {metric.info.name for metric in metrics}
    for name in registry.names("metric"):
        if name not in present and getattr(registry.get("metric", name).cls, "by_default", False):
            metrics.append(_describe(name, _build(name), False, is_chosen=False))
    names = [metric.info.name for metric in metrics]
    titles = [info.title for info in USUAL_METRICS.values()] + [m.info.title for m in metrics]
    for info in (metric.info for metric in metrics):
        check_metric_name(info.name, names)
        is_unique = names.count(info.name) == titles.count(info.title) == 1
        require(
            is_unique and info.title not in _TAKEN - {*USUAL_METRICS},
            f"metric {info.name} would share its name or its title {info.title!r} with another "
            "column; change one",
        )
    return metrics


def _build(spec: str) -> BuiltPlugin:
    if (name := spec.strip().partition(" ")[0]) in USUAL_METRICS:
        raise LabError(f"the metric {name} takes no settings; leave them out")
    try:
        return build_from_spec("metric", spec, seed=0)
    except LabError as error:
        is_about_settings = spec != name
        raise (LabError(f"the metric {spec!r}: {error}") if is_about_settings else error) from None


def _describe(
    spec: str, built: BuiltPlugin, is_repeated: bool, is_chosen: bool = True
) -> BuiltMetric:
    name, instance = built.plugin.name, built.instance
    declared = {
        key: convert_value(getattr(instance, key), annotation, f"metric {name}: {key}")
        for key, annotation in _ATTRIBUTES.items()
        if hasattr(instance, key)
    }
    title = " ".join(declared.pop("title", "").split()) or name
    if changed := built.changed(seed=0):
        settings = format_settings(built.settings, changed, short=False).replace("metric.", "")
        title += f" ({settings})"
        if is_repeated:
            name += "_" + re.sub(r"[^\w-]+", "_", settings, flags=re.ASCII).strip("_")
    version = _version(built) if is_chosen or not is_built_in(built.plugin) else "built-in"
    info = MetricInfo(name, title, spec=spec, version=version, is_chosen=is_chosen, **declared)
    return BuiltMetric(info, built)


def _version(built: BuiltPlugin) -> str:
    """A hash of a metric's settings, and of the files and notebook cells that it loads."""
    code = find_code(built)
    files = sorted(h for name, h in code.hashes.items() if not name.startswith(LIBRARY_PREFIX))
    notebook = code.notebook.hash if code.notebook else None
    return hash_json([repr(built.settings), files, notebook, code.packages])[:12]


def find_metric(text: str, metrics: Iterable[BuiltMetric]) -> MetricInfo | None:
    """The metric with this name, or else the one with this spec string's plugin and settings."""
    infos = USUAL_METRICS | {metric.info.name: metric.info for metric in metrics}
    if text in infos:
        return infos[text]
    with suppress(LabError):
        settings = _build(text).settings
        return next((m.info for m in metrics if m.built.settings == settings), None)
    return None


def build_with_objective(
    specs: Sequence[str], objective: str
) -> tuple[list[BuiltMetric], MetricInfo]:
    """The metrics of a search, and the one that it tunes, which need not be among ``specs``."""
    metrics = build_metrics(specs)
    if not (found := find_metric(objective, metrics)):
        metrics = build_metrics([*specs, objective])
        found = find_metric(objective, metrics)
    assert found
    return metrics, found


def recorded_specs(runs: Iterable[Run]) -> list[str]:
    """The metrics that some runs have. One whose plugin is gone is left out, with a warning."""
    specs = []
    recorded = (info.spec for run in runs for info in run.metric_infos.values() if info.is_chosen)
    for spec in dict.fromkeys(filter(None, recorded)):
        try:
            build_metrics([spec])
            specs.append(spec)
        except LabError as error:
            notice(f"warning: the metric {spec} is left out, since it cannot be computed: {error}")
    return specs


def evaluate(run: Run, metrics: Iterable[BuiltMetric], pairs: Sequence[Pair] = ()) -> Run:
    """The run with these metrics, in place of any that it has recorded.

    ``pairs`` are those that it scored. Without them they are loaded, if a metric needs them.
    """
    evaluations = {}
    for metric in metrics:
        applies = not run.failed and (run.info.log_odds or not metric.info.needs_log_odds)
        if applies or metric.info.is_chosen:
            columns = _columns(metric, run, pairs) if applies else None
            evaluations[metric.info.name] = Evaluation(metric, columns)
    return replace(run, evaluations=evaluations)


def record_metrics(run: Run, metrics: Sequence[BuiltMetric], pairs: Sequence[Pair]) -> Run:
    """Compute the metrics of a run that has just ended, and add them to its files."""
    run = evaluate(run, metrics, pairs)
    if not run.evaluations:
        return run
    # With these, a report needs no data. The user's code may have changed in unseen ways by then.
    kept = {
        metric.info.version: columns
        for metric in metrics
        if is_built_in(metric.built.plugin) and not run.failed
        if (columns := metric.pair_columns.get(_pairs_key(run)))
    }
    if kept:
        as_json = {
            version: {k: [None if v != v else v for v in values] for k, values in columns.items()}
            for version, columns in kept.items()
        }
        write_versioned(run.folder / METRIC_COLUMNS, as_json)
    recorded = {name: asdict(own.metric.info) for name, own in run.evaluations.items()}
    return write_metrics(replace(run, info=replace(run.info, metrics=recorded)))


def _columns(metric: BuiltMetric, run: Run, pairs: Sequence[Pair]) -> dict[str, np.ndarray] | None:
    """The arguments of a metric's ``value``, or None if the run lacks one that it needs."""
    truth = run.column("truth")
    columns = {"score": run.margins * truth, "truth": truth, "weight": run.weights}
    own: dict[str, list[Any]] | None = {}
    if hasattr(metric.built.instance, "pair_columns"):
        own = _pair_columns(metric, run, pairs)
    if own is None:
        return None
    for name, is_required in requested_columns(metric.built.instance).items():
        values = own[name] if name in own else run.pair_column(name)
        if values is not None:
            columns[name] = _as_array(values)
        elif is_required:
            choices = ", ".join(dict.fromkeys([*own, *run.rows[0], *run.pair_facts[0]]))
            problem = f"it is undefined for runs without a column {name}, such as {run.info.name}"
            metric.report("warning", f"{problem}, which has: {choices}")
            return None
    return columns


def _as_array(values: list[Any]) -> np.ndarray:
    """Floats with NaN where a value is missing, or text with an empty string there."""
    if any(isinstance(value, str) for value in values):
        return np.array(["" if value is None else str(value) for value in values])
    return np.array([math.nan if value is None else value for value in values], dtype=float)


def _pairs_key(run: Run) -> str:
    """Equal for runs that saw the same pairs, in the same orientation."""
    return hash_json([run.info.data_digest, run.info.perturbed_digest, run.texts("truth")])


def _pair_columns(metric: BuiltMetric, run: Run, pairs: Sequence[Pair]) -> dict[str, list] | None:
    """What a metric's ``pair_columns`` gives on the pairs as the run's method saw them."""
    key = _pairs_key(run)
    if metric.pair_columns.get(key) is None and not pairs:
        with suppress(LabError, KeyError, TypeError, AttributeError):
            stored = read_versioned(run.folder / METRIC_COLUMNS)[metric.info.version]
            if all(len(_as_array(values)) == len(run.weights) for values in stored.values()):
                metric.pair_columns[key] = stored
    if key not in metric.pair_columns:
        metric.pair_columns[key] = _compute_pair_columns(metric, run, pairs or _load_pairs(run))
    return metric.pair_columns[key]


def _load_pairs(run: Run) -> Sequence[Pair]:
    benchmark = load_run_data(run.info)
    pairs = benchmark.pairs if benchmark else ()
    stored = list(zip(run.texts("pair_id"), run.column("truth").tolist(), strict=True))
    return pairs if [(pair.id, pair.truth) for pair in pairs] == stored else ()


def _compute_pair_columns(
    metric: BuiltMetric, run: Run, pairs: Sequence[Pair]
) -> dict[str, list[Any]] | None:
    if not pairs:
        problem = "it is undefined for runs whose pairs are missing or have changed, such as"
        metric.report("warning", f"{problem} {run.info.name}; see rdmdl-lab data")
        return None
    describe = metric.built.instance.pair_columns
    try:
        rows = [
            dict(describe(pair.x.copy(), pair.y.copy())) if is_usable(pair.x, pair.y) else {}
            for pair in pairs
        ]
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: _as_array([row.get(name) for row in rows]).tolist() for name in names}
    except (Exception, SystemExit) as error:
        remedy = "it must return a dict of numbers or text for each pair"
        metric.report("error", f"pair_columns() failed with {located(error)}; {remedy}")
        return None
