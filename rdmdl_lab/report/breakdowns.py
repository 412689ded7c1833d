"""Where a method wins: its results on groups of a data set's pairs."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.wording import count
from ..results.facts import labels_of
from ..results.metrics import all_metrics
from ..results.record import Run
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
    labels = [labels_of(pair) for pair in facts]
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
        "pairs, accuracy is uncertain by 20 points either way.",
    )
    for dataset, entries in comparison.ranked.items():
        _add(section, dataset, entries)
    return section


def _add(section: Section, dataset: str, entries: list[Entry]) -> None:
    first = entries[0].run
    groups = groups_of(first)
    weights = np.array([group.members for group in groups]) * first.weights
    sizes = [
        {
            "pairs": int(np.count_nonzero(own)),
            "sources": int(np.count_nonzero(np.bincount(first.sources, own))),
            "weight": float(own.sum()),
        }
        for own in weights
    ]
    cells: list[list[Cell]] = []
    for method, _, run in entries:
        figures = {k: v.clip(0, 1).tolist() for k, v in all_metrics(run.margins, weights).items()}
        both = list(zip(figures["accuracy"], figures["auroc"], strict=True))
        cells.append([Cell(percent(right), percent(area), share=right) for right, area in both])
        section.records.extend(
            {"method": method, "dataset": dataset, "by": group.by, "group": group.name}
            | size
            | {"accuracy": right, "auroc": area, "in_sample": run.info.in_sample}
            for group, size, (right, area) in zip(groups, sizes, both, strict=True)
        )
    facets: dict[str, list[int]] = {}
    for index, group in enumerate(groups):
        facets.setdefault(group.by, []).append(index)
    # What puts all pairs in one group repeats the leaderboard.
    telling = {by: places for by, places in facets.items() if len(places) > 1} or facets
    for by, places in telling.items():
        header = [f"{groups[i].name}\n({count(int(sizes[i]['pairs']), 'pair')})" for i in places]
        rows: list[list[Cell | str]] = [
            [entry.marked, *(own[i] for i in places)]
            for entry, own in zip(entries, cells, strict=True)
        ]
        section.tables.append(
            Table(f"{dataset}, by {by}", ["method", *header], rows, group=dataset)
        )
