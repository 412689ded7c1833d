"""Results go to standard output; notices and progress go to standard error."""

import os
import sys
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

_UNLIMITED = 1000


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


def shown(path: Path) -> str:
    """A path as it is shortest to type from here."""
    return os.path.relpath(path) if path.absolute().is_relative_to(Path.cwd()) else str(path)
