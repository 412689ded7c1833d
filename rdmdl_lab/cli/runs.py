"""``rdmdl-lab runs``: list the sweeps and runs of an output folder, or remove some."""

import shlex
import sys
import textwrap
from pathlib import Path

import yaml
from rich.filesize import decimal
from rich.text import Text

from .._support.files import CONF, folder_size
from .._support.terminal import count, notice, output, short_path
from ..errors import LabError
from ..execution.options import Options, parse_options
from ..results.launches import Launch, list_launches
from ..results.metrics import METRIC_NAMES
from ..results.run import INFO
from .arguments import Parser, add_config_options, split_overrides

_DESCRIPTION = """\
List this folder's sweeps and runs, newest first, or remove some.

  runs                 name, date, jobs, size, label, command and best row
  runs rm NAME ...     remove what the lab wrote for them, and mark their MLflow runs as deleted"""

_KEYS_READ = ("output_dir", "experiment")
_KEYS_READ_BY_RM = (*_KEYS_READ, "tracking.enabled", "tracking.uri", "tracking.experiment")
_MAX_LISTED_FILES = 5


def run(arguments: list[str]) -> int:
    parser = Parser("runs", _DESCRIPTION)
    parser.add_argument(
        "words",
        nargs="*",
        metavar="ARGUMENT",
        help="rm with names or labels, and overrides such as output_dir=DIR",
    )
    parser.add_argument("-y", "--yes", action="store_true", help="rm: do not ask first")
    add_config_options(parser)
    args = parser.parse_intermixed_args(arguments)
    words, overrides = split_overrides(args.words)
    is_removal = words[:1] == ["rm"]
    if words == ["rm"]:
        parser.error("name the sweep or the run to remove")
    if not is_removal and words not in ([], ["list"]):
        parser.error(f"unknown action {words[0]!r}; use rm NAME, or nothing for the list")
    if args.yes and not is_removal:
        parser.error("--yes goes with rm")
    is_plain = not (is_removal or overrides or args.config_dir or args.config_name != "config")
    if is_plain and (output_dir := _plain_output_dir()):
        return _list(output_dir)

    from ..hydra_app.config import resolve
    from ..hydra_app.overrides import unused_overrides

    options = parse_options(resolve(overrides, args.config_dir, args.config_name))
    if unused := unused_overrides(overrides, _KEYS_READ_BY_RM if is_removal else _KEYS_READ):
        notice(f"No effect here: {' '.join(unused)}")
    return _remove(words[1:], options, args.yes) if is_removal else _list(options.output_dir)


def _plain_output_dir() -> Path | None:
    """The default ``output_dir``, unless a team's edit of the config needs Hydra to find it.

    Loading Hydra and the plugins takes longer than listing 100 sweeps.
    """
    config = yaml.safe_load((CONF / "config.yaml").read_bytes())
    is_unedited = config["output_dir"] == "outputs" and {"experiment": None} in config["defaults"]
    return Path("outputs") if is_unedited else None


def _list(output_dir: Path) -> int:
    launches = list_launches(output_dir)
    if launches:
        _print_launches(launches, output_dir)
        print("\nBest rows are in %, and optimistic. report and reproduce take a name or a label.")
    else:
        print(f"{short_path(output_dir)} holds no sweep or run; launch one, or add output_dir=DIR")
    cache = output_dir / "cache"
    if cache.is_dir():
        print(f"Cache: {decimal(folder_size(cache))}. Clearing it loses no listed result.")
        print(f"To clear it while nothing runs: rm -r {shlex.quote(short_path(cache))}")
    return 0


def _print_launches(launches: list[Launch], output_dir: Path) -> None:
    """Print a line of columns for each launch, and under it its command and its best row."""
    console = output()
    name_width = min(32, max(len(launch.name) for launch in launches))
    jobs = [_format_jobs(launch) for launch in launches]
    jobs_width = max(map(len, ["jobs", *jobs]))

    def columns(name: str, date: str, jobs: str, size: str, label: str) -> str:
        return f"{name:<{name_width}}  {date:<16}  {jobs:>{jobs_width}}  {size:>8}  {label}"

    def wrap(line: str, indent: str) -> str:
        return textwrap.fill(
            line,
            console.width,
            initial_indent=indent,
            subsequent_indent=" " * 6,
            break_on_hyphens=False,
        )

    text = Text(columns("name", "date", "jobs", "size", "label"))
    for launch, job_count in zip(launches, jobs, strict=True):
        date, size = f"{launch.started:%Y-%m-%d %H:%M}", decimal(folder_size(launch.folder))
        first = columns(launch.name, date, job_count, size, launch.label or "")
        text.append(f"\n{wrap(first, '')}", "bold")
        for line in filter(None, [launch.command, _format_best(launch, output_dir)]):
            text.append(f"\n{wrap(line, ' ' * 4)}")
    console.print(text, soft_wrap=True)


def _format_jobs(launch: Launch) -> str:
    try:
        total = len(launch.jobs)
    except LabError:
        return "?"
    finished = sum(not run.failed for run in launch.runs)
    return f"{total:,}" if finished == total else f"{finished:,} of {total:,}"


def _format_best(launch: Launch, output_dir: Path) -> str:
    """The best row, after what went wrong if anything did."""
    if launch.is_running:
        return "running"
    try:
        ended = sum((folder / INFO).exists() for folder in launch.jobs)
        best = launch.find_best(output_dir)
    except LabError as error:
        return str(error)
    problems = {
        "failed": sum(run.failed for run in launch.runs),
        "unfinished": len(launch.jobs) - ended,
        "unreadable": ended - len(launch.runs),
    }
    parts = [f"{number:,} {problem}" for problem, number in problems.items() if number]
    if best:
        data = best.datasets[0] if len(best.datasets) == 1 else f"{len(best.datasets)} data sets"
        score = f"{METRIC_NAMES.get(best.metric, best.metric)} {100 * best.value:.1f} on {data}"
        method = best.method.removeprefix(f"{launch.label}: ")
        parts.append(f"{'best: ' if launch.is_sweep else ''}{method}, with {score}")
    return "; ".join(parts)


def _remove(names: list[str], options: Options, is_confirmed: bool) -> int:
    from ..api.removal import plan_removal

    removal = plan_removal(names, options)
    _print_launches(list(removal.files), options.output_dir)
    print()
    for launch, files in removal.files.items():
        size = decimal(sum(file.lstat().st_size for file in files))
        print(f"To remove: {count(len(files), 'file')} ({size}) in {short_path(launch.folder)}")
        if others := removal.other_files[launch]:
            shown = [str(file.relative_to(launch.folder)) for file in others[:_MAX_LISTED_FILES]]
            more = ", …" if len(others) > len(shown) else ""
            print(f"To keep:   {count(len(others), 'other file')} there: {', '.join(shown)}{more}")
    for store, run_ids in removal.run_ids.items():
        print(f"To mark as deleted: {count(len(run_ids), 'MLflow run')} in {store}")
    if removal.shared_runs:
        print(f"To keep:   {count(removal.shared_runs, 'MLflow run')}, which other launches share")
    if not is_confirmed:
        sys.stdout.flush()
        print("Remove? [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise LabError("nothing was removed; answer y, or add --yes")
    removal.carry_out()
    print("Removed. Its scores stay in the cache.")
    return 0
