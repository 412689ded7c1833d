"""Hydra's flags that show something and launch nothing."""

import argparse
from collections.abc import Sequence

from .app import HydraApp, brief_errors
from .internals import get_args_parser
from .overrides import as_typed


def show_config(
    app: HydraApp, overrides: Sequence[str], part: str, package: str | None, resolve: bool
) -> None:
    overrides = as_typed(overrides)
    app.compose(overrides)  # For our wording of a mistake.
    with app.runtime.active(), brief_errors():
        app.runtime.hydra.show_cfg(app.config_name, overrides, part, package, resolve)


def show_info(app: HydraApp, overrides: Sequence[str], topic: str) -> None:
    with app.runtime.active(), brief_errors():
        app.runtime.hydra.show_info(topic, app.config_name, as_typed(overrides))


def show_hydra_help(app: HydraApp, overrides: Sequence[str]) -> None:
    arguments = argparse.Namespace(overrides=list(overrides))
    with app.runtime.active(), brief_errors():
        app.runtime.hydra.hydra_help(app.config_name, get_args_parser(), arguments)


def complete(app: HydraApp, request: Sequence[str]) -> None:
    """``install=bash`` prints the shell's script, which calls back with ``query=bash``."""
    with app.runtime.active(), brief_errors():
        app.runtime.hydra.shell_completion(app.config_name, list(request))
