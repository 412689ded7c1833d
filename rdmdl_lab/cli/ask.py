"""``rdmdl-lab ask FILE``: which column of a table causes which, and how likely that is."""

import sys
from contextlib import redirect_stdout

from .._support.terminal import output
from ..inference import Answer
from ..inference.asking import Adviser
from ..inference.clock import Clock
from ..inference.words import answer_in_full
from .question import Judged, deliver, judge_all, parse, question_parser
from .table_options import column_pairs, preview, table_of

_DESCRIPTION = """\
Say which column causes which, and how likely that is.
This is the lab's best answer, and may improve between releases; infer runs one fixed method."""

_EPILOG = """\
examples:
  rdmdl-lab ask trial.csv --x dose --y response --plot why.png
  rdmdl-lab ask river.xlsx --time date --json
  rdmdl-lab ask trial.csv method.weights=weights.yaml"""

_WIDE_CAVEAT = "Each pair is judged alone, so an arrow may run through a third column."


def run(arguments: list[str]) -> int:
    parser = question_parser("ask", _DESCRIPTION, _EPILOG)
    parser.add_argument(
        "--time", metavar="COL", help="numbers or dates that order the rows; say which leads"
    )
    args, file, overrides = parse(parser, arguments)
    time = () if args.time is None else (args.time,)
    if args.preview:
        preview(table_of(file, args, also=time))
        return 0
    with redirect_stdout(sys.stderr):
        adviser = Adviser(overrides, args.config_dir, args.config_name)
    table = table_of(file, args, also=time)
    pairs, clock = column_pairs(table, args.x, args.y, without=time), None
    if time:
        column = table.column(args.time)
        if any(column in pair for pair in pairs):
            parser.error(f"{column.name} orders the rows, so it cannot be --x or --y as well")
        clock = Clock(column.name, column.times)
    judged = sorted(judge_all(adviser, pairs, clock), key=_rank)
    deliver(judged, args, _show, adviser.method.plugin)
    return 0


def _rank(judged: Judged) -> tuple[float, bool, float]:
    answer = judged.verdict
    return -(answer.confidence or 0), answer.direction == "undecided", -abs(answer.score)


def _show(answers: list[Answer]) -> None:
    if len(answers) == 1:
        print(answer_in_full(answers[0], with_warnings=False))
    else:
        from ..inference.ranking import answer_table

        output().print(answer_table(answers), f"{_WIDE_CAVEAT} {answers[0].caveat}")
