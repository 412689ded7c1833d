"""``rdmdl-lab infer FILE``: which column of a table causes which, by the method you configure."""

import sys
from contextlib import redirect_stdout

from .._support.terminal import output
from ..inference import Judge, Verdict
from ..inference.words import in_full
from .question import deliver, judge_all, parse, question_parser
from .table_options import column_pairs, preview, table_of

_DESCRIPTION = """\
Say which column causes which, by one method that you configure.
For the lab's best answer, with a probability, use ask."""

_EPILOG = """\
examples:
  rdmdl-lab infer weather.csv --x altitude --y temperature --plot why.png
  rdmdl-lab infer weather.xlsx --sheet 2024 --json method=adaptive
  cat pair.txt | rdmdl-lab infer -"""


def run(arguments: list[str]) -> int:
    args, file, overrides = parse(question_parser("infer", _DESCRIPTION, _EPILOG), arguments)
    if args.preview:
        preview(table_of(file, args))
        return 0
    with redirect_stdout(sys.stderr):
        judge = Judge(overrides, args.config_dir, args.config_name)
    judged = judge_all(judge, column_pairs(table_of(file, args), args.x, args.y))
    judged.sort(key=lambda one: (one.verdict.direction == "undecided", -abs(one.verdict.score)))
    deliver(judged, args, _show, judge.method.plugin)
    return 0


def _show(verdicts: list[Verdict]) -> None:
    if len(verdicts) == 1:
        print(in_full(verdicts[0], with_warnings=False))
    else:
        from ..inference.ranking import ranking_table

        output().print(ranking_table(verdicts), verdicts[0].caveat)
