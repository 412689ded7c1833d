"""Stopping what the joblib and submitit launchers leave running when they end early."""

import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from .._support.terminal import count

_POLL_SECONDS = 0.5


class SubmittedJobs:
    """The jobs that a submitit launcher submits from now on, found through their files."""

    def __init__(self, folder: str, is_slurm: bool) -> None:
        self._folder, self._is_slurm = folder, is_slurm
        self._earlier = set(self._files())

    def _files(self) -> list[Path]:
        root = Path(self._folder.partition("%")[0] + "_").parent
        return sorted(root.rglob("*_submitted.pkl"))

    def running(self) -> list[str]:
        """The ids of the jobs that have no result yet, and are still queued or running."""
        running = []
        for file in (file for file in self._files() if file not in self._earlier):
            job = file.name.removesuffix("_submitted.pkl")
            if not file.with_name(f"{job}_0_result.pkl").exists() and self._is_alive(job):
                running.append(job)
        return running

    def _is_alive(self, job: str) -> bool:
        if self._is_slurm:
            import submitit

            return not submitit.SlurmJob(self._folder, job).done()
        return bool(_local_processes(job))

    def wait(self) -> None:
        """Wait for all jobs. The launcher raises at the first that it loses, while others go on."""
        while self.running():
            time.sleep(_POLL_SECONDS)

    def cancel(self) -> str | None:
        """Stop the jobs on this machine. Returns a line that says what became of the jobs."""
        if not (jobs := self.running()):
            return None
        if self._is_slurm:
            return (
                f"Slurm still runs {count(len(jobs), 'job')}, whose results the same command will "
                f"collect. To cancel: scancel {' '.join(jobs)}"
            )
        for process in (process for job in jobs for process in _local_processes(job)):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        return f"Cancelled {count(len(jobs), 'local job')} ({' '.join(jobs)}), so none still runs."


def _local_processes(job: str) -> list[psutil.Process]:
    """The processes of a local job, whose id is the pid of a child of this process."""
    with suppress(psutil.NoSuchProcess, ValueError):
        process = psutil.Process(int(job))
        if process.ppid() == psutil.Process().pid and process.status() != psutil.STATUS_ZOMBIE:
            return [process, *process.children(recursive=True)]
    return []


def stop_joblib_workers() -> None:
    """End joblib's workers, which would serve later launches with this one's code."""
    module = sys.modules.get("joblib.externals.loky.reusable_executor")
    if executor := getattr(module, "_executor", None):
        executor.shutdown(kill_workers=True)
