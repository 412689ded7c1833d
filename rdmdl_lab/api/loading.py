"""Results from folders and from MLflow."""

import os
import re
from pathlib import Path
from tempfile import TemporaryDirectory

from .._support.terminal import notice
from .._support.wording import count
from ..compose.config import resolve, without_effect
from ..errors import LabError
from ..execution.options import Options, options_of
from ..report.comparison import check_baseline
from ..results.manifest import Selection, latest_folder, read_folder
from ..results.record import read_run
from ..tracking.downloads import download
from ..tracking.store import Store
from .results import Results

_KEYS_READ = ("output_dir", "tracking.uri", "report.baseline", "experiment")


def load(
    *sources: str | os.PathLike[str],
    baseline: str | None = None,
    config_dir: str | os.PathLike[str] | None = None,
    config_name: str = "config",
) -> Results:
    """Stored results, without computing anything.

    Parameters
    ----------
    sources
        Sweep folders, run folders or MLflow run ids; by default the latest sweep. Overrides such
        as ``"output_dir=DIR"`` or ``"tracking.uri=URI"`` among them say where to look.
    baseline
        What a report compares with: a row's label, or settings such as ``"distortion=rice"``.
    config_dir, config_name
        As for ``sweep``.
    """
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            raise LabError(f"a source is a folder or a run id, not a {type(source).__name__}")
    overrides = [w for w in sources if isinstance(w, str) and "=" in w and not Path(w).is_dir()]
    options = options_of(resolve(overrides, Path(config_dir) if config_dir else None, config_name))
    if idle := without_effect(overrides, _KEYS_READ):
        notice(f"No effect on stored results: {' '.join(idle)}")
    output_dir = options.output_dir.absolute()
    places = [os.fspath(source) for source in sources if source not in overrides]
    places = places or [str(latest_folder(options.output_dir))]

    downloads = TemporaryDirectory()
    selections = [_selection(place, options, Path(downloads.name)) for place in places]
    runs = list({run.folder: run for selection in selections for run in selection.runs}.values())
    if not runs:
        raise LabError("no job of that sweep has finished; launch its command again")
    if unfinished := sum(selection.unfinished for selection in selections):
        notice(f"warning: left out {count(unfinished, 'unfinished job')}")
    baseline = baseline or options.report.baseline
    check_baseline([run.info for run in runs], baseline)
    first, is_alone = selections[0], len(selections) == 1
    folder = Path(places[0]).expanduser()
    home = folder.absolute() if is_alone and folder.is_dir() else output_dir
    title = first.title if is_alone else "chosen runs"
    return Results(runs, title, baseline or first.baseline, home / "report", output_dir, downloads)


def _selection(place: str, options: Options, downloads: Path) -> Selection:
    if (folder := Path(place).expanduser()).is_dir():
        return read_folder(folder.absolute())
    if not re.fullmatch("[0-9a-f]{32}", place):
        raise LabError(f"{place} is no folder and no MLflow run id; name a sweep or a run")
    folders = download(Store.of(options), place, downloads)
    return Selection(f"MLflow run {place}", [read_run(folder) for folder in folders])
