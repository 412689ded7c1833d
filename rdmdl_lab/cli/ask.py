"""``rdmdl-lab ask FILE``: which column of a table causes which, and how likely that is."""

import sys
from contextlib import redirect_stdout

from .._support.terminal import output
from ..inference import Answer
from ..inference.asking import AskRunner
from ..inference.inputs import TimeColumn
from .table_command import PairResult, make_parser, parse, print_results, run_pairs
from .table_options import column_pairs, preview, table_of

_DESCRIPTION = """\
Say which column causes which, and how likely that is.
This is the lab's best answer, and may improve between releases; infer runs one fixed method."""

_EPILOG = """\
examples:
  rdmdl-lab ask trial.csv --x dose --y response --plot why.png
  rdmdl-lab ask river.xlsx --time date --json
  rdmdl-lab ask trial.csv method.weights=weights.yaml"""

_WIDE_CAVEAT = "Each pair is results alone, so an arrow may run through a third column."


def run(arguments: list[str]) -> int:
    parser = make_parser("ask", _DESCRIPTION, _EPILOG)
    parser.add_argument(
        "--time", metavar="COL", help="numbers or dates that order the rows; say which leads"
    )
    args, file, overrides = parse(parser, arguments)
    time = () if args.time is None else (args.time,)
    if args.preview:
        preview(table_of(file, args, also=time))
        return 0
    with redirect_stdout(sys.stderr):
        runner = AskRunner(overrides, args.config_dir, args.config_name)
    table = table_of(file, args, also=time)
    pairs, time_column = column_pairs(table, args.x, args.y, without=time), None
    if time:
        column = table.column(args.time)
        if any(column in pair for pair in pairs):
            parser.error(f"{column.name} orders the rows, so it cannot be --x or --y as well")
        time_column = TimeColumn(column.name, column.times)
    results = sorted(run_pairs(runner, pairs, time_column), key=_rank)
    print_results(results, args, _show, runner.method.plugin)
    return 0


def _rank(result: PairResult) -> tuple[float, bool, float]:
    answer = result.verdict
    return -(answer.confidence or 0), not answer.is_decided, -abs(answer.score)


def _show(answers: list[Answer]) -> None:
    if len(answers) == 1:
        print(answers[0])
    else:
        from ..inference.text import answer_table

        output().print(answer_table(answers), f"{_WIDE_CAVEAT} {answers[0].caveat}")
