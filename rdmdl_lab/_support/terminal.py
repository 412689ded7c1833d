"""Results go to standard output; notices and progress go to standard error."""

import os
import sys
import time
from datetime import timedelta
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from .passwords import without_password

_PIPED_WIDTH = 100
_SECONDS_BETWEEN_LINES = 30


def output() -> Console:
    """A console that never reads users' text as markup, and is 100 columns wide if piped."""
    width = None if sys.stdout.isatty() else _PIPED_WIDTH
    return Console(markup=False, highlight=False, emoji=False, width=width)


def notice(message: str) -> None:
    """Print a line to standard error, where it does not mix with results.

    Parameters
    ----------
    message
        The line. A URL's password in it is hidden.
    """
    print(without_password(str(message)), file=sys.stderr, flush=True)


def progress_bars() -> Progress:
    """Make progress bars that show on a terminal only, and disappear when they end.

    Returns
    -------
    rich.progress.Progress
        To use in a ``with`` block.
    """
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("elapsed,"),
        TimeRemainingColumn(),
        TextColumn("left"),
        console=Console(stderr=True, markup=False, highlight=False),
        transient=True,
        speed_estimate_period=3600,  # One job of a slow method takes longer than the default.
        disable=not sys.stderr.isatty(),
    )


def short_path(path: Path) -> str:
    """A path as it is shortest to type from here."""
    return os.path.relpath(path) if path.absolute().is_relative_to(Path.cwd()) else str(path)


class JobProgress:
    """The progress of a sweep and of its current job: bars on a terminal, else occasional lines."""

    def __init__(self, total: int | None, noun: str, visible: bool = True) -> None:
        self._bars, self._noun = progress_bars(), noun
        self._whole = self._bars.add_task(noun, total=total, visible=visible)
        self._part = self._bars.add_task("", visible=False)
        self._done, self._part_name = 0, ""
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        self._bars.__enter__()
        return self

    def __exit__(self, *raised: Any) -> None:
        self._bars.__exit__(*raised)

    def advance(self) -> None:
        """Count one more job as done."""
        self._done += 1
        self._bars.update(self._whole, completed=self._done)
        self._log("")

    def show_part(self, name: str, done: int, total: int) -> None:
        """Show how many pairs the current job has scored."""
        if name != self._part_name or done < self._bars.tasks[1].completed:
            self._part_name = name
            self._bars.reset(self._part, completed=done, total=total)  # Its speed is its own.
        self._bars.update(self._part, description=name[:50], completed=done, visible=True)
        seconds_left = self._bars.tasks[1].time_remaining
        left = f", about {timedelta(seconds=round(seconds_left))} left" if seconds_left else ""
        self._log(f"; {name}: {done} of {total}{left}")

    def _log(self, detail: str) -> None:
        if self._bars.disable and time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line, total = time.monotonic(), self._bars.tasks[0].total
            notice(f"{self._done} of {total or '?'} {self._noun} done{detail}")


def list_or_count(names: list[str], noun: str, limit: int) -> str:
    """The names with commas between, or their number if there are more than ``limit``."""
    return ", ".join(names) if len(names) <= limit else count(len(names), noun)


def count(number: int, noun: str) -> str:
    """Write a number with its noun.

    Parameters
    ----------
    number
        How many there are.
    noun
        The singular, whose plural ends in s.

    Returns
    -------
    str
        Such as "1 pair" or "1,200 pairs".
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
