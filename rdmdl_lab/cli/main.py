"""The entry point: it runs a command, and turns an expected failure into one line of error."""

import errno
import gc
import logging
import os
import signal
import sys
import traceback
from importlib import import_module
from types import FrameType
from typing import NoReturn

from .._support.environment import ONE_THREAD, set_mlflow_defaults
from .._support.passwords import without_password
from ..errors import LabError, one_line, unknown, wants_traceback

COMMANDS = (
    "ask",
    "infer",
    "report",
    "reproduce",
    "export",
    "runs",
    "ui",
    "data",
    "calibrate",
    "plugins",
)


class Terminated(KeyboardInterrupt):
    """SIGTERM, which is handled as Ctrl-C is."""


def _terminate(number: int, frame: FrameType | None) -> NoReturn:
    raise Terminated


class _WarningFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return without_password(f"warning: {super().format(record)}")


def _print_traceback(kind: object, error: BaseException, trace: object) -> None:
    sys.stderr.write(without_password("".join(traceback.format_exception(error))))


def dispatch(arguments: list[str]) -> int:
    """Run the command that the arguments name. Each command is imported only when it is used."""
    first = arguments[0] if arguments else "-"
    if first in COMMANDS:
        return import_module(f".{first}", __package__).run(arguments[1:])
    if "=" not in first and not first.startswith(("-", "~")):
        raise unknown("command", first, [*COMMANDS, "or overrides such as dataset=tuebingen"])
    return import_module(".run", __package__).run(arguments)


def main() -> NoReturn:
    os.environ.update(ONE_THREAD)
    set_mlflow_defaults()
    # Imports and configs create many lasting objects, which the collector would scan repeatedly.
    gc.set_threshold(200_000, 20, 20)
    signal.signal(signal.SIGTERM, _terminate)
    sys.excepthook = _print_traceback
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(_WarningFormatter())
    logger = logging.getLogger("rdmdl_lab")
    logger.addHandler(handler)
    logger.propagate = False
    try:
        status = dispatch(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt as interrupt:
        print("Interrupted.", *getattr(interrupt, "__notes__", []), file=sys.stderr)
        status = 128 + (signal.SIGTERM if isinstance(interrupt, Terminated) else signal.SIGINT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except (LabError, OSError, MemoryError) as error:
        if wants_traceback():
            raise
        print(f"error: {without_password(_explain(error))}", file=sys.stderr)
        status = 1
    gc.freeze()  # Spares the collections at exit, a quarter of a second after a sweep.
    sys.exit(status)


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; use fewer rows or pairs"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"cannot write {error.filename or 'a file'}, since the disk is full; free some space"
    if isinstance(error, OSError) and error.filename and error.errno in (errno.EROFS, errno.EACCES):
        return (
            f"cannot use {error.filename} ({error.strerror}); get access to it, or write elsewhere "
            "with output_dir=DIR, or with --out DIR for a report"
        )
    if isinstance(error, OSError) and error.filename:
        return f"cannot use {error.filename} ({error.strerror}); choose another path or free it"
    return one_line(error)
