"""Runs ``ask`` or ``infer`` on many pairs of columns, in several processes if that pays."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

from .._support.sharing import share_work
from .._support.terminal import notice, progress_bars
from ..errors import LabError
from .api import BareMethod
from .checks import ColumnWarning
from .inputs import Sample, TimeColumn, Variable, make_sample
from .verdict import Verdict

NamePair = tuple[str, str]

# A worker takes about a second to start, so each must have this many seconds of work.
_SECONDS_PER_WORKER = 2.0
_SECONDS_PER_BATCH = 0.3


@dataclass(frozen=True, eq=False)
class PairTask:
    """Answers for any two of a table's variables. It can be sent to another process.

    ``column_warnings`` are found once for each whole column, so that all its pairs share them.
    """

    runner: Callable[[Sample], Verdict]
    variables: dict[str, Variable]
    column_warnings: list[ColumnWarning]
    time: TimeColumn | None = None

    def sample(self, pair: NamePair) -> Sample:
        """Return the complete rows of two variables."""
        x, y = (self.variables[name] for name in pair)
        sample = make_sample(x.values, y.values, pair, self.time)
        warnings = tuple(one.text for one in self.column_warnings if one.column in pair)
        return replace(sample, levels=(x.levels, y.levels), column_warnings=warnings)

    def __call__(self, pair: NamePair) -> Verdict | LabError:
        """Answer for one pair. An error is returned, so that it costs only this pair."""
        try:
            return self.runner(self.sample(pair))
        except LabError as error:
            return error


def run_pairs(
    task: PairTask, pairs: Sequence[NamePair], processes: int
) -> list[Verdict | LabError]:
    """Run the task on every pair. The results do not depend on the number of processes."""
    results: dict[NamePair, Verdict | LabError] = {}
    with progress_bars() as bars:
        bar = bars.add_task("pairs", total=len(pairs), visible=len(pairs) > 1)

        def run_here(batch: Sequence[NamePair]) -> None:
            for pair in batch:
                results[pair] = task(pair)
                bars.advance(bar)

        # The first pair loads libraries. Some pairs from all over the table then show the cost.
        run_here(pairs[:1])
        start, trial = time.perf_counter(), pairs[1 :: len(pairs) // 4 + 1]
        run_here(trial)
        seconds_each = max(time.perf_counter() - start, 1e-3) / max(len(trial), 1)
        rest = [pair for pair in pairs if pair not in results]
        size = math.ceil(_SECONDS_PER_BATCH / seconds_each)
        batches = share_work(
            partial(_run_batch, task),
            [rest[i : i + size] for i in range(0, len(rest), size)],
            _start_worker,
            min(processes - 1, int(len(rest) * seconds_each / _SECONDS_PER_WORKER)),
            set_up=partial(_configure_worker, getattr(task.runner, "method", None)),
            on_done=lambda batch: bars.advance(bar, len(batch)),
            on_failure=lambda error: notice(
                f"note: a worker process failed ({error}); its pairs run in this one"
            ),
        )
    results.update(zip(rest, chain.from_iterable(batches), strict=True))
    return [results[pair] for pair in pairs]


def _start_worker() -> Any:
    from ..execution.worker import Worker  # A small table needs none of it.

    return Worker()


def _configure_worker(method: BareMethod | None) -> None:
    """Build the user's plugins in a worker too, since building one may configure a module."""
    if method and method.recipe:
        method.recipe.build()


def _run_batch(task: PairTask, batch: list[NamePair]) -> list[Verdict | LabError]:
    return [task(pair) for pair in batch]
