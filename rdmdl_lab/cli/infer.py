"""``rdmdl-lab infer FILE``: which column of a table causes which, by the method you configure."""

import sys
from contextlib import redirect_stdout

from .._support.terminal import output
from ..inference import InferRunner, Verdict
from ..inference.inputs import Variable
from ..inference.table import PairTask
from ..inference.text import verdict_table
from .table_command import answer_pairs, check_columns, make_parser, parse, plot_pair, print_results
from .table_options import column_pairs, load_table, preview

_DESCRIPTION = """\
Say which column causes which, by one method that you configure.
For the lab's best answer, with a probability, use ask."""

_EPILOG = """\
examples:
  rdmdl-lab infer weather.csv --x altitude --y temperature --plot why.png
  rdmdl-lab infer weather.xlsx --sheet 2024 --json method=adaptive
  cat pair.txt | rdmdl-lab infer -"""


def run(arguments: list[str]) -> int:
    parser = make_parser("infer", _DESCRIPTION, _EPILOG, "draw the first pair")
    args, file, overrides = parse(parser, arguments)
    if args.preview:
        preview(load_table(file, args))
        return 0
    with redirect_stdout(sys.stderr):
        runner = InferRunner(overrides, args.config_dir, args.config_name)
    pairs = column_pairs(load_table(file, args), args)
    variables = {c.name: Variable(c.name, c.values) for pair in pairs for c in pair}
    warnings = check_columns(variables, warn_of_ties=True)
    task = PairTask(runner, variables, warnings)
    verdicts = answer_pairs(task, [(x.name, y.name) for x, y in pairs])
    verdicts.sort(key=lambda verdict: (not verdict.is_decided, -abs(verdict.score)))
    print_results(verdicts, warnings, args.json, _print_table)
    if args.plot:
        plot_pair(args.plot, verdicts[0], task, runner.method.plugin)
    return 0


def _print_table(verdicts: list[Verdict]) -> None:
    output().print(verdict_table(verdicts), verdicts[0].caveat)
