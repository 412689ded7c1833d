"""The lab as a Hydra application: its config groups, and the configs that Hydra composes."""

import argparse
import pickle
import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import cloudpickle
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, flag_override
from omegaconf.errors import InterpolationResolutionError, OmegaConfBaseException

from .._support.files import CONF
from .._support.passwords import without_password
from ..catalog.discovery import refresh
from ..catalog.spec import Config, plugin_node
from ..contracts import KINDS
from ..errors import LabError
from ..registry import Plugin
from .overrides import (
    check_keys,
    check_options,
    check_selections,
    is_mapping,
    is_swept,
    override_key,
    parse_override,
    quote_text_values,
)
from .private_api import Runtime, combinations, get_args_parser

_REFUSALS = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, KeyError)
_GONE = re.compile(r"Interpolation key '(.+?)' not found")


@contextmanager
def brief_errors() -> Iterator[None]:
    try:
        yield
    except LabError:
        raise
    except _REFUSALS as error:
        message = f"{error} {error.__cause__ or ''}".partition("Config search path")[0]
        if isinstance(error, InterpolationResolutionError) and (gone := _GONE.search(message)):
            key = gone[1]
            message = f"an interpolation needs {key}, which is not set; correct it, or set {key}"
        elif isinstance(error, InterpolationResolutionError):
            message = "an interpolation cannot be resolved; correct it: " + str(error)
        elif isinstance(error, KeyError) and not isinstance(error, OmegaConfBaseException):
            message = f"the config needs {error}, which is not set; set it"
        raise LabError(without_password(" ".join(message.split()))) from error


def literal(text: str) -> str:
    """Text that OmegaConf will not take for an interpolation."""
    return text.replace("${", "\\${")


class _Values(dict[str, Any]):
    def __missing__(self, key: str) -> Any:
        raise LabError(f"{key} was removed from the config, and is needed; leave out ~{key}")


@dataclass(frozen=True)
class Composed:
    """A config as Hydra composed it, with Hydra's own part."""

    cfg: DictConfig
    runtime: Runtime

    @property
    def values(self) -> Config:
        return _Values({str(key): self.select(str(key)) for key in self.cfg if key != "hydra"})

    def select(self, key: str) -> Any:
        """One key's value in plain types, with its interpolations filled in."""
        with self.runtime.active(), brief_errors():
            current = HydraConfig.instance()
            # ${hydra:...} reads this. Its setter would copy Hydra's whole node for every key.
            outer, current.cfg = current.cfg, self.cfg  # type: ignore[assignment]
            try:
                value = OmegaConf.select(self.cfg, key, default="???")
                return (
                    OmegaConf.to_container(value, resolve=True)
                    if OmegaConf.is_config(value)
                    else value
                )
            finally:
                current.cfg = outer

    def raw(self, key: str = "") -> Any:
        """A mapping or a list, with its interpolations as they were written."""
        return OmegaConf.to_container(OmegaConf.select(self.cfg, key))

    def set(self, key: str, value: Any) -> None:
        OmegaConf.update(self.cfg, key, value, force_add=True)

    def without_passwords(self) -> "Composed":
        """A copy that may be written to files. What a launcher or a job needs stays whole."""
        cfg = pickle.loads(cloudpickle.dumps(self.cfg))  # Several times faster than deepcopy.
        raw = self.raw()
        del raw["hydra"]["launcher"], raw["hydra"]["job"]["env_set"]
        _mask(cfg, raw)
        return Composed(cfg, self.runtime)


def _mask(node: Any, raw: dict[Any, Any] | list[Any]) -> None:
    for key, value in raw.items() if isinstance(raw, dict) else enumerate(raw):
        if isinstance(value, dict | list) and "://" in str(value):
            _mask(node[key], value)
        elif isinstance(value, str) and without_password(value) != value:
            with flag_override(node, "readonly", False):
                node[key] = without_password(value)


class HydraApp:
    def __init__(self, config_name: str = "config", config_dir: Path | None = None) -> None:
        if config_dir and not config_dir.is_dir():
            raise LabError(f"--config-dir {config_dir} is not a folder; name one that exists")
        plugins = refresh().plugins.values()
        self.config_name = config_name
        self.runtime = Runtime("rdmdl-lab", CONF, config_dir.absolute() if config_dir else None)
        # The random part keeps launches of the same second apart.
        self.launch_id = launch_id = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{secrets.token_hex(2)}"
        self.runtime.resolvers |= {"launch_id": lambda: launch_id, "best": _best_direction}
        for plugin in plugins:
            self.runtime.store.store(plugin.name, _node(plugin), group=plugin.kind)
        self._set_sweeper_defaults()

    def _set_sweeper_defaults(self) -> None:
        """Optuna's own would minimise AUROC, unseeded, and give up at the first failed trial."""
        store = self.runtime.store
        if "optuna.yaml" not in store.list("hydra/sweeper"):
            return
        changes = {"optuna": {"direction": "${best:${sweep.metric}}", "max_failure_rate": 1.0}}
        changes |= {
            f"sampler/{n}": {"seed": "${seed}"} for n in store.list("hydra/sweeper/sampler")
        }
        for path, values in changes.items():
            found = store.load(f"hydra/sweeper/{path.removesuffix('.yaml')}.yaml")
            for key in values.keys() & found.node.keys():
                found.node[key] = values[key]
            self.runtime.replace(found)

    def options_of(self, group: str, overrides: Sequence[str] = ()) -> list[str]:
        with self.runtime.active(), brief_errors():
            return self.runtime.loader.get_group_options(
                group, config_name=self.config_name, overrides=list(overrides)
            )

    def compose(self, overrides: Sequence[str], is_sweep: bool = False) -> Composed:
        mode = RunMode.MULTIRUN if is_sweep else RunMode.RUN
        with self._explaining(overrides):
            cfg = self.runtime.loader.load_configuration(self.config_name, list(overrides), mode)
        return Composed(cfg, self.runtime)

    def compose_job(self, launch: Composed, overrides: Sequence[str]) -> Composed:
        with self._explaining([*launch.raw("hydra.overrides.hydra"), *overrides]):
            cfg = self.runtime.loader.load_sweep_config(launch.cfg, list(overrides))
        return Composed(cfg, self.runtime)

    @contextmanager
    def _explaining(self, overrides: Sequence[str]) -> Iterator[None]:
        check_selections(overrides)
        try:
            with self.runtime.active(), brief_errors():
                yield
        except LabError:
            check_options(overrides, lambda group: self.options_of(group, overrides))
            choices = [
                text
                for text in overrides
                if override_key(text) == "hydra.searchpath"
                or (self.options_of(override_key(text), overrides) and not is_mapping(text))
            ]
            plain: Any = None
            with suppress(*_REFUSALS), self.runtime.active():
                load = self.runtime.loader.load_configuration
                plain = OmegaConf.to_container(load(self.config_name, choices, RunMode.MULTIRUN))
            if plain:
                check_keys([text for text in overrides if text not in choices], plain)
            raise

    def expand(self, overrides: Sequence[str]) -> list[list[str]]:
        """Every combination of the swept values. Of two overrides of one key, the later counts."""
        for text in overrides:
            if parse_override(text).is_interval_sweep():
                raise LabError(f"{text} is no grid; list values, or add hydra/sweeper=optuna")
        # To the sweeper, dataset={count:5} would replace dataset=sim.
        apart = [text for text in overrides if override_key(text) in KINDS and is_mapping(text)]
        with self.runtime.active(), brief_errors():
            parser = OverridesParser.create(self.runtime.loader)
            parsed = parser.parse_overrides([text for text in overrides if text not in apart])
            return [[*apart, *combination] for combination in combinations(parsed)]


def _best_direction(metric: str) -> str:
    return "minimize" if metric == "log_loss" else "maximize"


def _node(plugin: Plugin) -> DictConfig:
    defaults = plugin_node(plugin)
    node = OmegaConf.create({k: v if k == "seed" else _literals(v) for k, v in defaults.items()})
    for key, default in defaults.items():
        if isinstance(default, dict):
            OmegaConf.set_struct(node[key], False)  # A mapping takes any key.
    return node


def _literals(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _literals(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_literals, value))
    return literal(value) if isinstance(value, str) else value


def resolve(
    overrides: Sequence[str] = (), config_dir: Path | None = None, config_name: str = "config"
) -> Config:
    """The config that these overrides give, as plain values."""
    classes = tuple((key, plugin.cls) for key, plugin in refresh().plugins.items())
    typed = tuple(quote_text_values(overrides))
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


def show_config(
    app: HydraApp, overrides: Sequence[str], part: str, package: str | None, resolve: bool
) -> None:
    overrides = quote_text_values(overrides)
    app.compose(overrides)  # For our wording of a mistake.
    with app.runtime.active(), brief_errors():
        app.runtime.hydra.show_cfg(app.config_name, overrides, part, package, resolve)


def show_info(app: HydraApp, overrides: Sequence[str], topic: str) -> None:
    with app.runtime.active(), brief_errors():
        app.runtime.hydra.show_info(topic, app.config_name, quote_text_values(overrides))


def show_hydra_help(app: HydraApp, overrides: Sequence[str]) -> None:
    arguments = argparse.Namespace(overrides=list(overrides))
    with app.runtime.active(), brief_errors():
        app.runtime.hydra.hydra_help(app.config_name, get_args_parser(), arguments)


def complete(app: HydraApp, request: Sequence[str]) -> None:
    """``install=bash`` prints the shell's script, which calls back with ``query=bash``."""
    with app.runtime.active(), brief_errors():
        app.runtime.hydra.shell_completion(app.config_name, list(request))
