"""What ``infer`` and ``ask`` share: a table's pairs go in, and verdicts come out."""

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

from .._support.terminal import notice, progress_bars
from ..errors import LabError
from ..inference import Verdict
from ..inference.clock import Clock
from ..inference.inputs import Sample, sample_of
from ..tables import Column
from ..tables.files import STANDARD_INPUT
from .arguments import Parser, add_config_options
from .table_options import add_file_options

_PLOT_SUFFIXES = (".png", ".pdf", ".svg")


class Judged(NamedTuple):
    """The sample is made again when it is drawn, since a wide table has too many to keep."""

    verdict: Any
    sample: Callable[[], Sample]


def question_parser(command: str, description: str, epilog: str) -> Parser:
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
    """The options, the file and the overrides."""
    args = parser.parse_intermixed_args(arguments)
    overrides = [w for w in args.words if re.match(r"[+~]*[\w.]+=", w) and not Path(w).exists()]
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


def judge_all(
    judge: Callable[[Sample], Verdict],
    pairs: list[tuple[Column, Column]],
    clock: Clock | None = None,
) -> list[Judged]:
    """An unusable pair costs only itself."""

    def sample(x: Column, y: Column) -> Sample:
        rows = sample_of(x.values, y.values, (x.name, y.name), clock)
        return replace(rows, missing_remedy="--missing={value}")

    judged, problems, cause = [], [], None
    # What a plugin prints must not mix with the answer.
    with redirect_stdout(sys.stderr), progress_bars() as bars:
        for x, y in bars.track(pairs, description="pairs") if len(pairs) > 1 else pairs:
            try:
                judged.append(Judged(judge(sample(x, y)), partial(sample, x, y)))
            except LabError as error:
                # A method's failure does not say which pair it was.
                is_named = len(pairs) == 1 or _names_either(str(error), x.name, y.name)
                problems.append(str(error) if is_named else f"{x.name} and {y.name}: {error}")
                cause = cause or error
    if not judged:
        raise LabError(problems[0]) from cause
    for problem in dict.fromkeys(problems):
        notice(f"note: left out: {problem}")
    return judged


def deliver(
    ranked: list[Judged], args: argparse.Namespace, show: Callable[[list[Any]], None], method: Any
) -> None:
    """Print the verdicts and their warnings, and draw the first."""
    verdicts = [judged.verdict for judged in ranked]
    if args.json:
        print(json.dumps([verdict.as_dict() for verdict in verdicts], indent=2, allow_nan=False))
    else:
        show(verdicts)
    sys.stdout.flush()
    for warning in _warnings(verdicts):
        notice(f"warning: {warning}")
    if args.plot:
        from ..inference.plot import write_plot

        with redirect_stdout(sys.stderr):
            write_plot(args.plot, verdicts[0], ranked[0].sample(), method)
        notice(f"Drew {verdicts[0].x} and {verdicts[0].y} in {args.plot}")


def _warnings(verdicts: Sequence[Verdict]) -> list[str]:
    """Each once. One that holds for some pairs only, and names no column, says for which."""
    holders: dict[str, list[Verdict]] = {}
    for verdict in verdicts:
        for text in verdict.warnings:
            holders.setdefault(text, []).append(verdict)

    def placed(text: str, own: list[Verdict]) -> str:
        x, y = own[0].x, own[0].y
        if len(own) == len(verdicts) or _names_either(text, x, y):
            return text
        return f"{text} (for {x} and {y}{f', and {len(own) - 1} more' * (len(own) > 1)})"

    return [placed(text, own) for text, own in holders.items()]


def _names_either(text: str, x: str, y: str) -> bool:
    return any(re.search(rf"(^|of |: ){re.escape(name)}[ ;]", text) for name in (x, y))
