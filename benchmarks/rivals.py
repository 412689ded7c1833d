"""The CPU time of the slow methods, and of LOCI and ROCHE beside the PyTorch versions."""

import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar
from unittest.mock import patch

from rdmdl_lab import build_method
from rdmdl_lab.catalog.discovery import discover
from rdmdl_lab.errors import LabError
from rdmdl_lab.numerics.floats import standardized

from .timing import Result, pairs_of

Value = TypeVar("Value")

_PEERS = {
    "loci": "bicausal.methods.source_implementations.loci_main.causa.loci",
    "roche": "bicausal.methods.source_implementations.ROCHE_main.causa.roche",
}
_TOLERANCE = 0.1  # The two start from different random weights.


def _timed(task: Callable[[], Value]) -> tuple[Value, float]:
    start = time.process_time()
    return task(), time.process_time() - start


def _peer(name: str) -> Callable[..., float]:
    # The peer's LOCI imports from the package's own folder.
    folder = Path(str(import_module("bicausal").__file__)).parent
    with patch.object(sys, "path", [*sys.path, str(folder)]):
        return getattr(import_module(_PEERS[name]), name)


def slow_methods() -> Iterator[Result]:
    """Each slow method's median over the first three pairs of AN, which have 1,000 rows."""
    pairs, plugins = pairs_of("an")[:3], discover()
    for name in plugins.names("method"):
        if getattr(plugins.get("method", name).cls, "slow", False):
            method = build_method(f"method={name}")
            seconds = statistics.median(_timed(partial(method, p.x, p.y))[1] for p in pairs)
            yield Result(f"`method={name}`, 1,000 rows", f"{seconds:.2f} s of CPU")


def networks() -> Iterator[Result]:
    """LOCI and ROCHE against bicausal's, on the same pair, with the same steps and one thread."""
    if missing := [name for name in ("torch", "tqdm", "bicausal") if not find_spec(name)]:
        yield Result("LOCI and ROCHE", f"not run; pip install {' '.join(missing)}")
        return
    import_module("torch").set_num_threads(1)
    pair = pairs_of("an")[0]
    x, y = standardized(pair.x), standardized(pair.y)
    for name in _PEERS:
        peer = partial(_peer(name), x, y, independence_test=True)
        # Both load their libraries before the clock starts.
        peer(n_steps=2)
        build_method(f"method={name}", "method.steps=2")(x, y)
        verdict, our_seconds = _timed(partial(build_method(f"method={name}"), x, y))
        theirs, peer_seconds = _timed(peer)
        gap = abs(verdict.score / float(theirs) - 1)
        if not gap <= _TOLERANCE:
            raise LabError(f"{name}: the score is {verdict.score:.3g}, and the peer's {theirs:.3g}")
        ratio = peer_seconds / our_seconds
        measured = f"{our_seconds:.2f} s against {peer_seconds:.1f} s of CPU: **{ratio:.0f}×**"
        yield Result(f"`method={name}`, 1,000 rows", f"{measured}, scores within {gap:.0%}")
