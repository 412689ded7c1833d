"""Results go to standard output; notices and progress go to standard error."""

import os
import sys
import time
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

_UNLIMITED = 1000
_SECONDS_BETWEEN_LINES = 30


def output() -> Console:
    """A console that never reads users' text as markup, and never wraps what is piped."""
    width = None if sys.stdout.isatty() else _UNLIMITED
    return Console(markup=False, highlight=False, emoji=False, width=width)


def notice(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def progress_bars() -> Progress:
    """Bars that show on a terminal only, and leave no trace."""
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True, markup=False, highlight=False),
        transient=True,
        disable=not sys.stderr.isatty(),
    )


def short_path(path: Path) -> str:
    """A path as it is shortest to type from here."""
    return os.path.relpath(path) if path.absolute().is_relative_to(Path.cwd()) else str(path)


class JobProgress:
    """The progress of long work and of its current part: bars, or now and then a line in a log."""

    def __init__(self, total: int | None, noun: str, visible: bool = True) -> None:
        self._bars, self._noun = progress_bars(), noun
        self._whole = self._bars.add_task(noun, total=total, visible=visible)
        self._part = self._bars.add_task("", visible=False)
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        self._bars.__enter__()
        return self

    def __exit__(self, *raised: Any) -> None:
        self._bars.__exit__(*raised)

    def advance(self) -> None:
        self._bars.advance(self._whole)
        self._log("")

    def show_part(self, name: str, done: int, total: int) -> None:
        self._bars.update(
            self._part, description=name[:50], completed=done, total=total, visible=True
        )
        self._log(f"; {name}: {done} of {total}")

    def _log(self, detail: str) -> None:
        if self._bars.disable and time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line, whole = time.monotonic(), self._bars.tasks[0]
            notice(f"{whole.completed:.0f} of {whole.total or '?'} {self._noun} done{detail}")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
