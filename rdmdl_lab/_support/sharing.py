"""Sharing a list of items between this process and some workers, none of which it relies on."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# In a worker: the function that it applies, which is sent once since it may hold much data.
_function: Any = None


class _Worker(Protocol):
    def call(self, function: Callable[..., Any], *arguments: Any) -> Any: ...

    def kill(self) -> None: ...


def share_work(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    start_worker: Callable[[], _Worker],
    worker_count: int,
    set_up: Callable[[], object] = lambda: None,
    on_done: Callable[[Item], object] = lambda item: None,
    on_failure: Callable[[Exception], object] = lambda error: None,
) -> list[Result]:
    """Apply a function to each item, and return the results in order.

    This process starts at the first item, and the workers at the last. It computes whatever they
    have not finished when it gets there, so it never waits, and a worker's failure loses nothing.

    Parameters
    ----------
    function, items
        The work. Both are pickled for the workers.
    start_worker, worker_count
        What starts a worker process, and how many to start.
    set_up
        Called in each worker before its first item.
    on_done
        Called in this thread, once for each finished item.
    on_failure
        Called with the error that has stopped a worker.
    """
    waiting = deque(range(len(items)))
    finished: deque[tuple[int, Result]] = deque()
    results: dict[int, Result] = {}
    workers: list[_Worker] = []
    is_over = threading.Event()

    def serve() -> None:
        worker = None
        try:
            worker = start_worker()
            workers.append(worker)
            if not is_over.is_set():
                worker.call(_receive, function, set_up)
            while not is_over.is_set() and (index := _take(waiting.pop)) is not None:
                finished.append((index, worker.call(_apply, items[index])))
        except Exception as error:
            if not is_over.is_set():
                on_failure(error)
        finally:
            if worker:
                with suppress(Exception):  # The main thread may be killing it too.
                    worker.kill()

    for _ in range(worker_count):
        threading.Thread(target=serve, daemon=True).start()
    try:
        while len(results) < len(items):
            index = _take(waiting.popleft)
            if index is None:  # A worker has lost an item, or is still at work on it.
                index = min(set(range(len(items))) - results.keys())
            finished.append((index, function(items[index])))
            while finished:
                index, result = finished.popleft()
                if index not in results:
                    results[index] = result
                    on_done(items[index])
    finally:
        is_over.set()
        for worker in workers:
            worker.kill()
    return [results[index] for index in range(len(items))]


def _take(pop: Callable[[], int]) -> int | None:
    try:
        return pop()
    except IndexError:
        return None


def _receive(function: Callable[[Any], Any], set_up: Callable[[], object]) -> None:
    global _function
    _function = function
    set_up()


def _apply(item: Any) -> Any:
    return _function(item)
