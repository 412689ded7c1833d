"""What the measurements share: timing, the peer, and the data."""

import statistics
import time
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from rdmdl_lab import Pair
from rdmdl_lab.catalog.build import build_plugin
from rdmdl_lab.errors import LabError
from rdmdl_lab.hydra_app.config import resolve


class Result(NamedTuple):
    """One line of the benchmark's table."""

    work: str
    measured: str


def interleaved(tasks: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """Each task's median seconds. They take turns, so that a busy spell slows all alike."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds):
        for task, seconds in zip(tasks, times, strict=True):
            start = time.perf_counter()
            task()
            seconds.append(time.perf_counter() - start)
    return [statistics.median(seconds) for seconds in times]


def _exact_grid(*arguments: Any, logspace: Any = np.logspace, **options: Any) -> np.ndarray:
    """On some processors the peer's floor(1/ε) is 99,999 at 1e-5, unlike in the reference."""
    return logspace(*arguments, **options) * (1 - 1e-15)


def peer_score(x: np.ndarray, y: np.ndarray, rule: str = "freedman-diaconis") -> float:
    try:
        from bicausal.methods.RDMDL import rdmdl
    except ImportError:
        raise LabError("bicausal is not installed; run pip install -e '.[dev]'") from None
    with warnings.catch_warnings(action="ignore"), patch("numpy.logspace", _exact_grid):
        return float(rdmdl([x[:, None], y[:, None]], delta=rule, scaling="minmax"))


@cache
def pairs_of(dataset: str, *overrides: str) -> list[Pair]:
    return list(
        build_plugin(resolve([f"dataset={dataset}", *overrides]), "dataset").instance.pairs()
    )


def cubic_pair(rows: int) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(0)
    x = random.normal(size=rows)
    return x, x**3 + x + random.normal(size=rows)
