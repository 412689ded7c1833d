"""One method on one data set: its identity, and computing or reusing its scores."""

import json
import platform
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from traceback import format_exception
from typing import Any

from .._support.files import PACKAGE, hash_json, write_atomically
from .._support.passwords import without_password
from ..catalog.build import build_plugin, declared
from ..catalog.spec import Config
from ..contracts import Method
from ..data.benchmark import Benchmark, DistinctFilter
from ..errors import LabError, located
from ..results.naming import run_name
from ..results.run import TRACEBACK, Run, RunInfo, write_info, write_run
from .cache import CacheEntry
from .datasets import benchmark_of
from .options import Options, parse_options
from .scoring import PASSING, TRACE, Row, evaluate, noting_stops, one_thread, raise_if_stopped
from .sources import code_of, library_version

# Called with a run's name, its finished pairs and its total.
Progress = Callable[[str, int, int], None]

_FRAMEWORK = ("catalog/build", "data/benchmark", "execution/scoring", "results/run")
_LIBRARIES = ("rdmdl_lab", "numpy", "scipy", "pandas", "hydra", "omegaconf", "mlflow")


@dataclass(frozen=True)
class Job:
    """A run that is ready to start. Without its data, ``info.error`` says why.

    ``files`` holds the fingerprints of its source, and ``traceback`` that of a data set's bug.
    """

    info: RunInfo
    options: Options
    method: Method
    benchmark: Benchmark | None
    files: dict[Path, str] = field(default_factory=dict)
    traceback: str = ""

    @property
    def cache(self) -> CacheEntry:
        return CacheEntry.of(self.options.output_dir, self.info.identity)

    @property
    def is_finished(self) -> bool:
        return not self.options.force and self.cache.results() is not None


def prepare(config: Config, environment: Mapping[str, str] | None = None) -> Job:
    """Build the method, load the data and work out the identity. A bad setting raises.

    ``environment`` holds the variables that are set for this job, which a plugin may read.
    """
    options = parse_options(config)
    options = replace(options, output_dir=options.output_dir.absolute())
    method, dataset = build_plugin(config, "method"), build_plugin(config, "dataset")
    own: dict[str, Any] = {"seed": options.seed}
    bounds = asdict(options.filter).items() - asdict(DistinctFilter()).items()
    own |= {f"filter.{key}": value for key, value in sorted(bounds)}
    if options.time_limit is not None:
        own["time_limit"] = options.time_limit
    settings = method.settings | dataset.settings | own

    loaded = benchmark_of(dataset, options.filter, options.seed)
    benchmark, error = (loaded, None) if isinstance(loaded, Benchmark) else (None, loaded)
    data = benchmark.digest if benchmark else ""
    plugins = method.plugins + dataset.plugins
    code = code_of(
        [plugin.file for plugin in plugins if not plugin.is_live]
        + [PACKAGE / f"{name}.py" for name in _FRAMEWORK],
        getattr(method.instance, "modules", tuple)(),
        [plugin.cls for plugin in plugins if plugin.is_live],
    )
    changed = method.changed(options.seed) + dataset.changed(options.seed)
    changed += [key for key in own if (key, own[key]) != ("seed", 0)]
    info = RunInfo(
        name=run_name(_storable(settings), changed),
        identity=hash_json([_as_json(settings), data, code.digest, environment or {}]),
        settings=_storable(settings),
        changed=changed,
        source_digest=code.digest,
        data_digest=data,
        excluded=benchmark.excluded if benchmark else {},
        versions={"python": platform.python_version()}
        | {name: library_version(name) for name in _LIBRARIES},
        config=_storable(config),
        notices=list(benchmark.notices) if benchmark else [],
        error=located(error) if error else None,
        **declared(method, dataset, benchmark),
    )
    trace = "" if isinstance(error, LabError | None) else "".join(format_exception(error))
    return Job(info, options, method.instance, benchmark, code.files, trace)


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value, default=str), parse_constant=str)


def _storable(value: Any) -> Any:
    """In the types of JSON, and without passwords."""
    if isinstance(value, dict):
        return {str(key): _storable(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_storable, value))
    return without_password(value) if isinstance(value, str) else _as_json(value)


def settle(job: Job, folder: Path) -> Run | None:
    """Fill the folder without computing, if the job has no data or was finished before."""
    if job.info.error is not None:
        return fail(job, folder, job.info.error, job.traceback)
    if not job.options.force and job.cache.restore(folder):
        return write_info(folder, replace(job.info, reused=True))
    return None


def fail(job: Job, folder: Path, reason: str, traceback: str = "") -> Run:
    if traceback:
        write_atomically(folder / TRACEBACK, traceback)
    return write_info(folder, replace(job.info, error=reason))


def execute(job: Job, folder: Path, progress: Progress | None = None) -> Run:
    """Fill the folder with the job's results, or with the reason why there are none.

    What a signal's handler raises is passed on, and the job can resume from its journal.
    """
    with noting_stops():
        try:
            with job.cache.lock():
                return settle(job, folder) or _compute(job, folder, progress)
        except Exception as error:
            raise_if_stopped()
            return fail(job, folder, located(error), "".join(format_exception(error)))


def _compute(job: Job, folder: Path, progress: Progress | None) -> Run:
    assert job.benchmark
    pairs, options = job.benchmark.pairs, job.options
    finished = job.cache.finished_pairs()
    remaining = [pair for pair in pairs if pair.id not in finished]
    with job.cache.journal() as record, one_thread():
        for row in evaluate(
            job.method, remaining, options.processes, options.time_limit, job.files
        ):
            record(row)
            finished[row["pair_id"]] = row
            if progress:
                progress(job.info.name, len(finished), len(pairs))

    rows = [finished[pair.id] for pair in pairs]
    failures = [row for row in rows if row["status"] == "failed"]
    _keep_tracebacks(folder, failures)
    passing = sum(row.pop(PASSING) for row in failures)
    if len(failures) == len(rows):
        error = f"every pair failed; the first: {rows[0]['reason']}"
        return write_run(folder, replace(job.info, error=error), rows, pairs)
    if passing:
        again = f"{passing} of the failures may pass; launching again retries them"
        return write_run(folder, replace(job.info, notices=[*job.info.notices, again]), rows, pairs)
    run = write_run(folder, job.info, rows, pairs)
    job.cache.keep(folder)
    return run


def _keep_tracebacks(folder: Path, failures: list[Row]) -> None:
    pairs: dict[str, list[str]] = {}
    for row in failures:
        pairs.setdefault(row.pop(TRACE), []).append(row["pair_id"])
    if pairs:
        parts = [f"Pairs: {', '.join(ids)}\n{trace}" for trace, ids in pairs.items()]
        write_atomically(folder / TRACEBACK, "\n".join(parts))
