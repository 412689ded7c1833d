import threading

import pytest

from rdmdl_lab._support.sharing import share_work

from support import wait_for


class Worker:
    """Stands in for a process. It hangs or crashes at its third item, if it is told to."""

    def __init__(self, fault):
        self.fault, self.items, self.killed = fault, [], threading.Event()

    def call(self, function, *arguments):
        if len(arguments) == 1:
            self.items += arguments
        if self.fault and len(self.items) == 3:
            if self.fault == "hangs":
                self.killed.wait()
            raise RuntimeError(self.fault)
        return function(*arguments)

    def kill(self):
        self.killed.set()


@pytest.mark.parametrize("fault", [None, "hangs", "crashes"])
def test_every_item_is_done_whatever_becomes_of_a_worker(fault):
    worker, done, errors = Worker(fault), [], []

    def square(item):
        if item == 0:
            wait_for(lambda: errors if fault == "crashes" else len(worker.items) >= 3)
        return item**2

    results = share_work(
        square, range(9), lambda: worker, 1, on_done=done.append, on_failure=errors.append
    )
    assert results == [item**2 for item in range(9)] and sorted(done) == list(range(9))
    assert worker.items[:3] == [8, 7, 6] and worker.killed.is_set()
    assert len(errors) == (fault == "crashes")


def test_an_interrupt_ends_the_workers():
    worker = Worker("hangs")

    def interrupted(item):
        if item == 0:
            wait_for(lambda: len(worker.items) == 3)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        share_work(interrupted, range(9), lambda: worker, 1)
    assert worker.killed.is_set()
