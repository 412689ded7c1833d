"""All use of Hydra's runtime: composing configs, expanding sweeps and launching jobs."""

import contextlib
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from .._support.locations import CONF
from .._support.processes import ProcessId, exit_with
from ..catalog.discovery import discover
from ..catalog.nodes import Config, plugin_node
from ..errors import LabError
from ..execution.job import Progress, execute, prepare


@dataclass(frozen=True)
class Task:
    """What Hydra calls for each job, in this process or in a launcher's."""

    working_dir: Path
    owner: ProcessId | None
    progress: Progress | None

    def __call__(self, cfg: DictConfig) -> None:
        if self.owner:
            exit_with(self.owner)
        folder = Path(HydraConfig.get().runtime.output_dir)
        with contextlib.chdir(self.working_dir):
            execute(prepare(_values(cfg)), folder, self.progress)


def _values(cfg: DictConfig) -> Any:
    own = OmegaConf.masked_copy(cfg, [str(key) for key in cfg if key != "hydra"])
    return OmegaConf.to_container(own, resolve=True)


def _quoted(path: Path) -> str:
    return QuotedString(str(path).replace("${", "\\${"), Quote.single).with_quotes()


@contextlib.contextmanager
def _brief_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        message = f"{error} {error.__cause__ or ''}".partition("Config search path")[0]
        raise LabError(" ".join(message.split())) from None


@dataclass(frozen=True)
class Launch:
    """The config of a launch as a whole, with Hydra's own part."""

    cfg: DictConfig

    @property
    def values(self) -> Config:
        with _brief_errors():
            return _values(self.cfg)

    @property
    def launcher(self) -> str:
        return self.cfg.hydra.launcher._target_.rpartition(".")[2]

    @property
    def is_plain_loop(self) -> bool:
        """Whether Hydra would do no more than call the jobs in turn, at 0.2 s for each."""
        hydra = self.cfg.hydra
        return self.launcher == "BasicLauncher" and not (hydra.callbacks or hydra.job.env_set)

    @property
    def sweeper_grid(self) -> list[str]:
        """What ``hydra.sweeper.params`` sweeps, as overrides."""
        if not self.cfg.hydra.sweeper._target_.endswith(".BasicSweeper"):
            raise LabError("only grids can be swept; remove the hydra/sweeper override")
        return [f"{key}={value}" for key, value in (self.cfg.hydra.sweeper.params or {}).items()]

    @property
    def asks_for_sweep(self) -> bool:
        return self.cfg.hydra.mode == RunMode.MULTIRUN

    def folder(self, is_sweep: bool) -> Path:
        with _brief_errors():
            node = self.cfg.hydra.sweep if is_sweep else self.cfg.hydra.run
            return Path(str(node.dir)).absolute()

    def subfolder(self, number: int, overrides: Sequence[str], config: Config) -> str:
        """``hydra.sweep.subdir`` for one job."""
        template = OmegaConf.to_container(self.cfg.hydra.sweep)["subdir"]  # type: ignore[call-overload,index]
        if template == "${hydra.job.num}":
            return str(number)
        job = {"num": number, "id": number, "override_dirname": ",".join(sorted(overrides))}
        with _brief_errors():
            return str(OmegaConf.create({**config, "hydra": {"job": job}, "_": template})["_"])


class HydraApp:
    def __init__(self, config_name: str = "config", config_dir: Path | None = None) -> None:
        for plugin in discover().plugins.values():
            ConfigStore.instance().store(plugin.name, plugin_node(plugin), group=plugin.kind)
        # The random part keeps launches of the same second apart.
        launch_id = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{secrets.token_hex(2)}"
        OmegaConf.register_new_resolver("launch_id", lambda: launch_id, replace=True)
        search_path = create_config_search_path(f"file://{CONF}")
        if config_dir:
            if not config_dir.is_dir():
                raise LabError(f"--config-dir {config_dir} is not a folder; name one that exists")
            search_path.prepend("command-line", f"file://{config_dir.absolute()}")
        GlobalHydra.instance().clear()
        self._hydra = Hydra.create_main_hydra2("rdmdl-lab", search_path)
        self._config_name = config_name
        self.is_stock = config_name == "config" and config_dir is None

    def options_of(self, group: str) -> list[str]:
        return self._hydra.config_loader.get_group_options(group)

    def compose(self, overrides: Sequence[str]) -> Launch:
        with _brief_errors():
            cfg = self._hydra.compose_config(self._config_name, list(overrides), RunMode.RUN)
        HydraConfig.instance().set_config(cfg)
        return Launch(cfg)

    def expand(self, overrides: Sequence[str]) -> list[list[str]]:
        """Every combination of the swept values. Of two overrides of one key, the later counts."""
        with _brief_errors():
            parsed = OverridesParser.create(self._hydra.config_loader).parse_overrides(
                list(overrides)
            )
            return BasicSweeper.split_arguments(parsed, max_batch_size=None)[0]

    def show_config(self, overrides: Sequence[str], part: str, resolve: bool) -> None:
        with _brief_errors():
            self._hydra.show_cfg(self._config_name, list(overrides), part, None, resolve)

    def run(self, overrides: Sequence[str], folder: Path, progress: Progress) -> None:
        task = Task(Path.cwd(), None, progress)
        with _brief_errors():
            overrides = [*overrides, f"hydra.run.dir={_quoted(folder)}"]
            self._hydra.run(self._config_name, task, overrides)

    def sweep(
        self, launch: Launch, jobs: Sequence[tuple[Sequence[str], Path]], progress: Progress
    ) -> None:
        """Hand jobs, each as its overrides and its folder, to the configured launcher."""
        cfg, folder = launch.cfg, launch.folder(is_sweep=True)
        # Cluster jobs go on without us, and a later launch collects their results.
        owner = None if launch.launcher == "SlurmLauncher" else ProcessId.current()
        task = Task(Path.cwd(), owner, progress if launch.launcher == "BasicLauncher" else None)
        located = [
            [
                *overrides,
                f"hydra.sweep.dir={_quoted(folder)}",
                f"hydra.sweep.subdir={_quoted(job_folder)}",
            ]
            for overrides, job_folder in jobs
        ]
        with _brief_errors():
            callbacks = Callbacks(cfg)
            callbacks.on_multirun_start(config=cfg, config_name=self._config_name)
            context = HydraContext(self._hydra.config_loader, callbacks)
            launcher = Plugins.instance().instantiate_launcher(context, task, cfg)
            results = launcher.launch(located, initial_job_idx=0)
            callbacks.on_multirun_end(config=cfg, config_name=self._config_name)
            for result in results:
                _ = result.return_value  # Raises what the job raised.
