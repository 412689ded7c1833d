"""Keeps the import path of every module that has moved since a release."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module, and the modules that hold its names now. One without any is an old package.
MOVED: dict[str, tuple[str, ...]] = {
    "runs": (),
    "assembly": ("catalog.assembly",),
    "config": ("compose.config", "compose.overrides", "catalog.nodes"),
    "discovery": ("catalog.discovery",),
    "drawing": ("_support.drawing",),
    "environment": ("_support.environment",),
    "files": ("_support.files",),
    "locations": ("_support.locations",),
    "metrics": ("results.metrics",),
    "outside": ("usercode.outside",),
    "runs.cache": ("execution.cache",),
    "runs.driver": ("compose.driver",),
    "runs.evaluation": ("execution.evaluation",),
    "runs.hydra_runtime": ("compose.app",),
    "runs.job": ("execution.job",),
    "runs.logbook": ("tracking.logbook",),
    "runs.manifest": ("results.manifest",),
    "runs.naming": ("results.naming",),
    "runs.options": ("execution.options",),
    "runs.plan": ("compose.plan",),
    "runs.processes": ("_support.processes",),
    "runs.record": ("results.record",),
    "runs.sources": ("execution.sources",),
    "runs.store": ("tracking.store",),
    "runs.tracking": ("tracking.tracker",),
    "runs.worker": ("execution.worker",),
    "scaffold": ("catalog.scaffold",),
    "terminal": ("_support.terminal",),
    "wording": ("_support.wording",),
}

_PREFIX = "rdmdl_lab."


def homes_of(module: str) -> tuple[str, ...] | None:
    """Where the names of an old module are now, or None if it has not moved."""
    homes = MOVED.get(module.removeprefix(_PREFIX)) if module.startswith(_PREFIX) else None
    return None if homes is None else tuple(_PREFIX + home for home in homes)


class _Aliases(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        homes = homes_of(name)
        return None if homes is None else ModuleSpec(name, self, is_package=not homes)

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(home) for home in homes_of(module.__name__) or ()]
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]
            return
        for home in reversed(homes):
            vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})


def install() -> None:
    sys.meta_path.insert(0, _Aliases())
