"""One config from Hydra, for the commands and calls that launch nothing."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from .._support.locations import CONF
from .._support.secrets import without_password
from ..catalog.discovery import refresh
from ..catalog.nodes import Config
from ..errors import LabError
from .app import Composed, HydraApp
from .overrides import as_typed, is_swept, parse_override, without_effect

__all__ = ["parse_override", "resolve", "without_effect"]


def resolve(
    overrides: Sequence[str] = (), config_dir: Path | None = None, config_name: str = "config"
) -> Config:
    """The config that these overrides give, as plain values."""
    classes = tuple((key, plugin.cls) for key, plugin in refresh().plugins.items())
    typed = tuple(as_typed(overrides))
    for text in filter(is_swept, typed):
        raise LabError(
            f"{without_password(text)} lists several values; give one, or sweep with rdmdl-lab -m"
        )
    if config_dir or config_name != "config" or any("searchpath" in text for text in typed):
        return HydraApp(config_name, config_dir).compose(typed).values
    files = tuple((file, file.stat().st_mtime_ns) for file in sorted(CONF.rglob("*.yaml")))
    return _composed((classes, files, Path.cwd()), typed).values


# Hydra's results are kept for as long as the plugins and files that they came from are the same.
@lru_cache(maxsize=1)
def _app(ingredients: object) -> HydraApp:
    return HydraApp()


@lru_cache(maxsize=256)
def _composed(ingredients: object, overrides: tuple[str, ...]) -> Composed:
    return _app(ingredients).compose(overrides)
