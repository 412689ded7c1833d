"""What the MLflow UI shows of a sweep: short run names, a description and the best metrics."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, NamedTuple

from .._support.passwords import without_password
from ..results.metrics import METRIC_NAMES
from ..results.naming import format_settings, is_data_key, method_name
from ..results.run import Run, RunInfo

_MAX_NAME_LENGTH = 44
_MAX_COMMAND_LENGTH = 1500
_LINE_LENGTH = 72
_MAX_ROWS = 15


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
    """

    title: str
    identity: str
    jobs: int
    force: bool = False
    swept: dict[str, list[Any]] | None = None
    tags: dict[str, str] = field(default_factory=dict)


class LeaderboardRow(NamedTuple):
    """One method, with its metrics averaged over the seeds and then over its data sets."""

    method: str
    metrics: dict[str, float]
    datasets: int
    in_sample: bool


def swept_settings(infos: Sequence[RunInfo]) -> dict[str, list[Any]]:
    """Find the settings in which some jobs differ, and their values, other than by defaults."""
    swept = {}
    for key in dict.fromkeys(key for info in infos for key in info.settings):
        values = [info.settings[key] for info in infos if key in info.settings]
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
    if sweep is None or sweep.swept is None:
        keys, data_keys = info.changed, ["dataset", *filter(is_data_key, info.changed)]
    else:
        keys = [key for key in info.changed if key in sweep.swept or "." not in key]
        data_keys = [key for key in sweep.swept if is_data_key(key) and key in info.settings]
    name = method_name(info.settings, keys)
    if data_keys:
        name += f" on {format_settings(info.settings, dict.fromkeys(data_keys))}"
    if info.label:
        name = f"{_shorten(info.label, _MAX_NAME_LENGTH // 2)}: {name}"
    return _with_version(_shorten(name), info)


def _shorten(text: str, length: int = _MAX_NAME_LENGTH) -> str:
    """Cut out the middle, since runs tend to differ at the start or at the end of their names."""
    text = without_password(text)  # First, because half of a URI would not be recognised.
    if len(text) <= length:
        return text
    return f"{text[: length // 2 - 1]}…{text[-(length // 2) :]}"


def _with_version(name: str, info: RunInfo) -> str:
    return f"{name} @{info.code_version}" if info.code_version else name


def leaderboard(runs: Sequence[Run]) -> list[LeaderboardRow]:
    """Rank the methods by AUROC. Those that finished on fewer data sets come after the others."""
    groups: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        if not run.failed:
            info = run.info
            data_keys = [key for key in info.changed if is_data_key(key) and key != "seed"]
            data = format_settings(info.settings, sorted({"dataset", *data_keys}), short=False)
            groups[_with_version(method_name(info.settings, info.changed), info)][data].append(run)
    rows = []
    for method, by_data in groups.items():
        metrics = {
            name: fmean(fmean(run.metrics[name] for run in seeds) for seeds in by_data.values())
            for name in METRIC_NAMES
        }
        in_sample = any(run.info.in_sample for seeds in by_data.values() for run in seeds)
        rows.append(LeaderboardRow(method, metrics, len(by_data), in_sample))
    return sorted(rows, key=lambda row: (-row.datasets, -row.metrics["auroc"]))


def best_metrics(rows: Sequence[LeaderboardRow]) -> dict[str, float]:
    """Take each metric's best over the rows with the most data sets, not counting fitted ones."""
    complete = [row for row in rows if row.datasets == rows[0].datasets]
    candidates = [row for row in complete if not row.in_sample] or complete
    if not candidates:
        return {}
    return {f"best_{name}": max(row.metrics[name] for row in candidates) for name in METRIC_NAMES}


def describe_sweep(note: str, command: str, runs: Sequence[Run]) -> str:
    """Write a parent run's description in Markdown: the note, the command and the leaderboard."""
    command = _shorten(_wrap_command(without_password(command)), _MAX_COMMAND_LENGTH)
    blocks = [command, _format_leaderboard(leaderboard(runs))]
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


def _format_leaderboard(rows: Sequence[LeaderboardRow]) -> str:
    if not rows:
        return ""
    shown = rows[:_MAX_ROWS]
    table = [["method", *METRIC_NAMES.values(), "data sets"]]
    for row in shown:
        method = " ".join(_shorten(row.method, 80).split())
        figures = [f"{100 * value:.1f}" for value in row.metrics.values()]
        table.append([f"{method} †" if row.in_sample else method, *figures, str(row.datasets)])
    width = max(len(method) for method, *_ in table)
    lines = [method.ljust(width) + "".join(c.rjust(11) for c in cells) for method, *cells in table]
    lines.append("In %, averaged over seeds and data sets.")
    if len(shown) < len(rows):
        lines.append(f"The first {len(shown)} of {len(rows)} methods.")
    if any(row.in_sample for row in shown):
        lines.append("† Fitted on this data, so its figures are optimistic.")
    return "\n".join(lines)
