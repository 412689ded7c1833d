"""``rdmdl-lab report [RUNS]``: a report from stored scores."""

import argparse
from contextlib import nullcontext
from pathlib import Path

from .._support.terminal import short_path
from ..api.results import load
from ..catalog.spec import split_specs
from ..errors import LabError
from ..execution.stored_code import stored_metrics
from ..report.terminal_table import print_comparison
from ..results.archive import is_archive
from .arguments import Parser, add_config_options


def run(arguments: list[str]) -> int:
    parser = Parser("report", "Build an HTML report from stored scores, without recomputing any.")
    parser.add_argument(
        "runs",
        nargs="*",
        metavar="RUN",
        help="labels, names, folders or MLflow ids of sweeps or runs (default: the latest sweep), "
        "and overrides such as output_dir=DIR",
    )
    parser.add_argument(
        "--spec",
        type=Path,
        metavar="FILE",
        help="a YAML file that names, orders and chooses the rows (default: the sweep's own spec)",
    )
    parser.add_argument("--baseline", help="a row's label, or settings such as distortion=rice")
    parser.add_argument(
        "--metrics",
        action="append",
        default=[],
        metavar="NAMES",
        help="metric plugins to add, with commas between, such as 'log_loss,mine fraction=0.2'",
    )
    parser.add_argument("-o", "--out", type=Path, help="the folder to write to")
    parser.add_argument(
        "--stored-code",
        action="store_true",
        help="run the metric plugins that an exported file holds, in place of your own plugins; "
        "use it only for a file whose author you trust",
    )
    add_config_options(parser)
    args = parser.parse_intermixed_args(arguments)
    archives = [Path(text) for text in args.runs if is_archive(text)]
    if args.stored_code and not archives:
        parser.error("--stored-code goes with an exported file")
    try:
        with stored_metrics(archives) if args.stored_code else nullcontext():
            return _report(args)
    except LabError as error:
        if archives and not args.stored_code and "unknown metric" in str(error):
            cause = str(error).partition(";")[0]
            raise LabError(f"{cause}; add --stored-code to run the exported metrics") from None
        raise


def _report(args: argparse.Namespace) -> int:
    results = load(
        *args.runs,
        baseline=args.baseline,
        spec=args.spec,
        config_dir=args.config_dir,
        config_name=args.config_name,
        metrics=[spec for text in args.metrics for spec in split_specs(text)],
    )
    print_comparison(results.comparison)
    print(f"Report:  {short_path(results.report(args.out))}")
    return 1 if results.metric_errors else 0
