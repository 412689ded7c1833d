"""What the ``infer`` and ``ask`` commands share: options, running all pairs, and printing."""

import argparse
import json
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .._support.files import is_override
from .._support.terminal import notice, progress_bars
from ..errors import LabError
from ..inference import Verdict
from ..inference.inputs import Sample, TimeColumn, make_sample
from ..tables import Column
from ..tables.files import STANDARD_INPUT
from .arguments import Parser, add_config_options
from .table_options import add_file_options

_PLOT_SUFFIXES = (".png", ".pdf", ".svg")


class PairResult(NamedTuple):
    """A verdict, and a function that makes its sample again. A wide table has too many to keep."""

    verdict: Any
    sample: Callable[[], Sample]


def make_parser(command: str, description: str, epilog: str) -> Parser:
    parser = Parser(command, description, epilog)
    add = parser.add_argument
    add("words", nargs="*", metavar="FILE [KEY=VALUE]", help="a table, or - for standard input")
    add("--x", metavar="COL", help="a column's name, or its position from 1")
    add("--y", metavar="COL", help="the other column (default: each of the others)")
    add("--json", action="store_true", help="print one JSON list, an object for each pair")
    add("--plot", type=Path, metavar="FILE", help="draw the first pair, as PNG, PDF or SVG")
    add_config_options(parser)
    add_file_options(parser)
    return parser


def parse(parser: Parser, arguments: list[str]) -> tuple[argparse.Namespace, str, list[str]]:
    """Return the options, the file and the overrides."""
    args = parser.parse_intermixed_args(arguments)
    overrides = [word for word in args.words if is_override(word)]
    files = [word for word in args.words if word not in overrides]
    if len(files) > 1 or (not files and sys.stdin.isatty()):
        parser.error("give one file, or - for standard input, and then any KEY=VALUE overrides")
    if args.preview and (args.json or args.plot or overrides):
        parser.error("--preview scores nothing; leave out --json, --plot and any overrides")
    if args.plot:
        check_plot_file(parser, args.plot)
    return args, files[0] if files else STANDARD_INPUT, overrides


def check_plot_file(parser: Parser, file: Path) -> None:
    if file.suffix.lower() not in _PLOT_SUFFIXES:
        parser.error(f"--plot {file} must end in one of {', '.join(_PLOT_SUFFIXES)}")


def run_pairs(
    runner: Callable[[Sample], Verdict],
    pairs: list[tuple[Column, Column]],
    time_column: TimeColumn | None = None,
) -> list[PairResult]:
    """Run every pair. One that fails is left out with a note, unless all fail."""

    def sample(x: Column, y: Column) -> Sample:
        rows = make_sample(x.values, y.values, (x.name, y.name), time_column)
        return replace(rows, missing_remedy="--missing={value}")

    results, problems, cause = [], [], None
    # What a plugin prints must not mix with the answer.
    with redirect_stdout(sys.stderr), progress_bars() as bars:
        for x, y in bars.track(pairs, description="pairs") if len(pairs) > 1 else pairs:
            try:
                results.append(PairResult(runner(sample(x, y)), partial(sample, x, y)))
            except LabError as error:
                # A method's failure does not say which pair it was.
                is_named = len(pairs) == 1 or _names_either(str(error), x.name, y.name)
                problems.append(str(error) if is_named else f"{x.name} and {y.name}: {error}")
                cause = cause or error
    if not results:
        raise LabError(problems[0]) from cause
    for problem in dict.fromkeys(problems):
        notice(f"note: left out: {problem}")
    return results


def print_results(
    ranked: list[PairResult],
    args: argparse.Namespace,
    show: Callable[[list[Any]], None],
    method: Any,
) -> None:
    """Print the verdicts and their warnings, and draw the first."""
    verdicts = [result.verdict for result in ranked]
    if args.json:
        print(json.dumps([verdict.as_dict() for verdict in verdicts], indent=2, allow_nan=False))
    else:
        show([replace(verdict, warnings=()) for verdict in verdicts])
    sys.stdout.flush()
    for warning in _warnings(verdicts):
        notice(f"warning: {warning}")
    if args.plot:
        from ..inference.plot import write_plot

        with redirect_stdout(sys.stderr):
            write_plot(args.plot, verdicts[0], ranked[0].sample(), method)
        notice(f"Drew {verdicts[0].x} and {verdicts[0].y} in {args.plot}")


def _warnings(verdicts: Sequence[Verdict]) -> list[str]:
    """Return each warning once. One that names no column says for which pairs it holds."""
    affected: dict[str, list[Verdict]] = {}
    for verdict in verdicts:
        for text in verdict.warnings:
            affected.setdefault(text, []).append(verdict)

    def with_pairs(text: str, own: list[Verdict]) -> str:
        x, y = own[0].x, own[0].y
        if len(own) == len(verdicts) or _names_either(text, x, y):
            return text
        more = f", and {len(own) - 1} more" if len(own) > 1 else ""
        return f"{text} (for {x} and {y}{more})"

    return [with_pairs(text, own) for text, own in affected.items()]


def _names_either(text: str, x: str, y: str) -> bool:
    return any(re.search(rf"(^|of |: ){re.escape(name)}[ ;]", text) for name in (x, y))
