"""``rdmdl-lab infer FILE``: which column of a table causes which."""

import argparse
import json
import re
import sys
from contextlib import redirect_stdout
from itertools import combinations
from pathlib import Path

from .._support.terminal import notice, output, progress_bars
from ..errors import LabError
from ..inference import Judge, Verdict
from ..inference.inputs import sample_of
from ..inference.words import in_full
from ..tables import Column, ReadOptions, Table, read_table
from ..tables.model import find
from ..tables.reading import STANDARD_INPUT
from .arguments import Parser

MOST_PAIRED_COLUMNS = 200
_PLOT_SUFFIXES = (".png", ".pdf", ".svg")

_EPILOG = """\
examples:
  rdmdl-lab infer weather.csv --x altitude --y temperature --plot why.png
  rdmdl-lab infer weather.xlsx --sheet 2024 --json method=adaptive
  cat pair.txt | rdmdl-lab infer -"""


def _parser() -> Parser:
    parser = Parser("infer", "Say which column causes which, and how far to trust it.", _EPILOG)
    add = parser.add_argument
    add("words", nargs="*", metavar="FILE [KEY=VALUE]", help="a table, or - for standard input")
    add("--x", metavar="COL", help="a column's name, or its position from 1")
    add("--y", metavar="COL", help="the other column (default: each of the others)")
    add("--json", action="store_true", help="print one JSON list, an object for each pair")
    add("--plot", type=Path, metavar="FILE", help="draw the first pair, as PNG, PDF or SVG")
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--sheet", help="a workbook's sheet, by name or position")
    add("--delimiter", "--sep", metavar="CHAR", help="one character, tab or space")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="such as cp1251")
    add("--header", action=argparse.BooleanOptionalAction, help="whether a row names the columns")
    add("--missing", action="append", default=[], metavar="TEXT", help="a missing value, as -999")
    return parser


def run(arguments: list[str]) -> int:
    parser = _parser()
    args = parser.parse_intermixed_args(arguments)
    overrides = [w for w in args.words if re.match(r"[+~]*[\w.]+=", w) and not Path(w).exists()]
    files = [word for word in args.words if word not in overrides]
    if len(files) > 1 or (not files and sys.stdin.isatty()):
        parser.error("give one file, or - for standard input, and then any KEY=VALUE overrides")
    if args.plot and args.plot.suffix.lower() not in _PLOT_SUFFIXES:
        parser.error(f"--plot {args.plot} must end in one of {', '.join(_PLOT_SUFFIXES)}")

    # What a plugin prints must not mix with the answer.
    with redirect_stdout(sys.stderr):
        judge = Judge(overrides)
        both = (args.x, args.y) if args.x and args.y else ()
        options = ReadOptions(
            both,
            args.delimiter,
            args.decimal,
            args.encoding,
            args.header,
            args.sheet,
            (*args.missing,),
        )
        table = read_table(files[0] if files else STANDARD_INPUT, options)
        for text in table.notices:
            notice(f"note: {text}")
        answers = _judge_all(judge, _pairs(table, args.x, args.y))
    _show([verdict for verdict, _ in answers], args.json)

    if args.plot:
        from ..inference.plot import write_plot

        verdict, (x, y) = answers[0]
        sample = sample_of(x.values, y.values, (x.name, y.name))
        write_plot(args.plot, verdict, sample, judge.method.plugin)
        notice(f"Drew {x.name} and {y.name} in {args.plot}")
    return 0


def _pairs(table: Table, x: str | None, y: str | None) -> list[tuple[Column, Column]]:
    names, numeric = [column.name for column in table.columns], table.numeric
    chosen = (
        table.columns if x and y else [table.columns[find("column", names, n)] for n in (x, y) if n]
    )
    if not any(len(column.values) for column in numeric) and all(
        c.kind == "empty" for c in table.columns
    ):
        raise LabError("too few rows: the table has no data; give at least 10 rows")
    for column in chosen:
        if column.kind != "numeric":
            raise LabError(f"{column.name} holds no numbers ({column.kind}); choose another column")
    if x and y:
        if names[0] == names[1]:
            raise LabError(f"--x and --y both name {names[0]}; choose two different columns")
        return [(chosen[0], chosen[1])]

    skipped = ", ".join(f"{c.name} ({c.kind})" for c in table.columns if c.kind != "numeric")
    if len(numeric) < 2:
        raise LabError(
            f"two numeric columns are needed, and there {'is 1' if numeric else 'are 0'}"
            + f", with {skipped[:200]} skipped" * bool(skipped)
            + "; check the file, or give --delimiter or --decimal"
        )
    if skipped:
        notice(f"note: skipped {skipped}")
    if chosen:
        others = [column for column in numeric if column is not chosen[0]]
        return [(chosen[0], other) if x else (other, chosen[0]) for other in others]
    if len(numeric) > MOST_PAIRED_COLUMNS:
        raise LabError(
            f"{len(numeric):,} numeric columns are over the limit of {MOST_PAIRED_COLUMNS} for "
            "scoring all pairs; choose with --x, or with --x and --y"
        )
    return list(combinations(numeric, 2))


def _judge_all(
    judge: Judge, pairs: list[tuple[Column, Column]]
) -> list[tuple[Verdict, tuple[Column, Column]]]:
    """Decided pairs first, by the size of their score. An unusable pair costs only itself."""
    answers, problems = [], []
    with progress_bars() as bars:
        for x, y in bars.track(pairs, description="pairs") if len(pairs) > 1 else pairs:
            try:
                answers.append((judge(sample_of(x.values, y.values, (x.name, y.name))), (x, y)))
            except LabError as error:
                problems.append(str(error))
    if not answers:
        raise LabError(problems[0])
    for problem in dict.fromkeys(problems):
        notice(f"note: left out: {problem}")
    return sorted(answers, key=lambda a: (a[0].direction == "undecided", -abs(a[0].score)))


def _show(verdicts: list[Verdict], as_json: bool) -> None:
    if as_json:
        print(json.dumps([verdict.as_dict() for verdict in verdicts], indent=2, allow_nan=False))
    elif len(verdicts) == 1:
        print(in_full(verdicts[0], with_warnings=False))
    else:
        from ..inference.ranking import ranking_table

        output().print(ranking_table(verdicts), verdicts[0].caveat)
    sys.stdout.flush()
    for warning in dict.fromkeys(text for verdict in verdicts for text in verdict.warnings):
        notice(f"warning: {warning}")
