"""Stored runs arranged as methods × data sets."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from .._support.terminal import count
from ..errors import LabError
from ..results.run import Run, RunInfo
from ..settings import format_value
from .entry import MIN_SOURCES, Entry, Estimate, estimate_difference, estimate_mean
from .labels import dataset_labels, method_labels, perturbation_label, seed_settings

# With more matrices than this, as when a search varies the data too, the runs are one list.
_MAX_MATRICES = 12
_MAX_SUGGESTIONS = 40


@dataclass(frozen=True, eq=False)
class ScoreMatrix:
    """Data sets on which the same methods were run. ``methods`` is sorted by mean AUROC."""

    methods: list[str]
    datasets: list[str]
    cells: dict[tuple[str, str], Entry]
    baseline: str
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

    def in_sample(self, method: str, datasets: Sequence[str]) -> bool:
        """Whether the method was fitted on any of these data sets."""
        return any(self.cells[method, dataset].info.in_sample for dataset in datasets)

    def finished(self, method: str, datasets: Sequence[str]) -> list[Entry]:
        """The method's results on these data sets, or none if any of them failed."""
        entries = [self.cells[method, dataset] for dataset in datasets]
        return [] if any(entry.failed for entry in entries) else entries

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

    def competitors(self, datasets: Sequence[str]) -> dict[str, list[Entry]]:
        """The rows that can be called the best: finished, and not fitted on this data."""
        rows = {method: self.finished(method, datasets) for method in self.methods}
        return {m: row for m, row in rows.items() if row and not self.in_sample(m, datasets)}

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
    stress tests. If all runs have one and the same perturbation, they are ranked instead, and the
    labels of their data sets name it.
    """

    title: str
    entries: list[Entry]
    matrices: list[ScoreMatrix]
    perturbed: list[Entry]

    @property
    def runs(self) -> list[Run]:
        return [run for entry in [*self.entries, *self.perturbed] for run in entry.runs]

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
    def best_first(self) -> list[Entry]:
        return sorted(self.entries, key=lambda entry: -entry.metrics.get("auroc", -1))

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
        return _merged(found)


def _merged(notices: list[tuple[str, str]]) -> list[str]:
    """Turn (text, data set) pairs into one line for each text."""
    datasets: dict[str, list[str]] = defaultdict(list)
    for text, dataset in dict.fromkeys(notices):
        datasets[text].append(dataset)
    return [f"{list_or_count(names, 'data set', 3)}: {text}" for text, names in datasets.items()]


def list_or_count(names: list[str], noun: str, limit: int) -> str:
    return ", ".join(names) if len(names) <= limit else count(len(names), noun)


def compare(runs: Sequence[Run], title: str, baseline: str | None = None) -> Comparison:
    """Label the runs and group them. Where ``baseline`` matches no row, the first run is used."""
    distinct = {
        (run.info.identity, run.info.source_digest, run.info.code_version, run.info.label): run
        for run in runs
    }
    everything = _make_entries(_borrow_sources(list(distinct.values())))
    entries = [entry for entry in everything if not entry.perturbation]
    perturbed = [entry for entry in everything if entry.perturbation]
    if len({entry.perturbation for entry in everything}) == 1 and perturbed:
        suffix = f", perturbation={perturbed[0].perturbation}"
        entries, perturbed = [replace(e, dataset=e.dataset + suffix) for e in perturbed], []

    columns: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        columns[entry.dataset].append(entry)
    groups: dict[frozenset[str], list[Entry]] = defaultdict(list)
    for column in columns.values():
        groups[frozenset(entry.method for entry in column)] += column
    matrices = [_make_matrix(group, baseline) for group in groups.values()]
    return Comparison(title, entries, matrices, perturbed)


def _borrow_sources(runs: list[Run]) -> list[Run]:
    """Give a run stored without sources those of the other runs on its pairs, if they agree."""
    with_sources: dict[str, dict[str, Run]] = defaultdict(dict)
    for run in runs:
        if not run.failed and run.facts.pairs:
            same_pairs = run.facts.sourceless_digest or run.data_digest
            with_sources[same_pairs].setdefault(run.data_digest, run)
    completed = []
    for run in runs:
        candidates = list(with_sources[run.data_digest].values())
        if len(candidates) == 1 and (run.failed or not run.facts.pairs):
            run = replace(run, sources_from=candidates[0])
        completed.append(run)
    return completed


def _make_entries(runs: Sequence[Run]) -> list[Entry]:
    """Label the runs, and join those that differ only in their seeds."""
    methods = method_labels([run.info for run in runs])
    cells: dict[tuple[str, str, str], list[Run]] = defaultdict(list)
    for run, method, dataset in zip(runs, methods, _label_data(runs), strict=True):
        cells[method, dataset, perturbation_label(run.info)].append(run)
    entries = []
    for (method, dataset, perturbation), own in cells.items():
        seeds = {run: sorted(seed_settings(run.info).items(), key=str) for run in own}
        if max(Counter(map(str, seeds.values())).values()) == 1:
            own.sort(key=lambda run: [(len(str(v)), str(v)) for _, v in seeds[run]])
            entries.append(Entry(method, dataset, perturbation, tuple(own)))
            continue
        # Something else differs, such as an environment variable or a perturbation's code.
        for run in own:
            suffix = f" (run {run.info.identity[:6]})"
            if perturbation:
                entries.append(Entry(method, dataset, perturbation + suffix, (run,)))
            else:
                entries.append(Entry(method + suffix, dataset, "", (run,)))
    return entries


def _label_data(runs: Sequence[Run]) -> list[str]:
    """Each run's data set, with a checksum where the same settings gave different pairs."""
    labels = dataset_labels([run.info for run in runs], without=["perturbation"])
    digests: dict[tuple, set[str]] = defaultdict(set)
    for label, run in zip(labels, runs, strict=True):
        settings = run.info.settings
        digests[label, settings.get("seed"), settings.get("dataset.seed")].add(run.data_digest)
    changed = {label for (label, *_), own in digests.items() if len(own) > 1}
    return [
        f"{label} (data {run.data_digest[:6] or 'missing'})" if label in changed else label
        for label, run in zip(labels, runs, strict=True)
    ]


def _make_matrix(entries: list[Entry], baseline: str | None) -> ScoreMatrix:
    totals: dict[str, float] = defaultdict(float)
    for entry in entries:
        totals[entry.method] += entry.metrics.get("auroc", -len(entries))
    matches = [
        entry for entry in entries if baseline and _matches(baseline, entry.info, entry.method)
    ]
    if matches:
        reference = min(matches, key=lambda e: (e.method != baseline, len(e.info.changed)))
    else:
        reference = min(entries, key=lambda entry: entry.failed)
    return ScoreMatrix(
        methods=sorted(totals, key=lambda method: -totals[method]),
        datasets=list(dict.fromkeys(entry.dataset for entry in entries)),
        cells={(entry.method, entry.dataset): entry for entry in entries},
        baseline=reference.method,
    )


def _matches(baseline: str, info: RunInfo, label: str) -> bool:
    """Whether ``baseline`` is a label of the row, or some of its settings or its code version."""
    known = {f"{key}={format_value(value)}" for key, value in info.settings.items()}
    known |= {str(value) for key, value in info.settings.items() if "." not in key}
    known |= {info.code_version, f"label={info.label}"}
    words = set(baseline.replace(", ", " ").split())
    return baseline in (label, info.label) or words <= known | set(label.split(", "))


def check_baseline(infos: Sequence[RunInfo], baseline: str | None) -> None:
    """Raise a ``LabError`` that lists the rows if ``baseline`` matches none of them."""
    labels = method_labels(infos)
    if not baseline or any(_matches(baseline, *row) for row in zip(infos, labels, strict=True)):
        return
    rows = list(dict.fromkeys(labels))
    if len(rows) > _MAX_SUGGESTIONS:
        rows[_MAX_SUGGESTIONS:] = ["…"]
    raise LabError(f"no run matches the baseline {baseline!r}; choose from: {' | '.join(rows)}")
