"""Stored runs arranged as methods × data sets."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from .._support.terminal import list_or_count
from ..errors import LabError, unknown
from ..results.grouping import built_metrics, chosen_metrics
from ..results.leaderboard import Leaderboard, rank, split_perturbed
from ..results.metrics import MIN_DEFINED, MetricInfo
from ..results.run import Run
from ..results.spec import ReportSpec
from .choice import apply_spec, search_warnings, training_notes
from .entry import MIN_SOURCES, Entry, Estimate, estimate_difference, estimate_mean
from .marks import symbols
from .selectors import list_labels, matches_run

# With more matrices than this, as when a search varies the data too, the runs are one list.
_MAX_MATRICES = 12


@dataclass(frozen=True, eq=False)
class ScoreMatrix(Leaderboard[Entry]):
    """A leaderboard with its intervals, and the row that the others are compared with."""

    baseline: str
    metrics: dict[str, MetricInfo]
    # Cross-validated scores by data sets, which both the terminal table and the report need.
    best_rows: dict = field(default_factory=dict, repr=False)

    @property
    def columns(self) -> dict[str, list[str]]:
        """The data sets behind each table column: one each, and all of them for the mean."""
        columns = {dataset: [dataset] for dataset in self.datasets}
        if len(columns) > 1:
            columns[f"mean of {len(columns)}"] = self.datasets
        return columns

    def entries(self, dataset: str) -> list[Entry]:
        return [self.cells[method, dataset] for method in self.methods]

    def marks(self, method: str, datasets: Sequence[str]) -> str:
        return symbols(self.row(method, datasets))

    def was_used_for_choice(self, datasets: Sequence[str]) -> bool:
        """Whether any row's settings were chosen on any of these data sets."""
        return any(e.used_for_choice for dataset in datasets for e in self.entries(dataset))

    def competitors(self, datasets: Sequence[str]) -> dict[str, list[Entry]]:
        """The rows that can be called the best. None can on data that a row was chosen on."""
        return {} if self.was_used_for_choice(datasets) else super().competitors(datasets)

    @property
    def first_metric(self) -> MetricInfo:
        """The metric by which rows are tested against the best."""
        return next(iter(self.metrics.values()))

    def total(self, method: str, datasets: Sequence[str], counter: str) -> int:
        """The sum of a count, such as ``"failed"``, over the data sets."""
        return int(sum(self.cells[method, name].metrics.get(counter, 0) for name in datasets))

    def estimate(self, metric: str, method: str, datasets: Sequence[str]) -> Estimate | None:
        """The metric's mean over the data sets, or None if a run failed."""
        entries = self.finished(method, datasets)
        return estimate_mean(entries, metric) if entries else None

    def difference(self, metric: str, method: str, datasets: Sequence[str]) -> Estimate | None:
        """The method minus the baseline, both scored on the same resamples."""
        ours, theirs = self.finished(method, datasets), self.finished(self.baseline, datasets)
        return estimate_difference(ours, theirs, metric) if ours and theirs else None

    def seeds(self, method: str) -> str:
        """The method's number of seeds, or its range over the data sets."""
        counts = sorted(len(self.cells[method, dataset].runs) for dataset in self.datasets)
        return str(counts[0]) if counts[0] == counts[-1] else f"{counts[0]}–{counts[-1]}"

    @property
    def has_seeds(self) -> bool:
        return any(len(entry.runs) > 1 for entry in self.cells.values())


@dataclass(frozen=True)
class Comparison:
    """All the runs of a report, labelled and grouped.

    ``entries`` are ranked against each other in ``matrices``. ``perturbed`` are kept apart for the
    stress tests. ``metrics`` are those to show, in the order of their columns.

    ``given`` are the runs before ``spec`` left any out. ``candidates``, ``tuning``, ``notes`` and
    ``warnings`` are those of the spec's ``Choice``. The notes belong under each table of scores.
    """

    title: str
    entries: list[Entry]
    matrices: list[ScoreMatrix]
    perturbed: list[Entry]
    metrics: dict[str, MetricInfo]
    spec: ReportSpec
    given: list[Run]
    candidates: list[Entry]
    tuning: list[Entry]
    notes: list[str]
    warnings: list[str]

    @property
    def runs(self) -> list[Run]:
        entries = [*self.entries, *self.perturbed]
        return list(dict.fromkeys(run for entry in entries for run in entry.runs))

    @property
    def finished(self) -> list[Entry]:
        return [entry for entry in self.entries if not entry.failed]

    @cached_property
    def by_dataset(self) -> dict[str, list[Entry]]:
        """Each data set's finished entries, in the order of the leaderboard."""
        return {
            dataset: entries
            for matrix in self.matrices
            for dataset in matrix.datasets
            if (entries := [entry for entry in matrix.entries(dataset) if not entry.failed])
        }

    @property
    def is_irregular(self) -> bool:
        """Whether so few runs share their data that one list reads better than matrices."""
        return len(self.matrices) > _MAX_MATRICES

    @property
    def selects_best(self) -> bool:
        """Whether the leaderboard gives its best row's cross-validated AUROC.

        Rows that a spec names are all reported, and none of them is selected.
        """
        return "auroc" in self.metrics and not self.spec.rows

    @property
    def best_first(self) -> list[Entry]:
        """The entries by their AUROC, unless the spec orders the rows."""
        if self.spec.rows:
            return self.entries
        return sorted(self.entries, key=lambda entry: -entry.metrics.get("auroc", -1))

    def metric_problems(self) -> list[str]:
        """The errors and warnings of the metric plugins, each one once."""
        metrics = built_metrics(self.runs)
        return list(dict.fromkeys(text for metric in metrics for text in metric.problems.values()))

    def data_notices(self) -> list[str]:
        """The notices that were stored with the runs, each one once."""
        entries = [*self.entries, *self.perturbed]
        return _merged([(t, e.dataset) for e in entries for r in e.runs for t in r.info.notices])

    def interval_warnings(self) -> list[str]:
        """A line for each reason why some intervals should not be taken at face value."""
        found = []
        first_draws: dict[str, set] = {}
        for entry in [*self.entries, *self.perturbed]:
            if entry.failed:
                continue
            run = entry.run
            draws = {own.info.settings.get("dataset.seed") for own in entry.runs}
            if first_draws.setdefault(entry.dataset, draws) != draws:
                text = "The rows have different seeds, so they were scored on different pairs."
                found.append((text, entry.dataset))
            if run.sources_from and run.named_sources:
                text = "Older runs do not record which pairs are related, so their intervals were "
                found.append((text + "recomputed with the sources of newer runs.", entry.dataset))
            elif "sources" not in run.metrics and not run.sources_from:
                text = "Older runs do not record which pairs are related, so their intervals "
                found.append((text + "treat all pairs as independent.", entry.dataset))
            sources = run.source_count * len(draws)
            if sources == 1:
                found.append(("All pairs have one source, so there is no interval.", entry.dataset))
            elif sources < MIN_SOURCES:
                text = f"With fewer than {MIN_SOURCES} independent pairs, intervals are too narrow."
                found.append((text, entry.dataset))
            for name, metric in self.metrics.items():
                if math.isnan(entry.mean(name)):
                    found.append((f"A dash means that {metric.title} is undefined.", entry.dataset))
                elif sources > 1 and math.isnan(entry.estimate(name).low):
                    text = (
                        f"An interval of {metric.title} is left out where it is undefined on over "
                        f"{1 - MIN_DEFINED:.0%} of the resamples."
                    )
                    found.append((text, entry.dataset))
        return _merged(found)


def _merged(notices: list[tuple[str, str]]) -> list[str]:
    """Turn (text, data set) pairs into one line for each text."""
    datasets: dict[str, list[str]] = defaultdict(list)
    for text, dataset in dict.fromkeys(notices):
        datasets[text].append(dataset)
    return [f"{list_or_count(names, 'data set', 3)}: {text}" for text, names in datasets.items()]


def compare(
    runs: Sequence[Run],
    title: str,
    baseline: str | None = None,
    metrics: Sequence[str] = (),
    spec: ReportSpec | None = None,
) -> Comparison:
    """Label the runs and group them. Where ``baseline`` matches no row, the first run is used.

    ``metrics`` names those to show. By default they are all that the runs have intervals for.
    ``spec`` names, orders and chooses the rows and the data sets.
    """
    spec = replace(spec or ReportSpec(), metrics=list(metrics) or None)
    known = chosen_metrics(runs)
    if missing := [name for name in metrics if name not in known]:
        raise unknown("metric", missing[0], known)
    shown = {name: known[name] for name in metrics or known}
    choice = apply_spec(Entry.from_runs(runs), spec, next(iter(shown.values())))
    if baseline and (spec.rows or spec.datasets) and not _find_baseline(choice.shown, baseline):
        rows = list_labels(entry.method for entry in choice.shown)
        raise LabError(f"no row of the spec matches the baseline {baseline!r}; choose from: {rows}")
    entries, perturbed = split_perturbed(choice.shown)
    matrices = [_make_matrix(board, baseline, shown, spec) for board in rank(entries)]
    notes = [*choice.notes, *training_notes(choice.shown), *search_warnings(runs, choice.shown)]
    return Comparison(
        title,
        entries,
        matrices,
        perturbed,
        shown,
        spec,
        given=list(runs),
        candidates=choice.candidates,
        tuning=choice.tuning,
        notes=notes,
        warnings=choice.warnings,
    )


def _make_matrix(
    board: Leaderboard[Entry],
    baseline: str | None,
    metrics: dict[str, MetricInfo],
    spec: ReportSpec,
) -> ScoreMatrix:
    entries = list(board.cells.values())
    reference = _find_baseline(entries, baseline) or min(entries, key=lambda entry: entry.failed)
    methods = [name for name in spec.rows or board.methods if name in board.methods]
    return ScoreMatrix(methods, board.datasets, board.cells, reference.method, metrics)


def _find_baseline(entries: list[Entry], baseline: str | None) -> Entry | None:
    """The row of that name or else, of those that the selector matches, the least changed."""
    if not baseline:
        return None
    matches = [entry for entry in entries if entry.method == baseline] or [
        entry
        for entry in entries
        if matches_run(baseline, entry.info, entry.settings or entry.method)
    ]
    return min(matches, key=lambda e: (e.settings != baseline, len(e.info.changed)), default=None)
