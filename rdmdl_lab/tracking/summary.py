"""What the MLflow UI shows of a sweep: short run names, a description and the best metrics."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .._support.passwords import without_password
from ..results.grouping import Group, chosen_metrics, mean_metric
from ..results.identity import UNLISTED_DEFAULTS
from ..results.leaderboard import Leaderboard, best_of, leaderboards
from ..results.naming import format_settings, is_data_key, method_name
from ..results.run import Run, RunInfo

_MAX_NAME_LENGTH = 44
# Longer, since a cut through the swept values could give two runs one name.
_MAX_RUN_NAME_LENGTH = 200
_MAX_COMMAND_LENGTH = 1500
_LINE_LENGTH = 72
_MAX_ROWS = 15
_MAX_LEADERBOARDS = 3


@dataclass(frozen=True)
class SweepInfo:
    """What is known of a sweep before its jobs run.

    Attributes
    ----------
    title
        The overrides that define it.
    identity
        A hash of its jobs, by which a later launch of the same jobs finds its parent run.
    jobs
        The number of jobs.
    force
        Whether it gets a new parent run, whatever the store holds.
    swept
        The values of each setting in which the jobs differ. None if a sweeper chooses them.
    tags
        The tags that all its jobs share, such as the label, the note and the command.
    searched
        The keys whose values a sweeper chooses.
    """

    title: str
    identity: str
    jobs: int
    force: bool = False
    swept: dict[str, list[Any]] | None = None
    tags: dict[str, str] = field(default_factory=dict)
    searched: tuple[str, ...] = ()

    @property
    def varied(self) -> list[str]:
        """The keys in which its jobs differ."""
        return list(self.swept or self.searched)


def shown_settings(info: RunInfo, sweep: SweepInfo | None) -> dict[str, Any]:
    """A run's settings, and the swept defaults that it does not list, such as no perturbation."""
    varied = sweep.varied if sweep else []
    unlisted = [key for key in varied if key in UNLISTED_DEFAULTS and key not in info.settings]
    return info.settings | {key: UNLISTED_DEFAULTS[key] for key in unlisted}


def swept_settings(infos: Sequence[RunInfo]) -> dict[str, list[Any]]:
    """Find the settings in which some jobs differ, and their values, other than by defaults."""
    swept = {}
    settings = [UNLISTED_DEFAULTS | info.settings for info in infos]
    for key in dict.fromkeys(key for info in infos for key in info.settings):
        values = [own[key] for own in settings if key in own]
        distinct = list({repr(value): value for value in values}.values())
        differs = len(distinct) > 1 or len(values) < len(infos)
        if differs and any(key in info.changed for info in infos):
            swept[key] = distinct
    return swept


def parent_name(sweep: SweepInfo, label: str | None) -> str:
    """Name a sweep by its label, or by its overrides, or if those are long by what it sweeps."""
    name = f"sweep: {label or sweep.title}"
    if not label and len(name) > _MAX_NAME_LENGTH and sweep.swept:
        name = f"sweep: {' × '.join(key.rpartition('.')[2] for key in sweep.swept)}"
    return _shorten(name)


def short_name(info: RunInfo, sweep: SweepInfo | None) -> str:
    """Name a run by its plugins, and by the settings that tell it from the rest of its sweep."""
    settings = shown_settings(info, sweep)
    varied = [key for key in sweep.varied if key in settings] if sweep else []
    if sweep is None or sweep.swept is None:
        keys = [*info.changed, *varied]
        data_keys = ["dataset", *filter(is_data_key, keys)]
    else:
        keys = [*varied, *(key for key in info.changed if "." not in key)]
        data_keys = list(filter(is_data_key, varied))
    name = method_name(settings, keys)
    if data_keys:
        name += f" on {format_settings(settings, dict.fromkeys(data_keys))}"
    if info.label:
        name = f"{_shorten(info.label, _MAX_NAME_LENGTH // 2)}: {name}"
    name = _shorten(name, _MAX_RUN_NAME_LENGTH if varied else _MAX_NAME_LENGTH)
    return f"{name} @{info.code_version}" if info.code_version else name


def _shorten(text: str, length: int = _MAX_NAME_LENGTH) -> str:
    """Cut out the middle, since runs tend to differ at the start or at the end of their names."""
    text = without_password(text)  # First, because half of a URI would not be recognised.
    if len(text) <= length:
        return text
    return f"{text[: length // 2 - 1]}…{text[-(length // 2) :]}"


def best_metrics(runs: Sequence[Run]) -> dict[str, float]:
    """Take each metric's best among the rows that compete in the report."""
    boards = leaderboards(runs)
    rows = (best_of(boards, name) for name in chosen_metrics(runs))
    return {f"best_{row.metric}": row.value for row in rows if row}


def describe_sweep(note: str, command: str, runs: Sequence[Run]) -> str:
    """Write a parent run's description in Markdown: the note, the command and the leaderboard."""
    command = _shorten(_wrap_command(without_password(command)), _MAX_COMMAND_LENGTH)
    boards = leaderboards(runs)
    blocks = [command, *map(_format_leaderboard, boards[:_MAX_LEADERBOARDS])]
    ranked = [group for board in boards for group in board.cells.values()]
    if len(boards) > _MAX_LEADERBOARDS:
        blocks.append("The report has the results on the other data sets.")
    if any(run.info.perturbation_summary for run in runs) and not any(
        group.perturbation for group in ranked
    ):
        blocks.append("Perturbed runs are not ranked; the report's stress tests have them.")
    if failed := sum(run.failed for run in runs):
        blocks.append(f"{failed} of {len(runs)} jobs failed.")
    # In a code block the columns line up, and Markdown or HTML in a setting stays text.
    code = textwrap.indent("\n\n".join(filter(None, blocks)), "    ")
    return "\n\n".join(filter(None, [note, code]))


def _wrap_command(command: str) -> str:
    """Break a command between its arguments, since a long line would widen the whole page."""
    lines: list[str] = []
    for argument in re.findall(r"""(?:'[^']*'|"[^"]*"|\S)+""", command):
        if lines and len(lines[-1]) + len(argument) < _LINE_LENGTH:
            lines[-1] += f" {argument}"
        else:
            lines.append(argument)
    return " \\\n  ".join(lines)


def _format_leaderboard(board: Leaderboard[Group]) -> str:
    shown, datasets = board.methods[:_MAX_ROWS], board.datasets
    metrics = chosen_metrics(run for group in board.cells.values() for run in group.runs).values()
    table = [["method", *(_one_line(metric.title) for metric in metrics)]]
    validated = {m for m in shown if any(board.cells[m, name].cross_validated for name in datasets)}
    for method in shown:
        row, label = board.finished(method, datasets), _one_line(method)
        figures = [m.format(mean_metric(row, m.name)) if row else "failed" for m in metrics]
        marks = "†" if board.in_sample(method, datasets) else ""
        if method in validated:
            marks += "§"
        table.append([f"{label} {marks}".strip(), *figures])
    width = max(len(method) for method, *_ in table)
    widths = [max(11, len(title) + 2) for title in table[0][1:]]
    lines = [name.ljust(width) + "".join(map(str.rjust, cells, widths)) for name, *cells in table]
    where = _one_line(datasets[0]) if len(datasets) == 1 else f"{len(datasets)} data sets"
    lines.append(f"In %, as means over seeds, on {where}.")
    lines += [metric.note for metric in metrics if metric.note]
    if len(shown) < len(board.methods):
        lines.append(f"The first {len(shown)} of {len(board.methods)} methods.")
    if any(board.in_sample(method, datasets) for method in shown):
        lines.append("† Fitted on this data, so its figures are optimistic.")
    if validated:
        lines.append("§ Cross-validated, since its training data overlaps with this data.")
    return "\n".join(lines)


def _one_line(label: str) -> str:
    return " ".join(_shorten(label, 80).split())
