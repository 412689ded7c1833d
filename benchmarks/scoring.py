"""The time that scoring takes, in this process, on one thread, with no shared lengths."""

import json
import statistics
import tracemalloc
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from rdmdl_lab import build_method
from rdmdl_lab.errors import LabError

from .release import CHECKOUT, finish, released, start
from .timing import Result, cubic_pair, interleaved, pairs_of, peer_score

# The settings at which bicausal, the authors' package, computes the same scores.
_PUBLISHED = ("distortion.factor=1.9", "distortion.on_zero=infinite")
_TOLERANCE = 1e-9

_OTHER_METHODS = (
    "location_scale adaptive consensus slope sloppy bqcd lcube heci reci igci cdci anm cds nncl "
    "cam grci lingam emd cisc"
)
_LOCATION_SCALE = """
import time, rdmdl_lab
from rdmdl_lab.plugins.dataset.tuebingen import Tuebingen
pairs, method = list(Tuebingen().pairs()), rdmdl_lab.build_method("method=location_scale")
began = time.perf_counter()
scores = [method(pair.x, pair.y).score for pair in pairs]
print([time.perf_counter() - began, scores])
"""

Samples = Sequence[tuple[np.ndarray, np.ndarray]]


def _scores(overrides: Sequence[str], samples: Samples) -> list[float]:
    method = build_method(*overrides)
    return [method(x, y).score for x, y in samples]


def _compare_with_peer(work: str, samples: Samples, rounds: int) -> Iterator[Result]:
    method = build_method(*_PUBLISHED)

    def ours() -> list[float]:
        return [method(x, y).score for x, y in samples]

    def theirs() -> list[float]:
        return [peer_score(x, y) for x, y in samples]

    gap = max(0.0 if a == b else abs(a - b) for a, b in zip(ours(), theirs(), strict=True))
    if not gap <= _TOLERANCE:
        raise LabError(f"{work}: the scores differ from the peer's by {gap:.3g}")
    our_seconds, peer_seconds = interleaved([ours, theirs], rounds)
    ratio = peer_seconds / our_seconds
    measured = f"{1000 * our_seconds:.0f} ms against {peer_seconds:.2f} s: **{ratio:.0f}×**"
    yield Result(work, f"{measured}, scores within {gap:.0e}")


def tuebingen() -> Iterator[Result]:
    return _compare_with_peer(
        "The 102 Tübingen pairs", [(p.x, p.y) for p in pairs_of("tuebingen")], 5
    )


def million_rows() -> Iterator[Result]:
    return _compare_with_peer("One pair of 10⁶ rows", [cubic_pair(10**6)], 5)


def growth() -> Iterator[Result]:
    method = build_method()
    tasks = [partial(method, *cubic_pair(rows)) for rows in (10**6, 10**7)]
    small, large = interleaved(tasks, 7)
    measured = f"{small:.3f} s → {large:.2f} s: **× {large / small:.1f}**"
    yield Result("10⁶ → 10⁷ rows, time", measured)
    peaks = []
    for task in tasks:
        tracemalloc.start()
        task()
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    measured = f"{peaks[0]:.0f} MB → {peaks[1]:.0f} MB"
    yield Result("10⁶ → 10⁷ rows, peak memory", measured)


def location_scale() -> Iterator[Result]:
    rounds = [
        [
            json.loads(finish(start(code, ".", "-c", _LOCATION_SCALE)))
            for code in (CHECKOUT, released())
        ]
        for _ in range(3)
    ]
    ours, release_seconds = (
        statistics.median(seconds for seconds, _ in own) for own in zip(*rounds, strict=True)
    )
    gap = np.abs(np.subtract(*(scores for _, scores in rounds[0]))).max()
    if not gap <= _TOLERANCE:
        raise LabError(f"location_scale: the scores differ from the release's by {gap:.3g}")
    measured = f"{ours:.2f} s against {release_seconds:.2f} s, scores within {gap:.0e}"
    yield Result("`location_scale` on Tübingen; against the release", measured)


def other_plugins() -> Iterator[Result]:
    samples = [(pair.x, pair.y) for pair in pairs_of("tuebingen")]
    methods = [f"method={name}" for name in _OTHER_METHODS.split()]
    for override in ("cause=gmm", "conditional=spline", *methods):
        (seconds,) = interleaved([partial(_scores, [override], samples)], 1)
        yield Result(f"Tübingen, `{override}`", f"{seconds:.2f} s")
