"""``rdmdl-lab infer FILE``: which column of a table causes which."""

import json
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path

from .._support.terminal import notice, output, progress_bars
from ..errors import LabError
from ..inference import Judge, Verdict
from ..inference.inputs import sample_of
from ..inference.words import in_full
from ..tables import Column
from ..tables.reading import STANDARD_INPUT
from .arguments import Parser
from .table_input import add_file_options, column_pairs, table_of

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
    add_file_options(parser)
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
        table = table_of(files[0] if files else STANDARD_INPUT, args)
        answers = _judge_all(judge, column_pairs(table, args.x, args.y))
    _show([verdict for verdict, _ in answers], args.json)

    if args.plot:
        from ..inference.plot import write_plot

        verdict, (x, y) = answers[0]
        sample = sample_of(x.values, y.values, (x.name, y.name))
        write_plot(args.plot, verdict, sample, judge.method.plugin)
        notice(f"Drew {x.name} and {y.name} in {args.plot}")
    return 0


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
