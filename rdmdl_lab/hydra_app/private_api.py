"""All that the lab needs of Hydra beyond its public interface.

Hydra keeps its state in singletons, and offers whole applications only through ``hydra.main``,
which owns the process. The lab has to run inside such an application, and inside a notebook.
"""

import copy
import logging
import pickle
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache, reduce
from itertools import takewhile
from operator import getitem
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

import cloudpickle
import omegaconf
from hydra._internal import defaults_list
from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_store import ConfigNode, ConfigStore
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn, JobStatus, setup_globals
from hydra.plugins.config_source import ConfigResult
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf, base, grammar_parser
from omegaconf.basecontainer import BaseContainer

__all__ = ["Callbacks", "Runtime", "combinations", "error_of", "get_args_parser"]

_turn = threading.RLock()
# In OmegaConf 2.3 the shorter name is another function, and in 2.4 the longer one is deprecated.
_IS_OLD = omegaconf.__version__.startswith("2.3")
_register_resolver: Any = (
    OmegaConf.register_new_resolver if _IS_OLD else OmegaConf.register_resolver
)


class _Store(ConfigStore):
    """Hydra copies the whole store for each config. It copies each node that it loads, too."""

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class _Loaded(dict[Any, bytes]):
    """Pickles, which load several times faster than OmegaConf copies."""

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class _Repository(ConfigRepository):
    """Keeps what Hydra has loaded, so that a sweep parses each YAML file once."""

    loaded: _Loaded

    def load_config(self, config_path: str) -> ConfigResult | None:
        key = (config_path, *(source.path for source in self.sources))
        if key not in self.loaded:
            self.loaded[key] = cloudpickle.dumps(super().load_config(config_path))
        return pickle.loads(self.loaded[key])


class _Loader(ConfigLoaderImpl):
    """Keeps Hydra's merge of its own groups, with which every job's config starts."""

    def __init__(self, search_path: Any) -> None:
        super().__init__(search_path)
        self.repository = repository = _Repository(search_path)
        repository.loaded = self._loaded = _Loaded()

    def _compose_config_from_defaults_list(self, defaults: list[Any], repo: Any) -> DictConfig:
        merge = super()._compose_config_from_defaults_list
        own = list(takewhile(lambda default: default.config_path.startswith("hydra/"), defaults))
        key = (*((d.config_path, d.package) for d in own), *(s.path for s in repo.get_sources()))
        if key not in self._loaded:
            self._loaded[key] = cloudpickle.dumps(merge(own, repo))
        merged: Any = SimpleNamespace(
            config=pickle.loads(self._loaded[key]), config_path="hydra/config"
        )
        return merge([merged, *defaults[len(own) :]], repo)

    def _load_single_config(self, default: Any, repo: Any) -> Any:
        is_merged = isinstance(default, SimpleNamespace)
        return default if is_merged else super()._load_single_config(default, repo)


_parse = lru_cache(maxsize=1024)(grammar_parser.parse)
_interpolation_map = getattr(defaults_list, "_create_interpolation_map", None)


def _map_if_needed(overrides: Any, defaults: list[Any], self_added: bool) -> Any:
    """Hydra 1.3 builds this for each list of defaults, and reads it for interpolations only."""
    is_needed = _interpolation_map and any(default.is_interpolation() for default in defaults)
    return _interpolation_map(overrides, defaults, self_added) if is_needed else None  # type: ignore[misc]


@contextmanager
def _without_repeated_work() -> Iterator[None]:
    """OmegaConf parses an interpolation anew whenever it meets one."""
    parse, base.parse = base.parse, _parse
    if _interpolation_map:
        vars(defaults_list)["_create_interpolation_map"] = _map_if_needed
    try:
        yield
    finally:
        base.parse = parse
        if _interpolation_map:
            vars(defaults_list)["_create_interpolation_map"] = _interpolation_map


class Runtime:
    """A Hydra with state of its own, which stands in for the process's while it is active."""

    def __init__(self, name: str, conf: Path, config_dir: Path | None) -> None:
        self.resolvers: dict[str, Callable[..., Any]] = {}
        with _turn:
            plugins = Plugins.instance()  # Finding them fills the store with Hydra's own groups.
            groups = ConfigStore.instance().repo.items()
            self.store = object.__new__(_Store)
            self.store.repo = {
                k: _branches(v) for k, v in groups if k.startswith(("hydra", "_dummy"))
            }
            self._instances: dict[Any, Any] = {
                Plugins: copy.copy(plugins),
                SourcesRegistry: SourcesRegistry.instance(),
                ConfigStore: self.store,
            }
            with self.active():
                _use_current_behaviour()
                search_path = create_config_search_path(f"file://{conf}")
                if config_dir:
                    search_path.prepend("command-line", f"file://{config_dir}")
                self.loader = _Loader(search_path)
                self.hydra = Hydra(name, self.loader)

    @contextmanager
    def active(self) -> Iterator[None]:
        with _turn:
            host, resolvers = Singleton._instances, BaseContainer._resolvers
            if host is self._instances:
                yield
                return
            root = logging.getLogger()
            level, handlers = root.level, root.handlers[:]
            Singleton._instances, BaseContainer._resolvers = self._instances, dict(resolvers)
            try:
                setup_globals()
                for name, resolver in self.resolvers.items():
                    _register_resolver(name, resolver, replace=True)
                with _without_repeated_work():
                    yield
            finally:
                Singleton._instances, BaseContainer._resolvers = host, resolvers
                root.setLevel(level)
                root.handlers[:] = handlers

    def replace(self, config: ConfigNode) -> None:
        """Put a config in the place of its namesake, of which ``store`` would warn in Hydra 1.4."""
        reduce(getitem, str(config.group).split("/"), self.store.repo)[config.name] = config

    @contextmanager
    def lending(self, launcher: object) -> Iterator[None]:
        """A sweeper that is set up in this block gets this launcher."""
        plugins = vars(self._instances[Plugins])
        plugins["instantiate_launcher"] = lambda *arguments, **named: launcher
        try:
            yield
        finally:
            del plugins["instantiate_launcher"]

    @contextmanager
    def travelling_light(self) -> Iterator[None]:
        """Launchers send the store along with every job, and a composed job has no use for it."""
        groups, self.store.repo = self.store.repo, {}
        try:
            yield
        finally:
            self.store.repo = groups


def _branches(group: Any) -> Any:
    if isinstance(group, Mapping):
        return {name: _branches(member) for name, member in group.items()}
    return group


def _use_current_behaviour() -> None:
    """Hydra 1.3 acts as 1.1 did unless it is told otherwise. Later ones need no telling."""
    if not isinstance(VersionBase.instance().version_base, str):
        from hydra.version import setbase

        setbase(None)


def combinations(overrides: Sequence[Override]) -> list[list[str]]:
    """What Hydra's basic sweeper would launch."""
    return BasicSweeper.split_arguments(list(overrides), max_batch_size=None)[0]


def error_of(result: JobReturn) -> BaseException | None:
    """What a job raised. Asking for ``return_value`` would print, and raise it."""
    return result._return_value if result.status == JobStatus.FAILED else None
