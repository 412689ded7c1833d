"""Argument parsing that the commands share."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from .._support.files import is_override
from ..errors import LabError


class Parser(argparse.ArgumentParser):
    """A parser whose errors are one line, like all others."""

    def __init__(self, command: str, description: str, epilog: str | None = None) -> None:
        super().__init__(
            prog=f"rdmdl-lab {command}".strip(),
            description=description,
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        raise LabError(f"{message}; see {self.prog} --help")


def add_config_options(parser: Parser) -> None:
    """Add Hydra's ``--config-dir`` and ``--config-name``."""
    parser.add_argument("-cd", "--config-dir", type=Path, help="a folder of your own presets")
    parser.add_argument("-cn", "--config-name", default="config", help="another top-level config")


def split_overrides(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Split a command's words into names or paths, and overrides."""
    overrides = [word for word in words if is_override(word)]
    return [word for word in words if word not in overrides], overrides
