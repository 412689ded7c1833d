"""All that the lab needs of Hydra beyond its public interface.

Hydra keeps its state in singletons, and offers whole applications only through ``hydra.main``,
which owns the process. The lab has to run inside such an application, and inside a notebook.
"""

import copy
import logging
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn, JobStatus, setup_globals
from hydra.plugins.config_source import ConfigResult
from hydra.version import VersionBase
from omegaconf import OmegaConf
from omegaconf.basecontainer import BaseContainer

__all__ = ["Callbacks", "Runtime", "combinations", "error_of", "get_args_parser"]

_turn = threading.RLock()


class _Store(ConfigStore):
    """Hydra copies the whole store for each config. It copies each node that it loads, too."""

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class _Loaded(dict[Any, ConfigResult | None]):
    def __deepcopy__(self, memo: Any) -> Self:
        return self


class _Repository(ConfigRepository):
    """Keeps what Hydra has loaded, so that a sweep parses each YAML file once."""

    loaded: _Loaded

    def load_config(self, config_path: str) -> ConfigResult | None:
        key = (config_path, *(source.path for source in self.sources))
        if key not in self.loaded:
            self.loaded[key] = super().load_config(config_path)
        return copy.deepcopy(self.loaded[key])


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
                self.loader = ConfigLoaderImpl(search_path)
                self.loader.repository = repository = _Repository(search_path)
                repository.loaded = _Loaded()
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
                    OmegaConf.register_new_resolver(name, resolver, replace=True)
                yield
            finally:
                Singleton._instances, BaseContainer._resolvers = host, resolvers
                root.setLevel(level)
                root.handlers[:] = handlers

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
