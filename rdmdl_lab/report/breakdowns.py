"""Where a method wins: its results on groups of a data set's pairs."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._support.terminal import count
from ..results.metrics import all_metrics
from ..results.pair_info import get_labels
from ..results.run import Run
from .comparison import Comparison, Entry
from .table import Cell, Section, Table, percent

_COARSER = ("cause", "effect", "neither")
_ROW_EDGES, _ROWS = (
    (300, 1000, 3000),
    ("under 300", "300 to 999", "1,000 to 2,999", "3,000 or more"),
)
_STRENGTH_EDGES, _STRENGTHS = (0.4, 0.7), ("weak", "moderate", "strong")
_MISSING = "(none)"
_MOST_GROUPS = 20
# Up to this many methods are the columns of one table. More are the rows of several.
_MOST_COLUMNS = 8
# A group of fewer sources gets no colour, which would draw the eye to noise.
_LEAST_SOURCES = 5


class Group(NamedTuple):
    """``by`` is what the pairs are told apart by, and ``members`` marks those of the group."""

    by: str
    name: str
    members: np.ndarray


def groups_of(run: Run) -> list[Group]:
    """The groups that have weight. A run stored without facts has those by rows alone."""
    facts = run.facts.pairs
    strengths = [pair.get("dependence") for pair in facts]
    facets: list[tuple[str, Sequence[str | None], Sequence[str]]] = [
        ("coarser variable", [pair.get("coarser") for pair in facts], _COARSER),
        ("rows", [_ROWS[bisect_right(_ROW_EDGES, n)] for n in run.sizes], _ROWS),
        (
            "dependence",
            [s if s is None else _STRENGTHS[bisect_right(_STRENGTH_EDGES, s)] for s in strengths],
            _STRENGTHS,
        ),
    ]
    built_in = {by for by, _, _ in facets}
    labels = [get_labels(pair) for pair in facts]
    for key in dict.fromkeys(key for own in labels for key in own):
        by = f"{key} (label)" if key in built_in else key
        facets.append((by, *_commonest([own.get(key) for own in labels])))
    groups = [
        Group(by, _MISSING if name is None else name, np.array([v == name for v in values]))
        for by, values, names in facets
        if values
        for name in (*names, None)
    ]
    return [group for group in groups if run.weights[group.members].any()]


def _commonest(values: list[str | None]) -> tuple[list[str | None], list[str]]:
    """A label's values with the rare ones pooled, and their names, the commonest first."""
    counts = Counter(value for value in values if value is not None)
    names = sorted(counts, key=lambda name: (-counts[name], name))
    if len(names) <= _MOST_GROUPS:
        return values, names
    kept = names[: _MOST_GROUPS - 1]
    others = f"({len(names) - len(kept):,} others)"
    return [v if v is None or v in kept else others for v in values], [*kept, others]


def breakdowns(comparison: Comparison) -> Section:
    section = Section(
        "breakdowns",
        "Where a method wins",
        "Weighted accuracy in %, and then AUROC, on groups of pairs. The coarser variable has "
        "fewer distinct values. Dependence, of any shape and from 0 to 1, is weak below "
        f"{_STRENGTH_EDGES[0]} and strong from {_STRENGTH_EDGES[1]}. Mind the counts: on 20 "
        "sources, accuracy is uncertain by 20 points either way.",
    )
    for dataset, entries in comparison.ranked.items():
        _add(section, dataset, entries)
    return section


class _Size(NamedTuple):
    pairs: int
    sources: int
    weight: float


# Each group with its size and each method's cell, by what the pairs are told apart by.
_Facets = dict[str, list[tuple[Group, _Size, Sequence[Cell]]]]


def _add(section: Section, dataset: str, entries: list[Entry]) -> None:
    first = entries[0].run
    groups = groups_of(first)
    weights = np.array([group.members for group in groups]) * first.weights
    sizes = [
        _Size(int((own > 0).sum()), len(set(first.sources[own > 0])), float(own.sum()))
        for own in weights
    ]
    cells: list[list[Cell]] = []
    for method, _, run in entries:
        figures = {k: v.clip(0, 1).tolist() for k, v in all_metrics(run.margins, weights).items()}
        found = list(zip(groups, sizes, figures["accuracy"], figures["auroc"], strict=True))
        cells.append([_cell(size, right, area) for _, size, right, area in found])
        section.records.extend(
            {"method": method, "dataset": dataset, "by": group.by, "group": group.name}
            | size._asdict()
            | {"accuracy": right, "auroc": area, "in_sample": run.info.in_sample}
            for group, size, right, area in found
        )
    facets: _Facets = {}
    for group, size, *own in zip(groups, sizes, *cells, strict=True):
        facets.setdefault(group.by, []).append((group, size, own))
    # What puts all pairs in one group repeats the leaderboard.
    facets = {by: lines for by, lines in facets.items() if len(lines) > 1} or facets
    layout = _methods_across if len(entries) <= _MOST_COLUMNS else _methods_down
    section.tables.extend(layout(dataset, [entry.marked for entry in entries], facets))


def _cell(size: _Size, accuracy: float, auroc: float) -> Cell:
    share = accuracy if size.sources >= _LEAST_SOURCES else None
    return Cell(percent(accuracy), percent(auroc), share=share)


def _methods_across(dataset: str, methods: list[str], facets: _Facets) -> Iterator[Table]:
    rows: list[list[Cell | str]] = [
        ["" if index else by, group.name, Cell(f"{size.pairs:,}"), Cell(f"{size.sources:,}"), *own]
        for by, lines in facets.items()
        for index, (group, size, own) in enumerate(lines)
    ]
    yield Table(dataset, ["by", "group", "pairs", "sources", *methods], rows, is_ranked=False)


def _methods_down(dataset: str, methods: list[str], facets: _Facets) -> Iterator[Table]:
    for by, lines in facets.items():
        header = [f"{group.name}\n({count(size.pairs, 'pair')})" for group, size, _ in lines]
        rows = [list(row) for row in zip(methods, *(own for *_, own in lines), strict=True)]
        yield Table(f"{dataset}, by {by}", ["method", *header], rows, group=dataset)
