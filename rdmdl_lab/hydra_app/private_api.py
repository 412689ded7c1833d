"""Everything that the lab needs from Hydra beyond its public interface.

Hydra keeps its state in singletons, and offers a whole application only through ``hydra.main``,
which owns the process. The lab must also run in a notebook and inside another Hydra application,
so it has a ``Runtime`` of its own.

The shortcuts below compose a job in 0.04 s in place of 0.16 s. They override private methods, so
they apply only to the versions in ``TESTED_VERSIONS``. Any other gets Hydra's plain loader.
"""

import copy
import logging
import pickle
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import cached_property, lru_cache, partial
from itertools import takewhile
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

import cloudpickle
import hydra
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
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from hydra.core.utils import (
    JobReturn,
    JobStatus,
    configure_log,
    env_override,
    run_job,
    setup_globals,
)
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf, base, grammar_parser
from omegaconf.basecontainer import BaseContainer

__all__ = [
    "Callbacks",
    "JobReturn",
    "JobStatus",
    "Runtime",
    "combinations",
    "configure_log",
    "env_override",
    "error_of",
    "get_args_parser",
    "run_job",
]

# Hydra's version, and the start of OmegaConf's.
TESTED_VERSIONS = {("1.3.8", "2.3"), ("1.4.0rc3", "2.4")}

_lock = threading.RLock()
# In OmegaConf 2.3 the shorter name is another function, and in 2.4 the longer one is deprecated.
_register_resolver: Any = (
    OmegaConf.register_new_resolver
    if omegaconf.__version__.startswith("2.3")
    else OmegaConf.register_resolver
)


class Runtime:
    """A Hydra with state of its own, which replaces the process's while it is active."""

    def __init__(self, name: str, conf: Path, config_dir: Path | None) -> None:
        self.resolvers: dict[str, Callable[..., Any]] = {}
        self.has_shortcuts = (hydra.__version__, omegaconf.__version__[:3]) in TESTED_VERSIONS
        with _lock:
            plugins = Plugins.instance()  # Finding them fills the store with Hydra's own groups.
            self.store = object.__new__(_UncopiedStore if self.has_shortcuts else ConfigStore)
            self.store.repo = _hydras_own_groups()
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
                self.loader = (
                    _CachingLoader(search_path, conf)
                    if self.has_shortcuts
                    else ConfigLoaderImpl(search_path)
                )
                self.hydra = Hydra(name, self.loader)

    @contextmanager
    def active(self) -> Iterator[None]:
        """Swap in this runtime's singletons and resolvers, and restore logging afterwards."""
        with _lock:
            outer_instances, outer_resolvers = Singleton._instances, BaseContainer._resolvers
            if outer_instances is self._instances:
                yield
                return
            root = logging.getLogger()
            level, handlers = root.level, root.handlers[:]
            Singleton._instances, BaseContainer._resolvers = self._instances, dict(outer_resolvers)
            try:
                setup_globals()
                for name, resolver in self.resolvers.items():
                    _register_resolver(name, resolver, replace=True)
                with _cached_interpolations() if self.has_shortcuts else nullcontext():
                    yield
            finally:
                Singleton._instances, BaseContainer._resolvers = outer_instances, outer_resolvers
                root.setLevel(level)
                root.handlers[:] = handlers

    def add_option(self, group: str, name: str, make_node: Callable[[], DictConfig]) -> None:
        """Add an option to a config group. With the shortcuts, it is made when it is selected."""
        if self.has_shortcuts:
            file = f"{name}.yaml"
            self.store.repo.setdefault(group, {})[file] = _LazyNode(file, group, make_node)
        else:
            self.store.store(name, make_node(), group=group)

    @contextmanager
    def without_store(self) -> Iterator[None]:
        """Empty the config store. Launchers send it with every job, which has no use for it."""
        groups, self.store.repo = self.store.repo, {}
        try:
            yield
        finally:
            self.store.repo = groups

    def create_sweeper(self, cfg: DictConfig, launcher: object, callbacks: Callbacks) -> Any:
        """The configured sweeper plugin, set up to hand its jobs to ``launcher``."""
        plugins = vars(self._instances[Plugins])
        plugins["instantiate_launcher"] = lambda *arguments, **named: launcher
        try:
            return Plugins.instance().instantiate_sweeper(
                hydra_context=HydraContext(self.loader, callbacks),
                task_function=lambda cfg: None,
                config=cfg,
            )
        finally:
            del plugins["instantiate_launcher"]


def _hydras_own_groups() -> dict[str, Any]:
    """A copy of the groups that Hydra and its plugins have stored, without an application's."""

    def copied(group: Any) -> Any:
        is_group = isinstance(group, Mapping)
        return {name: copied(item) for name, item in group.items()} if is_group else group

    stored = ConfigStore.instance().repo
    groups = {name: copied(stored[name]) for name in stored if name.startswith(("hydra", "_dummy"))}
    # If Hydra's Optuna plugin is installed, its configs would clash with the lab's.
    for name in ("optuna.yaml", "sampler"):
        groups["hydra"]["sweeper"].pop(name, None)
    return groups


def _use_current_behaviour() -> None:
    """Hydra 1.3 acts as 1.1 did unless it is told otherwise. Later versions need no telling."""
    if not isinstance(VersionBase.instance().version_base, str):
        from hydra.version import setbase

        setbase(None)


@contextmanager
def current_config(cfg: DictConfig) -> Iterator[None]:
    """Make ``${hydra:...}`` read this config. Hydra's own setter would copy its whole node."""
    current = HydraConfig.instance()
    outer, current.cfg = current.cfg, cfg  # type: ignore[assignment]
    try:
        yield
    finally:
        current.cfg = outer


def create_launcher(context: HydraContext, task: Any, cfg: DictConfig, local: bool) -> Launcher:
    """The configured launcher, or with ``local`` the one that runs jobs in this process."""
    if not local:
        return Plugins.instance().instantiate_launcher(context, task, cfg)
    classes: Any = Plugins.instance().discover(Launcher)
    launcher = next(cls for cls in classes if cls.__name__ == "BasicLauncher")()
    launcher.setup(hydra_context=context, task_function=task, config=cfg)
    return launcher


class JobNumbers(int):
    """A first job number that gives any numbers, since launchers count as ``first + index``.

    Reused jobs are not sent to the launcher, so the numbers of the others have gaps.
    """

    numbers: list[int]

    def __new__(cls, numbers: list[int]) -> Self:
        self = super().__new__(cls, numbers[0])
        self.numbers = numbers
        return self

    def __add__(self, index: int) -> int:
        return self.numbers[index]


def combinations(overrides: Sequence[Override]) -> list[list[str]]:
    """The overrides of each job that Hydra's basic sweeper would launch."""
    return BasicSweeper.split_arguments(list(overrides), max_batch_size=None)[0]


def error_of(result: JobReturn) -> BaseException | None:
    """What a job raised. Asking for ``return_value`` would print it and raise it."""
    return result._return_value if result.status == JobStatus.FAILED else None


# The shortcuts.


class _UncopiedStore(ConfigStore):
    """Hydra copies the whole store for each config, although it copies each node that it loads."""

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class _LazyNode(ConfigNode):
    """A stored config that is made on first use. A launch selects few of the hundred plugins."""

    def __init__(self, name: str, group: str, make_node: Callable[[], DictConfig]) -> None:
        self.name, self.group, self.package, self.provider = name, group, None, None
        self._make_node = make_node

    @cached_property
    def node(self) -> DictConfig:  # type: ignore[override]
        return self._make_node()


class _Pickles:
    """Loaded configs as pickles, which load several times faster than OmegaConf copies.

    Hydra's own groups are kept for later launches too, unless a user's folder could replace them.
    """

    def __init__(self, conf: Path) -> None:
        self._of_launch: dict[Any, bytes] = {}
        files = sorted(conf.glob("hydra/**/*.yaml"))
        self._lasting = _lasting_pickles(tuple((file, file.read_bytes()) for file in files))

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def load(self, key: Any, sources: list[Any], is_hydras: bool, make: Callable[[], Any]) -> Any:
        lasts = is_hydras and {source.provider for source in sources} <= {"hydra", "main", "schema"}
        pickles = self._lasting if lasts else self._of_launch
        key = (key, *(source.path for source in sources))
        if key not in pickles:
            if (config := make()) is None:  # An application may yet add it to Hydra's store.
                return None
            pickles[key] = cloudpickle.dumps(config)
        return pickle.loads(pickles[key])


@lru_cache(maxsize=1)
def _lasting_pickles(files: object) -> dict[Any, bytes]:
    return {}


class _CachingRepository(ConfigRepository):
    """Parses each YAML file once."""

    pickles: _Pickles

    def load_config(self, config_path: str) -> Any:
        load = partial(super().load_config, config_path)
        return self.pickles.load(config_path, self.sources, config_path.startswith("hydra/"), load)


class _CachingLoader(ConfigLoaderImpl):
    """Merges Hydra's own groups, with which every job's config starts, once."""

    def __init__(self, search_path: Any, conf: Path) -> None:
        super().__init__(search_path)
        self.repository = repository = _CachingRepository(search_path)
        repository.pickles = self._pickles = _Pickles(conf)

    def _compose_config_from_defaults_list(self, defaults: list[Any], repo: Any) -> DictConfig:
        merge = super()._compose_config_from_defaults_list
        own = list(takewhile(lambda default: default.config_path.startswith("hydra/"), defaults))
        key = tuple((default.config_path, default.package) for default in own)
        config = self._pickles.load(key, repo.get_sources(), True, partial(merge, own, repo))
        merged: Any = SimpleNamespace(config=config, config_path="hydra/config")
        return merge([merged, *defaults[len(own) :]], repo)

    def _load_single_config(self, default: Any, repo: Any) -> Any:
        is_merged = isinstance(default, SimpleNamespace)
        return default if is_merged else super()._load_single_config(default, repo)


_cached_parse = lru_cache(maxsize=1024)(grammar_parser.parse)


@contextmanager
def _cached_interpolations() -> Iterator[None]:
    """Parse each interpolation once, and skip the map that only interpolated defaults need."""
    create_map: Any = getattr(defaults_list, "_create_interpolation_map", None)  # Hydra 1.3 only.

    def create_map_if_needed(overrides: Any, defaults: list[Any], self_added: bool) -> Any:
        is_needed = any(default.is_interpolation() for default in defaults)
        return create_map(overrides, defaults, self_added) if is_needed else None

    parse, base.parse = base.parse, _cached_parse
    if create_map:
        vars(defaults_list)["_create_interpolation_map"] = create_map_if_needed
    try:
        yield
    finally:
        base.parse = parse
        if create_map:
            vars(defaults_list)["_create_interpolation_map"] = create_map
