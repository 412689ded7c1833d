"""Carries out a plan: reuses what is finished, launches the rest, and collects each result."""

import threading
from collections.abc import Callable
from dataclasses import replace

import yaml

from .._support.files import write_atomically
from ..errors import one_line
from ..execution.job import Progress, execute, settle
from ..results.manifest import mark_latest, write_manifest
from ..results.record import FILES, INFO, Run, read_run, write_info
from .hydra_runtime import HydraApp
from .plan import Plan, PlannedJob

_POLL_SECONDS = 0.1


def carry_out(
    app: HydraApp, plan: Plan, on_run: Callable[[Run], None], progress: Progress
) -> list[Run]:
    """The plan's runs, in order. ``on_run`` hears of each as soon as its folder is complete."""
    _clear_folders(plan)
    pending = []
    for planned in plan.jobs:
        if run := settle(planned.job, planned.folder):
            _write_hydra_files(planned)
            on_run(run)
        else:
            pending.append(planned)

    if plan.launch.is_plain_loop:
        for planned in pending:
            _write_hydra_files(planned)
            on_run(execute(planned.job, planned.folder, progress))
    elif pending:
        _launch(app, plan, pending, on_run, progress)
    return [read_run(planned.folder) for planned in plan.jobs]


def _clear_folders(plan: Plan) -> None:
    """A folder that the user names may hold an older run, which must not pass for this one."""
    folders = [planned.folder for planned in plan.jobs]
    for folder in folders:
        for name in reversed(FILES):
            (folder / name).unlink(missing_ok=True)
    if plan.is_sweep:
        write_manifest(plan.folder, plan.name, folders, plan.options.report.baseline)
    mark_latest(plan.options.output_dir, plan.folder, plan.is_sweep)


def _write_hydra_files(planned: PlannedJob) -> None:
    """A job that Hydra does not launch still gets the record of its config."""
    for name, content in (("config", planned.job.info.config), ("overrides", planned.overrides)):
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        text = yaml.dump(content, Dumper=dumper, sort_keys=False, allow_unicode=True)
        write_atomically(planned.folder / ".hydra" / f"{name}.yaml", text)


def _launch(
    app: HydraApp,
    plan: Plan,
    jobs: list[PlannedJob],
    on_run: Callable[[Run], None],
    progress: Progress,
) -> None:
    waiting, stop = list(jobs), threading.Event()

    def collect() -> None:
        for planned in [planned for planned in waiting if (planned.folder / INFO).exists()]:
            waiting.remove(planned)
            on_run(read_run(planned.folder))

    # Launchers return only when all jobs are done, so the folders are watched meanwhile.
    def watch() -> None:
        while not stop.wait(_POLL_SECONDS):
            collect()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    problem = "the job ended without a result"
    try:
        if plan.is_sweep:
            app.sweep(plan.launch, [(job.overrides, job.folder) for job in jobs], progress)
        else:
            app.run(jobs[0].overrides, jobs[0].folder, progress)
    except Exception as error:
        problem = f"the launcher failed: {one_line(error)[:300]}"
    finally:
        stop.set()
        watcher.join()
        collect()
    for planned in waiting:
        on_run(write_info(planned.folder, replace(planned.job.info, error=problem)))
