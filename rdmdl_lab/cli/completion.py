"""Shell completion: the commands, and Hydra's suggestions for overrides."""

import io
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

from .._support.files import is_override
from .main import COMMANDS

_QUERIES = (["query=bash"], ["query=zsh"], ["query=fish"])


def complete(config_name: str, config_dir: Path | None, request: list[str]) -> None:
    """Answer ``-sc``. ``install=bash`` prints a script, which calls back with ``query=bash``."""
    from ..hydra_app.config import HydraApp, shell_completion
    from ..hydra_app.private_api import env_override

    if request not in _QUERIES:
        shell_completion(HydraApp(config_name, config_dir), request)
        return
    line = os.environ.get("COMP_LINE", "")
    *before, word = line.split(" ")
    before = [text for text in before[1:] if text]
    if before and before[0] in COMMANDS and not is_override(word):
        return  # Without a suggestion, the shell offers the names of files.
    suggestions = [] if before else [name for name in COMMANDS if name.startswith(word)]
    # Hydra knows neither the commands nor their flags.
    known = [text for text in before if is_override(text) or text in ("-m", "--multirun")]
    with _silenced(), env_override({"COMP_LINE": " ".join(["lab", *known, word])}):
        app = HydraApp(config_name, config_dir)  # A plugin may print as it is imported.
        with redirect_stdout(io.StringIO()) as printed:
            shell_completion(app, request)
        suggestions += printed.getvalue().split()
    print(*suggestions, sep="\n")


@contextmanager
def _silenced() -> Iterator[None]:
    """Drop all output and errors, which would land in the middle of a half-typed command."""
    level = logging.root.manager.disable
    logging.disable()
    try:
        with (
            redirect_stdout(io.StringIO()),
            redirect_stderr(io.StringIO()),
            suppress(Exception, SystemExit),
        ):
            yield
    finally:
        logging.disable(level)
