"""``Results`` and ``load``: stored runs as pandas tables."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from .._support.files import hash_json, is_override
from .._support.terminal import count, notice
from ..catalog.discovery import refresh
from ..errors import LabError, unknown
from ..execution.metrics import build_metrics, evaluate, find_metric, recorded_specs
from ..execution.options import Options, as_list, parse_options
from ..hydra_app.config import resolve
from ..hydra_app.overrides import override_key, unused_overrides
from ..report.comparison import Comparison, compare
from ..report.page import write_report
from ..report.selectors import check_baseline
from ..results.archive import extract_archive, is_archive
from ..results.grouping import borrow_sources, built_metrics, metric_infos
from ..results.identity import UNLISTED_DEFAULTS, input_files, is_contents
from ..results.labels import data_versions, format_files, format_training
from ..results.launches import find_folder
from ..results.leaderboard import Best, best_row
from ..results.run import NAME_COLUMNS, SCORES, TEXT_COLUMNS, Run, read_run
from ..results.spec import ReportSpec, read_spec
from ..results.sweep import Selection, latest_folder, read_folder
from ..settings import format_value, read_fields
from ..tracking.download import download
from ..tracking.store import Store

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

SpecSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The runs of a sweep, or stored runs that were loaded. It shows as a table in Jupyter.

    ``sweep`` and ``load`` return one.

    Attributes
    ----------
    metrics : pandas.DataFrame
        One row for each run.
    scores : pandas.DataFrame
        One row for each run and pair.
    best : Best or None
        The leaderboard's best row, with its ``method``, ``metric``, ``value`` and ``datasets``.

    Examples
    --------
    >>> results = rdmdl_lab.sweep("distortion=rice,scott")
    >>> results.metrics[["distortion", "auroc", "accuracy"]]
    >>> results.scores.pivot(index="pair_id", columns="distortion", values="score")
    """

    runs: list[Run]
    title: str
    baseline: str | None
    report_folder: Path
    output_dir: Path
    # The temporary folder of runs downloaded from MLflow, which must live as long as this object.
    _downloads: object = field(default=None)
    spec: ReportSpec = field(default_factory=ReportSpec)

    def __len__(self) -> int:
        return len(self.runs)

    @cached_property
    def comparison(self) -> Comparison:
        """The runs arranged as methods × data sets, as the report shows them."""
        metrics = [self.metric_name(text) for text in self.spec.metrics or ()]
        return compare(self.runs, self.title, self.baseline, metrics, self.spec)

    @cached_property
    def best(self) -> Best | None:
        """The row of the highest AUROC, as the report and MLflow state it. None if none competes.

        Its ``value`` is the mean over its seeds and ``datasets``, and is optimistic. A spec does
        not change it.
        """
        return best_row(self.runs)

    @cached_property
    def metrics(self) -> "pd.DataFrame":
        """One row for each run: its number, name, settings, metrics, status and folder.

        Shares run from 0 to 1. A metric is NaN where it is undefined, and for a failed run.
        ``label`` is the launch's label, ``started`` its time in UTC, and ``code_version`` the
        version of the user's own code.
        ``input_files`` has the method's files with their versions, and ``data_version`` tells
        apart several versions of one data set. Each is missing where the run has none.
        A trained method has ``trained_on``, with the data's versions, ``cross_validated``, and
        ``fit_seconds``, which are no part of ``seconds``.
        """
        import pandas as pd

        missing = dict.fromkeys(metric_infos(self.runs), float("nan"))
        parts = [
            [{"run": number, "name": run.info.name} for number, run in enumerate(self.runs)],
            self._settings,
            [missing | run.metrics for run in self.runs],
            [_status_columns(run) for run in self.runs],
        ]
        frame = pd.concat(map(pd.DataFrame, parts), axis="columns")
        frame["started"] = pd.to_datetime(
            frame["started"], utc=True, format="ISO8601", errors="coerce"
        )
        return frame

    @cached_property
    def scores(self) -> "pd.DataFrame":
        """One row for each run and pair, with the settings in which the runs differ.

        The setting ``score`` is called ``terms`` here, since ``score`` is the pair's score.
        """
        import pandas as pd

        rows = []
        for number, run in enumerate(self.runs):
            if not (run.folder / SCORES).exists():
                continue
            about: dict[str, Any] = {"run": number, "name": run.info.name}
            settings = self._settings[number]
            for key in self._distinguishing_keys:
                about["terms" if key == "score" else key] = settings.get(key)
            for cells, facts in zip(_pair_rows(run), run.pair_facts, strict=True):
                row = about | {k: v for k, v in facts.items() if k not in TEXT_COLUMNS}
                # A plugin's detail may have the name of a setting.
                row |= {f"detail_{k}" if k in row else k: v for k, v in cells.items()}
                rows.append(row)
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["run", "pair_id", "score"])

    def with_metrics(self, metrics: str | Sequence[str]) -> "Results":
        """Add metric plugins, which are computed from the stored scores.

        Those that the runs already have are computed again, with their present code.

        Parameters
        ----------
        metrics
            Each metric's name, with any settings, such as ``["log_loss", "mine fraction=0.2"]``.

        Returns
        -------
        Results
            The same runs, with these metrics too. No stored file changes.
        """
        refresh()
        specs = recorded_specs(self.runs)
        known = build_metrics(specs)
        names = {metric.info.name for metric in known if metric.info.is_chosen}
        if added := [text for text in as_list(metrics) if text not in names]:
            known = build_metrics([*specs, *added])
        return replace(self, runs=[evaluate(run, known) for run in self.runs])

    def metric_name(self, text: str) -> str:
        """The column of one of its metrics, which is given by its name or its spec string."""
        if found := find_metric(text, built_metrics(self.runs)):
            return found.name
        raise unknown("metric", text, metric_infos(self.runs))

    @property
    def metric_errors(self) -> list[str]:
        """The error of each metric plugin that has failed so far."""
        return [m.problems["error"] for m in built_metrics(self.runs) if "error" in m.problems]

    def with_spec(self, spec: SpecSource | None = None, **keys: Any) -> "Results":
        """Set the spec, which names, orders and chooses what the report shows.

        Parameters
        ----------
        spec
            A YAML file or a dict, in place of the present spec.
        **keys
            Single keys to change: ``rows``, ``datasets``, ``select_on``, ``metrics``, ``baseline``
            or ``width``.

        Returns
        -------
        Results
            The same runs with that spec. No stored file changes.
        """
        if spec is None and not keys:
            return self
        chosen = replace(self.spec, baseline=self.baseline) if spec is None else read_spec(spec)
        chosen = chosen.updated(keys)
        if not chosen.rows:
            check_baseline([run.info for run in self.runs], chosen.baseline)
        results = replace(self, spec=chosen, baseline=chosen.baseline)
        return results.with_metrics(chosen.metrics) if chosen.metrics else results

    def report(
        self,
        folder: str | os.PathLike[str] | None = None,
        spec: SpecSource | None = None,
        **keys: Any,
    ) -> Path:
        """Write the HTML report, with its tables and figures as files.

        Parameters
        ----------
        folder
            Where to write it. By default, ``report`` in the sweep's folder.
        spec, **keys
            As for ``with_spec``.

        Returns
        -------
        pathlib.Path
            The page, ``index.html``.
        """
        target = Path(folder).absolute() if folder else self.report_folder
        return write_report(self.with_spec(spec, **keys).comparison, target, self.output_dir)

    def figures(self, spec: SpecSource | None = None, **keys: Any) -> "dict[str, Figure]":
        """Draw the report's figures, to change or to save. pyplot does not know them.

        Parameters
        ----------
        spec, **keys
            As for ``with_spec``.

        Returns
        -------
        dict of str to matplotlib.figure.Figure
            The figures, by the names of their files without a suffix.
        """
        from ..report.figures import draw_figures  # Loads matplotlib.

        return draw_figures(self.with_spec(spec, **keys).comparison)

    @cached_property
    def _settings(self) -> list[dict[str, Any]]:
        """Each run's settings, with all else that tells two runs apart."""
        versions = data_versions(borrow_sources(self.runs))
        return [
            run.info.settings
            | {
                "perturbation": (UNLISTED_DEFAULTS | run.info.settings)["perturbation"],
                "label": run.info.label or None,
                "code_version": run.info.code_version or None,
                "input_files": format_files(input_files(run.info)) or None,
                "data_version": version or None,
                "trained_on": format_training(run.info) or None,
            }
            for run, version in zip(self.runs, versions, strict=True)
        ]

    @cached_property
    def _distinguishing_keys(self) -> list[str]:
        """The method, the data set, and each setting in which the runs differ."""
        seen = Counter((key, format_value(v)) for own in self._settings for key, v in own.items())
        values = Counter(key for key, _ in seen)
        changed = {key for run in self.runs for key in run.info.changed}
        # A default that some runs lack, with the plugin that it belongs to, is no difference.
        varying = [
            key
            for (key, _), times in seen.items()
            if times < len(self.runs) and (values[key] > 1 or key in changed)
        ]
        keys = dict.fromkeys(["method", "dataset", *varying])
        return [key for key in keys if not is_contents(key)]

    def _summary(self) -> "pd.DataFrame":
        columns = [*self._distinguishing_keys, *metric_infos(self.runs), "pairs", "failed"]
        columns += [
            name for name in ("in_sample", "cross_validated", "error") if self.metrics[name].any()
        ]
        return self.metrics[[name for name in columns if name in self.metrics]].round(4)

    def __repr__(self) -> str:
        return self._summary().to_string(max_rows=60, max_colwidth=60)

    def _repr_html_(self) -> str | None:
        return self._summary().to_html(max_rows=60, border=0)


def _status_columns(run: Run) -> dict[str, Any]:
    info = run.info
    status = "failed" if run.failed else "finished"
    state = {"status": status, "error": info.error, "reused": info.reused, "started": info.started}
    state |= {"in_sample": info.in_sample, "cross_validated": bool(info.folds)}
    return state | {"fit_seconds": info.fit_seconds, "folder": str(run.folder)}


def _pair_rows(run: Run) -> list[dict[str, Any]]:
    columns = {name: run.pair_column(name) or [] for name in run.rows[0]}
    if run.has_name_columns:  # The pair's facts have them too.
        columns = {name: cells for name, cells in columns.items() if name not in NAME_COLUMNS}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


_SPEC_KEYS = {f"report.{key}": key for key in read_fields(ReportSpec)}
_KEYS_READ = ("output_dir", "tracking.uri", "experiment", "metrics", *_SPEC_KEYS)


def load(
    *sources: str | os.PathLike[str],
    baseline: str | None = None,
    config_dir: str | os.PathLike[str] | None = None,
    config_name: str = "config",
    metrics: str | Sequence[str] = (),
    spec: SpecSource | None = None,
) -> Results:
    """Load stored results, without scoring any pair.

    Parameters
    ----------
    sources
        Sweeps or runs, each as its folder, its name or label in ``rdmdl-lab runs``, its MLflow
        id, or an exported file; by default the latest sweep. Overrides such as
        ``"output_dir=DIR"`` or ``"tracking.uri=URI"`` among them say where to look.
    baseline
        What a report compares with: a row's label, or settings such as ``"distortion=rice"``.
    config_dir, config_name
        As for ``sweep``.
    metrics
        Metric plugins to add to those that the runs were launched with, as for ``with_metrics``.
    spec
        The report's spec, as a YAML file or a dict. By default it is the sweep's own.

    Returns
    -------
    Results
        The runs of all the sources together.

    Raises
    ------
    ValueError
        If a source is ambiguous or cannot be read, or the baseline matches no run.

    Examples
    --------
    >>> rdmdl_lab.load().metrics
    >>> rdmdl_lab.load("before", "after").report("comparison")
    """
    results, selections, options = read_sources(sources, config_dir, config_name)
    runs = results.runs
    added = as_list(metrics)
    chosen = _stored_spec(selections) if spec is None else read_spec(spec)
    reset = {_SPEC_KEYS.get(override_key(text)) for text in _overrides(sources)}
    given = {key: None for key in reset if key} | options.report.as_dict()
    given |= {"baseline": baseline} if baseline else {}
    chosen = chosen.updated(given)
    if chosen.metrics:
        chosen = replace(chosen, metrics=list(dict.fromkeys([*chosen.metrics, *added])))
    if not chosen.rows and (spec is not None or "baseline" in given):
        check_baseline([run.info for run in runs], chosen.baseline)
    results = replace(results, spec=chosen, baseline=chosen.baseline)
    return results.with_metrics([*options.metric_specs, *added, *(chosen.metrics or ())])


def read_sources(
    sources: Sequence[str | os.PathLike[str]],
    config_dir: str | os.PathLike[str] | None,
    config_name: str,
) -> tuple[Results, list[Selection], Options]:
    """Read the runs of `load`, without their spec and their metric plugins, which may be gone."""
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            raise LabError(
                f"a source is a label, a folder or a run id, not a {type(source).__name__}"
            )
    overrides = _overrides(sources)
    options = parse_options(
        resolve(overrides, Path(config_dir) if config_dir else None, config_name)
    )
    if unused := unused_overrides(overrides, _KEYS_READ):
        notice(f"No effect on stored results: {' '.join(unused)}")
    output_dir = options.output_dir.absolute()
    names = [os.fspath(source) for source in sources if source not in overrides]
    places = [_locate(name, output_dir) for name in names or [str(latest_folder(output_dir))]]

    downloads = TemporaryDirectory()
    selections = [_read_source(place, options, Path(downloads.name)) for place in places]
    runs = list({run.folder: run for selection in selections for run in selection.runs}.values())
    if not runs:
        raise LabError("no job of that sweep has finished; launch its command again")
    if unfinished := sum(selection.unfinished for selection in selections):
        notice(f"warning: left out {count(unfinished, 'unfinished job')}")
    first, is_alone = selections[0], len(selections) == 1
    home = places[0] if is_alone and isinstance(places[0], Path) else output_dir
    title = first.title if is_alone else "selected runs"
    return Results(runs, title, None, home / "report", output_dir, downloads), selections, options


def _overrides(sources: Sequence[object]) -> list[str]:
    return [word for word in sources if isinstance(word, str) and is_override(word)]


def _stored_spec(selections: list[Selection]) -> ReportSpec:
    """The spec that the sources share. One source's rows would hide the runs of the others."""
    first = selections[0].spec
    if all(selection.spec == first for selection in selections):
        return first
    if any(selection.spec.as_dict().keys() - {"baseline"} for selection in selections):
        notice("warning: the sources have different specs, so none is used; give one with --spec")
    return ReportSpec() if first.rows else ReportSpec(baseline=first.baseline)


def _locate(source: str, output_dir: Path) -> Path | str:
    """A source's folder, or the source itself if it is an MLflow run id or an exported file."""
    if is_archive(source):
        return source
    if re.fullmatch("[0-9a-f]{32}", source) and not Path(source).is_dir():
        return source
    return find_folder(source, output_dir)


def _read_source(place: Path | str, options: Options, downloads: Path) -> Selection:
    if isinstance(place, Path):
        return read_folder(place)
    if place.endswith(".zip"):
        folder = downloads / hash_json(place)
        extract_archive(Path(place), folder)
        return read_folder(folder)
    folders = download(Store.from_options(options), place, downloads)
    return Selection(f"MLflow run {place}", [read_run(folder) for folder in folders])
