"""A run or a sweep, from its overrides to its results."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from .. import memo
from .._support.terminal import JobProgress, count, notice, progress_bars, short_path
from ..errors import LabError, wants_traceback
from ..execution import datasets, plugin_checks, provenance
from ..execution.metrics import record_metrics
from ..execution.options import Options
from ..execution.scoring import stop_workers
from ..hydra_app import grid
from ..hydra_app.config import HydraApp
from ..hydra_app.launcher import JobLauncher
from ..hydra_app.plan import Plan, PlannedJob, plan_launch, plan_notices
from ..hydra_app.sweeper import Search
from ..report.selectors import check_selectors
from ..results.launches import mark_running
from ..results.leaderboard import BEST, write_best
from ..results.run import TRACEBACK, Run, read_run
from ..results.spec import ReportSpec, read_spec
from ..tracking.store import Store
from ..usercode.libraries import forget_libraries
from .results import Results
from .sweep_logger import SweepLogger


@dataclass(frozen=True)
class LaunchResult:
    """What a launch has made.

    ``succeeded`` is false if a job or a metric failed, a trial was refused, or a store was not
    reached.
    """

    plan: Plan
    results: Results
    report: Path | None
    stores: list[Store]
    succeeded: bool


def sweep(
    *overrides: str, config_dir: str | PathLike[str] | None = None, config_name: str = "config"
) -> Results:
    """Run a sweep as ``rdmdl-lab -m`` does, with the same cache, tracking and report.

    Parameters
    ----------
    *overrides
        As on the command line, such as ``"dataset=sim,an", "cause=rate_distortion,gmm"``.
    config_dir
        A folder of your own presets.
    config_name
        Another top-level config.

    Returns
    -------
    Results
        The runs. A job that fails raises nothing: its row of ``metrics`` holds the error.

    Raises
    ------
    ValueError
        If a setting is wrong, before any job runs.

    Examples
    --------
    >>> results = sweep("distortion=rice,scott", "dataset.count=10")  # doctest: +SKIP
    >>> results.metrics[["distortion", "auroc"]]  # doctest: +SKIP
    """
    app = HydraApp(config_name, Path(config_dir) if config_dir else None)
    return launch(app, overrides, multirun=True).results


def launch(
    app: HydraApp,
    overrides: Sequence[str],
    multirun: bool,
    on_results: Callable[[Results], object] = lambda results: None,
) -> LaunchResult:
    """Plan the jobs, run them, write the report, and log it all to MLflow.

    Parameters
    ----------
    app
        The Hydra application that composes the configs.
    overrides
        As on the command line.
    multirun
        Whether ``-m`` was given.
    on_results
        Called as soon as the scores are in, before the report and MLflow are done.

    Returns
    -------
    LaunchResult
        The plan, the results, and where they were stored.
    """
    with _launch_scope(overrides) as logger, ExitStack() as stack:
        plan = plan_launch(app, overrides, multirun, logger.open)
        search = None if plan.is_grid else Search(plan)
        jobs = _check_jobs(plan, search)
        labels = {planned.job.info.label for planned in jobs}
        label = labels.pop() if len(labels) == 1 else None
        on_cluster = plan.launcher == "SlurmLauncher"
        stack.enter_context(mark_running(plan.folder, plan.command, label, on_cluster))
        logger.start(plan)
        status, report = "FAILED", None
        try:
            if plan.is_sweep:  # A folder that the user names may hold an earlier sweep's.
                (plan.folder / BEST).unlink(missing_ok=True)
            runs, errors = _run_jobs(plan, search, jobs[0].job.options.output_dir, logger)
            options = plan.options
            home = plan.folder / "report"
            spec = _report_spec(plan)
            results = Results(runs, plan.name, spec.baseline, home, options.output_dir, spec=spec)
            if plan.is_sweep and results.best:
                write_best(plan.folder, results.best)
            on_results(results)
            if plan.is_sweep and options.report.enabled:
                report = results.report()
                logger.attach_report(report.parent)
            status = "FAILED" if errors else "FINISHED"
        except KeyboardInterrupt:
            status = "KILLED"
            raise
        finally:
            logger.end(status)
        errors += results.metric_errors
        succeeded = not (errors or logger.failed or any(run.failed for run in runs))
        return LaunchResult(plan, results, report, logger.stores, succeeded)


@contextmanager
def _launch_scope(overrides: Sequence[str]) -> Iterator[SweepLogger]:
    """Start and end a launch with nothing in memory, since code and data may change in between."""
    logger = SweepLogger(overrides)
    try:
        forget_loaded_state()
        yield logger
    except KeyboardInterrupt as interrupt:
        interrupt.add_note("The same command resumes from the last finished pair.")
        raise
    finally:
        logger.close()
        forget_loaded_state()


def forget_loaded_state() -> None:
    """Drop the workers, pairs, lengths and library versions that a launch keeps in memory."""
    stop_workers()
    datasets.forget()
    memo.forget()
    plugin_checks.forget()
    provenance.forget()
    forget_libraries()


def _check_jobs(plan: Plan, search: Search | None) -> list[PlannedJob]:
    """Refuse mistakes, and print notices. Returns the jobs, or a sample of those of a search."""
    if search:
        jobs = search.check(_tracking_uri)
    else:
        with progress_bars() as bars:
            grid.add_jobs(plan, lambda jobs: bars.track(jobs, description="checking"))
        jobs = plan.jobs
        plan.choose_metrics(plan.options.sweep.metric)
        check_selectors([planned.job.info for planned in jobs], _report_spec(plan))
    for line in (*plan_notices(plan, jobs), *(search.notices() if search else ())):
        notice(line)
    return jobs


def _report_spec(plan: Plan) -> ReportSpec:
    """The launch's spec. A single run has no report, and so no rows to name."""
    report = plan.options.report
    return read_spec(report.as_dict()) if plan.is_sweep else ReportSpec(baseline=report.baseline)


def _tracking_uri(options: Options) -> str:
    store = Store.from_options(options)
    return store.uri or f"sqlite:///{store.default_file}"


def _run_jobs(
    plan: Plan, search: Search | None, output_dir: Path, logger: SweepLogger
) -> tuple[list[Run], list[str]]:
    """Run and log the jobs. Returns their runs, and a search's errors, such as refused trials."""
    runs: dict[Path, Run] = {}
    errors: list[str] = []
    total = plan.search_job_count if search else len(plan.jobs)
    with JobProgress(total or None, "jobs", visible=plan.is_sweep) as progress:

        def on_run(planned: PlannedJob, run: Run) -> None:
            pairs = planned.job.benchmark.pairs if planned.job.benchmark else ()
            runs[planned.folder] = run = record_metrics(run, plan.metrics, pairs)
            _print_problems(run, already_printed=planned.job.info.notices)
            logger.log(plan, planned, run)
            progress.advance()

        def on_error(problem: str) -> None:
            errors.append(problem)
            notice(f"error: {problem}")

        launcher = JobLauncher(plan, output_dir, on_run, progress.show_part)
        with launcher.session():
            if search:
                search.run(launcher, on_error)
            else:
                launcher.run(plan.jobs)
    if not plan.jobs:
        raise LabError("the sweeper launched no job; check hydra.sweeper")
    folders = dict.fromkeys(planned.folder for planned in plan.jobs)
    return [runs.get(folder) or read_run(folder) for folder in folders], errors


def _print_problems(run: Run, already_printed: list[str]) -> None:
    """Print a line about a run that failed, had failed pairs, or has a notice of its own."""
    parts = [text for text in run.info.notices if text not in already_printed]
    traceback = run.folder / TRACEBACK
    if traceback.exists():
        parts.append(f"the traceback is in {short_path(traceback)}")
    if run.info.error:
        parts.insert(0, run.info.error)
    elif failures := int(run.metrics["failed"]):
        first = run.texts("status").index("failed")
        example = f"{run.texts('pair_id')[first]}: {run.texts('reason')[first]}"
        parts.insert(0, f"{count(failures, 'pair')} failed, such as {example}")
    if parts:
        notice(f"{'error' if run.failed else 'warning'}: {run.info.name}: {'; '.join(parts)}")
    if wants_traceback() and traceback.exists():
        notice(traceback.read_text(encoding="utf-8"))
