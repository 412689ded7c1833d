"""``rdmdl-lab infer FILE``: which column of a table causes which, by the method you configure."""

import sys
from contextlib import redirect_stdout

from .._support.terminal import output
from ..inference import InferRunner, Verdict
from .table_command import make_parser, parse, print_results, run_pairs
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
    args, file, overrides = parse(make_parser("infer", _DESCRIPTION, _EPILOG), arguments)
    if args.preview:
        preview(table_of(file, args))
        return 0
    with redirect_stdout(sys.stderr):
        runner = InferRunner(overrides, args.config_dir, args.config_name)
    results = run_pairs(runner, column_pairs(table_of(file, args), args.x, args.y))
    results.sort(key=lambda one: (not one.verdict.is_decided, -abs(one.verdict.score)))
    print_results(results, args, _show, runner.method.plugin)
    return 0


def _show(verdicts: list[Verdict]) -> None:
    if len(verdicts) == 1:
        print(verdicts[0])
    else:
        from ..inference.text import verdict_table

        output().print(verdict_table(verdicts), verdicts[0].caveat)
