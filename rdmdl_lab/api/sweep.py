"""A run or a sweep, from its overrides to its results."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from .. import memo
from .._support.terminal import JobProgress, count, notice, progress_bars, short_path
from ..errors import LabError, wants_traceback
from ..execution import datasets
from ..execution.scoring import dismiss_workers
from ..hydra_app.config import HydraApp
from ..hydra_app.launcher import Driver
from ..hydra_app.plan import Plan, PlannedJob, fill_grid, plan_launch, remarks
from ..hydra_app.sweeper import sample_jobs, search
from ..report.comparison import check_baseline
from ..results.run import TRACEBACK, Run, read_run
from ..tracking.store import Store
from .results import Results
from .sweep_logger import SweepLogger


@dataclass(frozen=True)
class Outcome:
    """``is_whole`` is false if a job failed, a trial was refused, or a store was not reached."""

    plan: Plan
    results: Results
    report: Path | None
    stores: list[Store]
    is_whole: bool


def sweep(
    *overrides: str, config_dir: str | PathLike[str] | None = None, config_name: str = "config"
) -> Results:
    """Run a sweep as ``rdmdl-lab -m`` does, with the same cache, tracking and report.

    Parameters
    ----------
    overrides
        As on the command line, such as ``"dataset=sim,an", "cause=rate_distortion,gmm"``.
    config_dir, config_name
        A folder of your own presets, and another top-level config.

    Raises
    ------
    ValueError
        If a setting is wrong, before any job runs. A job that fails raises nothing: it is
        reported, and its row of ``metrics`` holds the error.
    """
    app = HydraApp(config_name, Path(config_dir) if config_dir else None)
    return launch(app, overrides, multirun=True).results


def launch(
    app: HydraApp,
    overrides: Sequence[str],
    multirun: bool,
    on_results: Callable[[Results], object] = lambda results: None,
) -> Outcome:
    """``on_results`` is called once the scores are in, before the report and MLflow are done."""
    with _afresh() as ledger:
        plan = plan_launch(app, overrides, multirun, ledger.open)
        jobs = _check(plan)
        ledger.start(plan)
        status, report = "FAILED", None
        try:
            refusals = _run_jobs(plan, jobs[0].job.options.output_dir, ledger)
            runs = [read_run(folder) for folder in dict.fromkeys(job.folder for job in plan.jobs)]
            options = plan.options
            home = plan.folder / "report"
            results = Results(runs, plan.name, options.report.baseline, home, options.output_dir)
            on_results(results)
            if plan.is_sweep and options.report.enabled:
                report = results.report()
                ledger.attach_report(report.parent)
            status = "FAILED" if refusals else "FINISHED"
        except KeyboardInterrupt:
            status = "KILLED"
            raise
        finally:
            ledger.end(status)
        is_whole = not (refusals or ledger.failed or any(run.failed for run in runs))
        return Outcome(plan, results, report, ledger.stores, is_whole)


@contextmanager
def _afresh() -> Iterator[SweepLogger]:
    """Nothing that one launch keeps in memory serves the next: code and data may have changed."""
    ledger = SweepLogger()
    try:
        memo.forget()
        yield ledger
    except KeyboardInterrupt as interrupt:
        interrupt.add_note("The same command resumes from the last finished pair.")
        raise
    finally:
        ledger.close()
        dismiss_workers()
        datasets.forget()
        memo.forget()


def _check(plan: Plan) -> list[PlannedJob]:
    """Refuse what is wrong, and say what is odd. Returns the jobs, or a sample of a search's."""
    if plan.is_grid:
        with progress_bars() as bars:
            fill_grid(plan, lambda jobs: bars.track(jobs, description="checking"))
        check_baseline([planned.job.info for planned in plan.jobs], plan.options.report.baseline)
    jobs = plan.jobs or sample_jobs(plan)
    for remark in remarks(plan, jobs):
        notice(remark)
    return jobs


def _run_jobs(plan: Plan, output_dir: Path, ledger: SweepLogger) -> list[str]:
    """Returns what a sweeper asked for in vain."""
    refusals: list[str] = []
    total = len(plan.jobs) or plan.launch.select("hydra.sweeper").get("n_trials")
    with JobProgress(total, "jobs", visible=plan.is_sweep) as tally:

        def on_run(planned: PlannedJob, run: Run) -> None:
            _report_failures(run, known=planned.job.info.notices)
            ledger.log(plan, planned, run)
            tally.advance()

        def on_refusal(problem: str) -> None:
            refusals.append(problem)
            notice(f"error: {problem}")

        driver = Driver(plan, output_dir, on_run, tally.show_part)
        with driver.session():
            if plan.is_grid:
                driver.run(plan.jobs)
            else:
                search(plan, driver, on_refusal)
    if not plan.jobs:
        raise LabError("the sweeper launched no job; check hydra.sweeper")
    return refusals


def _report_failures(run: Run, known: list[str]) -> None:
    trace = run.folder / TRACEBACK
    more = [text for text in run.info.notices if text not in known]
    more += [f"the traceback is in {short_path(trace)}"] * trace.exists()
    if run.failed:
        notice("; ".join([f"error: {run.info.name}: {run.info.error}", *more]))
    elif failures := int(run.metrics["failed"]):
        first = run.texts("status").index("failed")
        example = f"{run.texts('pair_id')[first]}: {run.texts('reason')[first]}"
        headline = f"warning: {run.info.name}: {count(failures, 'pair')} failed, such as {example}"
        notice("; ".join([headline, *more]))
    if wants_traceback() and trace.exists():
        notice(trace.read_text(encoding="utf-8"))
