"""The lab as a Hydra application: its config groups, and the configs that Hydra composes."""

import argparse
import io
import math
import pickle
import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import cloudpickle
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, flag_override
from omegaconf.errors import InterpolationResolutionError, OmegaConfBaseException

from .._support.files import CONF
from .._support.passwords import without_password
from ..catalog.discovery import refresh
from ..catalog.spec import Config, plugin_node
from ..errors import LabError
from ..execution.metrics import build_with_objective
from ..execution.options import as_list
from ..kinds import GROUPS
from ..registry import Plugin
from .overrides import (
    check_job_count,
    check_keys,
    check_options,
    check_selections,
    count_values,
    is_mapping,
    override_key,
    parse_override,
    quote_text_values,
    refuse_sweep,
)
from .private_api import Runtime, combinations, current_config, get_args_parser

_HYDRA_ERRORS = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, KeyError)
_MISSING_KEY = re.compile(r"Interpolation key '(.+?)' not found")
_ABSENT = object()


@contextmanager
def brief_errors() -> Iterator[None]:
    """Turn an error of Hydra's or OmegaConf's into a ``LabError`` of one line."""
    try:
        yield
    except LabError:
        raise
    except _HYDRA_ERRORS as error:
        if isinstance(error.__context__, LabError):  # One of the lab's resolvers raised it.
            raise error.__context__ from None
        message = f"{error} {error.__cause__ or ''}".partition("Config search path")[0]
        if isinstance(error, InterpolationResolutionError):
            if missing := _MISSING_KEY.search(message):
                key = missing[1]
                message = (
                    f"an interpolation needs {key}, which is not set; correct it, or set {key}"
                )
            else:
                message = f"an interpolation cannot be resolved; correct it: {error}"
        elif isinstance(error, KeyError) and not isinstance(error, OmegaConfBaseException):
            message = f"the config needs {error}, which is not set; set it"
        raise LabError(" ".join(message.split())) from error


def literal(text: str) -> str:
    """Text that OmegaConf will not take for an interpolation."""
    return text.replace("${", "\\${")


class _Values(dict[str, Any]):
    """A config's values, with a clear error for a key that ``~key`` has removed."""

    def __missing__(self, key: str) -> Any:
        raise LabError(f"{key} was removed from the config, and is needed; leave out ~{key}")


@dataclass(frozen=True)
class ComposedConfig:
    """A config as Hydra composed it, including the ``hydra`` node."""

    cfg: DictConfig
    runtime: Runtime

    @property
    def values(self) -> Config:
        """All but the ``hydra`` node, in plain types."""
        return _Values({str(key): self.select(str(key)) for key in self.cfg if key != "hydra"})

    def select(self, key: str) -> Any:
        """One key's value in plain types, with its interpolations filled in."""
        with self.runtime.active(), brief_errors(), current_config(self.cfg):
            value = OmegaConf.select(self.cfg, key, default="???")
            if OmegaConf.is_config(value):
                return OmegaConf.to_container(value, resolve=True)
            return value

    def raw(self, key: str = "") -> Any:
        """A mapping or a list, with its interpolations as they were written."""
        return OmegaConf.to_container(OmegaConf.select(self.cfg, key))

    def set(self, key: str, value: Any, merge: bool = True) -> None:
        try:
            OmegaConf.update(self.cfg, key, value, merge=merge)
        except OmegaConfBaseException:  # Only when it is needed, since it visits every node.
            OmegaConf.update(self.cfg, key, value, merge=merge, force_add=True)

    def without_passwords(self) -> "ComposedConfig":
        """A copy to write to files. Only the launcher's keys and ``env_set`` keep passwords."""
        cfg = pickle.loads(cloudpickle.dumps(self.cfg))  # Several times faster than deepcopy.
        raw = self.raw()
        del raw["hydra"]["launcher"], raw["hydra"]["job"]["env_set"]
        _mask_passwords(cfg, raw)
        return ComposedConfig(cfg, self.runtime)


def _mask_passwords(node: Any, raw: dict[Any, Any] | list[Any]) -> None:
    for key, value in raw.items() if isinstance(raw, dict) else enumerate(raw):
        if isinstance(value, dict | list) and "://" in str(value):
            _mask_passwords(node[key], value)
        elif isinstance(value, str) and without_password(value) != value:
            with flag_override(node, "readonly", False):
                node[key] = without_password(value)


class HydraApp:
    """The ``conf`` folder and the registered plugins, as a Hydra application."""

    def __init__(self, config_name: str = "config", config_dir: Path | None = None) -> None:
        if config_dir and not config_dir.is_dir():
            raise LabError(f"--config-dir {config_dir} is not a folder; name one that exists")
        plugins = refresh().plugins.values()
        self.config_name, self.config_dir = config_name, config_dir
        self.runtime = Runtime("rdmdl-lab", CONF, config_dir.absolute() if config_dir else None)
        # The random part keeps launches of the same second apart.
        self.launch_id = launch_id = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{secrets.token_hex(2)}"
        self.runtime.resolvers |= {"launch_id": lambda: launch_id, "best": _best_direction}
        for plugin in plugins:
            if plugin.kind in GROUPS:
                self.runtime.add_option(plugin.kind, plugin.name, partial(_config_node, plugin))

    def group_options(self, group: str, overrides: Sequence[str] = ()) -> list[str]:
        """The names of a config group's options."""
        with self.runtime.active(), brief_errors():
            return self.runtime.loader.get_group_options(
                group, config_name=self.config_name, overrides=list(overrides)
            )

    def compose(self, overrides: Sequence[str], is_sweep: bool = False) -> ComposedConfig:
        """The config of a run, or of a whole sweep."""
        mode = RunMode.MULTIRUN if is_sweep else RunMode.RUN
        with self._explain_errors(overrides):
            cfg = self.runtime.loader.load_configuration(self.config_name, list(overrides), mode)
        return ComposedConfig(cfg, self.runtime)

    def compose_job(self, launch: ComposedConfig, overrides: Sequence[str]) -> ComposedConfig:
        """The config of one job of a sweep."""
        with self._explain_errors([*launch.raw("hydra.overrides.hydra"), *overrides]):
            cfg = self.runtime.loader.load_sweep_config(launch.cfg, list(overrides))
        return ComposedConfig(cfg, self.runtime)

    @contextmanager
    def _explain_errors(self, overrides: Sequence[str]) -> Iterator[None]:
        """If composing fails, look for the unknown option or key, and list the valid ones."""
        check_selections(overrides)
        try:
            with self.runtime.active(), brief_errors():
                yield
        except LabError:
            self._check_not_saved_sweep()
            check_options(overrides, lambda group: self.group_options(group, overrides))
            choices = [
                text
                for text in overrides
                if override_key(text) == "hydra.searchpath"
                or (self.group_options(override_key(text), overrides) and not is_mapping(text))
            ]
            plain: Any = None
            with suppress(*_HYDRA_ERRORS), self.runtime.active():
                load = self.runtime.loader.load_configuration
                plain = OmegaConf.to_container(load(self.config_name, choices, RunMode.MULTIRUN))
            if plain:
                check_keys([text for text in overrides if text not in choices], plain)
            raise

    def _check_not_saved_sweep(self) -> None:
        """Earlier releases saved a preset's grids in each job's config, which cannot be run."""
        file = (self.config_dir or CONF) / f"{self.config_name.removesuffix('.yaml')}.yaml"
        try:
            saved = yaml.safe_load(file.read_bytes())
            is_saved_sweep = "defaults" not in saved and saved["sweep"]["grids"]
        except (OSError, yaml.YAMLError, KeyError, TypeError):
            return
        if is_saved_sweep:
            raise LabError(
                f"{file} is a saved job's config; repeat it with rdmdl-lab reproduce RUN"
            )

    def parse(self, overrides: Sequence[str]) -> list[Any]:
        """Hydra's reading of overrides, in which ``glob()`` knows the groups' options."""
        with self.runtime.active(), brief_errors():
            return OverridesParser.create(self.runtime.loader).parse_overrides(list(overrides))

    def expand(self, overrides: Sequence[str]) -> list[list[str]]:
        """Every combination of the swept values. Of two overrides of one key, the later counts."""
        for text in overrides:
            if parse_override(text).is_interval_sweep():
                raise LabError(f"{text} has no steps; list values, or add hydra/sweeper=optuna")
        # To the sweeper, dataset={count:5} would replace dataset=sim.
        apart = [text for text in overrides if override_key(text) in GROUPS and is_mapping(text)]
        with self.runtime.active(), brief_errors():
            parsed = self.parse([text for text in overrides if text not in apart])
            latest = list({override.get_key_element(): override for override in parsed}.values())
            counts = [count_values(override) for override in latest]
            if 0 in counts:
                return []
            check_job_count(math.prod(counts))
            return [[*apart, *combination] for combination in combinations(latest)]


def _best_direction(metric: str, metrics: str | Sequence[str] | None = None) -> str:
    specs = list(map(str, as_list(metrics)))
    _, objective = build_with_objective(specs, str(metric))
    return "maximize" if objective.higher_is_better else "minimize"


def _config_node(plugin: Plugin) -> DictConfig:
    """A plugin's defaults, as the option of its config group."""
    defaults = plugin_node(plugin)
    node = OmegaConf.create(
        {k: v if k == "seed" else _escape_interpolations(v) for k, v in defaults.items()}
    )
    for key, default in defaults.items():
        if isinstance(default, dict):
            OmegaConf.set_struct(node[key], False)  # A mapping takes any key.
    return node


def _escape_interpolations(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _escape_interpolations(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_escape_interpolations, value))
    return literal(value) if isinstance(value, str) else value


def resolve(
    overrides: Sequence[str] = (), config_dir: Path | None = None, config_name: str = "config"
) -> Config:
    """The config that these overrides give, as plain values."""
    classes = tuple((key, plugin.cls) for key, plugin in refresh().plugins.items())
    typed = tuple(quote_text_values(overrides))
    refuse_sweep(typed, "give one, or sweep with rdmdl-lab -m")
    if config_dir or config_name != "config" or any("searchpath" in text for text in typed):
        return HydraApp(config_name, config_dir).compose(typed).values
    files = tuple((file, file.stat().st_mtime_ns) for file in sorted(CONF.rglob("*.yaml")))
    return _composed((classes, files, Path.cwd()), typed).values


# Hydra's results are kept for as long as the plugins and files that they came from are the same.
@lru_cache(maxsize=1)
def _app(inputs: object) -> HydraApp:
    return HydraApp()


@lru_cache(maxsize=256)
def _composed(inputs: object, overrides: tuple[str, ...]) -> ComposedConfig:
    return _app(inputs).compose(overrides)


def show_config(
    app: HydraApp, overrides: Sequence[str], part: str, package: str | None, resolve: bool
) -> None:
    """``--cfg``."""
    cfg = app.compose(_of_one_job(overrides, "--cfg")).cfg
    with app.runtime.active(), brief_errors(), current_config(cfg):
        OmegaConf.set_readonly(cfg.hydra, None)
        # Hydra's own command resolves after it has dropped keys that the others refer to.
        if resolve:
            cfg.hydra.job.num, cfg.hydra.job.id = 0, "0"  # OmegaConf 2.4 resolves no "???".
            OmegaConf.resolve(cfg)
        shown: Any = app.runtime.hydra.get_sanitized_cfg(cfg, part)
        if package not in (None, "_global_"):
            shown = OmegaConf.select(shown, str(package), default=_ABSENT)
            if shown is _ABSENT:
                raise LabError(f"--cfg {part} has no key {package}; leave out --package to see all")
            if not OmegaConf.is_config(shown):
                print(without_password(str(shown)))
                return
            print(f"# @package {package}")
        _mask_passwords(shown, OmegaConf.to_container(shown))  # type: ignore[arg-type]
        print(OmegaConf.to_yaml(shown), end="")


def show_info(app: HydraApp, overrides: Sequence[str], topic: str) -> None:
    """``--info``."""
    overrides = _of_one_job(overrides, "--info")
    with app.runtime.active(), brief_errors(), redirect_stdout(io.StringIO()) as printed:
        app.runtime.hydra.show_info(topic, app.config_name, overrides)
    print(without_password(printed.getvalue()), end="")


def _of_one_job(overrides: Sequence[str], flag: str) -> list[str]:
    """The overrides with their text quoted, for a flag that cannot show a sweep."""
    typed = quote_text_values(overrides)
    refuse_sweep(typed, f"{flag} shows one job, so give one value")
    return typed


def show_hydra_help(app: HydraApp, overrides: Sequence[str]) -> None:
    """``--hydra-help``."""
    arguments = argparse.Namespace(overrides=_of_one_job(overrides, "--hydra-help"))
    with app.runtime.active(), brief_errors():
        app.runtime.hydra.hydra_help(app.config_name, get_args_parser(), arguments)


def shell_completion(app: HydraApp, request: Sequence[str]) -> None:
    """``--shell-completion``."""
    with app.runtime.active(), brief_errors():
        app.runtime.hydra.shell_completion(app.config_name, list(request))
