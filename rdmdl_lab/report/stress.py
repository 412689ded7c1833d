"""Stress tests: each method's score under perturbations, and its change from unperturbed data."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ..results.metrics import MetricInfo, interval
from ..results.naming import format_settings
from .comparison import Comparison
from .entry import (
    MIN_SOURCES,
    Entry,
    Estimate,
    estimate_difference,
    paired_replicates,
    row_fields,
    seed_spread,
)
from .marks import symbols
from .rankings import COUNTERS, seed_fields, single_run_records
from .table import (
    Cell,
    ReportTable,
    Row,
    Section,
    defined,
    difference_cell,
    estimate_cell,
    estimate_record,
    percent,
    units_note,
)

UNPERTURBED = "none"
# The perturbation that keeps both marginal distributions and destroys the relation.
_SHUFFLE = "shuffle"
# A sentence claims a difference only at this confidence, since a table holds many comparisons.
_CONFIDENCE = 0.99
# A change in AUROC is small below the first. "About the same" also needs its 95% interval to lie
# within the second, and "barely changes" within the first.
_SMALL_CHANGE, _SAME_WITHIN = 0.05, 0.10
_SENTENCES = {
    "marginals": "It scores about the same when the relation is destroyed by {}, so its score "
    "rests on the two marginal distributions.",
    "same": "It scores about the same when the relation is destroyed by {}.",
    "partly marginals": "It stays above chance when the relation is destroyed by {}, so the "
    "marginal distributions explain at least part of its score.",
    "relation": "It gets worse when the relation is destroyed by {}, so it uses the relation.",
    "reversed": "It is reversed, to below chance, by {}.",
    "worse": "It gets worse under {}.",
    "higher": "It scores higher under {}.",
    "stable": "It barely changes under {}.",
}


@dataclass(frozen=True)
class StressMatrix:
    """Methods × perturbations on one data set. A combination that was not run has no cell."""

    dataset: str
    methods: list[str]
    perturbations: list[str]
    cells: dict[tuple[str, str], Entry]

    def row(self, method: str) -> list[Entry]:
        return [entry for (name, _), entry in self.cells.items() if name == method]

    def marks(self, method: str) -> str:
        return symbols(self.row(method))

    def change(self, method: str, perturbation: str, metric: str) -> Estimate | None:
        """The paired change from unperturbed data, or None if either result is missing."""
        after, before = self.cells[method, perturbation], self.cells.get((method, UNPERTURBED))
        if before is None or before is after or before.failed or after.failed:
            return None
        return estimate_difference([after], [before], metric)

    @property
    def legend(self) -> str:
        """The settings of each perturbation."""
        described = {}
        for (_, name), entry in self.cells.items():
            settings = entry.info.settings
            keys = [
                k for k in settings if k.startswith("perturbation.") and not k.endswith(".seed")
            ]
            if keys:
                described[name] = f"{settings['perturbation']} ({format_settings(settings, keys)})"
        return f"Settings: {'; '.join(described.values())}." if described else ""


def stress_matrices(comparison: Comparison) -> list[StressMatrix]:
    """A matrix for each data set on which something was perturbed."""
    tested = {(entry.method, entry.dataset) for entry in comparison.perturbed}
    by_dataset: dict[str, dict[tuple[str, str], Entry]] = defaultdict(dict)
    for entry in [*comparison.best_first, *comparison.perturbed]:
        if (entry.method, entry.dataset) in tested:
            by_dataset[entry.dataset][entry.method, entry.perturbation or UNPERTURBED] = entry
    matrices = []
    for dataset, cells in by_dataset.items():
        methods, perturbations = (list(dict.fromkeys(side)) for side in zip(*cells, strict=True))
        matrices.append(StressMatrix(dataset, methods, perturbations, cells))
    return matrices


def stress_tests(comparison: Comparison) -> Section:
    section = Section(
        "stress",
        "Stress tests",
        f"Scores{units_note(comparison.metrics.values())} on perturbed pairs, with the change from "
        f"the unperturbed pairs ({UNPERTURBED}) and its paired 95% interval. Bold: the interval "
        "excludes 0.",
    )
    for matrix in stress_matrices(comparison):
        for metric in comparison.metrics.values():
            # AUDRC says little more than AUROC.
            if metric.name == "audrc" and not comparison.spec.metrics:
                continue
            rows: list[Row] = [
                [method, *(_cell(matrix, method, name, metric) for name in matrix.perturbations)]
                for method in matrix.methods
            ]
            title = f"{matrix.dataset}, {metric.title}"
            header = ["method", *matrix.perturbations]
            note = f"{matrix.legend} {metric.note}".strip()
            section.tables.append(
                ReportTable(title, header, rows, " ".join([note, *comparison.notes]))
            )
        section.findings.extend(findings(matrix))
        section.records.extend(_records(matrix, list(comparison.metrics)))
    return section


def _cell(matrix: StressMatrix, method: str, perturbation: str, metric: MetricInfo) -> Cell:
    entry = matrix.cells.get((method, perturbation))
    if entry is None:
        return Cell("–")
    if entry.failed:
        return Cell("failed")
    score, spread = entry.estimate(metric.name), seed_spread([entry], metric.name)
    cell = estimate_cell(score, "", matrix.marks(method), spread, metric)
    change = matrix.change(method, perturbation, metric.name)
    if change and defined(change.value) is not None:
        gap = difference_cell(change, metric=metric)
        detail = f"{gap.text} {gap.detail}"
        cell = replace(cell, detail=detail, emphasis="bold" if gap.emphasis else "")
    if not (metric.is_share and metric.chance == 0.5 and metric.higher_is_better):
        return cell
    return replace(cell, shade=defined(score.value))


def _records(matrix: StressMatrix, metrics: list[str]) -> Iterator[dict[str, Any]]:
    for method in matrix.methods:
        for name in matrix.perturbations:
            entry = matrix.cells.get((method, name))
            if entry is None:
                continue
            about = {"method": method, "dataset": matrix.dataset, "perturbation": name}
            record: dict[str, Any] = dict(about)
            for metric in metrics:
                record |= estimate_record(metric, None if entry.failed else entry.estimate(metric))
                record |= estimate_record(f"{metric}_change", matrix.change(method, name, metric))
            yield (
                record
                | seed_fields([entry], metrics)
                | {name: entry.metrics[name] for name in ("pairs", *COUNTERS)}
                | row_fields(matrix.row(method))
            )
            for single in single_run_records(entry, metrics):
                yield about | single


def findings(matrix: StressMatrix) -> list[str]:
    """For each method, what the perturbations clearly do to its AUROC, in plain sentences."""
    paragraphs = []
    for method in matrix.methods:
        before = matrix.cells.get((method, UNPERTURBED))
        if before is None or before.failed or before.effective_sources < MIN_SOURCES:
            continue
        cases: dict[str, list[str]] = defaultdict(list)
        for name in matrix.perturbations:
            after = matrix.cells.get((method, name))
            if after and after is not before and not after.failed:
                cases[_classify(before, after)].append(
                    f"{name} ({percent(after.metrics['auroc'])})"
                )
        sentences = [
            sentence.format(", ".join(cases[kind]))
            for kind, sentence in _SENTENCES.items()
            if kind in cases
        ]
        if sentences:
            score = percent(before.metrics["auroc"])
            opening = f"“{before.caption}” has an AUROC of {score} on {matrix.dataset}."
            paragraphs.append(" ".join([opening, *sentences]))
    return paragraphs


def _classify(before: Entry, after: Entry) -> str:
    """The key in ``_SENTENCES`` of what is clear about this change, or "" if nothing is."""
    old, new = paired_replicates([[before], [after]], "auroc")
    change = estimate_difference([after], [before], "auroc")
    largest_change = max(-change.low, change.high)
    is_small = abs(change.value) < _SMALL_CHANGE
    low, high = interval(new, _CONFIDENCE)
    change_low, change_high = interval(new - old, _CONFIDENCE)
    # With no skill to begin with, there is none to explain.
    had_skill = interval(old)[0] > 0.5
    is_shuffled = after.info.settings["perturbation"] == _SHUFFLE

    if is_shuffled and is_small and largest_change < _SAME_WITHIN:
        return "marginals" if had_skill and low > 0.5 else "same"
    if is_shuffled and had_skill and low > 0.5:
        return "partly marginals"
    if had_skill and high < 0.5:
        return "reversed"
    if change_high < 0 and not is_small:
        return "relation" if is_shuffled else "worse"
    if change_low > 0 and not is_small:
        return "higher"
    return "stable" if largest_change < _SMALL_CHANGE else ""
