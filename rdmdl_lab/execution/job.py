"""One method on one data set: its identity, and computing or reusing its scores."""

import hashlib
import json
import platform
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from .._support.locations import PACKAGE
from ..catalog.assembly import Assembly, assemble
from ..catalog.nodes import Config
from ..contracts import Method
from ..data.benchmark import Benchmark, DistinctFilter, load_benchmark
from ..errors import one_line
from ..results.naming import run_name, without_password
from ..results.record import Run, RunInfo, write_info, write_run
from .cache import CacheEntry
from .evaluation import evaluate
from .options import Options, options_of
from .sources import library_version, source_digest

# Called with a run's name, its finished pairs and its total.
Progress = Callable[[str, int, int], None]

_FRAMEWORK = (
    "catalog/assembly.py",
    "data/benchmark.py",
    "execution/evaluation.py",
    "results/record.py",
)
_LIBRARIES = ("rdmdl_lab", "numpy", "scipy", "pandas", "hydra", "omegaconf", "mlflow")

# A sweep reads each data set once. A failure is kept too, as its reason.
_benchmarks: dict[str, Benchmark | str] = {}


@dataclass(frozen=True)
class Job:
    """A run that is ready to start. Without its data, ``info.error`` says why."""

    info: RunInfo
    options: Options
    method: Method
    benchmark: Benchmark | None

    @property
    def cache(self) -> CacheEntry:
        return CacheEntry.of(self.options.output_dir, self.info.identity)

    @property
    def is_finished(self) -> bool:
        return not self.options.force and self.cache.results() is not None


def prepare(config: Config) -> Job:
    """Build the method, load the data and work out the identity. A bad setting raises."""
    options = options_of(config)
    method, dataset = assemble(config, "method"), assemble(config, "dataset")
    own: dict[str, Any] = {"seed": options.seed}
    bounds = asdict(options.filter).items() - asdict(DistinctFilter()).items()
    own |= {f"filter.{key}": value for key, value in sorted(bounds)}
    if options.time_limit is not None:
        own["time_limit"] = options.time_limit
    settings = method.settings | dataset.settings | own

    loaded = _benchmark(dataset, options)
    benchmark = None if isinstance(loaded, str) else loaded
    data = benchmark.digest if benchmark else ""
    code = source_digest(
        [plugin.file for plugin in method.plugins + dataset.plugins]
        + [PACKAGE / name for name in _FRAMEWORK],
        getattr(method.instance, "modules", tuple)(),
    )
    changed = method.changed(options.seed) + dataset.changed(options.seed)
    changed += [key for key in own if (key, own[key]) != ("seed", 0)]
    info = RunInfo(
        name=run_name(settings, changed),
        identity=digest_of([settings, data, code]),
        settings=settings,
        changed=changed,
        source_digest=code,
        data_digest=data,
        excluded=benchmark.excluded if benchmark else {},
        versions={"python": platform.python_version()}
        | {name: library_version(name) for name in _LIBRARIES},
        config=json.loads(without_password(json.dumps(config, default=str)), parse_constant=str),
        notices=list(benchmark.notices) if benchmark else [],
        error=loaded if isinstance(loaded, str) else None,
    )
    return Job(info, options, method.instance, benchmark)


def digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def _benchmark(dataset: Assembly, options: Options) -> Benchmark | str:
    key = digest_of([dataset.settings, asdict(options.filter), options.seed])
    if key not in _benchmarks:
        try:
            _benchmarks[key] = load_benchmark(dataset.instance, options.filter, options.seed)
        except Exception as error:
            _benchmarks[key] = one_line(error)
    return _benchmarks[key]


def settle(job: Job, folder: Path) -> Run | None:
    """Fill the folder without computing, if the job has no data or was finished before."""
    if job.info.error is not None:
        return write_info(folder, job.info)
    if not job.options.force and job.cache.restore(folder):
        return write_info(folder, replace(job.info, reused=True))
    return None


def execute(job: Job, folder: Path, progress: Progress | None = None) -> Run:
    """Fill the folder with the job's results, or with the reason why there are none."""
    try:
        with job.cache.lock():
            return settle(job, folder) or _compute(job, folder, progress)
    except Exception as error:
        return write_info(folder, replace(job.info, error=one_line(error)))


def _compute(job: Job, folder: Path, progress: Progress | None) -> Run:
    assert job.benchmark
    pairs, options = job.benchmark.pairs, job.options
    if options.force:
        job.cache.forget_pairs()
    finished = job.cache.finished_pairs()
    remaining = [pair for pair in pairs if pair.id not in finished]
    with job.cache.journal() as record:
        for row in evaluate(job.method, remaining, options.processes, options.time_limit):
            record(row)
            finished[row["pair_id"]] = row
            if progress:
                progress(job.info.name, len(finished), len(pairs))

    rows = [finished[pair.id] for pair in pairs]
    if all(row["status"] == "failed" for row in rows):
        job.cache.forget_pairs()
        error = f"every pair failed; the first: {rows[0]['reason']}"
        return write_run(folder, replace(job.info, error=error), rows, pairs)
    run = write_run(folder, job.info, rows, pairs)
    job.cache.keep(folder)
    return run
