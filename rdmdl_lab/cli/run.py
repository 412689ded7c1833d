"""``rdmdl-lab [-m] [OVERRIDES]``: a run or a sweep."""

import shlex
import sys
from importlib.metadata import version
from typing import TYPE_CHECKING

from .._support.files import CONF
from .._support.terminal import short_path
from .arguments import Parser, add_config_options
from .completion import complete

if TYPE_CHECKING:  # The rest is imported when it is needed, so that --help is quick.
    from ..api.results import Results
    from ..hydra_app.config import HydraApp
    from ..results.run import Run

_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")

_DESCRIPTION = """\
Which causes which? Score a method on labelled pairs, or ask about your own data.

  rdmdl-lab [OVERRIDES]         one run
  rdmdl-lab -m [OVERRIDES]      a sweep over comma-separated values
  rdmdl-lab ask FILE            which column of a table causes which, and how likely
  rdmdl-lab infer FILE          the same question, to the method that you configure
  rdmdl-lab runs [rm NAME]      list this folder's sweeps and runs, or remove one
  rdmdl-lab report              an HTML report of the latest sweep
  rdmdl-lab reproduce RUN       compute a stored run again, and compare the scores
  rdmdl-lab export RUN F.zip    pack runs, with your code, for a referee
  rdmdl-lab ui                  the MLflow UI
  rdmdl-lab data [NAME]         list or fetch data sets
  rdmdl-lab calibrate           fit the ensemble of `ask` to labelled pairs
  rdmdl-lab plugins list        every method, part and data set, with its settings"""

_EPILOG = """\
examples:
  rdmdl-lab dataset=tuebingen99 distortion=rice
  rdmdl-lab -m cause=rate_distortion,gmm score=full,cause_only n_jobs=2
  rdmdl-lab -m experiment=paper_tuebingen

groups: method, cause, conditional, distortion, scaling, score, dataset, perturbation, experiment
experiments:
"""

_BELOW_CHANCE = (
    "A low score is expected here: L(X), the length of the cause alone, tends to point the wrong "
    "way on generated pairs. For real pairs, run: rdmdl-lab dataset=tuebingen99"
)


def run(arguments: list[str]) -> int:
    presets = sorted(file.stem for file in (CONF / "experiment").glob("*.yaml"))
    parser = Parser("", _DESCRIPTION, _EPILOG + "\n".join(f"  {name}" for name in presets))
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    add_config_options(parser)
    add("--resolve", action="store_true", help="with --cfg, fill in ${...}")
    add("-p", "--package", help="with --cfg, the part to show")
    add("--version", action="version", version=f"rdmdl-lab {version('rdmdl-lab')}")
    add = parser.add_mutually_exclusive_group().add_argument
    add("-r", "--run", action="store_true", help="one run (the default)")
    add("-m", "--multirun", action="store_true", help="sweep")
    add("-i", "--info", nargs="?", const="all", choices=_TOPICS, help="what Hydra knows")
    add("--hydra-help", action="store_true", help="Hydra's own groups and flags")
    add(
        "-sc",
        "--shell-completion",
        action="store_true",
        help='eval "$(rdmdl-lab -sc install=bash)"',
    )
    parser.add_argument(
        "-c", "--cfg", choices=["job", "hydra", "all"], help="show the config and stop"
    )
    args = parser.parse_intermixed_args(arguments)
    if (args.resolve or args.package) and not args.cfg:
        parser.error("--resolve and --package go with --cfg")

    from ..hydra_app import config

    if args.shell_completion:
        complete(args.config_name, args.config_dir, args.overrides)
        return 0
    app = config.HydraApp(args.config_name, args.config_dir)
    if args.cfg:
        config.show_config(app, args.overrides, args.cfg, args.package, args.resolve)
    elif args.info:
        config.show_info(app, args.overrides, args.info)
    elif args.hydra_help:
        config.show_hydra_help(app, args.overrides)
    else:
        return _launch(app, args.overrides, args.multirun)
    return 0


def _launch(app: "HydraApp", overrides: list[str], multirun: bool) -> int:
    """Run the jobs, and print their table and where the results are."""
    from ..api.sweep import launch
    from ..report.terminal_table import print_comparison

    def print_table(results: "Results") -> None:
        print_comparison(results.comparison)
        sys.stdout.flush()

    launched = launch(app, overrides, multirun, print_table)
    plan, runs = launched.plan, launched.results.runs
    if len(runs) == 1 and _is_default_below_chance(runs[0]):
        print(_BELOW_CHANCE)
    reused, failed = sum(run.info.reused for run in runs), sum(run.failed for run in runs)
    if plan.is_sweep or reused:
        counts = f"{len(runs) - reused - failed} computed, {reused} reused, {failed} failed"
        print(f"Runs:    {counts}" + (" (force=true computes again)" if reused else ""))
    print(f"Folder:  {short_path(plan.folder)}")
    if launched.report:
        print(f"Report:  {short_path(launched.report)}")
    for store in launched.stores:
        print(f"MLflow:  {shlex.join(['rdmdl-lab', 'ui', *store.ui_overrides()])}")
    return 0 if launched.succeeded else 1


def _is_default_below_chance(run: "Run") -> bool:
    is_default = set(run.info.changed) <= {"seed", "dataset.count", "dataset.size"}
    return is_default and not run.failed and run.metrics["accuracy"] < 0.5
