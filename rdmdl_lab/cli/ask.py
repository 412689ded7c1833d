"""``rdmdl-lab ask FILE``: which column of a table causes which, and how likely that is."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial

import numpy as np

from .._support.terminal import notice
from ..errors import LabError
from ..hydra_app.overrides import override_key
from ..inference import artefacts
from ..inference.asking import AskRunner, TableContext
from ..inference.checks import ColumnWarning
from ..inference.inputs import TimeColumn, Variable
from ..inference.row_order import RowOrder, combine_times, find_row_order
from ..inference.table import PairTask
from ..inference.text import print_answers, rank_answer
from ..tables import Column
from .table_command import answer_pairs, check_columns, make_parser, parse, plot_pair, print_results
from .table_options import MAX_PAIRED_COLUMNS, all_columns, column_pairs, load_table, preview

_DESCRIPTION = """\
Say which column causes which, and how likely that is.
This is the lab's best answer, and may improve between releases; infer runs one fixed method."""

_EPILOG = """\
examples:
  rdmdl-lab ask survey.csv --exclude weight,region --plot links.png
  rdmdl-lab ask trial.csv --x dose --y response --plot why.png
  rdmdl-lab ask river.xlsx --time date --json
  rdmdl-lab ask trial.csv method.weights=weights.yaml"""

_FEW_COLUMNS = 30


def run(arguments: list[str]) -> int:
    parser = make_parser("ask", _DESCRIPTION, _EPILOG, "draw the pair, or all links of a table")
    parser.add_argument("--all", action="store_true", help="list every pair and every warning")
    parser.add_argument(
        "--time",
        action="append",
        default=[],
        metavar="COL",
        help="numbers or dates that order the rows, to say which leads; repeat for year and month",
    )
    args, file, overrides = parse(parser, arguments)
    if args.preview:
        preview(load_table(file, args, args.time))
        return 0
    with redirect_stdout(sys.stderr):
        runner = AskRunner(overrides, args.config_dir, args.config_name)
    table = load_table(file, args, args.time)
    pairs = column_pairs(table, args, args.time, categories=True)
    paired = {column.name: column for pair in pairs for column in pair}
    variables = {name: Variable.from_column(column) for name, column in paired.items()}
    context = _inspect_table(all_columns(file, args, table), variables, bool(args.x and args.y))
    time = _read_time([table.column(word) for word in args.time], context.order)
    warnings = check_columns(variables, runner.warns_of_ties)
    task = PairTask(partial(runner, context=context), variables, warnings, time)

    options = runner.options
    if options.n_jobs == 1 and "n_jobs" not in map(override_key, overrides):
        options = replace(options, n_jobs=-1)
    answers = answer_pairs(task, [(x.name, y.name) for x, y in pairs], options.processes)
    answers.sort(key=rank_answer)
    print_table = partial(print_answers, show_all=args.all)
    warnings = [*_artefact_warnings(context), *warnings]
    print_results(answers, warnings, args.json, print_table, merge_warnings=not args.all)
    if args.plot and len(answers) == 1:
        plot_pair(args.plot, answers[0], task, runner.method.plugin)
    elif args.plot:
        from ..inference.plot import write_plot
        from ..inference.table_plot import table_figure

        write_plot(args.plot, partial(table_figure, answers, list(variables)))
        notice(f"Drew the links of {len(answers):,} pairs in {args.plot}")
    return 0


def _inspect_table(
    columns: Sequence[Column], paired: dict[str, Variable], is_named: bool
) -> TableContext:
    """Find identifiers, totals, duplicated rows and the order in time, from all columns."""
    variables = [
        paired.get(column.name) or Variable.from_column(column)
        for column in columns
        if column.kind in ("numeric", "text")
    ]
    identifiers = {one.name: artefacts.find_identifier(one) for one in variables}
    measured = [one for one in variables if not identifiers[one.name]]
    numbers = [one for one in measured if not one.levels]
    # Among the paired columns only: a log that is asked about without its original is fine.
    transforms = artefacts.find_transforms([one for one in numbers if one.name in paired])
    order, found = find_row_order(columns), {}
    for name in paired:
        if artefact := identifiers.get(name) or transforms.get(name):
            if name in order.time_names:
                text = f"{name} counts the time, which makes any trend look like a link"
                artefact = artefacts.Artefact("with the time column", text)
            found[name] = artefact
    # A difference is found from its total, which need not be among the paired columns.
    for variable in numbers if len(numbers) <= MAX_PAIRED_COLUMNS else []:
        if variable.name in paired or len(numbers) <= _FEW_COLUMNS:
            totals = artefacts.find_total(variable, [one for one in numbers if one != variable])
            found = {name: one for name, one in totals.items() if name in paired} | found
    is_original = None
    if len(measured) > 2:  # With two columns, each pair's own check sees the same.
        is_original = artefacts.rows_without_copies([one.values for one in measured])
    return TableContext(found, is_original, order, is_named)


def _artefact_warnings(context: TableContext) -> list[ColumnWarning]:
    warnings = []
    for name, (topic, text) in context.column_artefacts.items():
        if context.is_named:
            warnings.append(ColumnWarning(name, f"pairs {topic}", text))
        else:
            warnings.append(
                ColumnWarning(name, f"no arrow {topic}", f"{text}, so it gets no arrow")
            )
    if context.is_original is not None:
        copies, rows = np.count_nonzero(~context.is_original), len(context.is_original)
        text = (
            f"{copies:,} of {rows:,} rows duplicate an earlier row; copies overstate the evidence"
        )
        warnings.append(ColumnWarning("", "duplicated rows", text))
    return warnings


def _read_time(columns: list[Column], order: RowOrder) -> TimeColumn | None:
    """Return the times that --time names. If they repeat, say what would work on this table."""
    if not columns:
        return None
    time = combine_times(columns)
    try:
        time.order(np.ones(len(time.times), dtype=bool))
    except LabError as error:
        if order.position is None:
            raise
        raise LabError(f"{str(error).rpartition(';')[0]}: {order.advice}") from None
    return time
