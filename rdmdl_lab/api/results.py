"""Stored runs as tables."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from .._support.terminal import count, notice
from ..errors import LabError
from ..execution.options import Options, parse_options
from ..hydra_app.config import resolve
from ..hydra_app.overrides import unused_overrides
from ..report.build import write_report
from ..report.comparison import Comparison, check_baseline, compare
from ..results.metrics import METRICS
from ..results.run import SCORES, Run, read_run
from ..results.sweep import Selection, latest_folder, read_folder
from ..settings import format_value
from ..tracking.download import download
from ..tracking.store import Store

if TYPE_CHECKING:
    import pandas as pd

_TEXTS = ("pair_id", "status", "reason")


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The runs of a sweep, or any that were loaded. It shows as a table in Jupyter."""

    runs: list[Run]
    title: str
    baseline: str | None
    report_folder: Path
    output_dir: Path
    # Whatever must live for as long as the runs' folders are read, such as a temporary folder.
    _keeps: object = field(default=None)

    def __len__(self) -> int:
        return len(self.runs)

    @cached_property
    def comparison(self) -> Comparison:
        return compare(self.runs, self.title, self.baseline)

    @cached_property
    def metrics(self) -> "pd.DataFrame":
        """A row for each run: its number and name, its settings in effect, and its metrics."""
        import pandas as pd

        blocks = [
            [{"run": number, "name": run.info.name} for number, run in enumerate(self.runs)],
            [run.info.settings for run in self.runs],
            [dict.fromkeys(METRICS, float("nan")) | run.metrics for run in self.runs],
            [_state(run) for run in self.runs],
        ]
        return pd.concat(map(pd.DataFrame, blocks), axis="columns")

    @cached_property
    def scores(self) -> "pd.DataFrame":
        """A row for each run and pair: the run's number, name and telling settings, and scores.

        The setting ``score`` is called ``terms`` here, since ``score`` is the pair's.
        """
        import pandas as pd

        rows = []
        for number, run in enumerate(self.runs):
            if (run.folder / SCORES).exists():
                about = {"run": number, "name": run.info.name} | {
                    "terms" if key == "score" else key: run.info.settings.get(key)
                    for key in self._telling_keys
                }
                for cells, facts in zip(_pair_rows(run), run.pair_facts, strict=True):
                    own = about | {key: value for key, value in facts.items() if key not in _TEXTS}
                    rows.append(
                        own | {"detail_" * (key in own) + key: v for key, v in cells.items()}
                    )
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["run", "pair_id", "score"])

    def report(self, folder: str | PathLike[str] | None = None) -> Path:
        """Write the HTML report, unless it is up to date, and return the page's path."""
        target = Path(folder).absolute() if folder else self.report_folder
        return write_report(self.comparison, target, self.output_dir)

    @cached_property
    def _telling_keys(self) -> list[str]:
        """The method, the data set, and each setting in which the runs differ."""
        seen = Counter(
            (key, format_value(v)) for run in self.runs for key, v in run.info.settings.items()
        )
        values = Counter(key for key, _ in seen)
        changed = {key for run in self.runs for key in run.info.changed}
        # A default that some runs lack, with the plugin that it belongs to, tells nothing.
        varying = [
            key
            for (key, _), times in seen.items()
            if times < len(self.runs) and (values[key] > 1 or key in changed)
        ]
        return list(dict.fromkeys(["method", "dataset", *varying]))

    def _summary(self) -> "pd.DataFrame":
        columns = [*self._telling_keys, *METRICS, "log_loss", "pairs", "failed"]
        columns += [name for name in ("in_sample", "error") if self.metrics[name].any()]
        return self.metrics[[name for name in columns if name in self.metrics]].round(4)

    def __repr__(self) -> str:
        return self._summary().to_string(max_rows=60, max_colwidth=60)

    def _repr_html_(self) -> str | None:
        return self._summary().to_html(max_rows=60, border=0)


def _state(run: Run) -> dict[str, Any]:
    info = run.info
    status = "failed" if run.failed else "finished"
    state = {"status": status, "error": info.error, "reused": info.reused}
    return state | {"in_sample": info.in_sample, "folder": str(run.folder)}


def _pair_rows(run: Run) -> list[dict[str, Any]]:
    columns = {name: _typed(run.texts(name), name) for name in run.rows[0]}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _typed(cells: list[str], name: str) -> list[Any]:
    """Numbers where a whole column holds them, to the last digit. An id such as 0001 stays text."""
    for number in () if name in _TEXTS else (int, float):
        try:
            return [number(cell) if cell else None for cell in cells]
        except ValueError:
            continue
    return list(cells)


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
    options = parse_options(
        resolve(overrides, Path(config_dir) if config_dir else None, config_name)
    )
    if idle := unused_overrides(overrides, _KEYS_READ):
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
    folders = download(Store.from_options(options), place, downloads)
    return Selection(f"MLflow run {place}", [read_run(folder) for folder in folders])
