"""Noticing that a process has ended: a worker's owner, or this one."""

import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import psutil


@dataclass(frozen=True)
class ProcessId:
    """A process, told apart by its start time from a later one with the same pid."""

    host: str
    pid: int
    started: float

    @staticmethod
    def current() -> "ProcessId":
        return ProcessId(socket.gethostname(), os.getpid(), psutil.Process().create_time())

    def has_ended(self) -> bool:
        """False for a process on another host, about which nothing can be known."""
        if self.host != socket.gethostname():
            return False
        try:
            process = psutil.Process(self.pid)
            is_another = abs(process.create_time() - self.started) > 2
            return is_another or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True
        except psutil.AccessDenied:
            return False


@cache
def exit_with(owner: ProcessId) -> None:
    """End this process when the owner ends, even if the owner is killed outright."""

    def watch() -> None:
        while not owner.has_ended():
            time.sleep(0.25)
        os._exit(1)

    if owner.pid != os.getpid():
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def report_crash(message: str) -> Iterator[None]:
    """Print a line if this process dies within the block. A small second process waits for that."""
    program = "import sys; sys.stdin.read(1) or print(sys.argv[1], file=sys.stderr)"
    command = [sys.executable, "-I", "-S", "-c", program, message]
    watcher = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
    try:
        yield
    finally:
        watcher.communicate(b".")
