"""``rdmdl-lab report [RUNS]``: a report from stored scores."""

from pathlib import Path

from .._support.terminal import short_path
from ..api.results import load
from ..catalog.spec import split_specs
from ..report.terminal_table import print_comparison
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
    add_config_options(parser)
    args = parser.parse_intermixed_args(arguments)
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
