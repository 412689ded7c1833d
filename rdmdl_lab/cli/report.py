"""``rdmdl-lab report [RUNS]``: a report from stored scores."""

import re
import tempfile
from pathlib import Path

from .._support.terminal import notice, shown
from .._support.wording import count
from ..compose.config import resolve
from ..errors import LabError
from ..execution.options import Options, options_of
from ..report.build import write_report
from ..report.comparison import check_baseline, compare
from ..report.terminal_table import print_comparison
from ..results.manifest import Selection, latest_folder, read_folder
from ..results.record import read_run
from ..tracking.store import Store
from .arguments import Parser


def run(arguments: list[str]) -> int:
    parser = Parser("report", "Build an HTML report from stored scores, without recomputing any.")
    parser.add_argument(
        "runs",
        nargs="*",
        metavar="RUN",
        help="sweep folders, run folders or MLflow run ids (default: the latest sweep), "
        "and overrides such as output_dir=DIR",
    )
    parser.add_argument("--baseline", help="a row's label, or settings such as distortion=rice")
    parser.add_argument("-o", "--out", type=Path, help="the folder to write to")
    args = parser.parse_intermixed_args(arguments)
    overrides = [word for word in args.runs if "=" in word and not Path(word).exists()]
    options = options_of(resolve(overrides))
    sources = [word for word in args.runs if word not in overrides]
    sources = sources or [str(latest_folder(options.output_dir))]

    with tempfile.TemporaryDirectory() as downloads:
        selections = [_selection(source, options, Path(downloads)) for source in sources]
        runs = [run for selection in selections for run in selection.runs]
        if not runs:
            raise LabError("no job of that sweep has finished; launch its command again")
        if unfinished := sum(selection.unfinished for selection in selections):
            notice(f"warning: left out {count(unfinished, 'unfinished job')}")
        first, alone = selections[0], len(selections) == 1
        baseline = args.baseline or options.report.baseline
        comparison = compare(
            runs, first.title if alone else "chosen runs", baseline or first.baseline
        )
        check_baseline([run.info for run in runs], baseline)
        home = Path(sources[0]) if alone and Path(sources[0]).is_dir() else options.output_dir
        print_comparison(comparison)
        page = write_report(comparison, args.out or home / "report", options.output_dir)
        print(f"Report:  {shown(page)}")
    return 0


def _selection(source: str, options: Options, downloads: Path) -> Selection:
    if Path(source).is_dir():
        return read_folder(Path(source))
    if not re.fullmatch("[0-9a-f]{32}", source):
        raise LabError(f"{source} is no folder and no MLflow run id; name a sweep or a run")
    store = Store.of(options)
    store.check_reachable()
    from ..tracking.tracker import open_tracker

    folders = open_tracker(store).download(source, downloads)
    return Selection(f"MLflow run {source}", [read_run(folder) for folder in folders])
