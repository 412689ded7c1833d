"""The tables that explain a score: by group of pairs, by confidence, by MDL term, and by pair."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._support.terminal import count
from ..results.grouping import metric_infos
from ..results.identity import seed_settings
from ..results.metrics import accuracy, ranking_metrics
from ..results.pair_info import get_labels
from ..results.run import Run
from .comparison import Comparison
from .entry import Entry
from .marks import flags, symbols
from .published import published_for
from .table import Cell, ReportTable, Row, Section, defined, percent

_COARSER = ("cause", "effect", "neither")
_SIZE_EDGES = (300, 1000, 3000)
_SIZES = ("under 300", "300 to 999", "1,000 to 2,999", "3,000 or more")
_STRENGTH_EDGES = (0.4, 0.7)
_STRENGTHS = ("weak", "moderate", "strong")
_MAX_GROUPS = 20
# Up to this many methods are the columns of one table. More are the rows of several.
_MAX_COLUMNS = 8
# A group of fewer sources gets no colour, which would draw the eye to noise.
_MIN_SHADED_SOURCES = 5
_CONFIDENT = 0.8
_MAX_ERRORS_SHOWN = 60
# Whether the cause term, and the conditional term, favour the true direction.
_TERM_OUTCOMES = {
    "both right": (True, True),
    "only cause right": (True, False),
    "only conditional right": (False, True),
    "both wrong": (False, False),
}


class _Group(NamedTuple):
    """The pairs for which the attribute ``by`` has the value ``name``. Others have weight 0."""

    by: str
    name: str
    weights: np.ndarray
    pairs: int
    sources: int


# For each attribute: its groups, each with a cell for every method.
_Breakdown = dict[str, list[tuple[_Group, Sequence[Cell]]]]


def breakdowns(comparison: Comparison) -> Section:
    section = Section(
        "breakdowns",
        "Results by type of pair",
        "Weighted accuracy in %, followed by AUROC, on subsets of the pairs. The coarser variable "
        "is the one with fewer distinct values. Dependence, of any shape and from 0 to 1, is weak "
        f"below {_STRENGTH_EDGES[0]} and strong from {_STRENGTH_EDGES[1]}. Small subsets are "
        "noisy: with 20 sources, accuracy is uncertain by 20 points either way.",
    )
    for dataset, entries in comparison.by_dataset.items():
        groups: dict[str, list[_Group]] = {}
        # The accuracy and AUROC of each seed, by entry and group.
        scores: dict[tuple[Entry, str, str], list[tuple[float, float]]] = defaultdict(list)
        for entry in entries:
            for run in entry.runs:
                if run.data_digest not in groups:
                    groups[run.data_digest] = _group_pairs(run)
                own = groups[run.data_digest]
                metrics = ranking_metrics(run.margins, np.array([group.weights for group in own]))
                accuracies, aurocs = (metrics[m].clip(0, 1).tolist() for m in ("accuracy", "auroc"))
                about, marks = entry.record(run), flags([entry])
                for group, correct, auroc in zip(own, accuracies, aurocs, strict=True):
                    scores[entry, group.by, group.name].append((correct, auroc))
                    section.records.append(
                        about
                        | {"by": group.by, "group": group.name, "pairs": group.pairs}
                        | {"sources": group.sources, "weight": float(group.weights.sum())}
                        | {"accuracy": correct, "auroc": auroc}
                        | marks
                    )
        breakdown: _Breakdown = defaultdict(list)
        for group in groups[entries[0].run.data_digest]:
            cells = [_group_cell(group, scores[entry, group.by, group.name]) for entry in entries]
            breakdown[group.by].append((group, cells))
        # An attribute that puts all pairs in one group only repeats the leaderboard.
        breakdown = {by: rows for by, rows in breakdown.items() if len(rows) > 1} or breakdown
        section.tables.extend(_breakdown_tables(dataset, entries, breakdown))
    return section


def _group_cell(group: _Group, seeds: list[tuple[float, float]]) -> Cell:
    if not seeds:
        return Cell("–")
    correct, auroc = (sum(values) / len(seeds) for values in zip(*seeds, strict=True))
    shade = correct if group.sources >= _MIN_SHADED_SOURCES else None
    return Cell(percent(correct), percent(auroc), shade=shade)


def _group_pairs(run: Run) -> list[_Group]:
    """The groups that have weight. A run stored without pair facts is grouped by size alone."""
    facts = run.facts.pairs
    strengths = [pair.get("dependence") for pair in facts]
    # Each attribute's value for every pair, and its possible values in the order to show them.
    attributes: dict[str, tuple[Sequence[str | None], Sequence[str]]] = {
        "coarser variable": ([pair.get("coarser") for pair in facts], _COARSER),
        "rows": ([_SIZES[bisect_right(_SIZE_EDGES, n)] for n in run.sizes], _SIZES),
        "dependence": (
            [s if s is None else _STRENGTHS[bisect_right(_STRENGTH_EDGES, s)] for s in strengths],
            _STRENGTHS,
        ),
    }
    labels = [get_labels(pair) for pair in facts]
    for key in dict.fromkeys(chain(*labels)):
        by = f"{key} (label)" if key in attributes else key
        attributes[by] = _pool_rare_values([own.get(key) for own in labels])
    groups = []
    for by, (values, names) in attributes.items():
        for name in (*names, None):
            if name not in values:
                continue
            weights = np.where([value == name for value in values], run.weights, 0)
            if sources := run.sources[weights > 0].tolist():
                shown = "(none)" if name is None else name
                groups.append(_Group(by, shown, weights, len(sources), len(set(sources))))
    return groups


def _pool_rare_values(values: list[str | None]) -> tuple[list[str | None], list[str]]:
    """A label's values with the rare ones pooled, and the distinct values, commonest first."""
    counts = Counter(value for value in values if value is not None)
    names = sorted(counts, key=lambda name: (-counts[name], name))
    if len(names) <= _MAX_GROUPS:
        return values, names
    kept = names[: _MAX_GROUPS - 1]
    others = f"({len(names) - len(kept):,} others)"
    return [v if v is None or v in kept else others for v in values], [*kept, others]


def _breakdown_tables(
    dataset: str, entries: list[Entry], breakdown: _Breakdown
) -> Iterator[ReportTable]:
    methods = [entry.caption for entry in entries]
    note = ""
    if any(len(entry.runs) > 1 for entry in entries):
        note = "Scores are means over seeds, and the counts are those of the first seed."
    if len(methods) <= _MAX_COLUMNS:
        rows: list[Row] = []
        for by, groups in breakdown.items():
            for index, (group, cells) in enumerate(groups):
                sizes = Cell(f"{group.pairs:,}"), Cell(f"{group.sources:,}")
                rows.append([by if index == 0 else "", group.name, *sizes, *cells])
        header = ["by", "group", "pairs", "sources", *methods]
        yield ReportTable(dataset, header, rows, note, is_ranked=False)
        return
    for by, groups in breakdown.items():
        header = [f"{group.name}\n({count(group.pairs, 'pair')})" for group, _ in groups]
        rows = [list(row) for row in zip(methods, *(cells for _, cells in groups), strict=True)]
        yield ReportTable(f"{dataset}, by {by}", ["method", *header], rows, note, group=dataset)


def probabilities(comparison: Comparison) -> Section:
    metrics = [m for m in metric_infos(comparison.runs).values() if m.needs_log_odds]
    notes = ["For the methods whose score is log-odds."]
    for metric in metrics:
        notes += [
            metric.note,
            "" if metric.chance is None else f"Chance is {metric.scale * metric.chance:g}.",
        ]
    notes.append("The other figures are weighted shares of the pairs, in %.")
    section = Section(
        "probabilities",
        "Predicted probabilities",
        " ".join(filter(None, notes)),
    )
    header = ["method", *(metric.title for metric in metrics)]
    header += [f"at least {_CONFIDENT:.0%} confident", "correct among those"]
    for dataset, entries in comparison.by_dataset.items():
        rows: list[Row] = []
        for entry in entries:
            if not entry.info.log_odds:
                continue
            share, correct = _confident_share(entry.margins, entry.weights)
            texts = [
                *(metric.format(entry.mean(metric.name)) for metric in metrics),
                percent(share),
            ]
            texts.append("–" if correct is None else percent(correct))
            rows.append([entry.caption, *map(Cell, texts)])
            for run in entry.runs:
                share, correct = _confident_share(run.margins, run.weights)
                section.records.append(
                    entry.record(run)
                    | {m.name: defined(run.metrics.get(m.name)) for m in metrics}
                    | {"confident": share}
                    | {"confident_accuracy": correct}
                    | flags([entry])
                )
        if rows:
            section.tables.append(ReportTable(dataset, header, rows))
    return section


def _confident_share(margins: np.ndarray, weights: np.ndarray) -> tuple[float, float | None]:
    """The weighted share of confident predictions, and their accuracy if there are any."""
    threshold = math.log(_CONFIDENT / (1 - _CONFIDENT)) - 1e-12
    confident = np.where(np.abs(margins) >= threshold, weights, 0)
    share = float(confident.sum() / weights.sum())
    return share, float(accuracy(margins, confident)) if share else None


def _term_margins(run: Run, forward: str, backward: str) -> np.ndarray:
    """One term of each pair's margin. Two infinite lengths differ by 0."""
    first, second = run.column(f"length_{forward}"), run.column(f"length_{backward}")
    gap = np.subtract(second, first, out=np.zeros(len(first)), where=first != second)
    return gap * run.column("truth")


def dominance_shares(run: Run) -> list[float] | None:
    """For each outcome, the weighted share of pairs where the cause term is larger, then smaller.

    None if the run stores no code lengths.
    """
    cause, conditional = _term_margins(run, "x", "y"), _term_margins(run, "y_given_x", "x_given_y")
    known = ~np.isnan(cause) & ~np.isnan(conditional)
    if not known.any():
        return None
    cause_is_larger = np.abs(cause) > np.abs(conditional)
    shares = []
    for cause_right, conditional_right in _TERM_OUTCOMES.values():
        outcome = known & ((cause > 0) == cause_right) & ((conditional > 0) == conditional_right)
        for larger in (cause_is_larger, ~cause_is_larger):
            shares.append(float(run.weights[outcome & larger].sum() / run.weights.sum()))
    return shares


def dominance(comparison: Comparison) -> Section:
    section = Section(
        "dominance",
        "Which term decides",
        "Weighted shares of the pairs in %, by whether the cause term L(Y) − L(X) and the "
        "conditional term L(X|Y) − L(Y|X) favour the true direction. Each cell gives the share "
        "where the cause term is the larger, then the share where the conditional term is. A term "
        "of 0 counts as wrong, and failed pairs are left out.",
    )
    fields = [
        f"{outcome.replace(' ', '_')}_{term}_dominant"
        for outcome in _TERM_OUTCOMES
        for term in ("cause", "conditional")
    ]
    tables: dict[str, list[Row]] = defaultdict(list)

    def add_row(
        method: str, dataset: str, seeds: list[tuple[dict, list]], own: list[Entry]
    ) -> None:
        for about, shares in seeds:
            record = dict(zip(fields, shares, strict=True))
            section.records.append(about | record | flags(own))
        halves = np.mean([shares for _, shares in seeds], axis=0).reshape(-1, 2).tolist()
        cells = [Cell(f"{percent(a)} / {percent(b)}", marks=symbols(own)) for a, b in halves]
        tables[dataset].append([method, *cells])

    for entry in chain(*comparison.by_dataset.values()):
        seeds = [(entry.record(run), own) for run in entry.runs if (own := dominance_shares(run))]
        if seeds:
            add_row(entry.method, entry.dataset, seeds, [entry])
        paper = published_for(entry.info)
        if paper and paper.dominance:
            about = {"method": f"{paper.name} (published)", "dataset": entry.dataset}
            quoted = [round(value / 100, 3) for value in paper.dominance]
            add_row(about["method"], entry.dataset, [(about, quoted)], [])
    header = ["method", *_TERM_OUTCOMES]
    section.tables.extend(ReportTable(dataset, header, rows) for dataset, rows in tables.items())
    return section


def errors(comparison: Comparison) -> Section:
    section = Section(
        "errors",
        "Wrong pairs",
        "The pairs that each method gets wrong, its most confident errors first, and then those it "
        "failed on or left undecided. The margin is the score in favour of the true direction.",
    )
    wrong = {run: _wrong_pairs(run) for entry in comparison.finished for run in entry.runs}
    runs = Counter(run.data_digest for run in wrong)
    missed_by = Counter((run.data_digest, pair["pair_id"]) for run in wrong for pair in wrong[run])
    baselines = {d: m.cells[m.baseline, d] for m in comparison.matrices for d in m.datasets}
    header = [
        "pair",
        "cause → effect",
        "margin",
        "rows",
        "weight",
        "runs wrong",
        "baseline",
        "note",
    ]
    for entry in comparison.finished:
        baseline, marks = baselines[entry.dataset], flags([entry])
        is_right = {run: _right_pairs(baseline, run) for run in entry.runs}
        for run in entry.runs:
            about = entry.record(run)
            section.records.extend(
                about
                | pair
                | {
                    "baseline": baseline.method,
                    "baseline_right": is_right[run].get(pair["pair_id"]),
                }
                | marks
                for pair in wrong[run]
            )
        dataset, digest, pairs = entry.dataset, entry.run.data_digest, wrong[entry.run]
        if len(entry.runs) > 1:
            dataset += ", first seed"
        known = {} if entry is baseline else is_right[entry.run]
        verdicts = {pair: "right" if right else "wrong" for pair, right in known.items()}
        rows: list[Row] = []
        for pair in pairs[:_MAX_ERRORS_SHOWN]:
            name = pair["pair_id"]
            texts = [f"{pair['margin']:.3g}", f"{pair['n']:,}", f"{pair['weight']:.3g}"]
            texts.append(f"{missed_by[digest, name]} of {runs[digest]}")
            variables = " → ".join(filter(None, [pair["cause"], pair["effect"]]))
            rows.append([name, variables, *map(Cell, texts), verdicts.get(name, ""), pair["note"]])
        title = (
            f"{entry.caption} on {dataset}: {len(pairs)} of {count(len(entry.run.weights), 'pair')}"
        )
        if len(pairs) > len(rows):
            title += f" (the first {len(rows)}; errors.csv has all)"
        right = sum(known.get(pair["pair_id"], False) for pair in pairs)
        note = f"The baseline, “{baseline.method}”, is right on {right:,} of them." if known else ""
        section.tables.append(ReportTable(title, header, rows, note if pairs else ""))
    return section


def _right_pairs(baseline: Entry, run: Run) -> dict[str, bool]:
    """Whether the baseline is right on each pair, from its run on the same draw of the data."""
    draw, seeds = run.info.settings.get("dataset.seed"), seed_settings(run.info)
    runs = [
        r for r in baseline.runs if not r.failed and r.info.settings.get("dataset.seed") == draw
    ]
    own = min(runs, key=lambda other: seed_settings(other.info) != seeds, default=None)
    return dict(zip(own.texts("pair_id"), (own.margins > 0).tolist(), strict=True)) if own else {}


def _wrong_pairs(run: Run) -> list[dict[str, Any]]:
    ids, statuses, reasons = (run.texts(name) for name in ("pair_id", "status", "reason"))
    names = [
        (facts.get("name_x"), facts.get("name_y"))[:: int(truth)]
        for facts, truth in zip(run.pair_facts, run.column("truth"), strict=True)
    ]
    return [
        {
            "pair_id": ids[i],
            "cause": names[i][0],
            "effect": names[i][1],
            "margin": float(run.margins[i]) + 0.0,
            "n": int(run.sizes[i]),
            "weight": float(run.weights[i]),
            "note": f"{statuses[i]}: {reasons[i]}" if reasons[i] else "",
        }
        for i in np.argsort(run.margins, kind="stable")
        if run.margins[i] <= 0
    ]
