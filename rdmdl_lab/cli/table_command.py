"""What the ``infer`` and ``ask`` commands share: options, running all pairs, and printing."""

import argparse
import json
import re
import shlex
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._support.files import is_override
from .._support.terminal import notice
from ..errors import LabError
from ..inference import Verdict
from ..inference.checks import ColumnWarning, warn_about_column
from ..inference.inputs import Variable
from ..inference.table import NamePair, PairTask, run_pairs
from ..tables.files import STANDARD_INPUT
from ..tables.rows import join_first
from .arguments import Parser, add_config_options
from .table_options import add_column_options, add_file_options

_PLOT_SUFFIXES = (".png", ".pdf", ".svg")
# More messages of one kind than this are merged into one line.
_MAX_ALIKE = 3


def make_parser(command: str, description: str, epilog: str, plot_help: str) -> Parser:
    parser = Parser(command, description, epilog)
    add = parser.add_argument
    add("words", nargs="*", metavar="FILE [KEY=VALUE]", help="a table, or - for standard input")
    add("--json", action="store_true", help="print one JSON list, an object for each pair")
    add("--plot", type=Path, metavar="FILE", help=f"{plot_help}, as PNG, PDF or SVG")
    add_config_options(parser)
    add_column_options(parser)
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
    if args.columns and args.x and args.y:
        parser.error("--x and --y already choose the columns; leave out --columns")
    if args.plot:
        check_plot_file(parser, args.plot)
    return args, files[0] if files else STANDARD_INPUT, overrides


def check_plot_file(parser: Parser, file: Path) -> None:
    if file.suffix.lower() not in _PLOT_SUFFIXES:
        parser.error(f"--plot {file} must end in one of {', '.join(_PLOT_SUFFIXES)}")


def check_columns(variables: dict[str, Variable], warn_of_ties: bool) -> list[ColumnWarning]:
    """Return the warnings about each column, with the flag that declares a value missing."""
    warnings: list[ColumnWarning] = []
    for name, variable in variables.items():
        if not variable.levels:
            remedy = "--missing " + shlex.quote(f"{name}=VALUE").replace("=VALUE", "={value}")
            warnings += warn_about_column(name, variable.values, remedy, warn_of_ties)
    return warnings


def answer_pairs(task: PairTask, pairs: Sequence[NamePair], processes: int = 1) -> list[Any]:
    """Return a verdict for each pair. A pair that fails is left out with a note, unless all do."""
    with redirect_stdout(sys.stderr):  # What a plugin prints must not mix with the answer.
        results = run_pairs(task, pairs, processes)
    problems = {}
    for (x, y), result in zip(pairs, results, strict=True):
        if isinstance(result, LabError):
            # A method's failure does not say which pair it was.
            is_named = len(pairs) == 1 or _names_either(str(result), x, y)
            problems[str(result) if is_named else f"{x} and {y}: {result}"] = result
    verdicts = [result for result in results if not isinstance(result, LabError)]
    if not verdicts:
        text, cause = next(iter(problems.items()))
        raise LabError(text) from cause
    for text in list(problems)[:_MAX_ALIKE]:
        notice(f"note: left out: {text}")
    if len(problems) > _MAX_ALIKE:
        notice(f"note: in all, {len(results) - len(verdicts):,} pairs were left out")
    return verdicts


def print_results(
    verdicts: Sequence[Verdict],
    column_warnings: Sequence[ColumnWarning],
    as_json: bool,
    print_table: Callable[[list[Any]], None],
    merge_warnings: bool = False,
) -> None:
    """Print the verdicts to standard output, and each warning once to standard error."""
    if as_json:
        print(json.dumps([verdict.as_dict() for verdict in verdicts], indent=2, allow_nan=False))
    elif len(verdicts) == 1:
        print(replace(verdicts[0], warnings=()))
    else:
        print_table(list(verdicts))
    sys.stdout.flush()
    by_topic: dict[str, list[ColumnWarning]] = {}
    for warning in column_warnings:
        by_topic.setdefault(warning.topic, []).append(warning)
    for topic, alike in by_topic.items():
        if merge_warnings and len(alike) > _MAX_ALIKE:
            names = join_first(list(dict.fromkeys(warning.column for warning in alike)), 8)
            notice(f"warning: {topic}: {names} (--all gives the details)")
        else:
            for text in dict.fromkeys(warning.text for warning in alike):
                notice(f"warning: {text}")
    for text in _pair_warnings(verdicts, {warning.text for warning in column_warnings}):
        notice(f"warning: {text}")


def _pair_warnings(verdicts: Sequence[Verdict], printed: set[str]) -> list[str]:
    """Return each warning once. One that names no column says for which pairs it holds."""
    alike: dict[str, list[tuple[str, Verdict]]] = {}
    for verdict in verdicts:
        for text in verdict.warnings:
            if text not in printed:
                # Pairs differ in their numbers of rows, and the warning is still the same.
                alike.setdefault(re.sub(r" \d[\d,]* \w+", "", text), []).append((text, verdict))
    warnings = []
    for (text, first), *others in alike.values():
        is_general = len(others) + 1 == len(verdicts) and all(text == t for t, _ in others)
        if not is_general and not _names_either(text, first.x, first.y):
            more = f", and {len(others)} more" if others else ""
            text = f"{text} (for {first.x} and {first.y}{more})"
        warnings.append(text)
    return warnings


def _names_either(text: str, x: str, y: str) -> bool:
    return any(re.search(rf"(^|of |: ){re.escape(name)}[ ;]", text) for name in (x, y))


def plot_pair(file: Path, verdict: Verdict, task: PairTask, method: Any) -> None:
    from ..inference.plot import pair_figure, write_plot

    sample = task.sample((verdict.x, verdict.y))
    with redirect_stdout(sys.stderr):
        write_plot(file, lambda: pair_figure(verdict, sample, method))
    notice(f"Drew {verdict.x} and {verdict.y} in {file}")
