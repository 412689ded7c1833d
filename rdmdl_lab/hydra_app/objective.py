"""What identifies a search's objective: all that a trial's value depends on, but its own values."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._support.files import hash_json
from ..results.identity import identify
from ..results.metrics import MetricInfo
from ..results.run import LIBRARY_PREFIX, RunInfo
from .search_space import describe_distribution


@dataclass(frozen=True)
class Objective:
    """Hashes of an objective.

    Attributes
    ----------
    digest
        Equal for searches whose trials can share a study.
    libraries
        That of the lab, Python and the libraries, an upgrade of which seldom changes a score.
    earlier_digest
        What releases before format 1 stored. It leaves out the plugin that a tuned key belongs
        to, the input files, the environment and the perturbation's code.
    """

    digest: str
    libraries: str
    earlier_digest: str


def describe_objective(
    samples: Sequence[RunInfo],
    distributions: Mapping[str, Any],
    direction: str,
    metric: MetricInfo,
    repeats: int,
) -> Objective:
    """``samples`` are jobs with each choice."""
    goal = [direction, metric.name]
    tuned = [key.lstrip("+") for key in distributions]
    space = {key: describe_distribution(own) for key, own in distributions.items()}
    jobs = {hash_json([identify(info, tuned), _plugin_files(info)]) for info in samples}
    return Objective(
        digest=hash_json([goal, metric.version, space, repeats, sorted(jobs)]),
        libraries=hash_json(sorted({info.source_digest for info in samples})),
        earlier_digest=hash_json([*goal, _as_earlier_releases_described(samples, tuned)]),
    )


def _plugin_files(info: RunInfo) -> list[tuple[str, str]]:
    """The hash of each file that a method loads, those of built-in plugins too."""
    files = [name for name in info.dependencies if not name.startswith(LIBRARY_PREFIX)]
    return sorted((Path(name).name, info.dependencies[name]) for name in files)


def _as_earlier_releases_described(samples: Sequence[RunInfo], tuned: Collection[str]) -> list[str]:
    described = set()
    for info in samples:
        described |= {info.data_digest, info.code_version}
        for key in info.changed:
            if not any(f"{name}.".startswith(f"{key}.") for name in tuned):
                described.add(f"{key}={info.settings[key]}")
    return sorted(described)
