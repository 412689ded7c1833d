"""Loads the data that a job or a stored run names, once for each launch."""

from ..catalog.build import BuiltPlugin, build_plugin
from ..data.benchmark import Benchmark, DistinctFilter, load_benchmark
from ..results.run import RunInfo

# A failure is kept too.
_loaded: dict[str, Benchmark | BaseException] = {}


def benchmark_of(
    dataset: BuiltPlugin, keep: DistinctFilter, seed: int
) -> Benchmark | BaseException:
    key = repr([dataset.settings, keep, seed])
    if key not in _loaded:
        try:
            _loaded[key] = load_benchmark(dataset.instance, keep, seed)
        except (Exception, SystemExit) as error:
            _loaded[key] = error
    return _loaded[key]


def forget() -> None:
    """Files and plugins may change between launches."""
    _loaded.clear()


def load_run_data(info: RunInfo) -> Benchmark | None:
    """The pairs as a stored run's method saw them, if they are at hand. Nothing is fetched."""
    try:
        dataset = build_plugin(info.config, "dataset")
        if hasattr(dataset.instance, "present") and not dataset.instance.present():
            return None
        keep, seed = DistinctFilter(**info.config["filter"]), info.config["seed"]
        benchmark = _loaded.get(repr([dataset.settings, keep, seed]))
        benchmark = benchmark or load_benchmark(dataset.instance, keep, seed)
    except Exception:  # Its plugin or its files may be gone, or changed in any way.
        return None
    is_same = isinstance(benchmark, Benchmark) and benchmark.digest == info.data_digest
    return benchmark if isinstance(benchmark, Benchmark) and is_same else None
