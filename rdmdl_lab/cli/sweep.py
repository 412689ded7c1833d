"""What a run or a sweep shows in the terminal."""

import shlex
import sys
from collections.abc import Sequence

from .._support.terminal import short_path
from ..api import sweep
from ..api.results import Results
from ..hydra_app.config import HydraApp
from ..report.terminal_table import print_comparison


def launch(app: HydraApp, overrides: Sequence[str], multirun: bool) -> int:
    outcome = sweep.launch(app, overrides, multirun, _print_table)
    plan, runs = outcome.plan, outcome.results.runs
    reused, failed = sum(run.info.reused for run in runs), sum(run.failed for run in runs)
    if plan.is_sweep or reused:
        tally = f"{len(runs) - reused - failed} computed, {reused} reused, {failed} failed"
        print(f"Runs:    {tally}{' (force=true computes again)' * bool(reused)}")
    print(f"Folder:  {short_path(plan.folder)}")
    if outcome.report:
        print(f"Report:  {short_path(outcome.report)}")
    for store in outcome.stores:
        print(f"MLflow:  {shlex.join(['rdmdl-lab', 'ui', *store.ui_overrides()])}")
    return int(not outcome.is_whole)


def _print_table(results: Results) -> None:
    print_comparison(results.comparison)
    sys.stdout.flush()
