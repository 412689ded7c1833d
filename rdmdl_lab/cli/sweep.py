"""What a run or a sweep does and shows, from its plan to its table."""

import shlex
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from .._support.terminal import notice, progress_bars, shown
from .._support.wording import count
from ..compose.driver import carry_out
from ..compose.hydra_runtime import HydraApp
from ..compose.plan import Plan, launch_of, plan_launch
from ..execution.job import digest_of
from ..report.build import write_report
from ..report.comparison import check_baseline, compare
from ..report.terminal_table import print_comparison
from ..results.naming import without_password
from ..results.record import Run
from ..tracking.logbook import Logbook
from ..tracking.store import Store

_GRACE_SECONDS = 8


def launch(app: HydraApp, overrides: Sequence[str], multirun: bool) -> int:
    whole, options = launch_of(app, overrides)
    store = Store.of(options) if options.tracking.enabled else None
    logbook = Logbook(store, on_failure=lambda problem: notice(f"error: {problem}"))
    try:
        plan = plan_launch(app, whole, overrides, multirun)
        return _see_through(app, plan, logbook, overrides)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note("The same command resumes from the last finished pair.")
        raise
    finally:
        logbook.close()


def _see_through(app: HydraApp, plan: Plan, logbook: Logbook, overrides: Sequence[str]) -> int:
    infos = [planned.job.info for planned in plan.jobs]
    check_baseline(infos, plan.options.report.baseline)
    _announce(plan)
    identity = digest_of(sorted(info.identity for info in infos))
    content = digest_of([identity, plan.is_sweep, asdict(plan.options.report)])
    if logbook.holds(content) and all(planned.job.is_finished for planned in plan.jobs):
        logbook.close()
    if plan.is_sweep:
        logbook.send("start_sweep", plan.name, identity, len(infos), plan.options.force)
    status = "FAILED"
    try:
        runs = _run_jobs(app, plan, logbook)
        comparison = compare(runs, plan.name, plan.options.report.baseline)
        print_comparison(comparison)
        report = None
        if plan.is_sweep and plan.options.report.enabled:
            report = write_report(comparison, plan.folder / "report", plan.options.output_dir)
            logbook.send("attach_report", report.parent)
        status = "FAILED" if any(run.failed for run in runs) else "FINISHED"
    except KeyboardInterrupt:
        status = "KILLED"
        raise
    finally:
        logbook.send("end_sweep", status)
        logbook.flush(_GRACE_SECONDS if status == "KILLED" else None)
    if status == "FINISHED":
        logbook.confirm(content)
    _sign_off(plan, runs, report, logbook, overrides)
    return int(status != "FINISHED" or logbook.failed)


def _announce(plan: Plan) -> None:
    if plan.absent:
        notice(f"Not present: {', '.join(plan.absent)} (see rdmdl-lab data)")
    if plan.without_effect:
        notice(f"No effect with these plugins: {' '.join(plan.without_effect)}")
    for text in dict.fromkeys(text for planned in plan.jobs for text in planned.job.info.notices):
        notice(f"note: {text}")
    if plan.merged:
        notice(f"Merged {count(plan.merged, 'job')} whose settings in effect repeat another's")


def _run_jobs(app: HydraApp, plan: Plan, logbook: Logbook) -> list[Run]:
    with progress_bars() as bars:
        jobs_bar = bars.add_task("jobs", total=len(plan.jobs), visible=plan.is_sweep)
        pairs_bar = bars.add_task("", visible=False)

        def on_pair(name: str, done: int, total: int) -> None:
            bars.update(pairs_bar, description=name[:50], completed=done, total=total, visible=True)

        def on_run(run: Run) -> None:
            if run.failed:
                notice(f"error: {run.info.name}: {run.info.error}")
            elif failures := int(run.metrics["failed"]):
                first = run.texts("status").index("failed")
                notice(
                    f"warning: {run.info.name}: {count(failures, 'pair')} failed, such as "
                    f"{run.texts('pair_id')[first]}: {run.texts('reason')[first]}"
                )
            logbook.send("log_run", run.folder)
            bars.advance(jobs_bar)

        return carry_out(app, plan, on_run, on_pair)


def _sign_off(
    plan: Plan, runs: list[Run], report: Path | None, logbook: Logbook, overrides: Sequence[str]
) -> None:
    reused, failed = sum(run.info.reused for run in runs), sum(run.failed for run in runs)
    tally = f"{len(runs) - reused - failed} computed, {reused} reused, {failed} failed"
    hint = " (force=true computes again)" if reused else ""
    if plan.is_sweep or reused:
        print(f"Runs:    {tally}{hint}")
    print(f"Folder:  {shown(plan.folder)}")
    if report:
        print(f"Report:  {shown(report)}")
    if logbook.store and not logbook.failed:
        about_store = [text for text in overrides if text.startswith(("tracking.", "output_dir="))]
        print(f"MLflow:  {without_password(shlex.join(['rdmdl-lab', 'ui', *about_store]))}")
