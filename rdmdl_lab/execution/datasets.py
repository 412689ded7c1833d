"""Loading the data that a job or a stored run names."""

from ..catalog.assembly import assemble
from ..data.benchmark import Benchmark, DistinctFilter, load_benchmark
from ..results.record import RunInfo


def data_of(info: RunInfo) -> Benchmark | None:
    """The pairs as a stored run's method saw them, if they are at hand. Nothing is fetched."""
    try:
        dataset = assemble(info.config, "dataset").instance
        if hasattr(dataset, "present") and not dataset.present():
            return None
        keep = DistinctFilter(**info.config["filter"])
        benchmark = load_benchmark(dataset, keep, info.config["seed"])
    except Exception:  # Its plugin or its files may be gone, or changed in any way.
        return None
    return benchmark if benchmark.digest == info.data_digest else None
