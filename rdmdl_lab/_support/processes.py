"""Checking whether a process has ended, and making a worker end with its owner."""

import os
import socket
import threading
import time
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
