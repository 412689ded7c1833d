"""Import paths and names of earlier releases, which keep working after a module has moved."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module, and the modules that hold its names now. An old package has none.
MOVED: dict[str, tuple[str, ...]] = {
    "assembly": ("catalog.build",),
    "catalog.assembly": ("catalog.build",),
    "catalog.declarations": ("catalog.build",),
    "cli.launch": ("cli.run",),
    "cli.sweep": ("cli.run",),
    "compose": (),
    "compose.config": ("hydra_app.config", "hydra_app.overrides"),
    "compose.internals": ("hydra_app.private_api",),
    "config": ("hydra_app.config", "hydra_app.overrides", "catalog.spec"),
    "data.cleaning": ("data.benchmark",),
    "data.notices": ("data.benchmark",),
    "data.parsing": ("data.layouts",),
    "data.pip_setup": ("data.wheels",),
    "discovery": ("catalog.discovery",),
    "drawing": ("_support.drawing",),
    "environment": ("_support.environment",),
    "files": ("_support.files",),
    "inference.cautions": ("inference.checks",),
    "inference.ranking": ("inference.text",),
    "inference.support": ("inference.checks",),
    "inference.words": ("inference.text",),
    "locations": ("_support.files",),
    "metrics": ("results.metrics",),
    "outside": ("usercode.folders",),
    "panel": ("ensemble",),
    "report.build": ("report.page",),
    "report.exports": ("report.page",),
    "report.pairwise": ("report.diagnostics",),
    "results.record": ("results.run",),
    "runs": (),
    "runs.cache": ("execution.cache",),
    "runs.driver": ("hydra_app.launcher",),
    "runs.evaluation": ("execution.scoring",),
    "runs.hydra_runtime": ("hydra_app.config",),
    "runs.job": ("execution.job",),
    "runs.logbook": ("tracking.background",),
    "runs.manifest": ("results.sweep",),
    "runs.naming": ("results.naming",),
    "runs.options": ("execution.options",),
    "runs.plan": ("hydra_app.plan",),
    "runs.processes": ("_support.processes",),
    "runs.record": ("results.run",),
    "runs.sources": ("execution.code_hash",),
    "runs.store": ("tracking.store",),
    "runs.tracking": ("tracking.tracker",),
    "runs.worker": ("execution.worker",),
    "scaffold": ("catalog.templates",),
    "tables.aligned": ("tables.detect.splitting",),
    "tables.archives": ("tables.files",),
    "tables.arff": ("tables.formats.arff",),
    "tables.arrow_text": ("tables.formats.fast_csv",),
    "tables.body": ("tables.detect.data_rows",),
    "tables.bulk": ("tables.rows",),
    "tables.decimals": ("tables.number_format",),
    "tables.declared_codes": ("tables.missing",),
    "tables.delimiters": ("tables.detect.splitting",),
    "tables.grid": ("tables.detect.table",),
    "tables.headers": ("tables.detect.header",),
    "tables.layout": ("tables.detect.table_start",),
    "tables.missing_codes": ("tables.missing",),
    "tables.names": ("tables.files",),
    "tables.parquet": ("tables.formats.typed",),
    "tables.records": ("tables.formats.json",),
    "tables.shape": ("tables.detect.column_types",),
    "tables.stata": ("tables.formats.typed",),
    "tables.summaries": ("tables.detect.totals",),
    "tables.text": ("tables.formats.text",),
    "tables.typed": ("tables.formats.typed",),
    "tables.wording": ("tables.rows",),
    "tables.workbook": ("tables.formats.excel",),
    "terminal": ("_support.terminal",),
    "tracking.library": ("tracking.client",),
    "vectors": ("samples",),
    "wording": ("_support.terminal",),
}

# Old names in the modules above, and what they are called now.
RENAMED = {
    "assemble": "build_plugin",
    "marks_of": "data_hashes",
    "some_of": "shorten_list",
    "without_effect": "unused_overrides",
}

_PREFIX = "rdmdl_lab."


class _MovedModules(MetaPathFinder, Loader):
    """Imports an old module path from the modules that replaced it."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        old_name = name.removeprefix(_PREFIX)
        if not name.startswith(_PREFIX) or old_name not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=not MOVED[old_name])

    def exec_module(self, module: ModuleType) -> None:
        old_name = module.__name__.removeprefix(_PREFIX)
        successors = [import_module(_PREFIX + name) for name in MOVED[old_name]]
        if len(successors) == 1:
            sys.modules[module.__name__] = module = successors[0]
        else:
            for successor in reversed(successors):
                names = vars(successor).items()
                vars(module).update({k: v for k, v in names if not k.startswith("__")})
        for old, new in RENAMED.items():
            if new in vars(module):
                vars(module).setdefault(old, vars(module)[new])


def install() -> None:
    """Make the old paths importable."""
    sys.meta_path.append(_MovedModules())
